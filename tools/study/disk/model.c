#include "model.h"

#include <crumb/disk/counters.h>

#include <math.h>

#define ROUNDS 8
#define HALVINGS 32
#define LEAST_LOG_SECONDS (-40.0)
#define MOST_LOG_SECONDS 60.0
#define NEGLIGIBLE_RATE 1e-100
#define MOST_EXPONENT 200.0

/* One stay off the disk and one on it. */
struct cycle {
    double off_seconds, on_seconds;
    double writes;
};

/* The counter is a birth and death chain. This is its mean time from 0 to the threshold. */
static double off_seconds(const struct crumb_disk_model *model,
                          const struct crumb_disk_class *class)
{
    double step = 0, total = 0;
    for (unsigned value = 0; value < model->upper; value++) {
        step = fmin((1 + model->decay_rate * step) / class->counted, 1 / NEGLIGIBLE_RATE);
        total += step;
    }
    return total;
}

static struct cycle cycle_of(const struct crumb_disk_model *model,
                             const struct crumb_disk_class *class)
{
    double aging_seconds = CRUMB_DISK_AGING_SHARE * model->round_seconds;
    double reads = fmin(class->reads * aging_seconds, MOST_EXPONENT);
    double waited_seconds =
        class->reads > NEGLIGIBLE_RATE ? -expm1(-reads) / class->reads : aging_seconds;
    double writes = exp(reads); /* until one passes its aging time unread */
    return (struct cycle){off_seconds(model, class),
                          writes * (model->round_seconds - aging_seconds + waited_seconds), writes};
}

double crumb_disk_model_at(const struct crumb_disk_model *model,
                           const struct crumb_disk_class *class)
{
    if (!(class->counted > NEGLIGIBLE_RATE))
        return 0;
    if (isinf(model->round_seconds))
        return 1;
    struct cycle cycle = cycle_of(model, class);
    return cycle.on_seconds / (cycle.on_seconds + cycle.off_seconds);
}

static double writes_a_round(const struct crumb_disk_model *model,
                             const struct crumb_disk_class *classes, size_t count)
{
    double rate = 0;
    for (const struct crumb_disk_class *class = classes; class < classes + count; class ++) {
        if (!(class->counted > NEGLIGIBLE_RATE))
            continue;
        struct cycle cycle = cycle_of(model, class);
        rate += class->names * cycle.writes / (cycle.on_seconds + cycle.off_seconds);
    }
    return rate * model->round_seconds;
}

struct crumb_disk_model crumb_disk_model_fit(const struct crumb_disk_config *config,
                                             const struct crumb_disk_class *classes, size_t count)
{
    const double objects = (double)config->objects;
    double names = 0;
    for (size_t i = 0; i < count; i++)
        names += classes[i].counted > NEGLIGIBLE_RATE ? classes[i].names : 0;
    bool fills = names > objects + 0.5;
    struct crumb_disk_model model = {INFINITY, 0, crumb_disk_threshold(config->upper, fills)};
    for (unsigned round = 0; fills && round < (model.upper > 1 ? ROUNDS : 1); round++) {
        double counted = 0;
        for (size_t i = 0; round > 0 && i < count; i++)
            counted += classes[i].names * classes[i].counted *
                       (1 - crumb_disk_model_at(&model, &classes[i]));
        model.decay_rate = counted / (CRUMB_DISK_COUNTERS_PER_OBJECT * objects);
        double low = LEAST_LOG_SECONDS, high = MOST_LOG_SECONDS;
        for (unsigned i = 0; i < HALVINGS; i++) {
            double middle = (low + high) / 2;
            model.round_seconds = exp(middle);
            *(writes_a_round(&model, classes, count) > objects ? &high : &low) = middle;
        }
    }
    return model;
}

double crumb_disk_model_after_miss(const struct crumb_disk_model *model,
                                   const struct crumb_disk_class *class, double seconds)
{
    double lacks = 1 - crumb_disk_model_at(model, class);
    if (seconds >= model->round_seconds || !(lacks > 0) || !(class->counted > NEGLIGIBLE_RATE))
        return 1;
    /* The miss was the last of its stay, or it has left the counter above 0. Then the name is soon
     * written, unless the counter decays first. */
    double off = off_seconds(model, class);
    double stays = 1 - 1 / fmax(class->counted * off, 1);
    double pace = class->counted + model->decay_rate;
    double written = model->upper == 2 ? class->counted / pace : 0;
    return stays * (written * exp(-pace * seconds) + (1 - written) * exp(-seconds / off)) / lacks;
}

double crumb_disk_model_relaxation(const struct crumb_disk_model *model,
                                   const struct crumb_disk_class *class)
{
    return fmin(off_seconds(model, class), model->round_seconds);
}
