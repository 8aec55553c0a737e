/* Keeping page faults away from workers, in a data plane that was made with `prefault`. */
#pragma once

struct crumb_dataplane;

/* Touches the memory that counter tables are about to grow into, which can take long. Once it has
 * been called, they grow into no other, so it must then be called again and again. One thread at a
 * time calls, and that should be neither a worker nor the control thread. */
void crumb_dataplane_prefault(struct crumb_dataplane *plane);
