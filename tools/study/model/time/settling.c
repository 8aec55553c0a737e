#include "settling.h"
#include "recovery.h"

#define SETTLED 0.002
#define NEGLIGIBLE 1e-10
#define FIRST_SECONDS 0x1p-24
#define STEP 1.189207115002721 /* four to a doubling */

/* A counter that starts at 0 lacks at most its hits, and less as it climbs, diffuses and relaxes.
 * Under the other policies one request makes up for the start. */
void crumb_settling_add(struct crumb_settling *settling, const struct crumb_policy_config *policy,
                        double rho, double cached, double share)
{
    if (share < NEGLIGIBLE)
        return;
    bool counts = policy->kind == CRUMB_POLICY_COUNTER;
    double relaxation = counts ? crumb_relaxation_ticks(policy, rho) : cached / rho;
    double climb = counts && rho > 1 ? policy->upper / fmax(rho - 1, 1.0 / policy->upper) : 0;
    double spread = counts ? M_PI / policy->upper : 0, since = FIRST_SECONDS * policy->rate;
    for (size_t i = 0; i < CRUMB_SETTLING_TIMES; i++) {
        double ticks = since - climb;
        since *= STEP;
        if (ticks > 12 * relaxation)
            return;
        settling->unsettled[i] += ticks < 0.01 * fmin(relaxation, 1)
                                      ? share
                                      : share * exp(-ticks / relaxation) / sqrt(1 + spread * ticks);
    }
}

double crumb_settling_seconds(const struct crumb_settling *settling)
{
    double seconds = FIRST_SECONDS;
    for (size_t i = 0; i + 1 < CRUMB_SETTLING_TIMES && settling->unsettled[i] > SETTLED; i++)
        seconds *= STEP;
    return seconds;
}
