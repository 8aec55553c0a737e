#include "sections.h"

struct crumb_policy_config crumb_policy_defaults(void)
{
    return (struct crumb_policy_config){
        .kind = CRUMB_POLICY_COUNTER,
        .upper = 1,
        .lower = 0,
        .cap = 16,
        .decay = CRUMB_DECAY_PERIODIC,
        .rate = 0.01,
    };
}

/* Two keys are at odds, and either may be inherited: blames one that the section has. */
static bool reject_order(const struct crumb_entry *section, const char *low_key, uint32_t low,
                         const char *relation, const char *high_key, uint32_t high,
                         struct crumb_error *error)
{
    const struct crumb_entry *entry = crumb_entry_find(section, low_key);
    if (entry == NULL)
        entry = crumb_entry_find(section, high_key);
    struct crumb_phrase path = crumb_entry_path(section);
    return crumb_entry_reject(entry != NULL ? entry : section, error,
                              "%s.%s (%u) must be %s %s.%s (%u)", path.text, low_key, low, relation,
                              path.text, high_key, high);
}

bool crumb_read_policy(const struct crumb_entry *section, struct crumb_policy_config *policy,
                       struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"kind", CRUMB_CHOICE(&policy->kind, "counter")},
        {"upper", CRUMB_INTEGER(&policy->upper, 1, CRUMB_MAX_CAP)},
        {"lower", CRUMB_INTEGER(&policy->lower, 0, CRUMB_MAX_CAP - 1)},
        {"cap", CRUMB_INTEGER(&policy->cap, 1, CRUMB_MAX_CAP)},
        {"decay", CRUMB_CHOICE(&policy->decay, "periodic", "exponential")},
        {"rate", CRUMB_NUMBER(&policy->rate, 1e-6, 1e4)},
    };
    if (section == NULL)
        return true;
    if (!crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error))
        return false;
    if (policy->lower >= policy->upper)
        return reject_order(section, "lower", policy->lower, "below", "upper", policy->upper,
                            error);
    if (policy->upper > policy->cap)
        return reject_order(section, "upper", policy->upper, "at most", "cap", policy->cap, error);
    return true;
}

bool crumb_read_store(const struct crumb_entry *section, struct crumb_store_config *store,
                      struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"size", CRUMB_SIZE(&store->size_bytes, CRUMB_MIN_STORE_BYTES, CRUMB_MAX_STORE_BYTES)},
        {"objects", CRUMB_INTEGER(&store->objects, 1, CRUMB_MAX_STORE_OBJECTS)},
        {"counters", CRUMB_INTEGER(&store->counters, 1, 2 * CRUMB_MAX_STORE_OBJECTS)},
    };
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error);
}

bool crumb_read_search(const struct crumb_entry *section, struct crumb_search_config *search,
                       struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"kind", CRUMB_CHOICE(&search->kind, "none", "walk")},
        {"hops", CRUMB_INTEGER(&search->hops, 0, CRUMB_MAX_HOPS)},
        {"time", CRUMB_DURATION(&search->time_ns, CRUMB_US, CRUMB_MAX_LIFETIME_MS * CRUMB_MS)},
        {"revisit", CRUMB_BOOL(&search->revisit)},
        {"jump_rate", CRUMB_NUMBER(&search->jump_rate, 0, 1e9)},
    };
    if (section != NULL && section->count > 0 && search->kind == CRUMB_SEARCH_NONE)
        search->kind = CRUMB_SEARCH_WALK;
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error);
}
