/* The faces that management knows by number, as workers see them. The control thread builds a
 * table, and never changes it once workers can see it. A router that has had no command has no
 * table: the look-ups take NULL for an empty one. */
#pragma once

#include <crumb/base/memory/buffer.h>

enum crumb_direction { CRUMB_IN, CRUMB_OUT };

struct crumb_traffic {
    uint64_t interests, data, nacks, bytes;
};

/* One worker's record of a face. Only that worker writes it, and any thread may read it. */
struct crumb_face_use {
    CRUMB_ALIGNED struct crumb_traffic traffic[2]; /* by crumb_direction */
    uint64_t heard_ns;
};

struct crumb_face_entry {
    struct crumb_face face;
    uint64_t id;
    struct crumb_face_use *use; /* one for each worker; they outlast the table */
    uint16_t mtu_bytes; /* as a command has set it, for replies too; 0 leaves it to the link */
    bool local_fields;  /* it is told IncomingFaceId, and its NextHopFaceId is obeyed */
};

/* The senders without an entry whose ids were given out last. It has a fixed size, is shared by
 * all tables of one router, and is written by any thread. */
struct crumb_recent_senders;

struct crumb_face_table {
    bool any_local_fields;
    unsigned count;
    size_t slot_mask;
    struct crumb_recent_senders *senders;
    uint32_t *by_face, *by_id; /* open addressing: an entry's place plus one */
    struct crumb_face_entry entries[];
};

/* Both return NULL if there is no memory, and are freed with free(). */
struct crumb_recent_senders *crumb_recent_senders_create(uint64_t seed);
struct crumb_face_table *crumb_face_table_create(unsigned capacity,
                                                 struct crumb_recent_senders *senders);
void crumb_face_table_add(struct crumb_face_table *table, const struct crumb_face_entry *entry);

/* NULL if there is none. */
const struct crumb_face_entry *crumb_face_table_find(const struct crumb_face_table *table,
                                                     const struct crumb_face *face);
const struct crumb_face_entry *crumb_face_table_by_id(const struct crumb_face_table *table,
                                                      uint64_t id);

/* For the worker that drives their link: counts the frames in `buffers` for the faces that have an
 * entry. Those that come in are noted as heard, and get the entry's MTU. */
void crumb_face_table_count(const struct crumb_face_table *table, unsigned worker,
                            enum crumb_direction direction, struct rte_mbuf *const *buffers,
                            unsigned count, uint64_t now_ns);

/* The id to tell an application; `table` is not NULL. A sender without an entry gets one that is
 * computed from its address, and becomes a recent sender. */
uint64_t crumb_face_id(const struct crumb_face_table *table, const struct crumb_face *face);
/* The face with this id: an entry's, or a recent sender's. */
bool crumb_face_of_id(const struct crumb_face_table *table, uint64_t id, struct crumb_face *face);

/* The id that has been given out for a recent sender, or 0. */
uint64_t crumb_recent_sender_id(const struct crumb_recent_senders *senders,
                                const struct crumb_face *face);
bool crumb_recent_sender_face(const struct crumb_recent_senders *senders, uint64_t id,
                              struct crumb_face *face);
