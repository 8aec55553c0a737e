#include "rib.h"

#include <stdlib.h>

int crumb_prefix_compare(struct crumb_bytes a, struct crumb_bytes b)
{
    size_t common = CRUMB_MIN(a.size, b.size);
    int order = common > 0 ? memcmp(a.at, b.at, common) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

/* Where a new registration of this prefix and cost would go. */
static unsigned place_for(const struct crumb_rib *rib, struct crumb_bytes prefix, uint64_t cost)
{
    unsigned low = 0;
    for (unsigned high = rib->count; low < high;) {
        unsigned middle = low + (high - low) / 2;
        int order = crumb_prefix_compare(rib->at[middle]->prefix, prefix);
        if (order < 0 || (order == 0 && rib->at[middle]->cost < cost))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct crumb_registration **find(const struct crumb_rib *rib,
                                        const struct crumb_registration *key)
{
    for (unsigned i = place_for(rib, key->prefix, 0);
         i < rib->count && crumb_bytes_equal(rib->at[i]->prefix, key->prefix); i++) {
        if (rib->at[i]->face == key->face && rib->at[i]->origin == key->origin)
            return &rib->at[i];
    }
    return NULL;
}

/* `change` is 1 or -1. */
static void count(struct crumb_rib *rib, const struct crumb_registration *registration, int change)
{
    struct crumb_known_face *face = registration->face;
    rib->face_count -= face->registrations > 0;
    face->registrations += (unsigned)change;
    rib->face_count += face->registrations > 0;
    if (registration->is_own)
        face->own_registrations += (unsigned)change;
    if (registration->origin == CRUMB_ORIGIN_ROUTING)
        face->routed_registrations += (unsigned)change;
    rib->changed = true;
}

bool crumb_rib_remove(struct crumb_rib *rib, const struct crumb_registration *key)
{
    struct crumb_registration **place = find(rib, key);
    if (place == NULL)
        return false;
    count(rib, *place, -1);
    free(*place);
    rib->count--;
    memmove(place, place + 1, (size_t)(rib->at + rib->count - place) * sizeof(void *));
    return true;
}

static bool make_room(struct crumb_rib *rib, const struct crumb_registration *wanted)
{
    if (rib->count == CRUMB_MAX_REGISTRATIONS ||
        (wanted->is_own && wanted->face->own_registrations >= CRUMB_MAX_FACE_REGISTRATIONS))
        return false;
    if (rib->count < rib->capacity)
        return true;
    unsigned capacity = CRUMB_MAX(2 * rib->capacity, 16);
    struct crumb_registration **larger = realloc(rib->at, capacity * sizeof(void *));
    if (larger == NULL)
        return false;
    rib->at = larger;
    rib->capacity = capacity;
    return true;
}

bool crumb_rib_put(struct crumb_rib *rib, const struct crumb_registration *wanted)
{
    rib->next_expiry_ns = CRUMB_MIN(rib->next_expiry_ns, wanted->expires_ns);
    /* A refresh keeps its place, or two producers would take turns at being the newest. */
    struct crumb_registration **old = find(rib, wanted);
    if (old != NULL && (*old)->cost == wanted->cost && (*old)->flags == wanted->flags) {
        (*old)->expires_ns = wanted->expires_ns;
        return true;
    }
    struct crumb_registration *added =
        old != NULL || make_room(rib, wanted) ? malloc(sizeof(*added) + wanted->prefix.size) : NULL;
    if (added == NULL)
        return false;
    crumb_rib_remove(rib, wanted);
    struct crumb_writer prefix = crumb_writer_on(added + 1, wanted->prefix.size);
    crumb_write_bytes(&prefix, wanted->prefix);
    *added = *wanted;
    added->prefix = crumb_written(&prefix);
    unsigned place = place_for(rib, added->prefix, added->cost);
    memmove(rib->at + place + 1, rib->at + place, (rib->count++ - place) * sizeof(void *));
    rib->at[place] = added;
    count(rib, added, 1);
    return true;
}

/* Removes those that have expired by `now_ns`, and those of `face`. */
static void prune(struct crumb_rib *rib, uint64_t now_ns, const struct crumb_known_face *face,
                  bool only_own)
{
    unsigned kept = 0;
    rib->next_expiry_ns = CRUMB_NEVER;
    for (unsigned i = 0; i < rib->count; i++) {
        struct crumb_registration *one = rib->at[i];
        if (one->expires_ns <= now_ns || (one->face == face && (one->is_own || !only_own))) {
            count(rib, one, -1);
            free(one);
        } else {
            rib->at[kept++] = one;
            rib->next_expiry_ns = CRUMB_MIN(rib->next_expiry_ns, one->expires_ns);
        }
    }
    rib->count = kept;
}

void crumb_rib_remove_face(struct crumb_rib *rib, const struct crumb_known_face *face,
                           bool only_own)
{
    if (face->registrations > 0)
        prune(rib, 0, face, only_own);
}

void crumb_rib_expire(struct crumb_rib *rib, uint64_t now_ns)
{
    if (now_ns >= rib->next_expiry_ns)
        prune(rib, now_ns, NULL, false);
}

void crumb_rib_clear(struct crumb_rib *rib)
{
    prune(rib, CRUMB_NEVER, NULL, false);
    free(rib->at);
}
