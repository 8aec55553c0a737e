/* Learning from the answers to breadcrumbs which upstreams are alive. Only the name's owner calls.
 */
#pragma once

#include "dataplane/worker/worker.h"

/* `answerer` is one of the breadcrumb's out-records. */
void crumb_note_answer(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *answerer, const struct crumb_packet *data);
void crumb_note_nack(struct crumb_worker *worker, const struct crumb_route *route,
                     const struct crumb_face *face);
/* For Data or a Nack that found no breadcrumb. */
void crumb_note_late_reply(struct crumb_worker *worker, const struct crumb_face *face,
                           const struct crumb_packet *reply, uint64_t hash);
