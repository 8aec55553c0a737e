/* Rocketfuel's .cch maps. Each line is a router, with its neighbours in angle brackets:
 *     16 @Frankfurt,+Germany + bb (2) &1 -> <214> <341> {-7} =name r0
 * Numbers with a minus are routers of other networks, and are left out. Rocketfuel's weights and
 * latencies are edge lists. */
#include "kinds.h"

#include <ctype.h>

static bool is_number(struct crumb_bytes word)
{
    size_t digits = 0;
    while (digits < word.size && isdigit(word.at[digits]))
        digits++;
    return digits > 0 && digits == word.size;
}

static bool is_router(struct crumb_bytes line)
{
    return is_number(crumb_take_word(&line)) &&
           crumb_starts_with_byte(crumb_take_word(&line), '@') &&
           memmem(line.at, line.size, "->", 2) != NULL;
}

static bool read_router(struct crumb_graph *graph, struct crumb_bytes line,
                        struct crumb_error *error)
{
    if (!is_router(line))
        return crumb_reject(error, "this is not a router of a Rocketfuel map; write it as in `16 "
                                   "@Paris (1) -> <17> =name r0`");
    uint32_t from, to;
    if (!crumb_graph_node(graph, crumb_map_text(crumb_take_word(&line)).text, &from, error))
        return false;
    for (struct crumb_bytes word; (word = crumb_take_word(&line)).size > 0;) {
        if (*word.at != '<')
            continue;
        struct crumb_bytes number = {word.at + 1, CRUMB_MAX(word.size, 2) - 2};
        if (word.at[word.size - 1] != '>' || !is_number(number))
            return crumb_reject(error, "\"%.40s\" is not a neighbour; write one as in <17>",
                                crumb_escape_terminal(word).text);
        if (!crumb_graph_node(graph, crumb_map_text(number).text, &to, error) ||
            !crumb_graph_link(graph, from, to, error))
            return false;
    }
    return true;
}

static bool read_map(struct crumb_graph *graph, struct crumb_map_file *file,
                     struct crumb_error *error)
{
    for (struct crumb_bytes line; crumb_map_next_line(file, &line);) {
        if (*line.at != '-' && !read_router(graph, line, error))
            return false;
    }
    return true;
}

const struct crumb_map_format crumb_rocketfuel_format = {is_router, read_map};
