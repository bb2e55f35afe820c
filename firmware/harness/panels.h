/* The display chips as their data sheets describe them, seen from the SPI bus.
 * They share no code with the firmware that they check. */
#ifndef PANELS_H
#define PANELS_H

#include <stdbool.h>
#include <stdint.h>

/* A chip lights its lines in turn, each for the share `duty` of its slot. */
typedef struct {
    double hertz, duty; /* whole scans a second, on a typical clock */
    double peak;        /* a lit line's light, over its mean at full brightness */
} scanning;

typedef struct {
    const char *name;
    int width, height, chips, lines;
    void (*receive)(uint8_t byte, bool data); /* a byte clocked in while selected */
    void (*deselect)(void);
    void (*reset)(void);
    bool (*lit)(int x, int y);
    int (*line_of)(int x, int y); /* chip * lines + line */
    scanning (*scan)(int chip);
} panel;

/* "max7219" (4 x 4 modules, wiring 0), "fc16" (the same as FC-16 strips with DIN on the left)
 * or "ssd1306"; NULL for any other name. */
const panel *panel_named(const char *name);

#endif
