/* A document's memory, and changes to it. */
#include "tree.h"

#include <crumb/base/limits.h>
#include <crumb/config/yaml/document.h>

#include <stdlib.h>

struct block {
    struct block *next;
    max_align_t bytes[];
};

struct crumb_document {
    struct crumb_entry root;
    struct block *blocks;
    unsigned entry_count;
};

static void *take(struct crumb_document *document, size_t size, struct crumb_error *error)
{
    struct block *block = calloc(1, sizeof(*block) + size);
    if (block == NULL) {
        crumb_fail(error, "no memory to read a file");
        return NULL;
    }
    block->next = document->blocks;
    document->blocks = block;
    return block->bytes;
}

const char *crumb_document_keep(struct crumb_document *document, const char *text, size_t size,
                                struct crumb_error *error)
{
    char *copy = take(document, size + 1, error);
    return copy == NULL ? NULL : memcpy(copy, text, size);
}

struct crumb_entry *crumb_document_add(struct crumb_document *document, struct crumb_entry *parent,
                                       const char *key, unsigned line, struct crumb_error *error)
{
    struct crumb_entry entry = {.key = key, .text = "", .file = parent->file, .line = line};
    unsigned depth = 0;
    for (const struct crumb_entry *above = parent; above != NULL; above = above->parent)
        depth++;
    if (depth > CRUMB_MAX_FILE_DEPTH) {
        crumb_entry_reject(&entry, error, "nested more than %d deep; no setting needs that",
                           CRUMB_MAX_FILE_DEPTH);
        return NULL;
    }
    if (++document->entry_count > CRUMB_MAX_FILE_VALUES) {
        crumb_entry_reject(&entry, error, "more than %d values, counting aliases; use fewer",
                           CRUMB_MAX_FILE_VALUES);
        return NULL;
    }
    struct crumb_entry *child = take(document, sizeof(*child), error);
    if (child == NULL)
        return NULL;
    *child = entry;
    child->parent = parent;
    child->index = parent->count++;
    *(parent->last == NULL ? &parent->first : &parent->last->next) = child;
    parent->last = child;
    return child;
}

struct crumb_document *crumb_document_create(const char *name, struct crumb_entry **root,
                                             struct crumb_error *error)
{
    struct crumb_document *document = calloc(1, sizeof(*document));
    if (document == NULL) {
        crumb_fail(error, "no memory to read %s", name);
        return NULL;
    }
    const char *file = crumb_document_keep(document, name, strlen(name), error);
    if (file == NULL) {
        free(document);
        return NULL;
    }
    document->root = (struct crumb_entry){.text = "", .file = file, .line = 1};
    *root = &document->root;
    return document;
}

void crumb_document_free(struct crumb_document *document)
{
    if (document == NULL)
        return;
    while (document->blocks != NULL) {
        struct block *block = document->blocks;
        document->blocks = block->next;
        free(block);
    }
    free(document);
}

const struct crumb_entry *crumb_document_root(const struct crumb_document *document)
{
    return &document->root;
}

/* The sections that may be written as their kind alone, and must keep it when they gain a key. */
static bool has_kinds(const char *key)
{
    return key != NULL && (strcmp(key, "policy") == 0 || strcmp(key, "search") == 0 ||
                           strcmp(key, "placement") == 0);
}

/* A list has its items by number, and a map gains the key if it lacks it. */
static struct crumb_entry *step_into(struct crumb_document *document, struct crumb_entry *parent,
                                     const char *step, struct crumb_error *error)
{
    for (struct crumb_entry *child = parent->first; child != NULL; child = child->next) {
        struct crumb_string number = crumb_sprintf("%u", child->index);
        if (strcmp(step, child->key != NULL ? child->key : number.text) == 0)
            return child;
    }
    if (parent->kind == CRUMB_ENTRY_TEXT && has_kinds(parent->key)) {
        struct crumb_entry *kind =
            crumb_document_add(document, parent, "kind", parent->line, error);
        if (kind == NULL)
            return NULL;
        kind->kind = CRUMB_ENTRY_TEXT;
        kind->text = parent->text;
        parent->kind = CRUMB_ENTRY_MAP;
        parent->text = "";
        if (strcmp(step, kind->key) == 0)
            return kind;
    }
    if (parent->kind == CRUMB_ENTRY_LIST || parent->kind == CRUMB_ENTRY_TEXT) {
        crumb_entry_reject(parent, error, "%s has no \"%s\" to set; items count from 0",
                           crumb_entry_path(parent).text, step);
        return NULL;
    }
    parent->kind = CRUMB_ENTRY_MAP;
    return crumb_document_add(document, parent, step, 0, error);
}

bool crumb_document_set(struct crumb_document *document, const char *path, const char *text,
                        struct crumb_error *error)
{
    static const char marks[] = ".[]";
    struct crumb_entry *entry = &document->root;
    for (const char *at = path + strspn(path, marks); *at != '\0'; at += strspn(at, marks)) {
        size_t size = strcspn(at, marks);
        const char *step = crumb_document_keep(document, at, size, error);
        entry = step == NULL ? NULL : step_into(document, entry, step, error);
        if (entry == NULL)
            return false;
        at += size;
    }
    if (entry == &document->root)
        return crumb_reject(error, "\"%s\" names no key; write one such as policy.rate", path);
    const char *copy = crumb_document_keep(document, text, strlen(text), error);
    if (copy == NULL)
        return false;
    entry->kind = CRUMB_ENTRY_TEXT;
    entry->text = copy;
    entry->line = entry->count = 0;
    entry->first = entry->last = NULL;
    return true;
}
