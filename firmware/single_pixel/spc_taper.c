#include "spc_taper.h"

#include "spc_link.h"

static uint32_t length_us, per_us; /* the window is 2^30 long, since an AVR divides too slowly */

void taper_start(uint32_t window_us)
{
    length_us = window_us;
    per_us = window_us ? 0x3FFFFFFFUL / window_us : 0;
}

uint16_t taper_until(uint32_t elapsed_us)
{
    /* The integral of 0.42 - 0.5 cos(2 pi x) + 0.08 cos(4 pi x), in 64 steps from 0 to 1. */
    static const IN_FLASH uint16_t area[65] = {
            0,     0,     3,    10,    23,    46,    82,   132,   203,   296,   417,   570,   759,
          991,  1269,  1598,  1983,  2428,  2937,  3511,  4153,  4864,  5643,  6490,  7401,  8374,
         9404, 10484, 11609, 12770, 13959, 15167, 16384, 17601, 18809, 19998, 21159, 22284, 23364,
        24394, 25367, 26278, 27125, 27904, 28615, 29257, 29831, 30340, 30785, 31170, 31499, 31777,
        32009, 32198, 32351, 32472, 32565, 32636, 32686, 32722, 32745, 32758, 32765, 32768, 32768,
    };
    if (elapsed_us >= length_us) return TAPER_WHOLE;
    uint32_t place = elapsed_us * per_us;
    uint8_t step = (uint8_t)(place >> 24), part = (uint8_t)(place >> 16);
    uint16_t rise = (uint16_t)(area[step + 1] - area[step]);
    return (uint16_t)(area[step] + ((uint32_t)rise * part >> 8));
}

uint32_t taper_plain_sum(uint32_t weighted, uint16_t samples)
{
    uint32_t whole = weighted / TAPER_WHOLE, part = weighted % TAPER_WHOLE;
    return whole * samples + (part * samples + TAPER_WHOLE / 2) / TAPER_WHOLE;
}
