/* The faces that have an id: connections, the faces of the file, those that a command made, and the
 * datagram faces that have given a command. A sender that only asks is not among them. */
#pragma once

#include <crumb/worker/dataplane.h>

#include <sys/queue.h>

/* NFD's numbers. */
enum crumb_persistency { CRUMB_PERSISTENT, CRUMB_ON_DEMAND, CRUMB_PERMANENT };

struct crumb_known_face {
    struct crumb_face_entry entry;
    uint16_t link_mtu_bytes; /* the most that its link carries */
    uint64_t watched_ns;     /* since when it can fall idle */
    TAILQ_ENTRY(crumb_known_face) in_list;
    enum crumb_persistency persistency; /* as commands have set it */
    struct crumb_address *dialed;       /* of a connection that a command made; owned */
    bool in_file;
    bool is_watched;  /* it closes after registration.idle of silence */
    bool is_accepted; /* a connection that the other end made */
    bool is_up;       /* of any other connection */
    bool is_ending;   /* destroyed, and waiting for its link to end the connection */

    unsigned registrations;
    unsigned own_registrations;    /* of those: made by its own commands */
    unsigned routed_registrations; /* of those: made by a routing daemon */

    bool is_peer; /* a neighbour that is in the domain */
    uint64_t greeted_ns, greeting_due_ns, greeting_gap_ns;
};

TAILQ_HEAD(crumb_face_list, crumb_known_face);

struct crumb_faces {
    struct crumb_face_list list;    /* oldest first */
    struct crumb_face_list removed; /* which workers may see until the next export is published */
    void *by_face, *by_id;          /* trees of tsearch */
    struct crumb_recent_senders *senders;
    unsigned workers;
    unsigned count, watched_count;
    uint64_t last_id;
    bool changed; /* since the last export was published */
};

static inline struct crumb_known_face *crumb_first_face(const struct crumb_faces *faces)
{
    return TAILQ_FIRST(&faces->list);
}

static inline struct crumb_known_face *crumb_next_face(const struct crumb_known_face *known)
{
    return TAILQ_NEXT(known, in_list);
}

/* False for no memory. */
bool crumb_faces_open(struct crumb_faces *faces, unsigned workers, uint64_t seed);
void crumb_faces_close(struct crumb_faces *faces);

/* Each returns NULL if there is none. */
struct crumb_known_face *crumb_faces_find(const struct crumb_faces *faces,
                                          const struct crumb_face *face);
struct crumb_known_face *crumb_faces_by_id(const struct crumb_faces *faces, uint64_t id);

/* An on-demand face, which keeps the id that it had as a recent sender. NULL for no memory. */
struct crumb_known_face *crumb_faces_add(struct crumb_faces *faces, const struct crumb_face *face);
/* `known` stays readable until crumb_faces_note_published. */
void crumb_faces_remove(struct crumb_faces *faces, struct crumb_known_face *known);
/* At most CRUMB_MAX_REGISTERED_FACES may be watched. */
void crumb_faces_watch(struct crumb_faces *faces, struct crumb_known_face *known, bool is_watched,
                       uint64_t now_ns);

/* Over all workers. `heard_ns` is no earlier than `watched_ns`. */
struct crumb_face_use crumb_faces_use(const struct crumb_faces *faces,
                                      const struct crumb_known_face *known);

/* A new table for workers, or NULL for no memory. */
struct crumb_face_table *crumb_faces_export(const struct crumb_faces *faces);
void crumb_faces_note_published(struct crumb_faces *faces);

static inline enum crumb_persistency crumb_persistency_of(const struct crumb_known_face *known)
{
    return known->in_file ? CRUMB_PERMANENT : known->persistency;
}
