/* What this machine has to give. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

/* The least of what the kernel can give without swapping, the cgroups' limits and the process's
 * own, or UINT64_MAX if none is known. */
uint64_t crumb_available_memory_bytes(void);

/* Fails if `bytes` are more than that. `mend` says what the user can lower. */
bool crumb_machine_has_memory(uint64_t bytes, bool counting_huge_pages, const char *mend,
                              struct crumb_error *error);

/* How many CPUs this process may run on. */
unsigned crumb_machine_cores(void);

/* The usual 1024 are too few for a server's connections and files. */
void crumb_raise_descriptor_limit(void);
