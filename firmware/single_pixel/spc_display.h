/* Masks on a MAX7219 chain or an SSD1306. */
#ifndef SPC_DISPLAY_H
#define SPC_DISPLAY_H

#include "spc_board.h"

/* The display's fields of CONFIGURE, in their order. */
typedef struct {
    uint8_t kind, width, height, scale, brightness, across, down, wiring;
} spc_display;

bool display_valid(const spc_display *settings);
/* Initialise the display and leave it dark. The settings must be valid. */
void display_start(const spc_display *settings);
/* The length of a packed mask, or 0 without a display. */
uint16_t display_mask_bytes(void);
/* Set a MAX7219 chain up again: a dip in the supply or a corrupt word can shut a module down. */
void display_revive(void);
void display_show(const uint8_t *mask, bool complement);
void display_dark(void);

#endif
