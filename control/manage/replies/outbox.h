/* The packets that management has made, until the router sends them. */
#pragma once

#include <crumb/manage/outgoing.h>

struct crumb_outbox {
    struct crumb_outgoing *first, *last;
    struct crumb_stats *stats; /* for what does not fit a packet, or finds no memory */
};

/* Where a reply goes. Unlike the Interest, it may be kept. */
struct crumb_asker {
    struct crumb_face face;
    uint8_t token_size;
    uint8_t token[CRUMB_MAX_TOKEN_BYTES];
};

struct crumb_asker crumb_asker_of(const struct crumb_face *face,
                                  const struct crumb_packet *interest);

void crumb_outbox_send(struct crumb_outbox *outbox, const struct crumb_asker *to,
                       const struct crumb_writer *wire);
/* Data that is fresh for a second, as NFD's is. */
void crumb_outbox_send_data(struct crumb_outbox *outbox, const struct crumb_asker *to,
                            struct crumb_data_spec spec);
void crumb_outbox_nack(struct crumb_outbox *outbox, const struct crumb_asker *to,
                       const struct crumb_packet *interest, enum crumb_nack_reason reason);

struct crumb_outgoing *crumb_outbox_take(struct crumb_outbox *outbox);
