/* GraphML, as the Topology Zoo, NetworkX and Gephi write it. Only nodes, their labels and edges
 * matter. Expat fetches nothing that a file refers to, and bounds what entities expand to. */
#include "tools/study/topology/graph.h"

#include <expat.h>
#include <strings.h>

struct reader {
    XML_Parser parser;
    struct crumb_graph *graph;
    struct crumb_error *error;
    unsigned error_line;
    bool in_graphml;
    unsigned graphs;
    json_t *undeclared; /* the line of the first edge to each id that no <node> has had yet */
    json_t *labels;     /* by id */
    struct crumb_string label_key, id, label;
    bool in_node, in_label;
};

static const char *attribute(const char **attributes, const char *name)
{
    for (; attributes[0] != NULL; attributes += 2) {
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    }
    return "";
}

static unsigned line_of(const struct reader *reader)
{
    return (unsigned)XML_GetCurrentLineNumber(reader->parser);
}

static bool read_node(struct reader *reader, const char *id)
{
    if (id[0] == '\0')
        return crumb_reject(reader->error, "a <node> has no id; give it one");
    if (crumb_graph_find(reader->graph, id) != CRUMB_NO_NODE &&
        json_object_del(reader->undeclared, id) != 0)
        return crumb_reject(reader->error, "two nodes have the id \"%s\"; change one", id);
    reader->id = crumb_sprintf("%s", id);
    reader->label.text[0] = '\0';
    reader->in_node = true;
    uint32_t node;
    return crumb_graph_node(reader->graph, id, &node, reader->error);
}

static bool read_end(struct reader *reader, const char **attributes, const char *end,
                     uint32_t *node)
{
    const char *id = attribute(attributes, end);
    if (id[0] == '\0')
        return crumb_reject(reader->error, "an <edge> has no %s; give it one", end);
    if (crumb_graph_find(reader->graph, id) == CRUMB_NO_NODE &&
        json_object_set_new(reader->undeclared, id, json_integer(line_of(reader))) != 0)
        return crumb_graph_lacks_memory(reader->error);
    return crumb_graph_node(reader->graph, id, node, reader->error);
}

static bool read_element(struct reader *reader, const char *name, const char **attributes)
{
    if (!reader->in_graphml && strcmp(name, "graphml") != 0)
        return crumb_reject(reader->error,
                            "this XML starts with <%.40s>, not <graphml>; export it as GraphML",
                            name);
    reader->in_graphml = true;
    if (strcmp(name, "graph") == 0 && ++reader->graphs > 1)
        return crumb_reject(reader->error,
                            "a second <graph> starts here; keep one, with no groups");
    if (strcmp(name, "hyperedge") == 0)
        return crumb_reject(reader->error,
                            "a link joins two nodes; write the <hyperedge> as edges");
    if (strcmp(name, "node") == 0)
        return read_node(reader, attribute(attributes, "id"));
    if (strcmp(name, "edge") == 0) {
        uint32_t from = 0, to = 0;
        return read_end(reader, attributes, "source", &from) &&
               read_end(reader, attributes, "target", &to) &&
               crumb_graph_link(reader->graph, from, to, reader->error);
    }
    const char *owner = attribute(attributes, "for");
    if (strcmp(name, "key") == 0 && strcasecmp(attribute(attributes, "attr.name"), "label") == 0 &&
        strcmp(owner, "edge") != 0 && strcmp(owner, "graph") != 0)
        reader->label_key = crumb_sprintf("%s", attribute(attributes, "id"));
    reader->in_label = reader->in_node && strcmp(name, "data") == 0 &&
                       strcmp(attribute(attributes, "key"), reader->label_key.text) == 0;
    return true;
}

static const char *without_prefix(const char *name)
{
    const char *colon = strchr(name, ':');
    return colon != NULL ? colon + 1 : name;
}

static void start(void *context, const char *name, const char **attributes)
{
    struct reader *reader = context;
    if (reader->error_line == 0 && !read_element(reader, without_prefix(name), attributes)) {
        reader->error_line = line_of(reader);
        XML_StopParser(reader->parser, XML_FALSE);
    }
}

/* Each run of white space becomes one space. */
static void characters(void *context, const char *text, int size)
{
    struct reader *reader = context;
    char *label = reader->label.text;
    size_t used = strlen(label);
    for (int i = 0; reader->in_label && i < size && used + 1 < sizeof(reader->label.text); i++) {
        if ((uint8_t)text[i] > ' ')
            label[used++] = text[i];
        else if (used > 0 && label[used - 1] != ' ')
            label[used++] = ' ';
    }
    label[used] = '\0';
}

static void end(void *context, const char *name)
{
    struct reader *reader = context;
    reader->in_label = false;
    if (strcmp(without_prefix(name), "node") != 0)
        return;
    reader->in_node = false;
    char *label = reader->label.text;
    size_t size = strlen(label);
    if (size > 0 && label[size - 1] == ' ')
        label[size - 1] = '\0';
    struct crumb_error unfit; /* such a node goes by its id */
    if (crumb_graph_check_name(label, &unfit))
        json_object_set_new(reader->labels, reader->id.text, json_string(label));
}

/* A node goes by its label if that is no other's label or id, and else by "LABEL (ID)". */
static bool apply_labels(struct reader *reader)
{
    struct crumb_graph *graph = reader->graph;
    json_t *uses = json_object(), *label;
    const char *id;
    json_object_foreach(reader->labels, id, label)
    {
        const char *text = json_string_value(label);
        json_int_t before = json_integer_value(json_object_get(uses, text));
        json_object_set_new(uses, text, json_integer(before + 1));
    }
    bool applied = uses != NULL;
    json_object_foreach(reader->labels, id, label)
    {
        const char *text = json_string_value(label);
        uint32_t node = crumb_graph_find(graph, id);
        struct crumb_string name = crumb_sprintf("%s", text);
        if (strcmp(text, id) != 0 && (json_integer_value(json_object_get(uses, text)) > 1 ||
                                      crumb_graph_find(graph, text) != CRUMB_NO_NODE))
            name = crumb_sprintf("%s (%s)", text, id);
        if (crumb_graph_find(graph, name.text) == CRUMB_NO_NODE)
            applied = applied &&
                      json_array_set_new(graph->labels, node, json_string(name.text)) == 0 &&
                      json_object_set_new(graph->numbers, name.text, json_integer(node)) == 0;
    }
    json_decref(uses);
    return applied || crumb_graph_lacks_memory(reader->error);
}

static bool parse(struct reader *reader, struct crumb_bytes xml)
{
    XML_SetUserData(reader->parser, reader);
    XML_SetElementHandler(reader->parser, start, end);
    XML_SetCharacterDataHandler(reader->parser, characters);
    if (XML_Parse(reader->parser, (const char *)xml.at, (int)xml.size, XML_TRUE) != XML_STATUS_OK) {
        if (reader->error_line != 0)
            return false;
        reader->error_line = line_of(reader);
        return crumb_reject(reader->error,
                            "the XML is malformed (%s); mend it, or export it again as UTF-8",
                            XML_ErrorString(XML_GetErrorCode(reader->parser)));
    }
    void *missing = json_object_iter(reader->undeclared);
    if (missing == NULL)
        return apply_labels(reader);
    reader->error_line = (unsigned)json_integer_value(json_object_iter_value(missing));
    return crumb_reject(reader->error,
                        "an <edge> ends at \"%s\", and no <node> has that id; add one",
                        json_object_iter_key(missing));
}

bool crumb_graph_read_graphml(struct crumb_graph *graph, struct crumb_bytes xml, unsigned *line,
                              struct crumb_error *error)
{
    /* A file that was recoded may still declare its old encoding. */
    struct reader reader = {
        .parser = XML_ParserCreate(crumb_is_utf8(xml) ? "UTF-8" : NULL),
        .graph = graph,
        .error = error,
        .undeclared = json_object(),
        .labels = json_object(),
    };
    bool done = reader.parser != NULL && reader.undeclared != NULL && reader.labels != NULL
                    ? parse(&reader, xml)
                    : crumb_graph_lacks_memory(error);
    *line = reader.error_line;
    XML_ParserFree(reader.parser);
    json_decref(reader.undeclared);
    json_decref(reader.labels);
    return done;
}
