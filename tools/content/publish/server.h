/* Answers Interests from the catalog. A request that the source cannot answer yet waits, and holds
 * up no other. If a version takes over 0.5 s to find, or a segment 1 s to come, the answer is a
 * Congestion Nack, which tells `get` and ndnget to keep asking. NAME or NAME/v=V, asked with
 * CanBePrefix, gets segment 0. An empty file has one segment. */
#pragma once

#include "catalog.h"
#include "tools/content/client/channel.h"
#include "tools/content/publish/names/exclude.h"

struct crumb_request;

struct crumb_server {
    struct crumb_bytes prefix;
    uint32_t segment_bytes;
    uint64_t freshness_ns; /* of every metadata packet; 0 to leave it to the source */
    struct crumb_exclusions exclusions;
    struct crumb_catalog catalog;
    struct crumb_request *waiting[CRUMB_PUBLISH_WAITING]; /* in order of arrival */
    unsigned waiting_count;
    uint64_t due_ns; /* while any wait: when they are next gone through without news */
};

void crumb_server_take(struct crumb_server *server, struct crumb_channel *channel,
                       const struct crumb_sender *sender, const struct crumb_packet *interest);
/* Goes through the waiting requests, if the catalog has news or `due_ns` has come. */
void crumb_server_resume(struct crumb_server *server);
void crumb_server_clear(struct crumb_server *server);
