#define _GNU_SOURCE
#include "light.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_CHIPS = 16, MOST_LINES = 128, MEMORY = 20 /* time constants */ };

static int chips, lines;
static double line_light[MOST_LINES], steady, output, output_time, tau;
static struct {
    double clock, phase;
    scanning scan;
} chip[MOST_CHIPS];

void light_scan(double rate, double spread, double time_constant)
{
    tau = rate ? time_constant : 0;
    for (int i = 0; i < MOST_CHIPS; i++) {
        chip[i].clock = rate * (1 + spread * (2 * drand48() - 1));
        chip[i].phase = drand48();
    }
}

void light_show(const panel *display, const double *scene, double now)
{
    light_at(now);
    chips = display->chips, lines = display->lines, steady = 0;
    memset(line_light, 0, sizeof line_light);
    for (int i = 0; i < display->width * display->height; i++) {
        int x = i % display->width, y = i / display->width;
        if (!scene[i] || !display->lit(x, y)) continue;
        line_light[display->line_of(x, y)] += scene[i];
        steady += scene[i];
    }
    for (int i = 0; i < chips; i++) chip[i].scan = display->scan(i);
}

/* What is left at `now` of one chip's pulses since `from`, after a first-order filter. */
static double pulses(int i, double from, double now)
{
    double slots_a_second = chip[i].scan.hertz * chip[i].clock * lines, sum = 0;
    double first = from * slots_a_second + chip[i].phase * lines;
    double last = now * slots_a_second + chip[i].phase * lines, decay = tau * slots_a_second;
    for (long slot = (long)first; slot <= last; slot++) {
        double on = fmax(slot, first), off = fmin(slot + chip[i].scan.duty, last);
        if (off <= on) continue;
        double share = exp((off - last) / decay) - exp((on - last) / decay);
        sum += share * line_light[i * lines + slot % lines];
    }
    return sum * chip[i].scan.peak;
}

double light_at(double now)
{
    double from = fmax(output_time, now - MEMORY * tau);
    output = tau ? output * exp((from - now) / tau) : steady;
    for (int i = 0; tau && i < chips; i++) output += pulses(i, from, now);
    output_time = now;
    return output;
}
