#include "outbox.h"

#include <stdlib.h>

struct crumb_asker crumb_asker_of(const struct crumb_face *face,
                                  const struct crumb_packet *interest)
{
    struct crumb_asker asker = {.face = *face, .token_size = interest->envelope.token_size};
    if (asker.token_size > 0)
        memcpy(asker.token, interest->envelope.token, asker.token_size);
    return asker;
}

static void append(struct crumb_outbox *outbox, const struct crumb_asker *to,
                   struct crumb_bytes wire, uint8_t nack)
{
    struct crumb_outgoing *added = malloc(sizeof(*added) + to->token_size + wire.size);
    if (added == NULL) {
        crumb_count(outbox->stats, CRUMB_DROP_NO_BUFFER);
        return;
    }
    uint8_t *token = (uint8_t *)(added + 1);
    memcpy(token, to->token, to->token_size);
    memcpy(token + to->token_size, wire.at, wire.size);
    *added = (struct crumb_outgoing){
        .face = to->face,
        .envelope = {.token = token, .token_size = to->token_size, .nack = nack},
        .wire = {token + to->token_size, wire.size},
    };
    *(outbox->first != NULL ? &outbox->last->next : &outbox->first) = added;
    outbox->last = added;
}

void crumb_outbox_send(struct crumb_outbox *outbox, const struct crumb_asker *to,
                       const struct crumb_writer *wire)
{
    if (wire->overflowed)
        crumb_count(outbox->stats, CRUMB_DROP_OVERSIZED);
    else
        append(outbox, to, crumb_written(wire), 0);
}

void crumb_outbox_send_data(struct crumb_outbox *outbox, const struct crumb_asker *to,
                            struct crumb_data_spec spec)
{
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer wire = crumb_writer_on(storage, sizeof(storage));
    spec.freshness_ms = 1000;
    crumb_write_data(&wire, &spec);
    crumb_outbox_send(outbox, to, &wire);
}

void crumb_outbox_nack(struct crumb_outbox *outbox, const struct crumb_asker *to,
                       const struct crumb_packet *interest, enum crumb_nack_reason reason)
{
    append(outbox, to, interest->wire, (uint8_t)reason);
}

struct crumb_outgoing *crumb_outbox_take(struct crumb_outbox *outbox)
{
    struct crumb_outgoing *first = outbox->first;
    outbox->first = NULL;
    return first;
}
