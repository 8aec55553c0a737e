/* What an object takes of a disk, for those who size one. */
#pragma once

#include <stdint.h>

/* With its record's header and its entry, for a name of typical length. */
uint64_t crumb_disk_cost_bytes(uint64_t packet_bytes);
