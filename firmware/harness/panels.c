#include "panels.h"

#include <string.h>

static void ignore(void) {}

/* MAX7219: one long shift register, whose words each chip obeys as LOAD rises. */

enum { ACROSS = 4, CHIPS = 16 };
static uint16_t shifted[CHIPS];
static uint8_t registers[CHIPS][16];

static void max7219_receive(uint8_t byte, bool data)
{
    (void)data;
    for (int chip = 0; chip < CHIPS; chip++) {
        uint8_t pushed_out = shifted[chip] >> 8;
        shifted[chip] = (uint16_t)(shifted[chip] << 8 | byte);
        byte = pushed_out;
    }
}

static void max7219_load(void)
{
    for (int chip = 0; chip < CHIPS; chip++) {
        registers[chip][shifted[chip] >> 8 & 15] = shifted[chip] & 0xFF;
    }
}

static bool max7219_lit(int x, int y)
{
    const uint8_t *chip = registers[y / 8 * ACROSS + x / 8];
    int digit = y % 8;
    bool lamp_test = chip[0x0F] & 1, awake = chip[0x0C] & 1;
    bool scanned = digit <= (chip[0x0B] & 7), as_numeral = chip[0x09] >> digit & 1;
    return lamp_test || (awake && scanned && !as_numeral && chip[1 + digit] >> (7 - x % 8) & 1);
}

static int max7219_line_of(int x, int y) { return (y / 8 * ACROSS + x / 8) * 8 + y % 8; }

static scanning max7219_scan(int chip)
{
    return (scanning){800, (2 * (registers[chip][0x0A] & 15) + 1) / 32.0, 8 * 32 / 31.0};
}

/* An upright FC-16 strip has DIN on the right, so with DIN on the left each module is inverted. */
static bool fc16_lit(int x, int y) { return max7219_lit(x ^ 7, y ^ 7); }
static int fc16_line_of(int x, int y) { return max7219_line_of(x ^ 7, y ^ 7); }

/* SSD1306, on a module that is upright with both remaps set. */

static uint8_t memory[8][128];
static struct {
    uint8_t command[3];
    int received, column, page, first_column, last_column, first_page, last_page, rows;
    int divider, precharge;
    bool on, pump, horizontal, remap_x, remap_y, all_on, inverse;
} oled;

static void ssd1306_reset(void)
{
    memset(&oled, 0, sizeof oled);
    oled.last_column = 127;
    oled.last_page = 7;
    oled.rows = 64;
    oled.divider = 1;
    oled.precharge = 4;
    memset(memory, 0x5A, sizeof memory); /* the chip's memory starts undefined */
}

static int ssd1306_arguments(uint8_t command)
{
    static const uint8_t take_one[] = {0x20, 0x81, 0x8D, 0xA8, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB};
    if (command == 0x21 || command == 0x22) return 2;
    return memchr(take_one, command, sizeof take_one) != NULL;
}

static void ssd1306_obey(const uint8_t *c)
{
    switch (c[0]) {
    case 0x20: oled.horizontal = (c[1] & 3) == 0; break;
    case 0x21: oled.column = oled.first_column = c[1] & 127, oled.last_column = c[2] & 127; break;
    case 0x22: oled.page = oled.first_page = c[1] & 7, oled.last_page = c[2] & 7; break;
    case 0x8D: oled.pump = c[1] & 4; break;
    case 0xA0: case 0xA1: oled.remap_x = c[0] & 1; break;
    case 0xA4: case 0xA5: oled.all_on = c[0] & 1; break;
    case 0xA6: case 0xA7: oled.inverse = c[0] & 1; break;
    case 0xA8: oled.rows = (c[1] & 63) + 1; break;
    case 0xAE: case 0xAF: oled.on = c[0] & 1; break;
    case 0xC0: case 0xC8: oled.remap_y = c[0] & 8; break;
    case 0xD5: oled.divider = (c[1] & 15) + 1; break;
    case 0xD9: oled.precharge = (c[1] & 15) + (c[1] >> 4); break;
    }
}

static void ssd1306_receive(uint8_t byte, bool data)
{
    if (!data) {
        oled.command[oled.received++] = byte;
        if (oled.received <= ssd1306_arguments(oled.command[0])) return;
        ssd1306_obey(oled.command);
        oled.received = 0;
        return;
    }
    memory[oled.page & 7][oled.column & 127] = byte;
    if (oled.column++ != oled.last_column) return;
    oled.column = oled.first_column;
    if (oled.horizontal) oled.page = oled.page == oled.last_page ? oled.first_page : oled.page + 1;
}

static bool ssd1306_lit(int x, int y)
{
    if (!oled.remap_x) x = 127 - x;
    if (!oled.remap_y) y = 63 - y;
    bool bit = memory[y / 8][x] >> y % 8 & 1;
    return oled.on && oled.pump && y < oled.rows && (oled.all_on || bit != oled.inverse);
}

static int ssd1306_line_of(int x, int y)
{
    (void)x;
    return y;
}

/* A row is precharged and then lit for 50 clocks of 370 kHz. Contrast sets the current alone. */
static scanning ssd1306_scan(int chip)
{
    (void)chip;
    double clocks = 50 + oled.precharge;
    return (scanning){370e3 / (oled.divider * clocks * 64), 50 / clocks, 64 * clocks / 50};
}

const panel *panel_named(const char *name)
{
    static const panel panels[] = {
        {"max7219", 8 * ACROSS, 8 * CHIPS / ACROSS, CHIPS, 8, max7219_receive, max7219_load,
         ignore, max7219_lit, max7219_line_of, max7219_scan},
        {"fc16", 8 * ACROSS, 8 * CHIPS / ACROSS, CHIPS, 8, max7219_receive, max7219_load, ignore,
         fc16_lit, fc16_line_of, max7219_scan},
        {"ssd1306", 128, 64, 1, 64, ssd1306_receive, ignore, ssd1306_reset, ssd1306_lit,
         ssd1306_line_of, ssd1306_scan},
    };
    for (size_t i = 0; i < sizeof panels / sizeof *panels; i++) {
        if (!strcmp(name, panels[i].name)) return &panels[i];
    }
    return NULL;
}
