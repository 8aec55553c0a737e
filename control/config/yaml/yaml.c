/* From libyaml's events to a document's tree. The bounds are checked as the tree grows, so a file
 * that is too deep, or whose aliases multiply, is refused before it has cost much. */
#include "tree.h"

#include <crumb/base/limits.h>
#include <crumb/config/yaml/document.h>

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <yaml.h>

struct anchor {
    const char *name;
    const struct crumb_entry *entry;
};

struct builder {
    struct crumb_document *document;
    struct crumb_entry *root;
    struct crumb_entry *open;  /* the innermost list or map that has not ended */
    struct crumb_entry *keyed; /* the entry whose key was the last event */
    struct crumb_entry here;   /* the place of the event, for messages */
    bool has_root;
    unsigned anchor_count;
    struct anchor anchors[CRUMB_MAX_FILE_ANCHORS];
    struct crumb_error *error;
};

static const char *keep_scalar(struct builder *builder, const yaml_event_t *event)
{
    const char *text = (const char *)event->data.scalar.value;
    size_t size = event->data.scalar.length;
    if (strlen(text) == size)
        return crumb_document_keep(builder->document, text, size, builder->error);
    crumb_entry_reject(&builder->here, builder->error, "a NUL character in text; remove it");
    return NULL;
}

static bool is_null(const yaml_event_t *event)
{
    if (event->type != YAML_SCALAR_EVENT || event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
        return false;
    const char *text = (const char *)event->data.scalar.value;
    return *text == '\0' || strcmp(text, "~") == 0 || strcmp(text, "null") == 0;
}

static bool take_key(struct builder *builder, const yaml_event_t *event)
{
    if (event->type != YAML_SCALAR_EVENT)
        return crumb_entry_reject(&builder->here, builder->error,
                                  "a key must be one word; write key: value");
    const char *key = keep_scalar(builder, event);
    if (key != NULL)
        builder->keyed = crumb_document_add(builder->document, builder->open, key,
                                            builder->here.line, builder->error);
    return builder->keyed != NULL;
}

/* The entry that the next value goes into. */
static struct crumb_entry *next_entry(struct builder *builder)
{
    struct crumb_entry *entry = builder->keyed;
    builder->keyed = NULL;
    if (entry != NULL)
        return entry;
    if (builder->open != NULL)
        return crumb_document_add(builder->document, builder->open, NULL, builder->here.line,
                                  builder->error);
    if (builder->has_root) {
        crumb_entry_reject(&builder->here, builder->error,
                           "a second document starts here; remove the --- before it");
        return NULL;
    }
    builder->has_root = true;
    builder->root->line = builder->here.line;
    return builder->root;
}

static bool note_anchor(struct builder *builder, const yaml_char_t *anchor,
                        const struct crumb_entry *entry)
{
    const char *name = (const char *)anchor;
    if (name == NULL)
        return true;
    if (builder->anchor_count == CRUMB_MAX_FILE_ANCHORS)
        return crumb_entry_reject(entry, builder->error, "more than %d anchors; use fewer",
                                  CRUMB_MAX_FILE_ANCHORS);
    name = crumb_document_keep(builder->document, name, strlen(name), builder->error);
    builder->anchors[builder->anchor_count++] = (struct anchor){name, entry};
    return name != NULL;
}

/* An alias inside its own anchor ends at the bound on depth, as this recursion does. */
// NOLINTNEXTLINE(misc-no-recursion)
static bool copy(struct builder *builder, struct crumb_entry *to, const struct crumb_entry *from)
{
    to->kind = from->kind;
    to->text = from->text;
    for (const struct crumb_entry *child = from->first; child != NULL; child = child->next) {
        struct crumb_entry *twin =
            crumb_document_add(builder->document, to, child->key, child->line, builder->error);
        if (twin == NULL || !copy(builder, twin, child))
            return false;
    }
    return true;
}

static bool take_alias(struct builder *builder, struct crumb_entry *entry, const char *name)
{
    for (unsigned i = builder->anchor_count; i-- > 0;) {
        if (strcmp(builder->anchors[i].name, name) == 0)
            return copy(builder, entry, builder->anchors[i].entry);
    }
    return crumb_entry_reject(entry, builder->error,
                              "the alias *%.80s has no anchor; put one before it", name);
}

static bool take_value(struct builder *builder, const yaml_event_t *event)
{
    struct crumb_entry *entry = next_entry(builder);
    if (entry == NULL)
        return false;
    if (event->type == YAML_ALIAS_EVENT)
        return take_alias(builder, entry, (const char *)event->data.alias.anchor);
    if (event->type == YAML_SCALAR_EVENT) {
        if (!is_null(event)) {
            entry->kind = CRUMB_ENTRY_TEXT;
            entry->text = keep_scalar(builder, event);
        }
        return entry->text != NULL && note_anchor(builder, event->data.scalar.anchor, entry);
    }
    bool is_map = event->type == YAML_MAPPING_START_EVENT;
    entry->kind = is_map ? CRUMB_ENTRY_MAP : CRUMB_ENTRY_LIST;
    builder->open = entry;
    return note_anchor(
        builder, is_map ? event->data.mapping_start.anchor : event->data.sequence_start.anchor,
        entry);
}

static bool take_event(struct builder *builder, const yaml_event_t *event)
{
    builder->here.line = (unsigned)event->start_mark.line + 1;
    switch (event->type) {
    case YAML_MAPPING_END_EVENT:
    case YAML_SEQUENCE_END_EVENT:
        assert(builder->open != NULL);
        builder->open = builder->open->parent;
        return true;
    case YAML_ALIAS_EVENT:
    case YAML_SCALAR_EVENT:
    case YAML_MAPPING_START_EVENT:
    case YAML_SEQUENCE_START_EVENT:
        if (builder->open == NULL && is_null(event)) /* an empty document, as after a last --- */
            return true;
        if (builder->open && builder->open->kind == CRUMB_ENTRY_MAP && builder->keyed == NULL)
            return take_key(builder, event);
        return take_value(builder, event);
    default:
        return true;
    }
}

static bool reject_syntax(struct builder *builder, const yaml_parser_t *parser,
                          struct crumb_bytes yaml)
{
    struct crumb_entry *here = &builder->here;
    if (parser->error == YAML_MEMORY_ERROR)
        return crumb_fail(builder->error, "no memory to read %s", here->file);
    if (parser->error == YAML_READER_ERROR) {
        here->line = 1;
        for (size_t i = 0; i < CRUMB_MIN(parser->problem_offset, yaml.size); i++)
            here->line += yaml.at[i] == '\n';
        return crumb_entry_reject(here, builder->error, "%s; save the file as UTF-8 text",
                                  parser->problem);
    }
    here->line = (unsigned)parser->problem_mark.line + 1;
    struct crumb_string context = {""};
    if (parser->context != NULL)
        context =
            crumb_sprintf(" %s from line %zu", parser->context, parser->context_mark.line + 1);
    return crumb_entry_reject(here, builder->error,
                              "not YAML: %s%s; indent with spaces, close brackets and quotes, and "
                              "quote text that holds [ ] { } or ?",
                              parser->problem, context.text);
}

/* libyaml knows UTF-16 only by its byte-order mark. Without one, the first character is ASCII. */
static yaml_encoding_t guess_encoding(struct crumb_bytes yaml)
{
    if (yaml.size < 2 || (yaml.at[0] == 0) == (yaml.at[1] == 0))
        return YAML_ANY_ENCODING;
    return yaml.at[0] == 0 ? YAML_UTF16BE_ENCODING : YAML_UTF16LE_ENCODING;
}

static bool build(struct crumb_document *document, struct crumb_entry *root,
                  struct crumb_bytes yaml, struct crumb_error *error)
{
    if (yaml.size == 0)
        return true;
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return crumb_fail(error, "no memory to read %s", root->file);
    yaml_parser_set_input_string(&parser, yaml.at, yaml.size);
    yaml_parser_set_encoding(&parser, guess_encoding(yaml));

    struct builder builder = {.document = document, .root = root, .here = *root, .error = error};
    bool good = true;
    for (bool ended = false; good && !ended;) {
        yaml_event_t event;
        good = yaml_parser_parse(&parser, &event) ? take_event(&builder, &event)
                                                  : reject_syntax(&builder, &parser, yaml);
        ended = event.type == YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return good;
}

struct crumb_document *crumb_document_parse(const char *name, struct crumb_bytes yaml,
                                            struct crumb_error *error)
{
    if (yaml.size > CRUMB_MAX_FILE_BYTES) {
        crumb_reject(error, "%s: longer than %s; is it the right file?", name,
                     crumb_size_format(CRUMB_MAX_FILE_BYTES).text);
        return NULL;
    }
    struct crumb_entry *root;
    struct crumb_document *document = crumb_document_create(name, &root, error);
    if (document != NULL && !build(document, root, yaml, error)) {
        crumb_document_free(document);
        return NULL;
    }
    return document;
}

struct crumb_document *crumb_document_load(const char *path, struct crumb_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        crumb_reject(error, "%s: cannot open it: %s; check the path", path, strerror(errno));
        return NULL;
    }
    struct crumb_document *document = NULL;
    uint8_t *yaml = malloc(CRUMB_MAX_FILE_BYTES + 1);
    size_t size = yaml == NULL ? 0 : fread(yaml, 1, CRUMB_MAX_FILE_BYTES + 1, file);
    if (yaml == NULL)
        crumb_fail(error, "no memory to read %s", path);
    else if (ferror(file))
        crumb_reject(error, "%s: cannot read it: %s; name a YAML file", path, strerror(errno));
    else
        document = crumb_document_parse(path, (struct crumb_bytes){yaml, size}, error);
    free(yaml);
    fclose(file);
    return document;
}
