/* The `selection` section of a scenario file. */
#include "selection.h"

#include <crumb/forward/winner.h>

struct values {
    double spreads[CRUMB_MAX_SELECTION_VALUES];
    uint32_t windows[CRUMB_MAX_SELECTION_VALUES];
    double zipfs[CRUMB_MAX_SELECTION_VALUES];
    unsigned spread_count, window_count, zipf_count;
    uint32_t most_spread;
};

static bool read_spread(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct values *values = context;
    double *spread = &values->spreads[values->spread_count++];
    return crumb_entry_read(item, &(struct crumb_value)CRUMB_NUMBER(spread, 1, values->most_spread),
                            error);
}

static bool read_window(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct values *values = context;
    uint32_t *window = &values->windows[values->window_count++];
    return crumb_entry_read(item, &(struct crumb_value)CRUMB_INTEGER(window, 1, CRUMB_MAX_WINDOW),
                            error);
}

static bool read_zipf(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct values *values = context;
    double *zipf = &values->zipfs[values->zipf_count++];
    return crumb_entry_read(item, &(struct crumb_value)CRUMB_NUMBER(zipf, 0, 10), error);
}

/* Every spread with every window and every exponent. */
static bool read_cases(const struct crumb_entry *section, struct crumb_selection *selection,
                       struct crumb_error *error)
{
    struct values values = {
        .spreads = {CRUMB_MIN(CRUMB_DEFAULT_SPREAD, selection->servers)},
        .windows = {CRUMB_DEFAULT_WINDOW},
        .zipfs = {0.65},
        .most_spread = CRUMB_MIN(CRUMB_MAX_SPREAD, selection->servers),
    };
    if (!crumb_entry_read_items(crumb_entry_find(section, "spread"), CRUMB_MAX_SELECTION_VALUES,
                                read_spread, &values, error) ||
        !crumb_entry_read_items(crumb_entry_find(section, "window"), CRUMB_MAX_SELECTION_VALUES,
                                read_window, &values, error) ||
        !crumb_entry_read_items(crumb_entry_find(section, "zipf"), CRUMB_MAX_SELECTION_VALUES,
                                read_zipf, &values, error))
        return false;
    unsigned windows = CRUMB_MAX(values.window_count, 1), zipfs = CRUMB_MAX(values.zipf_count, 1);
    unsigned count = CRUMB_MAX(values.spread_count, 1) * windows * zipfs;
    if (count > CRUMB_LENGTH(selection->cases))
        return crumb_entry_reject(
            section, error, "spread, window and zipf make %u cases; list fewer, for at most %zu",
            count, CRUMB_LENGTH(selection->cases));
    for (unsigned i = 0; i < count; i++)
        selection->cases[i] = (struct crumb_selection_case){values.spreads[i / zipfs / windows],
                                                            values.windows[i / zipfs % windows],
                                                            values.zipfs[i % zipfs]};
    selection->case_count = count;
    return true;
}

static bool reject_unused(const struct crumb_entry *section, struct crumb_error *error)
{
    static const char *const keys[] = {"window", "names", "zipf"};
    for (size_t i = 0; i < CRUMB_LENGTH(keys); i++) {
        const struct crumb_entry *entry = crumb_entry_find(section, keys[i]);
        if (entry != NULL)
            return crumb_entry_reject(
                entry, error, "selection.%s has no effect with goal: bit_rate; remove it", keys[i]);
    }
    return true;
}

bool crumb_selection_read(const struct crumb_entry *root, struct crumb_selection *selection,
                          struct crumb_error *error)
{
    *selection = (struct crumb_selection){.seed = 1,
                                          .users = 1000,
                                          .servers = 1000,
                                          .names = 1000,
                                          .capacity = 2,
                                          .runs = 200,
                                          .steps = 200};
    const struct crumb_key root_keys[] = {
        {"seed", CRUMB_INTEGER(&selection->seed, 0, UINT64_MAX)},
        {"selection", CRUMB_OTHER},
    };
    const struct crumb_key keys[] = {
        {"goal", CRUMB_CHOICE(&selection->goal, "hit_rate", "bit_rate")},
        {"users", CRUMB_INTEGER(&selection->users, 1, CRUMB_MAX_SELECTION_USERS)},
        {"servers", CRUMB_INTEGER(&selection->servers, 1, CRUMB_MAX_SELECTION_USERS)},
        {"names", CRUMB_INTEGER(&selection->names, 1, CRUMB_MAX_SELECTION_USERS)},
        {"zipf", CRUMB_OTHER},
        {"capacity", CRUMB_INTEGER(&selection->capacity, 1, CRUMB_MAX_SELECTION_USERS)},
        {"spread", CRUMB_OTHER},
        {"window", CRUMB_OTHER},
        {"runs", CRUMB_INTEGER(&selection->runs, 1, 1000000)},
        {"steps", CRUMB_INTEGER(&selection->steps, 1, CRUMB_MAX_SELECTION_STEPS)},
    };
    const struct crumb_entry *section = crumb_entry_find(root, "selection");
    return crumb_entry_read_keys(root, root_keys, CRUMB_LENGTH(root_keys), error) &&
           crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           (selection->goal != CRUMB_GOAL_BIT_RATE || reject_unused(section, error)) &&
           read_cases(section, selection, error);
}
