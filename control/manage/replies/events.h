/* The stream of numbered notifications under faces/events. A subscriber first asks for whichever
 * comes next, and from then on for each by its number. Its Interest waits until there is one:
 * ndn-cxx takes any other Data for an error, and asks again at once. */
#pragma once

#include "outbox.h"

struct crumb_event;
struct crumb_subscriber;

struct crumb_events {
    uint64_t count;                                   /* and so the number of the next */
    struct crumb_event *kept[CRUMB_KEPT_FACE_EVENTS]; /* by the remainder of their number */
    struct crumb_subscriber *subscribers;             /* a list */
};

void crumb_events_post(struct crumb_events *events, struct crumb_outbox *outbox,
                       struct crumb_bytes notification, uint64_t now_ns);
/* `rest` is the part of the Interest's name after that of the stream. */
void crumb_events_serve(struct crumb_events *events, struct crumb_outbox *outbox,
                        const struct crumb_asker *asker, const struct crumb_packet *interest,
                        struct crumb_bytes rest, uint64_t now_ns);
/* Forgets the Interests of a face that has closed. */
void crumb_events_forget(struct crumb_events *events, const struct crumb_face *face);
void crumb_events_clear(struct crumb_events *events);
