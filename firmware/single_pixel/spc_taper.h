/* The weights of a display's samples.
 *
 * A display lights one line at a time, on a clock of its own, so a plain mean depends on where in
 * the scan it begins and ends. Under a Blackman window it does not, given three scans or more. */
#ifndef SPC_TAPER_H
#define SPC_TAPER_H

#include "spc_board.h"

#define TAPER_WHOLE 32768U

void taper_start(uint32_t window_us);
/* The weight of the window up to that time, from 0 to TAPER_WHOLE. A sample gets what has been
 * added since the sample before, so uneven spacing does no harm. */
uint16_t taper_until(uint32_t elapsed_us);
/* The plain sum of so many samples that has the same mean as this weighted sum. */
uint32_t taper_plain_sum(uint32_t weighted, uint16_t samples);

#endif
