/* The formats of topology files, one in each file here. docs/reference/topologies.md describes
 * them. */
#pragma once

#include "tools/study/input/row.h"
#include "tools/study/topology/graph.h"

/* A file that is being read. */
struct crumb_map_file {
    const char *name;        /* without its folder */
    struct crumb_bytes text; /* what is left */
    unsigned line;           /* the last that was taken, and after an error where that is; or 0 */
};

/* Takes the next line that is neither blank nor a comment, and trims it. */
static inline bool crumb_map_next_line(struct crumb_map_file *file, struct crumb_bytes *line)
{
    while (file->text.size > 0) {
        *line = crumb_trim(crumb_take_line(&file->text));
        file->line++;
        if (line->size > 0 && *line->at != '#' && *line->at != '%')
            return true;
    }
    return false;
}

/* Text too long for a string is too long for a name as well. */
static inline struct crumb_string crumb_map_text(struct crumb_bytes bytes)
{
    return crumb_sprintf("%.*s", (int)CRUMB_MIN(bytes.size, 255), (const char *)bytes.at);
}

/* The node of this name, which the file's `section` must have listed. */
static inline bool crumb_map_find_listed(const struct crumb_graph *graph, struct crumb_bytes name,
                                         const char *section, uint32_t *node,
                                         struct crumb_error *error)
{
    *node = crumb_graph_find(graph, crumb_map_text(name).text);
    return *node != CRUMB_NO_NODE ||
           crumb_reject(error, "a link ends at \"%.80s\", which is not under %s; add it there",
                        crumb_escape_terminal(name).text, section);
}

struct crumb_map_format {
    /* Whether one of the first lines marks a file as being of this format. */
    bool (*is_marked_by)(struct crumb_bytes line);
    bool (*read)(struct crumb_graph *graph, struct crumb_map_file *file, struct crumb_error *error);
};

extern const struct crumb_map_format crumb_minindn_format, crumb_ndnsim_format,
    crumb_rocketfuel_format;

/* For a file that starts with a tag. */
bool crumb_read_graphml(struct crumb_graph *graph, struct crumb_map_file *file,
                        struct crumb_error *error);
/* For a file with no mark. */
bool crumb_read_edge_list(struct crumb_graph *graph, struct crumb_map_file *file,
                          struct crumb_error *error);
