/* The thread that touches the memory which counter tables are about to grow into, so that no worker
 * waits for a fresh huge page. */
#pragma once

#include <crumb/router/router.h>

/* Touches what the tables use now before it returns. */
struct crumb_prefault *crumb_prefault_start(struct crumb_router *router, struct crumb_error *error);
/* Takes NULL too. */
void crumb_prefault_stop(struct crumb_prefault *prefault);
