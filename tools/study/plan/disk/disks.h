/* Sizes a disk and a memory for each router. A hit counts the same from either, so the disk is made
 * large enough to reach the target, and the memory large enough to keep the disk's reads within
 * what it can do. */
#pragma once

#include "tools/study/plan/plan.h"

/* As crumb_plan_make. With `target->disk_reads` it sizes the disks, and otherwise it keeps those
 * that the scenario has. */
bool crumb_plan_with_disks(const struct crumb_scenario *scenario, const struct crumb_target *target,
                           void (*progress)(void *context), void *context, struct crumb_plan *plan,
                           struct crumb_error *error);
