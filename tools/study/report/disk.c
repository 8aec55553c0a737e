#include "disk.h"

#include <stdio.h>

void crumb_report_print_disks(const struct crumb_scenario *scenario,
                              const struct crumb_report *report)
{
    for (unsigned i = 0; i < report->tier_count; i++) {
        if (crumb_has_disk(&scenario->tiers[i].store.disk))
            printf("Disks        of tier %u answer %.2f%%, within its local hits; each holds %.0f "
                   "objects and does %.4g reads/s\n",
                   i + 1, 100 * report->tiers[i].disk_hit_rate, report->tiers[i].disk_stored,
                   crumb_disk_reads(scenario, report, i));
    }
}
