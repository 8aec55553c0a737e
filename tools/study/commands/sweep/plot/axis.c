#include "axis.h"

#include <math.h>

#define MOST_STEPS 6
#define SLACK 1e-9

static void add_tick(struct crumb_axis *axis, double value)
{
    double place = crumb_axis_place(axis, value);
    if (place >= -SLACK && place <= 1 + SLACK && axis->count < CRUMB_AXIS_TICKS)
        axis->ticks[axis->count++] = value;
}

static void mark_decades(struct crumb_axis *axis)
{
    int first = (int)floor(log10(axis->least)), last = (int)ceil(log10(axis->most));
    for (int power = first; power <= last; power += 1 + (last - first) / (MOST_STEPS + 2)) {
        add_tick(axis, pow(10, power));
        if (axis->most / axis->least < 300) {
            add_tick(axis, 2 * pow(10, power));
            add_tick(axis, 5 * pow(10, power));
        }
    }
}

/* 1, 2 or 5 times a power of ten. */
static double round_step(double least)
{
    double power = pow(10, floor(log10(least))), digit = least / power * (1 - SLACK);
    return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

struct crumb_axis crumb_axis_over(double least, double most, bool logarithmic, bool widen,
                                  double least_step)
{
    if (!(most > least * (1 + SLACK))) {
        most = least > 0 ? 1.5 * least : 1;
        least /= 2;
    }
    struct crumb_axis axis = {.least = least, .most = most, .logarithmic = logarithmic};
    if (logarithmic && most / least >= 5) {
        mark_decades(&axis);
        return axis;
    }
    double step = round_step(fmax((most - least) / MOST_STEPS, least_step));
    double first = floor(least / step + SLACK), last = ceil(most / step - SLACK);
    if (widen && !logarithmic) {
        axis.least = first * step;
        axis.most = last * step;
    }
    for (int i = 0; i <= (int)(last - first); i++)
        add_tick(&axis, (first + i) * step);
    return axis;
}

double crumb_axis_place(const struct crumb_axis *axis, double value)
{
    return axis->logarithmic ? log(value / axis->least) / log(axis->most / axis->least)
                             : (value - axis->least) / (axis->most - axis->least);
}
