#include "ghost.h"

#include <crumb/base/random.h>
#include <crumb/disk/counters.h>

#include <stdlib.h>

#define LEAST_SLOTS 64

struct slot {
    uint64_t write; /* the number of the name's latest write, from 1; 0 in a free slot */
    uint32_t name;
};

struct crumb_ghost_disk {
    struct crumb_disk_config config;
    struct crumb_disk_counters counters;
    uint64_t key;
    uint64_t writes;
    struct slot *slots; /* open addressing, at most half full */
    size_t size, used;
    bool failed;
};

struct crumb_ghost_disk *crumb_ghost_disk_create(const struct crumb_disk_config *config,
                                                 uint64_t seed)
{
    struct crumb_ghost_disk *disk = malloc(sizeof(*disk));
    struct slot *slots = calloc(LEAST_SLOTS, sizeof(*slots));
    if (disk == NULL || slots == NULL) {
        free(disk);
        free(slots);
        return NULL;
    }
    *disk = (struct crumb_ghost_disk){*config, .key = seed, .slots = slots, .size = LEAST_SLOTS};
    return disk;
}

void crumb_ghost_disk_free(struct crumb_ghost_disk *disk)
{
    if (disk == NULL)
        return;
    free(disk->counters.slots);
    free(disk->slots);
    free(disk);
}

static uint64_t hash_of(const struct crumb_ghost_disk *disk, uint32_t name)
{
    return crumb_mix(disk->key + name);
}

static struct slot *find(const struct crumb_ghost_disk *disk, uint32_t name)
{
    size_t at = hash_of(disk, name) % disk->size;
    while (disk->slots[at].write != 0 && disk->slots[at].name != name)
        at = (at + 1) % disk->size;
    return &disk->slots[at];
}

static bool is_alive(const struct crumb_ghost_disk *disk, const struct slot *slot)
{
    return slot->write != 0 && disk->writes - slot->write < disk->config.objects;
}

static bool is_full(const struct crumb_ghost_disk *disk)
{
    return disk->writes >= disk->config.objects;
}

uint64_t crumb_ghost_disk_objects(const struct crumb_ghost_disk *disk)
{
    uint64_t count = 0;
    for (size_t i = 0; i < disk->size; i++)
        count += is_alive(disk, &disk->slots[i]);
    return count;
}

static bool rebuild(struct crumb_ghost_disk *disk)
{
    const struct crumb_ghost_disk old = *disk;
    size_t alive = crumb_ghost_disk_objects(disk), size = 4 * alive + LEAST_SLOTS;
    struct slot *slots = calloc(size, sizeof(*slots));
    if (slots == NULL)
        return false;
    disk->slots = slots;
    disk->size = size;
    disk->used = alive;
    for (const struct slot *slot = old.slots; slot < old.slots + old.size; slot++) {
        if (is_alive(disk, slot))
            *find(disk, slot->name) = *slot;
    }
    free(old.slots);
    return true;
}

static void write_name(struct crumb_ghost_disk *disk, uint32_t name)
{
    disk->failed = disk->failed || (2 * disk->used >= disk->size && !rebuild(disk));
    if (disk->failed)
        return;
    struct slot *slot = find(disk, name);
    disk->used += slot->write == 0;
    *slot = (struct slot){++disk->writes, name};
}

bool crumb_ghost_disk_has(const struct crumb_ghost_disk *disk, uint32_t name)
{
    return is_alive(disk, find(disk, name));
}

bool crumb_ghost_disk_read(struct crumb_ghost_disk *disk, uint32_t name)
{
    const struct slot *slot = find(disk, name);
    if (!is_alive(disk, slot))
        return false;
    if (is_full(disk) && (double)(disk->writes - slot->write) >=
                             (1 - CRUMB_DISK_AGING_SHARE) * (double)disk->config.objects)
        write_name(disk, name);
    return true;
}

void crumb_ghost_disk_offer(struct crumb_ghost_disk *disk, uint32_t name)
{
    if (crumb_ghost_disk_has(disk, name))
        return;
    unsigned upper = crumb_disk_threshold(disk->config.upper, is_full(disk));
    if (upper > 1 && disk->counters.slots == NULL) {
        disk->counters.count = CRUMB_DISK_COUNTERS_PER_OBJECT * disk->config.objects;
        disk->counters.slots = calloc(disk->counters.count, sizeof(*disk->counters.slots));
        disk->failed |= disk->counters.slots == NULL;
    }
    if (!disk->failed && crumb_disk_count(&disk->counters, hash_of(disk, name), upper))
        write_name(disk, name);
}

bool crumb_ghost_disk_failed(const struct crumb_ghost_disk *disk)
{
    return disk->failed;
}
