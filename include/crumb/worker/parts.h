/* What a router, and the data plane in it, are made from besides their settings. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

struct crumb_disk;
struct crumb_links;
struct rte_mempool;

struct crumb_router_parts {
    const struct crumb_links *links; /* the caller closes them after freeing the router */
    struct rte_mempool *pool;        /* of large buffers; routers on one thread may share it */
    struct crumb_disk *disk; /* or NULL. The router starts and stops it; the caller closes it */
    uint64_t seed;           /* keys the hash, and seeds decay and walks */
    uint64_t now_ns;
    uint64_t unix_ms; /* the time of day at `now_ns`, which management reports */
    bool threaded;    /* steps run on different threads, which may sleep in crumb_router_wait */
    bool prefault;    /* touch all memory now, so that no packet waits for a page fault */
    bool monitored;   /* keeps what overview.h gives, and sends keep-alives to its peers */
    bool unchecked;   /* no live check, as nobody will read it; not with `threaded` */
};

/* The control step's number, where a call takes the number of a worker. */
#define CRUMB_CONTROL_THREAD CRUMB_MAX_WORKERS
