/* What passes between the disk, its owner and its clients. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/base/error.h>
#include <crumb/base/hash.h>
#include <crumb/base/stats.h>

struct crumb_disk;
struct crumb_disk_client;

struct crumb_disk_options {
    /* Is given one line of text, by any thread. May be NULL. */
    void (*warn)(const char *text);
    bool plain; /* does without io_uring and direct I/O, as where the system refuses them */
};

/* How the disk's threads reach a router. */
struct crumb_disk_user {
    struct crumb_hash_key key; /* of every hash that the disk is given */
    /* Neither of these is called after crumb_disk_stop. The first says that a client has results.
     */
    void (*wake)(void *context, unsigned client);
    /* During a stop that saves: the counter of a name whose content memory lacks, or 0. */
    uint32_t (*count)(void *context, uint64_t hash);
    void *context;
};

/* Which objects to remove, and what came of it. */
struct crumb_disk_purge {
    uint8_t prefix[CRUMB_MAX_PACKET_BYTES];
    size_t prefix_size;
    uint64_t most;    /* to count; UINT64_MAX for all */
    uint64_t removed; /* the result, without those of `gone` */
    bool failed;      /* the files could not be changed, so objects may return after a restart */
    /* Hashes of objects that are to go whatever `most` is, since they have been counted already. */
    unsigned gone_count;
    uint64_t gone[CRUMB_PURGE_COUNT];
};

struct crumb_disk_object {
    struct crumb_bytes wire; /* a Data packet */
    struct crumb_bytes name; /* its name, within `wire` */
    size_t key_size;         /* it is stored under this much of the name */
    uint64_t fresh_ns;       /* for how much longer it is fresh */
};

struct crumb_disk_read {
    uint64_t hash;
    uint64_t asked_ns; /* by the client's clock */
    uint64_t note;     /* the caller's own */
};

struct crumb_disk_result {
    struct crumb_disk_read read;
    /* `wire.at` is NULL for a miss. Else the checksum holds, the packet parses, and the key has the
     * hash. The caller still compares the name. */
    struct crumb_disk_object object;
    bool overdue; /* a miss because the read was not begun in time */
    bool aging;   /* the object is in the oldest quarter of a full disk */
};

/* A name that had a counter at the last stop. */
struct crumb_disk_saved {
    uint64_t hash;
    uint32_t count;
    bool in_memory; /* its content was too */
};
