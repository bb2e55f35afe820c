#include "spc_link.h"

enum { DELIMITER = 0x7E, ESCAPE = 0x7D, ESCAPED_BIT = 0x20 };
enum { HEADER_BYTES = 5, CRC_BYTES = 4 };
enum { CAPACITY = HEADER_BYTES + 1 + SPC_MASK_BYTES + CRC_BYTES };
/* Enough to outrun the line, few enough to fit inside one ADC conversion. */
enum { BYTES_AT_A_TIME = 6 };

#define CRC_START 0xFFFFFFFFUL
#define CRC_RESIDUE 0xDEBB20E3UL /* what any message followed by its own CRC leaves */

/* Two arrays, not one of two rows, so that a sanitizer sees an overrun of either. */
static uint8_t first_buffer[CAPACITY], second_buffer[CAPACITY];

static struct {
    uint8_t *bytes;
    uint16_t length;
    uint32_t crc;
    bool escaped, too_long, waiting;
} in;

static struct {
    uint32_t crc;
    bool open;
} out;

/* CRC-32 by half bytes: two tables of 16 entries in place of one of 256. */
static uint32_t crc_add(uint32_t crc, uint8_t byte)
{
    static const IN_FLASH uint32_t of_low_half[16] = {
        0x00000000, 0x77073096, 0xEE0E612C, 0x990951BA, 0x076DC419, 0x706AF48F,
        0xE963A535, 0x9E6495A3, 0x0EDB8832, 0x79DCB8A4, 0xE0D5E91E, 0x97D2D988,
        0x09B64C2B, 0x7EB17CBD, 0xE7B82D07, 0x90BF1D91,
    };
    static const IN_FLASH uint32_t of_high_half[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
        0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    uint8_t low = (uint8_t)(crc ^ byte);
    return (crc >> 8) ^ of_low_half[low & 15] ^ of_high_half[low >> 4];
}

void link_start(void)
{
    in.bytes = first_buffer;
    out.open = false;
    link_release();
}

void link_release(void)
{
    in.length = 0;
    in.crc = CRC_START;
    in.escaped = in.too_long = in.waiting = false;
}

void link_keep(void)
{
    in.bytes = in.bytes == first_buffer ? second_buffer : first_buffer;
}

static void take(uint8_t byte)
{
    if (byte == DELIMITER) {
        in.waiting = !in.too_long && !in.escaped && in.length >= HEADER_BYTES + CRC_BYTES &&
                     in.crc == CRC_RESIDUE;
        if (!in.waiting) link_release();
    } else if (byte == ESCAPE) {
        in.escaped = true;
    } else if (in.length == CAPACITY) {
        in.too_long = true;
    } else {
        if (in.escaped) byte ^= ESCAPED_BIT;
        in.escaped = false;
        in.bytes[in.length++] = byte;
        in.crc = crc_add(in.crc, byte);
    }
}

bool link_receive(void)
{
    uint8_t count = 0;
    for (; count < BYTES_AT_A_TIME && !in.waiting; count++) {
        int byte = board_read();
        if (byte < 0) break;
        take((uint8_t)byte);
    }
    return count > 0;
}

bool link_peek(spc_request *request)
{
    if (!in.waiting) return false;
    request->type = in.bytes[0];
    request->sequence = link_get32(in.bytes + 1);
    request->payload = in.bytes + HEADER_BYTES;
    request->length = (uint16_t)(in.length - HEADER_BYTES - CRC_BYTES);
    return true;
}

uint32_t link_get32(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

void link_open(uint8_t type, uint32_t sequence)
{
    link_close();
    out.open = true;
    out.crc = CRC_START;
    board_write(DELIMITER);
    link_put8(type);
    link_put32(sequence);
}

void link_put8(uint8_t value)
{
    out.crc = crc_add(out.crc, value);
    if (value == DELIMITER || value == ESCAPE) {
        board_write(ESCAPE);
        value ^= ESCAPED_BIT;
    }
    board_write(value);
}

void link_put16(uint16_t value)
{
    link_put8((uint8_t)value);
    link_put8((uint8_t)(value >> 8));
}

void link_put32(uint32_t value)
{
    link_put16((uint16_t)value);
    link_put16((uint16_t)(value >> 16));
}

void link_close(void)
{
    if (!out.open) return;
    link_put32(~out.crc);
    board_write(DELIMITER);
    out.open = false;
}
