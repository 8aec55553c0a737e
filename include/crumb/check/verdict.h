/* What the live check finds. */
#pragma once

#include <crumb/base/base.h>

enum crumb_model_state { CRUMB_MODEL_WARMING, CRUMB_MODEL_AGREES, CRUMB_MODEL_DIVERGES };
enum crumb_replay_state { CRUMB_REPLAY_WARMING, CRUMB_REPLAY_MET, CRUMB_REPLAY_SHORT };

/* Of the window. Both predictions are of the store in memory, so they leave the disk's part out. */
struct crumb_verdict {
    enum crumb_model_state state;
    enum crumb_replay_state replay_state;
    double predicted_hit_rate;
    double replay_hit_rate;
    double measured_hit_rate;
    double disk_hit_rate; /* a part of the measured one */
    double window_seconds;
};

#define CRUMB_CURVE_SCALES 6
#define CRUMB_PRESENT_SCALE 2 /* the index of scale 1 */

/* From a quarter to eight. */
static inline double crumb_curve_scale(unsigned index)
{
    return ldexp(1, (int)index - CRUMB_PRESENT_SCALE);
}

/* The replay's hit rates for stores of other sizes, over the last `seconds`. */
struct crumb_curve {
    double hit_rates[CRUMB_CURVE_SCALES];
    double seconds;
};
