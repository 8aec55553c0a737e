/* What placements and trails make of Data on its way down. Only the name's owner calls. */
#pragma once

#include "dataplane/worker/worker.h"

/* Under settings->places: lays the trail of Data that has met `breadcrumb`, sets the marks that its
 * askers will get, and says whether the store is offered a copy. */
bool crumb_place(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                 const struct crumb_packet *data);
