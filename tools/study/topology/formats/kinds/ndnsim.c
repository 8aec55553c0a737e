/* ndnSIM's annotated topologies. Under a line `router`, each line starts with a node's name. Under
 * `link`, each has two nodes, a bandwidth, a metric and a delay, and then a queue and losses, which
 * are passed over as the metric is. */
#include "kinds.h"
#include "tools/study/topology/formats/quantities.h"

#include <strings.h>

static bool is_heading(struct crumb_bytes line, const char *heading)
{
    struct crumb_bytes word = crumb_take_word(&line), next = crumb_take_word(&line);
    return strcasecmp(crumb_map_text(word).text, heading) == 0 &&
           (next.size == 0 || *next.at == '#');
}

static bool starts_routers(struct crumb_bytes line)
{
    return is_heading(line, "router");
}

static bool read_link(struct crumb_graph *graph, struct crumb_bytes line, struct crumb_error *error)
{
    const uint8_t *comment = memchr(line.at, '#', line.size);
    if (comment != NULL)
        line = crumb_span(line.at, comment);
    struct crumb_bytes first = crumb_take_word(&line), second = crumb_take_word(&line);
    struct crumb_bytes bandwidth = crumb_take_word(&line);
    crumb_take_word(&line);
    struct crumb_bytes delay = crumb_take_word(&line);
    if (second.size == 0)
        return crumb_reject(error, "a link needs two nodes; add the other");
    struct crumb_link_spec spec = {0};
    uint32_t from, to;
    return crumb_map_find_listed(graph, first, "`router`", &from, error) &&
           crumb_map_find_listed(graph, second, "`router`", &to, error) &&
           (bandwidth.size == 0 || crumb_read_link_bandwidth(bandwidth, "bps", &spec, error)) &&
           (delay.size == 0 || crumb_read_link_delay(delay, "s", &spec, error)) &&
           crumb_graph_link_with(graph, from, to, spec, error);
}

static bool read_map(struct crumb_graph *graph, struct crumb_map_file *file,
                     struct crumb_error *error)
{
    enum { TITLE, ROUTERS, LINKS } section = TITLE;
    bool good = true;
    for (struct crumb_bytes line; good && crumb_map_next_line(file, &line);) {
        uint32_t node;
        if (starts_routers(line))
            section = ROUTERS;
        else if (is_heading(line, "link"))
            section = LINKS;
        else if (section == ROUTERS)
            good =
                crumb_graph_node(graph, crumb_map_text(crumb_take_word(&line)).text, &node, error);
        else if (section == LINKS)
            good = read_link(graph, line, error);
    }
    return good;
}

const struct crumb_map_format crumb_ndnsim_format = {starts_routers, read_map};
