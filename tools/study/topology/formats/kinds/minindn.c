/* Mini-NDN's topology files: lines such as `a: _` under [nodes], and `a:b delay=10ms bw=100` under
 * [links]. Switches, stations and access points are nodes too. Other sections are passed over. */
#include "kinds.h"
#include "tools/study/topology/formats/quantities.h"

#include <strings.h>

enum section { OTHER, NODES, LINKS };

static enum section section_of(struct crumb_bytes line)
{
    static const char *const of_nodes[] = {"[nodes]", "[switches]", "[stations]", "[accessPoints]",
                                           "[cars]"};
    struct crumb_string heading = crumb_map_text(crumb_take_word(&line));
    for (size_t i = 0; i < CRUMB_LENGTH(of_nodes); i++) {
        if (strcasecmp(heading.text, of_nodes[i]) == 0)
            return NODES;
    }
    return strcasecmp(heading.text, "[links]") == 0 ? LINKS : OTHER;
}

static bool starts_section(struct crumb_bytes line)
{
    return section_of(line) != OTHER;
}

/* Takes what stands before the first colon off `line`, with the colon. Else takes one word. */
static struct crumb_bytes take_name(struct crumb_bytes *line)
{
    const uint8_t *colon = memchr(line->at, ':', line->size);
    if (colon == NULL)
        return crumb_take_word(line);
    struct crumb_bytes name = crumb_span(line->at, colon);
    *line = crumb_span(colon + 1, line->at + line->size);
    return crumb_take_word(&name);
}

static bool read_node(struct crumb_graph *graph, struct crumb_bytes line, struct crumb_error *error)
{
    uint32_t node;
    return crumb_graph_node(graph, crumb_map_text(take_name(&line)).text, &node, error);
}

/* A delay with no unit is in microseconds, as Mininet hands it to tc. */
static bool read_setting(struct crumb_bytes setting, struct crumb_link_spec *spec,
                         struct crumb_error *error)
{
    const uint8_t *equals = memchr(setting.at, '=', setting.size);
    if (equals == NULL)
        return true;
    struct crumb_string key = crumb_map_text(crumb_span(setting.at, equals));
    struct crumb_bytes value = crumb_span(equals + 1, setting.at + setting.size);
    if (strcasecmp(key.text, "delay") == 0)
        return crumb_read_link_delay(value, "us", spec, error);
    return strcasecmp(key.text, "bw") != 0 || crumb_read_link_bandwidth(value, "Mbps", spec, error);
}

static bool read_link(struct crumb_graph *graph, struct crumb_bytes line, struct crumb_error *error)
{
    if (memchr(line.at, ':', line.size) == NULL)
        return crumb_reject(error, "a link needs two nodes; write it as in `a:b delay=10ms`");
    struct crumb_link_spec spec = {0};
    uint32_t from, to;
    if (!crumb_map_find_listed(graph, take_name(&line), "[nodes]", &from, error) ||
        !crumb_map_find_listed(graph, crumb_take_word(&line), "[nodes]", &to, error))
        return false;
    for (struct crumb_bytes word; (word = crumb_take_word(&line)).size > 0 && *word.at != '#';) {
        if (!read_setting(word, &spec, error))
            return false;
    }
    return crumb_graph_link_with(graph, from, to, spec, error);
}

static bool read_sections(struct crumb_graph *graph, struct crumb_map_file *file,
                          enum section wanted, struct crumb_error *error)
{
    enum section section = OTHER;
    for (struct crumb_bytes line; crumb_map_next_line(file, &line);) {
        if (*line.at == '[')
            section = section_of(line);
        else if (section == wanted && *line.at != ';' &&
                 !(wanted == NODES ? read_node : read_link)(graph, line, error))
            return false;
    }
    return true;
}

/* The sections may come in any order. */
static bool read_map(struct crumb_graph *graph, struct crumb_map_file *file,
                     struct crumb_error *error)
{
    const struct crumb_map_file start = *file;
    if (!read_sections(graph, file, NODES, error))
        return false;
    *file = start;
    return read_sections(graph, file, LINKS, error);
}

const struct crumb_map_format crumb_minindn_format = {starts_section, read_map};
