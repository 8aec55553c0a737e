/* Whether the DPDK driver of a port's device is installed. */
#pragma once

#include "tools/run/checklist/support/diagnosis.h"

/* `folder` is the device's in sysfs. */
void crumb_check_pci_driver(struct crumb_diagnosis *findings, const char *address,
                            const char *folder);
void crumb_check_virtual_driver(struct crumb_diagnosis *findings, const char *device);
