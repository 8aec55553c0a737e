/* What this machine has to offer. */
#pragma once

#include <stdint.h>

/* The least of what the kernel can give without swapping and the container's limit, or UINT64_MAX
 * if neither is known. */
uint64_t crumb_available_memory_bytes(void);
