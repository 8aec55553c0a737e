#include <crumb/tuner.h>

#define STORE_SIZES_PER_TICK 16.0
#define STEPS_PER_TICK 16
#define TICK_PHASE ((double)(1 << CRUMB_PHASE_BITS))
#define KEPT_PER_STEP 0.875

double crumb_tuner_steady_rate(double requests_a_second, double stored_a_second, double capacity)
{
    (void)stored_a_second;
    return requests_a_second / (STORE_SIZES_PER_TICK * fmax(capacity, 1));
}

bool crumb_tuner_step(struct crumb_tuner *tuner, const struct crumb_tuner_input *input,
                      struct crumb_pace *pace)
{
    const struct crumb_tuner_input *last = &tuner->last;
    tuner->due_requests = last->requests + 1 + input->capacity;
    if (input->requests < tuner->due_requests)
        return false;
    double ticks =
        crumb_tuner_steady_rate((double)(input->requests - last->requests),
                                (double)(input->stored - last->stored), (double)input->capacity);
    double seconds = (double)(input->now_ns - pace->since_ns) / CRUMB_SECOND;
    tuner->phase += ticks * TICK_PHASE;
    tuner->ticks = tuner->ticks * KEPT_PER_STEP + ticks;
    tuner->seconds = tuner->seconds * KEPT_PER_STEP + seconds;
    tuner->last = *input;
    tuner->due_requests = input->requests + 1 + input->capacity;

    bool known = tuner->ticks > 0 && tuner->seconds > 0;
    *pace =
        crumb_pace_change(pace, input->now_ns, known ? tuner->ticks / tuner->seconds : pace->rate);
    pace->phase = CRUMB_MAX(pace->phase, (uint64_t)tuner->phase);
    double lease =
        tuner->phase + fmax(ticks, 1.0 / STEPS_PER_TICK) * TICK_PHASE - (double)pace->phase;
    pace->lease = (uint64_t)fmax(lease, 1);
    return true;
}
