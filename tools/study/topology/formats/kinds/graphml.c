/* GraphML, as the Topology Zoo, NetworkX and Gephi write it. Only nodes and their labels, and edges
 * with their delays and bandwidths, matter. Expat fetches nothing that a file refers to, and bounds
 * what entities expand to. */
#include "kinds.h"
#include "tools/study/topology/formats/encoding.h"
#include "tools/study/topology/formats/quantities.h"

#include <expat.h>
#include <stdlib.h>
#include <strings.h>

#define MOST_LINK_KEYS 16

/* An attribute of edges that holds a quantity. */
struct link_key {
    struct crumb_string id;
    struct crumb_quantity quantity;
};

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

    struct link_key link_keys[MOST_LINK_KEYS];
    unsigned link_key_count;
    struct crumb_edge edge;
    struct crumb_link_spec default_spec;
    bool in_edge;
    const struct crumb_quantity *declared; /* by the <key> that is open, or NULL */
    const struct crumb_quantity *quantity; /* in the element that is open, or NULL */
    struct crumb_string value;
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

static void read_key(struct reader *reader, const char **attributes)
{
    const char *owner = attribute(attributes, "for"), *name = attribute(attributes, "attr.name");
    struct link_key key = {crumb_sprintf("%s", attribute(attributes, "id")),
                           crumb_quantity_named(crumb_text_bytes(name))};
    if (strcasecmp(name, "label") == 0 && strcmp(owner, "edge") != 0 && strcmp(owner, "graph") != 0)
        reader->label_key = key.id;
    reader->declared = NULL;
    if (key.quantity.kind == CRUMB_QUANTITY_NONE || strcmp(owner, "node") == 0 ||
        strcmp(owner, "graph") == 0 || reader->link_key_count == MOST_LINK_KEYS)
        return;
    reader->link_keys[reader->link_key_count] = key;
    reader->declared = &reader->link_keys[reader->link_key_count++].quantity;
}

static const struct crumb_quantity *quantity_in(const struct reader *reader, const char *name,
                                                const char **attributes)
{
    if (strcmp(name, "default") == 0)
        return reader->declared;
    for (unsigned i = 0; reader->in_edge && strcmp(name, "data") == 0 && i < reader->link_key_count;
         i++) {
        if (strcmp(attribute(attributes, "key"), reader->link_keys[i].id.text) == 0)
            return &reader->link_keys[i].quantity;
    }
    return NULL;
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
        reader->in_edge = true;
        reader->edge.spec = reader->default_spec;
        return read_end(reader, attributes, "source", &reader->edge.from) &&
               read_end(reader, attributes, "target", &reader->edge.to);
    }
    if (strcmp(name, "key") == 0)
        read_key(reader, attributes);
    reader->quantity = quantity_in(reader, name, attributes);
    reader->value.text[0] = '\0';
    reader->in_label = reader->in_node && strcmp(name, "data") == 0 &&
                       strcmp(attribute(attributes, "key"), reader->label_key.text) == 0;
    return true;
}

static const char *without_prefix(const char *name)
{
    const char *colon = strchr(name, ':');
    return colon != NULL ? colon + 1 : name;
}

static void stop(struct reader *reader)
{
    reader->error_line = line_of(reader);
    XML_StopParser(reader->parser, XML_FALSE);
}

static void start(void *context, const char *name, const char **attributes)
{
    struct reader *reader = context;
    if (reader->error_line == 0 && !read_element(reader, without_prefix(name), attributes))
        stop(reader);
}

/* Each run of white space becomes one space. */
static void characters(void *context, const char *text, int size)
{
    struct reader *reader = context;
    if (!reader->in_label && reader->quantity == NULL)
        return;
    char *label = reader->in_label ? reader->label.text : reader->value.text;
    size_t used = strlen(label);
    for (int i = 0; i < size && used + 1 < sizeof(reader->label.text); i++) {
        if ((uint8_t)text[i] > ' ')
            label[used++] = text[i];
        else if (used > 0 && label[used - 1] != ' ')
            label[used++] = ' ';
    }
    label[used] = '\0';
}

static void end_node(struct reader *reader)
{
    reader->in_node = false;
    char *label = reader->label.text;
    size_t size = strlen(label);
    if (size > 0 && label[size - 1] == ' ')
        label[size - 1] = '\0';
    struct crumb_error unfit; /* such a node goes by its id */
    if (crumb_graph_check_name(label, &unfit))
        json_object_set_new(reader->labels, reader->id.text, json_string(label));
}

static void end(void *context, const char *name)
{
    struct reader *reader = context;
    struct crumb_edge *edge = &reader->edge;
    if (reader->error_line != 0)
        return;
    if (reader->quantity != NULL)
        crumb_quantity_read(reader->quantity, crumb_text_bytes(reader->value.text),
                            reader->in_edge ? &edge->spec : &reader->default_spec);
    reader->quantity = NULL;
    reader->in_label = false;
    if (strcmp(without_prefix(name), "node") == 0)
        end_node(reader);
    if (strcmp(without_prefix(name), "edge") != 0)
        return;
    reader->in_edge = false;
    if (!crumb_graph_link_with(reader->graph, edge->from, edge->to, edge->spec, reader->error))
        stop(reader);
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

bool crumb_read_graphml(struct crumb_graph *graph, struct crumb_map_file *file,
                        struct crumb_error *error)
{
    /* A file that was saved again as UTF-8 may still declare its old encoding. */
    struct crumb_bytes xml = file->text;
    uint8_t *recoded = NULL;
    if (!crumb_is_utf8(xml)) {
        xml.at = recoded = crumb_recode_xml(file->text, &xml.size, error);
        if (recoded == NULL)
            return false;
    }
    struct reader reader = {
        .parser = XML_ParserCreate("UTF-8"),
        .graph = graph,
        .error = error,
        .undeclared = json_object(),
        .labels = json_object(),
    };
    bool done = reader.parser != NULL && reader.undeclared != NULL && reader.labels != NULL
                    ? parse(&reader, xml)
                    : crumb_graph_lacks_memory(error);
    file->line = reader.error_line;
    free(recoded);
    XML_ParserFree(reader.parser);
    json_decref(reader.undeclared);
    json_decref(reader.labels);
    return done;
}
