#include "events.h"

#include <stdlib.h>

#define SEQUENCE_NUMBER 58
#define NAME_BYTES 64

struct crumb_event {
    size_t size;
    uint8_t bytes[];
};

struct crumb_subscriber {
    struct crumb_subscriber *next;
    struct crumb_asker asker;
    uint64_t number; /* of the event that it waits for */
    uint64_t expires_ns;
    size_t stream_size;
    uint8_t stream[NAME_BYTES]; /* its name, under /localhost or /localhop */
};

static void send_event(struct crumb_outbox *outbox, const struct crumb_subscriber *to,
                       struct crumb_bytes notification)
{
    uint8_t storage[2 * NAME_BYTES];
    struct crumb_writer name = crumb_writer_on(storage, sizeof(storage));
    crumb_write_bytes(&name, (struct crumb_bytes){to->stream, to->stream_size});
    crumb_write_integer(&name, SEQUENCE_NUMBER, to->number);
    crumb_outbox_send_data(
        outbox, &to->asker,
        (struct crumb_data_spec){.name = crumb_written(&name), .content = notification});
}

/* Removes the subscribers that have expired, and those of `face`. Returns how many are left. */
static unsigned prune(struct crumb_events *events, uint64_t now_ns, const struct crumb_face *face)
{
    unsigned count = 0;
    for (struct crumb_subscriber **link = &events->subscribers, *one; (one = *link) != NULL;) {
        if (one->expires_ns <= now_ns ||
            (face != NULL && crumb_face_equal(&one->asker.face, face))) {
            *link = one->next;
            free(one);
        } else {
            link = &one->next;
            count++;
        }
    }
    return count;
}

void crumb_events_post(struct crumb_events *events, struct crumb_outbox *outbox,
                       struct crumb_bytes notification, uint64_t now_ns)
{
    struct crumb_event **place = &events->kept[events->count % CRUMB_KEPT_FACE_EVENTS];
    free(*place);
    *place = malloc(sizeof(**place) + notification.size);
    if (*place != NULL) {
        (*place)->size = notification.size;
        memcpy((*place)->bytes, notification.at, notification.size);
    }
    for (struct crumb_subscriber *one = events->subscribers; one != NULL; one = one->next) {
        if (one->number == events->count && one->expires_ns > now_ns) {
            send_event(outbox, one, notification);
            one->expires_ns = 0;
        }
    }
    prune(events, now_ns, NULL);
    events->count++;
}

static bool is_same_request(const struct crumb_subscriber *a, const struct crumb_subscriber *b)
{
    return a->number == b->number && a->stream_size == b->stream_size &&
           crumb_face_equal(&a->asker.face, &b->asker.face);
}

static bool subscribe(struct crumb_events *events, const struct crumb_subscriber *wanted,
                      uint64_t now_ns)
{
    for (struct crumb_subscriber *one = events->subscribers; one != NULL; one = one->next) {
        if (is_same_request(one, wanted))
            one->expires_ns = 0;
    }
    struct crumb_subscriber *added =
        prune(events, now_ns, NULL) < CRUMB_MAX_SUBSCRIBERS ? malloc(sizeof(*added)) : NULL;
    if (added == NULL)
        return false;
    *added = *wanted;
    added->next = events->subscribers;
    events->subscribers = added;
    return true;
}

void crumb_events_serve(struct crumb_events *events, struct crumb_outbox *outbox,
                        const struct crumb_asker *asker, const struct crumb_packet *interest,
                        struct crumb_bytes rest, uint64_t now_ns)
{
    struct crumb_subscriber wanted = {
        .asker = *asker,
        .number = events->count,
        .expires_ns = now_ns + interest->interest.lifetime_ms * CRUMB_MS,
        .stream_size = interest->name.size - rest.size,
    };
    struct crumb_tlv component;
    bool is_event = rest.size == 0
                        ? interest->interest.can_be_prefix
                        : crumb_tlv_next(&rest, &component) && component.type == SEQUENCE_NUMBER &&
                              rest.size == 0 && crumb_tlv_integer(component.value, &wanted.number);
    const struct crumb_event *kept = events->kept[wanted.number % CRUMB_KEPT_FACE_EVENTS];
    bool is_past = wanted.number < events->count;
    if (!is_event || wanted.stream_size > NAME_BYTES ||
        (is_past && (kept == NULL || events->count - wanted.number > CRUMB_KEPT_FACE_EVENTS))) {
        crumb_outbox_nack(outbox, asker, interest, CRUMB_NACK_NO_ROUTE);
        return;
    }
    memcpy(wanted.stream, interest->name.at, wanted.stream_size);
    if (is_past) {
        send_event(outbox, &wanted, (struct crumb_bytes){kept->bytes, kept->size});
    } else if (!subscribe(events, &wanted, now_ns)) {
        crumb_count(outbox->stats, CRUMB_DROP_SUBSCRIBERS_FULL);
        crumb_outbox_nack(outbox, asker, interest, CRUMB_NACK_CONGESTION);
    }
}

void crumb_events_forget(struct crumb_events *events, const struct crumb_face *face)
{
    prune(events, 0, face);
}

void crumb_events_clear(struct crumb_events *events)
{
    prune(events, CRUMB_NEVER, NULL);
    for (size_t i = 0; i < CRUMB_LENGTH(events->kept); i++)
        free(events->kept[i]);
}
