/* The response to a cs/erase that has been carried out. After NFD's fields it names the router's
 * domain peers, in elements that other clients ignore, so that one command can reach a domain. */
#pragma once

#include <crumb/base/net/face.h>
#include <crumb/manage/parameters.h>

/* The Data that answers the Interest `name`. */
void crumb_purge_response_write(struct crumb_writer *writer, struct crumb_bytes name,
                                const struct crumb_parameters *body, const struct crumb_face *peers,
                                unsigned peer_count);

struct crumb_purge_peer {
    struct crumb_ip ip; /* of version 0 for a peer that is not on IP */
    uint16_t port;
};

/* Gives up to `most` of the peers in a response's content, and returns their number. */
unsigned crumb_purge_response_peers(struct crumb_bytes content, struct crumb_purge_peer *peers,
                                    unsigned most);
