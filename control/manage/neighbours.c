#include "neighbours.h"

/* /localhop/nfd/crumb/neighbour, which reaches a Crumb's control thread and goes past no NFD. */
#define GREETING "\x08\x08localhop\x08\x03nfd\x08\005crumb\x08\x09neighbour"
#define PERIOD_NS CRUMB_SECOND
#define MOST_GAP_NS (60 * CRUMB_SECOND)
#define SILENCE_NS (CRUMB_PEER_SILENCE_SECONDS * CRUMB_SECOND)

static bool is_neighbour(const struct crumb_manager *manager, const struct crumb_known_face *known)
{
    const struct crumb_face *face = &known->entry.face;
    return manager->file.neighbours_are_peers && known->routed_registrations > 0 &&
           !crumb_face_is_stream(face) &&
           (face->flags & (CRUMB_FACE_GROUP | CRUMB_FACE_UPWARD_ONLY)) == 0;
}

/* One that does not greet back is greeted ever more rarely. */
static void greet(struct crumb_manager *manager, struct crumb_known_face *known)
{
    uint8_t storage[sizeof(GREETING) + 32];
    struct crumb_writer wire = crumb_writer_on(storage, sizeof(storage));
    const struct crumb_interest_spec spec = {.name = crumb_text_bytes(GREETING),
                                             .nonce = (uint32_t)crumb_random_next(&manager->random),
                                             .lifetime_ms = 1};
    crumb_write_interest(&wire, &spec);
    crumb_outbox_send(&manager->outbox, &(struct crumb_asker){.face = known->entry.face}, &wire);
    uint64_t longer_ns = CRUMB_MIN(2 * known->greeting_gap_ns, MOST_GAP_NS);
    known->greeting_gap_ns = known->is_peer ? PERIOD_NS : CRUMB_MAX(longer_ns, PERIOD_NS);
    known->greeting_due_ns = manager->now_ns + known->greeting_gap_ns;
}

uint64_t crumb_neighbours_review(struct crumb_manager *manager)
{
    uint64_t next_ns = CRUMB_NEVER;
    for (struct crumb_known_face *known = crumb_first_face(&manager->faces); known != NULL;
         known = crumb_next_face(known)) {
        bool is_next_door = is_neighbour(manager, known);
        if (known->is_peer &&
            (!is_next_door || known->greeted_ns + SILENCE_NS <= manager->now_ns)) {
            known->is_peer = false;
            manager->settings_have_changed = true;
        }
        if (!is_next_door) {
            known->greeting_due_ns = known->greeting_gap_ns = 0;
            continue;
        }
        if (known->greeting_due_ns <= manager->now_ns)
            greet(manager, known);
        next_ns = CRUMB_MIN(next_ns, known->greeting_due_ns);
    }
    return next_ns;
}

bool crumb_is_greeting(struct crumb_bytes name)
{
    return crumb_bytes_equal(name, crumb_text_bytes(GREETING));
}

void crumb_neighbours_hear(struct crumb_manager *manager, const struct crumb_face *face)
{
    struct crumb_known_face *known = crumb_faces_find(&manager->faces, face);
    if (known == NULL || !is_neighbour(manager, known))
        return;
    known->greeted_ns = manager->now_ns;
    if (known->is_peer)
        return;
    known->is_peer = manager->settings_have_changed = true;
    greet(manager, known);
    manager->face_review_ns = 0;
}

void crumb_neighbours_export(const struct crumb_manager *manager, struct crumb_domain *domain)
{
    for (const struct crumb_known_face *known = crumb_first_face(&manager->faces);
         known != NULL && domain->count < CRUMB_MAX_PEERS; known = crumb_next_face(known)) {
        uint32_t id = crumb_peer_id(&known->entry.face);
        if (known->is_peer && crumb_domain_find_id(domain, id) < 0) {
            domain->ids[domain->count] = id;
            domain->faces[domain->count++] = known->entry.face;
        }
    }
}
