/* Status datasets. Each request makes a new version, which is kept for a while, so that its
 * segments fit together however the router changes meanwhile. */
#pragma once

#include "outbox.h"

struct crumb_dataset_version;

struct crumb_datasets {
    struct crumb_dataset_version *newest; /* a list */
    uint64_t last_version;
};

/* A dataset is written to a writer that starts as zeros. This gives it room for `size` more bytes,
 * or else marks it as overflowed. */
void crumb_dataset_reserve(struct crumb_writer *content, size_t size);

/* Takes the memory of `content`, and sends the first segment of a new version of `name`. False if
 * it has overflowed, or there is no memory. */
bool crumb_datasets_publish(struct crumb_datasets *datasets, struct crumb_outbox *outbox,
                            const struct crumb_asker *to, struct crumb_bytes name,
                            struct crumb_writer *content, uint64_t unix_ms, uint64_t now_ns);
/* If the Interest names a version, sends the segment, or a Nack if it is gone, and returns true. */
bool crumb_datasets_serve(const struct crumb_datasets *datasets, struct crumb_outbox *outbox,
                          const struct crumb_asker *to, const struct crumb_packet *interest);
void crumb_datasets_expire(struct crumb_datasets *datasets, uint64_t now_ns);
