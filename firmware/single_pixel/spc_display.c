#include "spc_display.h"

#include <stddef.h>

#include "spc_link.h"

enum { MAX_WIDTH = 128, MAX_HEIGHT = 64, BYTES_BETWEEN_RECEIVING = 16 };
enum { BY_COLUMNS = 1, MIRROR_X = 2, MIRROR_Y = 4, FROM_RIGHT = 8, SNAKE = 16, ALL_WIRING = 31 };
enum { DECODE = 0x09, INTENSITY = 0x0A, SCAN_LIMIT = 0x0B, AWAKE = 0x0C, LAMP_TEST = 0x0F };

static spc_display display;
static uint8_t left, top, drawn_width, drawn_height; /* the mask's place, in display pixels */
static uint8_t divided_by_scale[MAX_WIDTH];          /* an AVR divides too slowly */

static const uint8_t *shown; /* NULL for dark */
static uint8_t inversion;    /* all ones for the complement */

static int panel_width(const spc_display *d)
{
    return d->kind == SPC_MAX7219 ? 8 * d->across : MAX_WIDTH;
}

static int panel_height(const spc_display *d)
{
    return d->kind == SPC_MAX7219 ? 8 * d->down : MAX_HEIGHT;
}

bool display_valid(const spc_display *d)
{
    if (d->kind == SPC_NO_DISPLAY) return true;
    if (d->kind > SPC_SSD1306 || !d->width || !d->height || !d->scale) return false;
    if (d->kind == SPC_MAX7219 && d->wiring > ALL_WIRING) return false;
    return panel_width(d) <= MAX_WIDTH && panel_height(d) <= MAX_HEIGHT &&
           d->width <= panel_width(d) / d->scale && d->height <= panel_height(d) / d->scale &&
           d->width * d->height <= 8 * SPC_MASK_BYTES;
}

uint16_t display_mask_bytes(void)
{
    if (display.kind == SPC_NO_DISPLAY) return 0;
    return (uint16_t)((display.width * display.height + 7) / 8);
}

static const IN_FLASH uint8_t bit[8] = {128, 64, 32, 16, 8, 4, 2, 1};

/* Eight pixels from (x, y) in steps of (dx, dy), the first in the top bit. Here x and y count
 * from the mask's corner; to its left or above it they wrap round to more than its size. */
static uint8_t gather_anywhere(uint8_t x, uint8_t y, int8_t dx, int8_t dy)
{
    uint8_t lit = 0;
    for (uint8_t place = 128; place; place >>= 1) {
        if (x < drawn_width && y < drawn_height) {
            uint16_t pixel = (uint16_t)(divided_by_scale[y] * display.width + divided_by_scale[x]);
            if ((shown[pixel >> 3] ^ inversion) & bit[pixel & 7]) lit |= place;
        }
        x = (uint8_t)(x + dx);
        y = (uint8_t)(y + dy);
    }
    return lit;
}

/* The same, several times faster, inside a mask whose rows are whole bytes. */
static uint8_t gather_inside(uint8_t x, uint8_t y, int8_t dx, int8_t dy)
{
    uint8_t lit = 0, stride = display.width / 8, column = divided_by_scale[x];
    if (dy) {
        const uint8_t *bytes = shown + column / 8;
        uint8_t wanted = bit[column & 7];
        if (display.scale == 1) {
            int step = dy * stride;
            bytes += y * stride;
            for (uint8_t place = 128;; bytes += step) {
                if (*bytes & wanted) lit |= place;
                if (!(place >>= 1)) return lit;
            }
        }
        for (uint8_t place = 128; place; place >>= 1, y = (uint8_t)(y + dy)) {
            if (bytes[divided_by_scale[y] * stride] & wanted) lit |= place;
        }
        return lit;
    }
    const uint8_t *row = shown + divided_by_scale[y] * stride;
    if (display.scale == 1 && dx > 0 && x % 8 == 0) return row[x / 8];
    for (uint8_t place = 128; place; place >>= 1, x = (uint8_t)(x + dx)) {
        column = divided_by_scale[x];
        if (row[column / 8] & bit[column & 7]) lit |= place;
    }
    return lit;
}

/* Eight pixels of the frame, from the display's (x, y). */
static uint8_t gather(uint8_t x, uint8_t y, int8_t dx, int8_t dy)
{
    if (!shown) return 0;
    x = (uint8_t)(x - left);
    y = (uint8_t)(y - top);
    bool inside = x < drawn_width && (uint8_t)(x + 7 * dx) < drawn_width && y < drawn_height &&
                  (uint8_t)(y + 7 * dy) < drawn_height;
    if (inside && display.width % 8 == 0) return gather_inside(x, y, dx, dy) ^ inversion;
    return gather_anywhere(x, y, dx, dy);
}

/* A frame takes longer to draw than the serial port's buffer takes to fill. */
static void send(uint8_t byte)
{
    static uint8_t sent;
    board_spi_write(byte);
    if (++sent % BYTES_BETWEEN_RECEIVING) return;
    while (link_receive()) continue;
}

static void max7219_set_all(uint8_t address, uint8_t value)
{
    board_spi_begin(false);
    for (int module = display.across * display.down; module > 0; module--) {
        send(address);
        send(value);
    }
    board_spi_end();
}

/* Register `line` + 1 of the module at `place` along the chain in a row of modules. */
static uint8_t max7219_line(uint8_t row, uint8_t place, uint8_t line)
{
    uint8_t wiring = display.wiring;
    if ((wiring & SNAKE) && (row & 1)) wiring ^= MIRROR_X | MIRROR_Y | FROM_RIGHT;
    if (wiring & FROM_RIGHT) place = (uint8_t)(display.across - 1 - place);
    int8_t dx = wiring & MIRROR_X ? -1 : 1, dy = wiring & MIRROR_Y ? -1 : 1;
    uint8_t x = (uint8_t)(8 * place + (dx < 0 ? 7 : 0)), y = (uint8_t)(8 * row + (dy < 0 ? 7 : 0));
    if (wiring & BY_COLUMNS) return gather((uint8_t)(x + dx * line), y, 0, dy);
    return gather(x, (uint8_t)(y + dy * line), dx, 0);
}

static void max7219_draw(void)
{
    for (uint8_t line = 0; line < 8; line++) {
        board_spi_begin(false);
        /* The first word sent ends up in the farthest module. */
        for (uint8_t row = display.down; row--;) {
            for (uint8_t place = display.across; place--;) {
                send((uint8_t)(line + 1));
                send(max7219_line(row, place, line));
            }
        }
        board_spi_end();
    }
}

static void max7219_control(void)
{
    max7219_set_all(LAMP_TEST, 0);
    max7219_set_all(DECODE, 0);
    max7219_set_all(SCAN_LIMIT, 7);
    max7219_set_all(INTENSITY, display.brightness >> 4);
    max7219_set_all(AWAKE, 1);
}

static void max7219_start(void)
{
    display_dark(); /* before it wakes with whatever it held */
    max7219_control();
}

static void ssd1306_commands(const uint8_t *bytes, size_t count)
{
    board_spi_begin(false);
    while (count--) send(*bytes++);
    board_spi_end();
}

/* Rewrite a rectangle. A page is eight rows, and a byte is a column of it, top row in bit 0. */
static void ssd1306_draw(uint8_t x0, uint8_t y0, int width, int height)
{
    uint8_t x1 = (uint8_t)(x0 + width - 1);
    uint8_t first_page = y0 / 8, last_page = (uint8_t)((y0 + height - 1) / 8);
    const uint8_t window[] = {0x21, x0, x1, 0x22, first_page, last_page};
    ssd1306_commands(window, sizeof window);
    board_spi_begin(true);
    for (uint8_t page = first_page; page <= last_page; page++) {
        /* An enlarged mask repeats each column. */
        uint8_t bottom = (uint8_t)(8 * page + 7), byte = 0, repeats = 0;
        for (uint8_t x = x0; x <= x1; x++, repeats--) {
            if (!repeats) {
                byte = gather(x, bottom, 0, -1);
                repeats = display.scale;
            }
            send(byte);
        }
    }
    board_spi_end();
}

static void ssd1306_start(void)
{
    static const IN_FLASH uint8_t setup[] = {
        0xAE,                         /* off */
        0xD5, 0x80, 0xA8, 0x3F,       /* default clock, 64 rows */
        0xD3, 0x00, 0x40,             /* no vertical shift */
        0x8D, 0x14,                   /* charge pump on */
        0x20, 0x00,                   /* addresses advance along a page */
        0xA1, 0xC8, 0xDA, 0x12,       /* origin top left on the common modules */
        0xD9, 0xF1, 0xDB, 0x40,       /* precharge and deselect levels */
        0xA4, 0xA6,                   /* show the memory, 1 for lit */
    };
    const uint8_t contrast_and_on[] = {0x81, display.brightness, 0xAF};
    board_display_reset();
    board_spi_begin(false);
    for (size_t i = 0; i < sizeof setup; i++) send(setup[i]);
    board_spi_end();
    shown = NULL;
    ssd1306_draw(0, 0, MAX_WIDTH, MAX_HEIGHT);
    ssd1306_commands(contrast_and_on, sizeof contrast_and_on);
}

void display_start(const spc_display *settings)
{
    display = *settings;
    if (display.kind == SPC_NO_DISPLAY) return;
    drawn_width = (uint8_t)(display.width * display.scale);
    drawn_height = (uint8_t)(display.height * display.scale);
    left = (uint8_t)((panel_width(&display) - drawn_width) / 2);
    top = (uint8_t)((panel_height(&display) - drawn_height) / 2);
    for (uint8_t i = 0; i < MAX_WIDTH; i++) divided_by_scale[i] = i / display.scale;
    if (display.kind == SPC_MAX7219) max7219_start();
    else ssd1306_start();
}

void display_revive(void)
{
    if (display.kind == SPC_MAX7219) max7219_control();
}

void display_show(const uint8_t *mask, bool complement)
{
    shown = mask;
    inversion = complement ? 0xFF : 0;
    if (display.kind == SPC_MAX7219) max7219_draw();
    if (display.kind == SPC_SSD1306) ssd1306_draw(left, top, drawn_width, drawn_height);
}

void display_dark(void)
{
    display_show(NULL, false);
}
