/* Delays and bandwidths as topology files write them: a number, and perhaps a unit. */
#pragma once

#include "tools/study/topology/graph.h"

/* Such as 10ms or 0.5 s. `unit` is that of a number which has none. */
bool crumb_read_link_delay(struct crumb_bytes text, const char *unit, struct crumb_link_spec *spec,
                           struct crumb_error *error);
/* Such as 10Mbps, 1 Gbit/s or 125kB/s. */
bool crumb_read_link_bandwidth(struct crumb_bytes text, const char *unit,
                               struct crumb_link_spec *spec, struct crumb_error *error);

enum crumb_quantity_kind { CRUMB_QUANTITY_NONE, CRUMB_QUANTITY_DELAY, CRUMB_QUANTITY_BANDWIDTH };

/* What a column or an attribute of links holds. */
struct crumb_quantity {
    enum crumb_quantity_kind kind;
    char unit[16]; /* empty if its name does not say */
};

/* By a name such as "latency", "delay_us" or "Bandwidth (Gbps)". */
struct crumb_quantity crumb_quantity_named(struct crumb_bytes name);
/* With no unit, a delay is in milliseconds. A bandwidth is in Mbit/s, or from a million on in
 * bit/s. Such attributes are optional and hold all sorts of notes, so what is not a quantity leaves
 * `spec` as it is. */
void crumb_quantity_read(const struct crumb_quantity *quantity, struct crumb_bytes text,
                         struct crumb_link_spec *spec);
