#include "flags.h"
#include "tools/content/client/channel.h"

#include <math.h>
#include <stdlib.h>

void crumb_fetch_flags(struct crumb_fetch_config *config,
                       struct crumb_flag flags[CRUMB_FETCH_FLAGS])
{
    struct crumb_winner_config *selection = &config->selection;
    *selection = (struct crumb_winner_config){CRUMB_DEFAULT_SPREAD, CRUMB_DEFAULT_WINDOW, 0};
    config->timeout_ns = 6 * CRUMB_SECOND;
    const struct crumb_flag shared[CRUMB_FETCH_FLAGS] = {
        {"--via", "ADDRESS", CRUMB_TEXTS(&config->via_texts),
         "A router or publisher; may be repeated (default " CRUMB_DEFAULT_ROUTER ")"},
        {"--spread", "N", CRUMB_INTEGER(&selection->spread, 1, CRUMB_MAX_SPREAD),
         "How many of several --via to try"},
        {"--window", "N", CRUMB_INTEGER(&selection->window, 1, CRUMB_MAX_WINDOW),
         "Settle on the first with this many hits in a row"},
        {"--bit-rate", "RATE", CRUMB_TEXT(&config->bit_rate_text),
         "Settle instead on the first that sustains this, such as 4M"},
        {"--timeout", "TIME",
         CRUMB_DURATION(&config->timeout_ns, 10 * CRUMB_MS, 86400 * CRUMB_SECOND),
         "Give up after this long without progress"},
        {"--allow-stale", NULL, CRUMB_BOOL(&config->allows_stale),
         "Take a cached copy, with a warning, while the publisher or its origin is down"},
    };
    memcpy(flags, shared, sizeof(shared));
}

static bool parse_bit_rate(const char *text, double *rate, struct crumb_error *error)
{
    static const char prefixes[] = "kMG";
    char *unit;
    *rate = strtod(text, &unit);
    const char *prefix = *unit != '\0' ? strchr(prefixes, *unit == 'K' ? 'k' : *unit) : NULL;
    if (prefix != NULL) {
        *rate *= pow(1000, (double)(prefix - prefixes + 1));
        unit++;
    }
    bool has_unit =
        strcmp(unit, "bit/s") == 0 || strcmp(unit, "bit") == 0 || strcmp(unit, "bps") == 0;
    return ((*unit == '\0' || has_unit) && *rate > 0 && isfinite(*rate)) ||
           crumb_reject(error, "--bit-rate (\"%.60s\") must be bits a second, such as 4e6 or 4M",
                        text);
}

bool crumb_fetch_flags_check(struct crumb_fetch_config *config, struct crumb_error *error)
{
    struct crumb_texts *texts = &config->via_texts;
    if (texts->count == 0)
        *texts = (struct crumb_texts){{CRUMB_DEFAULT_ROUTER}, 1};
    if (texts->count > CRUMB_MAX_VIA)
        return crumb_reject(error, "give --via at most %d times", CRUMB_MAX_VIA);
    for (; config->via_count < texts->count; config->via_count++) {
        if (!crumb_channel_address("--via", texts->at[config->via_count],
                                   &config->vias[config->via_count], error))
            return false;
    }
    return config->bit_rate_text == NULL ||
           parse_bit_rate(config->bit_rate_text, &config->selection.bit_rate, error);
}
