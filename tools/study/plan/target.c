#include "target.h"

#include <crumb/base/limits.h>

/* At most one of the keys may be there. */
static bool check_alone(const struct crumb_entry *section, const struct crumb_key *keys,
                        size_t count, struct crumb_error *error)
{
    const struct crumb_entry *first = NULL;
    for (size_t i = 0; i < count; i++) {
        const struct crumb_entry *entry = crumb_entry_find(section, keys[i].name);
        if (entry != NULL && first != NULL)
            return crumb_entry_reject(entry, error, "the target has both %s and %s; keep one",
                                      first->key, entry->key);
        first = entry != NULL ? entry : first;
    }
    return true;
}

void crumb_target_keys(struct crumb_target *target, struct crumb_key keys[CRUMB_TARGET_KEYS])
{
    static const char *const goals[] = {"hit_rate", "mean_time", NULL}; /* outlast this call */
    const struct crumb_key all[CRUMB_TARGET_KEYS] = {
        {"hit_rate", CRUMB_NUMBER(&target->hit_rate, 1e-6, 1)},
        {"origin_load", CRUMB_NUMBER(&target->origin_load, 1e-9, 1e18)},
        {"mean_time", CRUMB_DURATION(&target->mean_time_ns, 1, 3600 * CRUMB_SECOND)},
        {"memory", CRUMB_SIZE(&target->memory_bytes, 1, UINT64_C(1) << 60)},
        {"objects", CRUMB_INTEGER(&target->objects, 1, 1e15)},
        {"object_size", CRUMB_SIZE(&target->object_bytes, 1, CRUMB_MAX_PACKET_BYTES)},
        {"max_hops", CRUMB_INTEGER(&target->max_hops, 0, CRUMB_MAX_HOPS)},
        {"disk_reads", CRUMB_NUMBER(&target->disk_reads, 1e-6, 1e9)},
        {"goal", {CRUMB_VALUE_CHOICE, &target->goal, 0, 0, goals}},
    };
    memcpy(keys, all, sizeof(all));
}

bool crumb_target_read(const struct crumb_entry *root, struct crumb_target *target,
                       struct crumb_error *error)
{
    *target = (struct crumb_target){.max_hops = CRUMB_USUAL_HOPS};
    const struct crumb_entry *section = crumb_entry_find(root, "target");
    struct crumb_key keys[CRUMB_TARGET_KEYS];
    crumb_target_keys(target, keys);
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           check_alone(section, &keys[CRUMB_TARGET_HIT_RATE], 3, error) &&
           check_alone(section, &keys[CRUMB_TARGET_MEMORY], 2, error);
}
