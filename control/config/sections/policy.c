/* The policy section. */
#include <crumb/config/sections/sections.h>
#include <crumb/wire/name.h>

#include <stdlib.h>

#define KIND_NAMES "counter", "lru", "ttl", "static"

struct crumb_policy_config crumb_policy_defaults(void)
{
    return (struct crumb_policy_config){
        .kind = CRUMB_POLICY_COUNTER,
        .upper = 1,
        .lower = 0,
        .cap = 16,
        .decay = CRUMB_DECAY_PERIODIC,
        .rate = 0.01,
        .auto_rate = true,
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
    struct crumb_string path = crumb_entry_path(section);
    return crumb_entry_reject(entry != NULL ? entry : section, error,
                              "%s.%s (%u) must be %s %s.%s (%u)", path.text, low_key, low, relation,
                              path.text, high_key, high);
}

static bool read_rate(const struct crumb_entry *entry, struct crumb_policy_config *policy,
                      struct crumb_error *error)
{
    if (entry == NULL)
        return true;
    policy->auto_rate = strcmp(entry->text, "auto") == 0;
    return policy->auto_rate ||
           crumb_entry_read(entry,
                            &(struct crumb_value)CRUMB_NUMBER(&policy->rate, CRUMB_LEAST_DECAY,
                                                              CRUMB_MOST_DECAY),
                            error) ||
           crumb_reject(error, "%s, or auto", error->text);
}

static enum crumb_policy_kind kind_of_key(const char *key)
{
    if (strcmp(key, "ttl") == 0 || strcmp(key, "timer") == 0)
        return CRUMB_POLICY_TTL;
    return strcmp(key, "names") == 0 ? CRUMB_POLICY_STATIC : CRUMB_POLICY_COUNTER;
}

/* A key of another kind would have no effect, which its writer cannot have meant. */
static bool check_kind_of_keys(const struct crumb_entry *section, enum crumb_policy_kind kind,
                               struct crumb_error *error)
{
    static const char *const names[] = {KIND_NAMES};
    for (const struct crumb_entry *entry = section->first; entry != NULL; entry = entry->next) {
        if (strcmp(entry->key, "kind") != 0 && kind_of_key(entry->key) != kind)
            return crumb_entry_reject(
                entry, error, "%s is for kind %s, and this policy is %s; remove it, or change kind",
                crumb_entry_path(entry).text, names[kind_of_key(entry->key)], names[kind]);
    }
    return true;
}

/* Nothing is inherited from a policy of another kind. */
static bool read_kind(const struct crumb_entry *section, struct crumb_policy_config *policy,
                      struct crumb_error *error)
{
    enum crumb_policy_kind kind = policy->kind;
    if (!crumb_entry_read(crumb_entry_find(section, "kind"),
                          &(struct crumb_value)CRUMB_CHOICE(&kind, KIND_NAMES), error))
        return false;
    if (kind == policy->kind)
        return true;
    *policy = crumb_policy_defaults();
    policy->kind = kind;
    policy->auto_rate = kind == CRUMB_POLICY_COUNTER;
    return (kind != CRUMB_POLICY_TTL || crumb_entry_require(section, "ttl", "2s", error)) &&
           (kind != CRUMB_POLICY_STATIC ||
            crumb_entry_require(section, "names", "[/a] in a router, or [1..100] in a scenario",
                                error));
}

bool crumb_read_policy(const struct crumb_entry *section, struct crumb_policy_config *policy,
                       struct crumb_error *error)
{
    uint64_t ttl_ns = 0;
    const struct crumb_key keys[] = {
        {"kind", CRUMB_OTHER},
        {"upper", CRUMB_INTEGER(&policy->upper, 1, CRUMB_MAX_CAP)},
        {"lower", CRUMB_INTEGER(&policy->lower, 0, CRUMB_MAX_CAP - 1)},
        {"cap", CRUMB_INTEGER(&policy->cap, 1, CRUMB_MAX_CAP)},
        {"decay", CRUMB_CHOICE(&policy->decay, "periodic", "exponential")},
        {"rate", CRUMB_OTHER},
        {"ttl", CRUMB_DURATION(&ttl_ns, CRUMB_SECOND / CRUMB_MOST_DECAY,
                               CRUMB_SECOND / CRUMB_LEAST_DECAY)},
        {"timer", CRUMB_CHOICE(&policy->timer, "refresh", "exponential")},
        {"names", CRUMB_OTHER},
    };
    if (section == NULL)
        return true;
    struct crumb_shorthand shorthand;
    section = crumb_entry_expand(section, "kind", &shorthand);
    if (!read_kind(section, policy, error) ||
        !crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) ||
        !check_kind_of_keys(section, policy->kind, error) ||
        !read_rate(crumb_entry_find(section, "rate"), policy, error))
        return false;
    if (ttl_ns != 0)
        policy->rate = CRUMB_SECOND / (double)ttl_ns;
    if (policy->lower >= policy->upper)
        return reject_order(section, "lower", policy->lower, "below", "upper", policy->upper,
                            error);
    if (policy->upper > policy->cap)
        return reject_order(section, "upper", policy->upper, "at most", "cap", policy->cap, error);
    return true;
}

static bool read_pinned_name(const struct crumb_entry *item, void *context,
                             struct crumb_error *error)
{
    struct crumb_policy_config *policy = context;
    const char *uri = "";
    uint8_t buffer[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer name = crumb_writer_on(buffer, sizeof(buffer));
    if (!crumb_entry_read(item, &(struct crumb_value)CRUMB_TEXT(&uri), error))
        return false;
    if (!crumb_name_parse(uri, &name, error))
        return crumb_entry_blame(item, error);
    if (name.size == 0)
        return crumb_entry_reject(item, error,
                                  "%s has no component; list whole names, not prefixes",
                                  crumb_entry_path(item).text);
    uint8_t *copy = malloc(name.size);
    if (copy == NULL)
        return crumb_fail(error, "no memory for policy.names");
    memcpy(copy, buffer, name.size);
    policy->pins[policy->pin_count++].name = (struct crumb_bytes){copy, name.size};
    return true;
}

bool crumb_read_pinned_names(const struct crumb_entry *section, struct crumb_policy_config *policy,
                             struct crumb_error *error)
{
    const struct crumb_entry *list = crumb_entry_find(section, "names");
    if (list == NULL)
        return true;
    policy->pins = calloc(list->count + 1, sizeof(*policy->pins));
    if (policy->pins == NULL)
        return crumb_fail(error, "no memory for policy.names");
    return crumb_entry_read_items(list, CRUMB_MAX_PINS, read_pinned_name, policy, error);
}

void crumb_pinned_names_free(struct crumb_policy_config *policy)
{
    for (uint32_t i = 0; i < policy->pin_count; i++)
        free((void *)policy->pins[i].name.at);
    free(policy->pins);
    policy->pins = NULL;
    policy->pin_count = 0;
}
