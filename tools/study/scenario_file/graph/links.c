#include "links.h"
#include "tools/study/topology/parts/links.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#define LEAST_BITS_PER_SECOND 1
#define MOST_BITS_PER_SECOND 1e15

/* 0 unless it is a number and a unit of bits a second. A capital B might mean bytes. */
static double parse_bandwidth(const char *text)
{
    static const char prefixes[] = "kmgt";
    char *unit;
    double value = strtod(text, &unit);
    unit += strspn(unit, " ");
    const char *prefix = *unit != '\0' ? strchr(prefixes, tolower((unsigned char)*unit)) : NULL;
    if (prefix != NULL) {
        value *= pow(1000, (double)(prefix - prefixes + 1));
        unit++;
    }
    bool is_known = strcasecmp(unit, "bit/s") == 0 || strcasecmp(unit, "bit") == 0 ||
                    strcmp(unit, "bps") == 0 || strcmp(unit, "b/s") == 0;
    return is_known ? value : 0;
}

static bool read_bandwidth(const struct crumb_entry *entry, struct crumb_scenario *scenario,
                           struct crumb_error *error)
{
    if (entry == NULL)
        return true;
    double bits_per_second = scenario->link_bits_per_second = parse_bandwidth(entry->text);
    if (!(bits_per_second >= LEAST_BITS_PER_SECOND && bits_per_second <= MOST_BITS_PER_SECOND))
        return crumb_entry_reject(
            entry, error,
            "links.bandwidth is \"%.40s\"; give 1bit/s to 1000Tbit/s with its "
            "unit, as in 100Mbit/s",
            entry->text);
    return scenario->workload.object_bytes > 0 ||
           crumb_entry_reject(entry, error,
                              "links.bandwidth needs objects with a size; set "
                              "workload.object_size, as in 1MiB, or use a trace with sizes");
}

bool crumb_read_links(const struct crumb_entry *section, struct crumb_scenario *scenario,
                      const struct crumb_graph_reading *reading, struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"delay", CRUMB_DURATION(&scenario->link_delay_ns, 0, 60 * CRUMB_SECOND)},
        {"bandwidth", CRUMB_OTHER},
    };
    const struct crumb_entry *bandwidth = crumb_entry_find(section, "bandwidth");
    struct crumb_link_sources from_file = {.delays = crumb_entry_find(section, "delay") == NULL,
                                           .bandwidths = bandwidth == NULL};
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           read_bandwidth(bandwidth, scenario, error) &&
           (scenario->graph == NULL ||
            crumb_links_lay(scenario, &reading->graph, reading->nodes, from_file, error));
}
