/* The display chips as their data sheets describe them, seen from the SPI bus.
 * They share no code with the firmware that they check. */
#ifndef PANELS_H
#define PANELS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const char *name;
    int width, height;
    void (*receive)(uint8_t byte, bool data); /* a byte clocked in while selected */
    void (*deselect)(void);
    void (*reset)(void);
    bool (*lit)(int x, int y);
} panel;

/* "max7219" (4 x 4 modules, wiring 0) or "ssd1306"; NULL for any other name. */
const panel *panel_named(const char *name);

#endif
