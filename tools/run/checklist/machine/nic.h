/* What a NIC on PCI needs of the machine and of this process. */
#pragma once

#include "tools/run/checklist/support/diagnosis.h"

#include <crumb/base/config/router.h>

/* What the NICs of one router have in common. It starts as zeros. */
struct crumb_nics {
    bool any;
    bool pin_memory;  /* behind an IOMMU, or on the kernel's driver */
    bool lack_iommu;  /* and so need physical addresses */
    bool keep_driver; /* as NVIDIA's do */
    bool are_in_use;  /* by a running program, most likely this same router */
};

void crumb_check_nic(struct crumb_diagnosis *findings, const struct crumb_config *config,
                     const char *address, struct crumb_nics *nics);

/* The limits and capabilities of this process, for NICs that will lock `locked_bytes`. */
void crumb_check_process(struct crumb_diagnosis *findings, const struct crumb_nics *nics,
                         uint64_t locked_bytes);
