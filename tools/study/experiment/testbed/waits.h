/* Which router waits for which, name by name. While routes change, a request can be sent to a
 * router that is itself waiting for the sender, and then neither would ever be answered. */
#pragma once

#include <crumb/base/base.h>

/* Starts as zeros. */
struct crumb_waits {
    void *tree;
    bool out_of_memory;
};

/* Notes that `router` waits for `upstream`. False, with nothing noted, if that closes a circle. */
bool crumb_waits_add(struct crumb_waits *waits, uint32_t name, uint32_t router, uint32_t upstream);
void crumb_waits_remove(struct crumb_waits *waits, uint32_t name, uint32_t router);
void crumb_waits_free(struct crumb_waits *waits);
