#include "faces.h"

#include <search.h>
#include <stdlib.h>

/* NFD keeps the ids up to this one for faces of its own. */
#define LAST_RESERVED_ID 255

/* The trees hold entries, which are the first member of a known face. */
static int compare_faces(const void *a, const void *b)
{
    const struct crumb_face_entry *left = a, *right = b;
    return memcmp(&left->face, &right->face, offsetof(struct crumb_face, next_hop));
}

static int compare_ids(const void *a, const void *b)
{
    const struct crumb_face_entry *left = a, *right = b;
    return (left->id > right->id) - (left->id < right->id);
}

bool crumb_faces_open(struct crumb_faces *faces, unsigned workers, uint64_t seed)
{
    *faces = (struct crumb_faces){.senders = crumb_recent_senders_create(seed),
                                  .workers = workers,
                                  .last_id = LAST_RESERVED_ID};
    TAILQ_INIT(&faces->list);
    TAILQ_INIT(&faces->removed);
    return faces->senders != NULL;
}

void crumb_faces_close(struct crumb_faces *faces)
{
    while (!TAILQ_EMPTY(&faces->list))
        crumb_faces_remove(faces, TAILQ_FIRST(&faces->list));
    crumb_faces_note_published(faces);
    free(faces->senders);
}

struct crumb_known_face *crumb_faces_find(const struct crumb_faces *faces,
                                          const struct crumb_face *face)
{
    void **node = tfind(&(struct crumb_face_entry){.face = *face}, &faces->by_face, compare_faces);
    return node != NULL ? *node : NULL;
}

struct crumb_known_face *crumb_faces_by_id(const struct crumb_faces *faces, uint64_t id)
{
    void **node = tfind(&(struct crumb_face_entry){.id = id}, &faces->by_id, compare_ids);
    return node != NULL ? *node : NULL;
}

struct crumb_known_face *crumb_faces_add(struct crumb_faces *faces, const struct crumb_face *face)
{
    struct crumb_known_face *known = calloc(1, sizeof(*known));
    size_t use_bytes = faces->workers * sizeof(struct crumb_face_use);
    struct crumb_face_use *use = aligned_alloc(_Alignof(struct crumb_face_use), use_bytes);
    if (known == NULL || use == NULL) {
        free(known);
        free(use);
        return NULL;
    }
    memset(use, 0, use_bytes);
    uint64_t id = crumb_recent_sender_id(faces->senders, face);
    if (id == 0 || crumb_faces_by_id(faces, id) != NULL)
        id = ++faces->last_id;
    known->entry = (struct crumb_face_entry){.face = *face, .id = id, .use = use};
    known->link_mtu_bytes = face->mtu_bytes;
    known->persistency = CRUMB_ON_DEMAND;
    TAILQ_INSERT_TAIL(&faces->list, known, in_list);
    faces->count++;
    faces->changed = true;
    if (tsearch(known, &faces->by_face, compare_faces) != NULL &&
        tsearch(known, &faces->by_id, compare_ids) != NULL)
        return known;
    crumb_faces_remove(faces, known);
    return NULL;
}

void crumb_faces_remove(struct crumb_faces *faces, struct crumb_known_face *known)
{
    crumb_faces_watch(faces, known, false, 0);
    tdelete(known, &faces->by_face, compare_faces);
    tdelete(known, &faces->by_id, compare_ids);
    TAILQ_REMOVE(&faces->list, known, in_list);
    TAILQ_INSERT_TAIL(&faces->removed, known, in_list);
    faces->count--;
    faces->changed = true;
}

void crumb_faces_watch(struct crumb_faces *faces, struct crumb_known_face *known, bool is_watched,
                       uint64_t now_ns)
{
    if (known->is_watched == is_watched)
        return;
    known->is_watched = is_watched;
    known->watched_ns = now_ns;
    faces->watched_count += is_watched ? 1 : -1U;
    assert(faces->watched_count <= CRUMB_MAX_REGISTERED_FACES);
}

struct crumb_face_use crumb_faces_use(const struct crumb_faces *faces,
                                      const struct crumb_known_face *known)
{
    struct crumb_face_use sum = {.heard_ns = known->watched_ns};
    for (unsigned worker = 0; worker < faces->workers; worker++) {
        const struct crumb_face_use *use = &known->entry.use[worker];
        uint64_t heard_ns = CRUMB_PEEK(use->heard_ns);
        sum.heard_ns = CRUMB_MAX(sum.heard_ns, heard_ns);
        for (size_t i = 0; i < CRUMB_LENGTH(sum.traffic); i++) {
            sum.traffic[i].interests += CRUMB_PEEK(use->traffic[i].interests);
            sum.traffic[i].data += CRUMB_PEEK(use->traffic[i].data);
            sum.traffic[i].nacks += CRUMB_PEEK(use->traffic[i].nacks);
            sum.traffic[i].bytes += CRUMB_PEEK(use->traffic[i].bytes);
        }
    }
    return sum;
}

struct crumb_face_table *crumb_faces_export(const struct crumb_faces *faces)
{
    struct crumb_face_table *table = crumb_face_table_create(faces->count, faces->senders);
    for (const struct crumb_known_face *known = crumb_first_face(faces);
         table != NULL && known != NULL; known = crumb_next_face(known))
        crumb_face_table_add(table, &known->entry);
    return table;
}

void crumb_faces_note_published(struct crumb_faces *faces)
{
    for (struct crumb_known_face *known = TAILQ_FIRST(&faces->removed), *next; known != NULL;
         known = next) {
        next = TAILQ_NEXT(known, in_list);
        free(known->entry.use);
        free(known->dialed);
        free(known);
    }
    TAILQ_INIT(&faces->removed);
    faces->changed = false;
}
