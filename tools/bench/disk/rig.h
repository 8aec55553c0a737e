/* A router with a disk, whose one link is both its users and its origin. The calling thread runs
 * the worker, the control step and that link, and the disk has its own threads. */
#pragma once

#include "tools/bench/traffic/traffic.h"

#include <crumb/disk/disk.h>
#include <crumb/face/link.h>
#include <crumb/router/router.h>

#define CRUMB_DISK_RIG_HOT_NAMES 64

struct crumb_disk_load {
    uint64_t cold_requests; /* still to send, for ids below `names` */
    uint64_t stride;        /* from one such id to the next */
    uint32_t depth;         /* how many of those may wait at once */
    bool hot;               /* fills each burst with requests for a few ids from `names` on */
};

struct crumb_disk_rig {
    struct crumb_link link;
    struct crumb_links links;
    struct crumb_config config;
    struct rte_mempool *pool;
    struct crumb_disk *disk;
    struct crumb_router *router;
    struct crumb_traffic traffic;
    uint64_t names;

    struct crumb_disk_load load;
    uint64_t next_id;
    uint32_t nonce;
    uint64_t cold_waiting, hot_asked, hot_answered, wrong;
    uint64_t hot_delayed; /* not answered in the step that received them */
    unsigned origin_count;
    struct rte_mbuf *from_origin[8 * CRUMB_DISK_DEPTH];
};

/* `config` (with no routes), `pool`, `traffic` and `names` are set. The caller stops the rig, also
 * after a failure. */
bool crumb_disk_rig_start(struct crumb_disk_rig *rig, struct crumb_error *error);
/* Saves memory first, as a router does at SIGTERM. */
void crumb_disk_rig_stop(struct crumb_disk_rig *rig);

void crumb_disk_rig_step(struct crumb_disk_rig *rig);
/* Steps until the cold requests have been sent and answered. Fails if any reply so far was wrong.
 */
bool crumb_disk_rig_finish(struct crumb_disk_rig *rig, struct crumb_error *error);
