/* Feeds the core hostile bytes, to be run under the address and undefined-behaviour sanitizers.
 *
 *     fuzz SEED ROUNDS
 *
 * Noise alone never passes a CRC, so most input is well-framed requests with wild fields, which
 * are then damaged. Beyond not crashing, the core must only ever send sound packets, never pulse
 * while unconfigured, keep to the SPI and ADC handshakes, and still answer a hello.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spc_board.h"

#define REQUIRE(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "Line %d: %s\n", __LINE__, #condition), abort()))

enum { HELLO = 1, QUERY, CONFIGURE, STOP, READ, LEAD, FOLLOW, MASK, INFO = 0x81, STATUS, READINGS };

static uint64_t random_state;
static uint8_t line[4096], request[1024], answer[1024];
static size_t line_length, line_read, request_length, answer_length;
static uint32_t now_us, edges, edge_us, sequence, last_info;
static size_t mask_bytes, proposed_mask_bytes;
static bool selected, converting, escaped, may_be_configured, configure_pending;
static unsigned long bytes_fed, readings_packets, pulses, spi_bytes, codes[8], states[7];

static uint32_t any(void)
{
    random_state = random_state * 6364136223846793005ULL + 1442695040888963407ULL;
    return (uint32_t)(random_state >> 32);
}

static uint32_t below(size_t limit) { return any() % (uint32_t)limit; }
static bool one_in(uint32_t odds) { return below(odds) == 0; }

/* Mostly from 0 to `usual`, sometimes a value at an edge or anything at all. */
static uint32_t wild(uint32_t usual)
{
    static const uint32_t edge[] = {0, 1, 8, 16, 17, 64, 65, 127, 128, 129, 255, 1000000, ~0U};
    if (one_in(40)) return any();
    return one_in(20) ? edge[below(sizeof edge / sizeof *edge)] : below(usual + 1);
}

static uint32_t crc32(const uint8_t *bytes, size_t count)
{
    uint32_t crc = ~0U;
    while (count--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320U : 0);
    }
    return ~crc;
}

static uint32_t get32(const uint8_t *b)
{
    return b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
}

static void check_answer(void)
{
    REQUIRE(answer_length >= 9);
    REQUIRE(crc32(answer, answer_length - 4) == get32(answer + answer_length - 4));
    if (answer[0] == INFO) {
        last_info = get32(answer + 1);
    } else if (answer[0] == STATUS) {
        REQUIRE(answer_length == 23 && answer[5] < 8 && answer[6] < 7);
        codes[answer[5]]++;
        states[answer[6]]++;
        may_be_configured = answer[6] != 0;
        if (configure_pending && answer[5] == 0) mask_bytes = proposed_mask_bytes;
    } else {
        REQUIRE(answer[0] == READINGS && may_be_configured);
        REQUIRE(answer_length >= 19 && answer_length <= 13 + 32 * (4 * SPC_MAX_CHANNELS + 2));
        readings_packets++;
    }
}

void board_write(uint8_t byte)
{
    if (byte == 0x7E) {
        if (answer_length) check_answer();
        answer_length = 0;
    } else if (byte != 0x7D) {
        REQUIRE(answer_length < sizeof answer);
        answer[answer_length++] = escaped ? byte ^ 0x20 : byte;
    }
    escaped = byte == 0x7D;
}

static void edge(void)
{
    edges++;
    edge_us = now_us;
}

uint32_t board_micros(void) { return now_us; }
int board_read(void) { return line_read < line_length ? line[line_read++] : -1; }
void board_display_reset(void) { REQUIRE(!selected); }
void board_spi_begin(bool data) { (void)data, REQUIRE(!selected), selected = true; }
void board_spi_write(uint8_t byte) { (void)byte, REQUIRE(selected), spi_bytes++; }
void board_spi_end(void) { REQUIRE(selected), selected = false; }
void board_adc_start(uint8_t channel) { REQUIRE(channel < SPC_MAX_CHANNELS && !converting), converting = true; }

uint16_t board_adc_result(void)
{
    REQUIRE(converting);
    converting = false;
    now_us += 104;
    return (uint16_t)below(1024);
}

void board_pulse(void)
{
    REQUIRE(may_be_configured);
    pulses++;
    if (!one_in(20)) edge();
}

uint32_t board_triggers(uint32_t *latest_us)
{
    *latest_us = edge_us;
    return edges;
}

static void put(uint32_t value, int bytes)
{
    for (; bytes--; value >>= 8) request[request_length++] = (uint8_t)value;
}

static void put_configuration(void)
{
    uint8_t width = (uint8_t)wild(one_in(2) ? 16 : 128);
    uint8_t height = (uint8_t)wild(one_in(2) ? 16 : 64);
    if (one_in(10)) width = height = 64;
    proposed_mask_bytes = (width * height + 7U) / 8;
    put(one_in(30) ? any() : 1, 1);
    put(wild(300), 4), put(wild(300), 4), put(1 + wild(SPC_MAX_CHANNELS - 1), 1);
    put(wild(2), 1), put(width, 1), put(height, 1), put(one_in(2) ? 1 : wild(4), 1), put(any(), 1);
    put(wild(16), 1), put(wild(8), 1), put(wild(31), 1);
}

static void compose(uint8_t type)
{
    request_length = 0;
    put(type, 1);
    put(one_in(30) ? sequence - wild(3) : ++sequence, 4);
    if (type == CONFIGURE) put_configuration();
    if (type == READ || type == LEAD || type == FOLLOW) put(wild(40), 4);
    if (type == LEAD) put(wild(1000), 4), put(wild(1), 1);
    if (type == FOLLOW) put(wild(300), 4), put(wild(9000), 4);
    if (type == MASK) {
        put(wild(1), 1);
        for (size_t i = 0; i < mask_bytes && i < 512; i++) put(any(), 1);
    }
    if (one_in(20)) {
        size_t length = one_in(2) ? 510 + below(16) : below(one_in(2) ? 30 : 1000);
        while (request_length < length) put(any(), 1);
        request_length = length;
    }
}

static void frame(void)
{
    put(crc32(request, request_length), 4);
    line[line_length++] = 0x7E;
    for (size_t i = 0; i < request_length; i++) {
        bool special = request[i] == 0x7E || request[i] == 0x7D;
        if (special) line[line_length++] = 0x7D;
        line[line_length++] = special ? request[i] ^ 0x20 : request[i];
    }
    line[line_length++] = 0x7E;
}

static void damage(void)
{
    size_t at = below(line_length);
    switch (below(5)) {
    case 0: line[at] ^= (uint8_t)(1 << below(8)); break;
    case 1: line[at] = one_in(2) ? 0x7D : 0x7E; break;
    case 2: line_length = at; break;
    case 3: memcpy(line + line_length, line, line_length), line_length *= 2; break;
    default:
        for (size_t n = below(1500); n--;) line[line_length++] = (uint8_t)any();
    }
}

/* Poll until the line is empty, and a while longer. Whatever run is on, that must be bounded. */
static void deliver(uint32_t further_polls)
{
    bytes_fed += line_length;
    for (long polls = 0; line_read < line_length || further_polls--; polls++) {
        REQUIRE(polls < 200000);
        uint32_t wait_us = spc_poll();
        REQUIRE(!selected && !converting);
        now_us += wait_us == SPC_NO_DEADLINE ? wild(2000) : wait_us;
        if (one_in(wait_us == SPC_NO_DEADLINE ? 2 : 300)) edge();
        if (one_in(500)) now_us += 1000; /* the board was held up */
    }
    line_length = line_read = 0;
}

static void reset(void)
{
    const spc_board board = {10, SPC_MAX_CHANNELS, 104, 63, (uint8_t)below(3), 4, 4, 0};
    may_be_configured = false;
    answer_length = 0;
    /* Start near the top, so that the clock, the count and the sequence all wrap. */
    now_us = 0U - below(1000000), edges = 0U - below(100), sequence = 0U - below(300);
    spc_start(&board);
}

static void require_hello(void)
{
    request_length = 0;
    put(HELLO, 1), put(last_info + 1, 4);
    uint32_t expected = last_info + 1;
    frame();
    deliver(2);
    REQUIRE(last_info == expected);
}

int main(int argc, char **argv)
{
    if (argc != 3) return fprintf(stderr, "Usage: fuzz SEED ROUNDS\n"), 2;
    random_state = strtoull(argv[1], NULL, 10);
    reset();
    for (long round = atol(argv[2]); round > 0; round--) {
        uint8_t type = one_in(30) ? (uint8_t)any() : one_in(4) ? MASK : (uint8_t)(1 + below(8));
        compose(type);
        frame();
        if (one_in(5)) damage();
        configure_pending = type == CONFIGURE;
        deliver(below(one_in(2) ? 4 : 200));
        if (one_in(10)) require_hello();
        if (one_in(500)) reset();
    }
    printf("{\"bytes\": %lu, \"readings packets\": %lu, \"pulses\": %lu, \"SPI bytes\": %lu",
           bytes_fed, readings_packets, pulses, spi_bytes);
    for (int i = 0; i < 8; i++) printf(", \"code %d\": %lu", i, codes[i]);
    for (int i = 0; i < 7; i++) printf(", \"state %d\": %lu", i, states[i]);
    puts("}");
    return 0;
}
