/* The sketch's AVR binary on a simulated ATmega328P, wired to a display, a DMD and a photodiode.
 *
 *     harness FIRMWARE.elf max7219|fc16|ssd1306
 *
 * Prints the UART's pty, then answers each line on stdin with one line, until stdin closes:
 *
 *     scene V...    the light that each display pixel gives when lit, row by row
 *     scan R S US   the display scans at R times its typical rate, each chip within a share S of
 *                   that, before an amplifier with a time constant of US; R = 0 for steady light
 *     range D C N   the amplifier's dark level, its ceiling, and its rms noise in one sample
 *     load V...     the light of each frame in the DMD's sequence; stops and rewinds it
 *     play US       the DMD runs by itself, US microseconds a frame
 *     expose US     the DMD goes dark US microseconds into each frame; 0 for never
 *     step          the DMD shows its next frame now, as it does on the board's pulse
 *     miss N        the DMD gives no trigger for its frame N, and ignores a pulse meant for it
 *     reset         resets the microcontroller
 *     wait US       answers after that much simulated time
 *     pixels        the display, as 0 and 1 row by row
 *     counters      simulated microseconds, pulses from the board, deepest stack in bytes
 *
 * Light is a share of the ADC's range. A0 sees all of it, and each pin up to A5 half as much as
 * the one before.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#include "light.h"
#include "panels.h"

enum { CYCLES_PER_US = 16, SUPPLY_MV = 5000, SLICE_US = 500, IDLE_AFTER_US = 200000 };
enum { SPCR = 0x4C, SPSR = 0x4D, SPDR = 0x4E, SPIF = 0x80, SPI2X = 0x01 };
enum { SPI_SETUP_BITS = 0x7C, MASTER_MODE_0_MSB_FIRST = 0x50 };
enum { MAX_VALUES = 8192, TRIGGER_US = 20, RAM_START = 0x100, PAINT = 0xC5 };

static avr_t *avr;
static const panel *display;
static double scene[MAX_VALUES], dark, ceiling = 1, noise;
static bool selected, data_line;
static uint8_t spi_byte;

static struct {
    double levels[MAX_VALUES];
    int count, shown, missed;
    uint32_t period_us, exposure_us;
    avr_cycle_count_t shown_at;
    long pulses;
} dmd = {.missed = -1};

static int pty;
static bool uart_full;
static avr_cycle_count_t last_traffic;
static unsigned static_ram_end;

static avr_irq_t *pin(char port, int bit)
{
    return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), bit);
}

static avr_irq_t *uart(int line)
{
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), line);
}

/* simavr's callbacks all take arguments that these have no use for. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#define ON_SIGNAL(name) static void name(avr_irq_t *irq, uint32_t value, void *context)
#define ON_TIMER(name) \
    static avr_cycle_count_t name(avr_t *avr, avr_cycle_count_t now, void *context)

/* The display */

static double seconds(void) { return avr->cycle / (CYCLES_PER_US * 1e6); }
static void display_changed(void) { light_show(display, scene, seconds()); }

ON_TIMER(spi_done)
{
    bool understood = (avr->data[SPCR] & SPI_SETUP_BITS) == MASTER_MODE_0_MSB_FIRST;
    if (selected && understood) display->receive(spi_byte, data_line);
    avr->data[SPSR] |= SPIF;
    return 0;
}

/* In place of simavr's own, which takes 100 us a byte whatever the clock divider says. */
static void spi_write(avr_t *avr, avr_io_addr_t address, uint8_t byte, void *context)
{
    static const int dividers[] = {4, 16, 64, 128};
    int divider = dividers[avr->data[SPCR] & 3] >> (avr->data[SPSR] & SPI2X);
    spi_byte = byte;
    avr->data[SPSR] &= ~SPIF;
    avr_cycle_timer_register(avr, 8 * divider, spi_done, NULL);
}

ON_SIGNAL(select_changed)
{
    if (selected && value) {
        display->deselect();
        display_changed();
    }
    selected = !value;
}

ON_SIGNAL(data_line_changed) { data_line = value; }

ON_SIGNAL(reset_line_changed)
{
    if (!value) display->reset();
    display_changed();
}

/* The DMD */

ON_TIMER(end_trigger)
{
    avr_raise_irq(pin('D', 2), 0);
    return 0;
}

static void dmd_step(void)
{
    dmd.shown_at = avr->cycle;
    if (dmd.shown++ >= dmd.count || dmd.shown - 1 == dmd.missed) return;
    avr_raise_irq(pin('D', 2), 1);
    avr_cycle_timer_register_usec(avr, TRIGGER_US, end_trigger, NULL);
}

ON_TIMER(dmd_tick)
{
    dmd_step();
    return dmd.shown > dmd.count ? 0 : now + dmd.period_us * CYCLES_PER_US;
}

ON_SIGNAL(trigger_out_changed)
{
    if (!value) return;
    dmd.pulses++;
    if (dmd.shown == dmd.missed) dmd.missed = -1;
    else dmd_step();
}

/* The photodiode */

static double gaussian(void)
{
    return sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48());
}

ON_SIGNAL(conversion_started)
{
    double light = light_at(seconds()), offset = dark + noise * gaussian();
    bool over = dmd.exposure_us && avr->cycle - dmd.shown_at > dmd.exposure_us * CYCLES_PER_US;
    if (dmd.shown >= 1 && dmd.shown <= dmd.count && !over) light += dmd.levels[dmd.shown - 1];
    for (int channel = 0; channel < 6; channel++) {
        /* One code of noise, as a real amplifier has, lets averaging resolve less than a code. */
        double share = fmax(0, fmin(light / (1 << channel) + offset, ceiling));
        double mv = SUPPLY_MV * (share + drand48() / 1024);
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + channel),
                      mv < SUPPLY_MV ? (uint32_t)(mv + 0.5) : SUPPLY_MV);
    }
    last_traffic = avr->cycle;
}

/* The serial line. simavr paces it at the baud rate that the firmware sets. */

ON_SIGNAL(uart_sent)
{
    uint8_t byte = (uint8_t)value;
    /* With nobody reading, the pty fills and bytes are lost, as on a real line. */
    if (write(pty, &byte, 1) == 1) last_traffic = avr->cycle;
}

ON_SIGNAL(uart_has_room) { uart_full = false; }
ON_SIGNAL(uart_has_no_room) { uart_full = true; }

static void feed_uart(void)
{
    uint8_t byte;
    while (!uart_full && read(pty, &byte, 1) == 1) {
        avr_raise_irq(uart(UART_IRQ_INPUT), byte);
        last_traffic = avr->cycle;
    }
}

static const char *open_pty(void)
{
    struct termios raw;
    pty = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (pty < 0 || grantpt(pty) || unlockpt(pty)) return NULL;
    /* Holding the other end open keeps the line up between clients. */
    int other_end = open(ptsname(pty), O_RDWR | O_NOCTTY);
    if (other_end < 0 || tcgetattr(other_end, &raw)) return NULL;
    cfmakeraw(&raw);
    return tcsetattr(other_end, TCSANOW, &raw) ? NULL : ptsname(pty);
}

/* Running */

static void prepare_after_reset(void)
{
    uint32_t no_console_and_no_sleep = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console_and_no_sleep);
    memset(avr->data + static_ram_end, PAINT, avr->ramend + 1 - static_ram_end);
    uart_full = false;
}

static unsigned deepest_stack(void)
{
    unsigned address = static_ram_end;
    while (address <= avr->ramend && avr->data[address] == PAINT) address++;
    return avr->ramend + 1 - address;
}

static void run_for(long us)
{
    for (; us > 0; us -= SLICE_US) {
        avr_cycle_count_t end = avr->cycle + SLICE_US * CYCLES_PER_US;
        feed_uart();
        while (avr->cycle < end) {
            int state = avr_run(avr);
            if (state == cpu_Done || state == cpu_Crashed) {
                fprintf(stderr, "The firmware crashed at address %#x.\n", avr->pc);
                exit(1);
            }
        }
    }
}

static int parse_values(char *text, double *values)
{
    int count = 0;
    for (char *end; count < MAX_VALUES; text = end) {
        double value = strtod(text, &end);
        if (end == text) break;
        values[count++] = value;
    }
    return count;
}

static void obey(char *line, FILE *answer)
{
    char *rest = line + strcspn(line, " \n");
    if (*rest) *rest++ = '\0';
    last_traffic = avr->cycle;
    if (!strcmp(line, "scene")) {
        parse_values(rest, scene);
        display_changed();
    } else if (!strcmp(line, "scan")) {
        double rate = strtod(rest, &rest), spread = strtod(rest, &rest);
        light_scan(rate, spread, strtod(rest, NULL) / 1e6);
    } else if (!strcmp(line, "range")) {
        sscanf(rest, "%lf %lf %lf", &dark, &ceiling, &noise);
    } else if (!strcmp(line, "load")) {
        avr_cycle_timer_cancel(avr, dmd_tick, NULL);
        dmd.count = parse_values(rest, dmd.levels);
        dmd.shown = 0;
        dmd.missed = -1;
    } else if (!strcmp(line, "play")) {
        dmd.period_us = (uint32_t)atol(rest);
        avr_cycle_timer_register_usec(avr, dmd.period_us, dmd_tick, NULL);
    } else if (!strcmp(line, "expose")) {
        dmd.exposure_us = (uint32_t)atol(rest);
    } else if (!strcmp(line, "step")) {
        dmd_step();
    } else if (!strcmp(line, "miss")) {
        dmd.missed = atoi(rest);
    } else if (!strcmp(line, "reset")) {
        avr_reset(avr);
        prepare_after_reset();
    } else if (!strcmp(line, "wait")) {
        run_for(atol(rest));
    } else if (!strcmp(line, "pixels")) {
        for (int i = 0; i < display->width * display->height; i++) {
            fputc('0' + display->lit(i % display->width, i / display->width), answer);
        }
    } else if (!strcmp(line, "counters")) {
        fprintf(answer, "%llu %ld %u", (unsigned long long)avr->cycle / CYCLES_PER_US, dmd.pulses,
                deepest_stack());
    } else {
        fprintf(stderr, "Unknown command: %s\n", line);
        exit(2);
    }
    fputc('\n', answer);
    fflush(answer);
}

static void wire_up(void)
{
    avr->io[AVR_DATA_TO_IO(SPDR)].w.c = spi_write;
    avr_irq_register_notify(pin('B', 2), select_changed, NULL);      /* D10 */
    avr_irq_register_notify(pin('B', 1), data_line_changed, NULL);   /* D9 */
    avr_irq_register_notify(pin('B', 0), reset_line_changed, NULL);  /* D8 */
    avr_irq_register_notify(pin('D', 3), trigger_out_changed, NULL); /* D3 */
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER),
                            conversion_started, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), uart_sent, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), uart_has_room, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), uart_has_no_room, NULL);
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;
    /* simavr chatters on stdout, so answers go to a private copy of it. */
    FILE *answer = fdopen(dup(STDOUT_FILENO), "w");
    const char *port = open_pty();
    if (!answer || !port || !freopen("/dev/null", "w", stdout)) {
        perror("harness");
        return 1;
    }
    if (argc != 3 || !(display = panel_named(argv[2])) || elf_read_firmware(argv[1], &firmware)) {
        fprintf(stderr, "Usage: harness FIRMWARE.elf max7219|fc16|ssd1306\n");
        return 2;
    }
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    firmware.frequency = CYCLES_PER_US * 1000000;
    firmware.vcc = firmware.avcc = SUPPLY_MV;
    avr_load_firmware(avr, &firmware);
    static_ram_end = RAM_START + firmware.datasize + firmware.bsssize;
    display->reset();
    wire_up();
    prepare_after_reset();
    fprintf(answer, "%s\n", port);
    fflush(answer);

    char *line = NULL;
    for (size_t capacity = 0;;) {
        /* Flat out while there is work; otherwise leave the processor to others. */
        bool idle = avr->cycle - last_traffic > IDLE_AFTER_US * CYCLES_PER_US;
        struct pollfd commands = {STDIN_FILENO, POLLIN, 0};
        if (poll(&commands, 1, idle) > 0) {
            if (getline(&line, &capacity, stdin) < 0) return 0;
            obey(line, answer);
        }
        run_for(SLICE_US);
    }
}
