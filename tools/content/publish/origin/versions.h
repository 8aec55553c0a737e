/* Telling the versions of a web server's file apart, when its validators cannot be relied on. A
 * file is unsteady if they change while its content does not, as behind a load balancer. It is then
 * read whole, and compared with what is held. */
#pragma once

#include "state.h"

/* The version that `response` is of by its validator, or NULL. */
struct crumb_web_version *crumb_versions_match(const struct crumb_item *item,
                                               const struct crumb_response *response);
/* A version that is held whole and has this size, or any if that is CRUMB_NEVER, and the same
 * content as `spool` unless that is NULL. Or NULL. */
struct crumb_web_version *crumb_versions_twin(const struct crumb_item *item, uint64_t size_bytes,
                                              const struct crumb_spool *spool);
void crumb_versions_alias(struct crumb_web_version *version, uint64_t validator);

bool crumb_item_is_unsteady(const struct crumb_origin *origin, const struct crumb_item *item,
                            uint64_t validator);
void crumb_item_note_unsteady(struct crumb_origin *origin, struct crumb_item *item);
/* The server no longer gives this version. */
void crumb_versions_lose(struct crumb_origin *origin, struct crumb_web_version *version);

/* Drops the whole versions that were used longest ago, until `more_bytes` fit in --spool. */
bool crumb_versions_make_room(struct crumb_origin *origin, uint64_t more_bytes);
