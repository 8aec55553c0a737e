/* What the store charges for a packet, for those who size one. */
#pragma once

#include <crumb/base/base.h>

/* How much of `size_bytes` a Data packet of this size takes. */
uint64_t crumb_object_cost_bytes(uint64_t packet_bytes);
