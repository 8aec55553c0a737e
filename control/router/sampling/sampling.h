/* What the control thread does with the workers' sample of requests: it steers and tunes
 * `rate: auto`, and runs the live check. It also sets how many names the workers sample. */
#pragma once

#include <crumb/check/check.h>
#include <crumb/policy/tuner.h>
#include <crumb/worker/dataplane.h>

struct crumb_sampling {
    struct crumb_dataplane *plane;
    bool threaded;
    uint64_t due_ns, checked_ns;
    struct crumb_check *check;       /* NULL in an unchecked router */
    struct crumb_steering *steering; /* under `rate: auto` */
    uint64_t steering_limit;
    struct crumb_recency recency; /* that it has chosen */
    struct crumb_tuner tuner;
    unsigned halvings; /* of the sample, because of the load */
    uint64_t load_since_ns, load_requests;
};

/* On zeroed memory, which is freed with crumb_sampling_close also after a failure. */
bool crumb_sampling_open(struct crumb_sampling *sampling, struct crumb_dataplane *plane,
                         const struct crumb_settings *settings,
                         const struct crumb_router_parts *parts, struct crumb_error *error);
void crumb_sampling_close(struct crumb_sampling *sampling);

/* After a change of policy, which no window may span. Without memory for a new check it keeps the
 * old one, whose verdicts are right again when the change has left its history. */
void crumb_sampling_restart(struct crumb_sampling *sampling, const struct crumb_settings *settings,
                            uint64_t now_ns);

struct crumb_sampling_outcome {
    unsigned samples;  /* that were taken */
    bool has_figures;  /* the check has stepped */
    bool changes_pace; /* the caller is to publish `pace` */
    struct crumb_pace pace;
};

struct crumb_sampling_outcome crumb_sampling_step(struct crumb_sampling *sampling,
                                                  const struct crumb_settings *settings,
                                                  uint64_t now_ns);
