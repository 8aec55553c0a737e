/* How faces come and go: each change reaches the routes and the subscribers to faces/events. */
#pragma once

#include "state.h"

/* Takes in the faces that exist at the first command. False for no memory. */
bool crumb_lifecycle_start(struct crumb_manager *manager);
/* Follows the file and the connections, closes idle faces, and keeps created ones dialed. */
void crumb_lifecycle_step(struct crumb_manager *manager);

/* The face that a command came by, or a recent sender's, which is known from then on. NULL, with
 * the drop counted, if there is no room. */
struct crumb_known_face *crumb_lifecycle_adopt(struct crumb_manager *manager,
                                               const struct crumb_face *face);
/* The open face with this id, adopted if it is a recent sender's, or NULL. */
struct crumb_known_face *crumb_lifecycle_find(struct crumb_manager *manager, uint64_t id);

/* Readies the links as for a file, and keeps what is dialed for the file in force and for commands.
 */
void crumb_lifecycle_prepare_links(struct crumb_manager *manager,
                                   const struct crumb_config *config);
/* The face by which a neighbour at `address` and this router can each ask the other. */
bool crumb_lifecycle_reach(struct crumb_manager *manager, const struct crumb_address *address,
                           struct crumb_face *face, struct crumb_error *error);
/* A face that is not known yet, or NULL if there is no room. */
struct crumb_known_face *crumb_lifecycle_create(struct crumb_manager *manager,
                                                const struct crumb_address *address,
                                                const struct crumb_face *face,
                                                enum crumb_persistency persistency);
/* For a datagram face, or one that was created. False if there is no room for another such. */
bool crumb_lifecycle_set_persistency(struct crumb_manager *manager, struct crumb_known_face *known,
                                     enum crumb_persistency persistency);
void crumb_lifecycle_destroy(struct crumb_manager *manager, struct crumb_known_face *known);
