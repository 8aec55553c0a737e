/* Memory for a table that is read at random, where each read of small pages would miss the TLB. */
#pragma once

#include <stddef.h>

/* Zeroed, on a cache line, and on huge pages if it is large and the kernel has any. NULL if there
 * is no memory. The caller gives it to free(). */
void *crumb_allocate_table(size_t size_bytes);
