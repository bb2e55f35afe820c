/* A display's light as an amplifier passes it on. Times are in seconds. */
#ifndef LIGHT_H
#define LIGHT_H

#include "panels.h"

/* Scan at `rate` times the typical rate, with each chip's clock up to `spread` of that away,
 * before an amplifier with that time constant. A rate of 0 is steady light, passed on at once. */
void light_scan(double rate, double spread, double time_constant);
/* From `now` on, the display shows what it holds now. `scene` has the light of each pixel. */
void light_show(const panel *display, const double *scene, double now);
double light_at(double now);

#endif
