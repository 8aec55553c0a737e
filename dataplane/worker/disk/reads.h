/* A breadcrumb that waits for the disk. It counts as searching, and its own timer ends the wait, so
 * no request depends on the disk. Only the name's owner calls.
 *
 * The request is counted when the wait is over: as a hit, or by the step that follows. */
#pragma once

#include "dataplane/worker/worker.h"

struct crumb_disk_result;

/* For a new breadcrumb in a router that has a disk. Returns true if it has taken the buffer. */
bool crumb_start_read(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                      struct rte_mbuf *buffer);

/* For the timer of a breadcrumb that is reading. It may erase the breadcrumb. */
void crumb_read_is_overdue(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);

/* Answers the breadcrumbs that wait for this result, or sends them on. */
void crumb_serve_read(struct crumb_worker *worker, const struct crumb_disk_result *result);

/* Offers memory an object from the disk, unless it has one already. Returns the copy, or NULL. */
const struct crumb_object *crumb_move_up(struct crumb_worker *worker,
                                         const struct crumb_disk_result *result);
