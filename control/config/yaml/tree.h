/* What document.c and yaml.c share: the making of entries. */
#pragma once

#include <crumb/base/error.h>

#include <stddef.h>

struct crumb_document;
struct crumb_entry;

/* An empty document, and its `root` to fill. `name` stands for the file in messages. */
struct crumb_document *crumb_document_create(const char *name, struct crumb_entry **root,
                                             struct crumb_error *error);

/* A copy that lasts as long as the document. */
const char *crumb_document_keep(struct crumb_document *document, const char *text, size_t size,
                                struct crumb_error *error);

/* A new, empty last child of `parent`. `key` must last as long as the document. */
struct crumb_entry *crumb_document_add(struct crumb_document *document, struct crumb_entry *parent,
                                       const char *key, unsigned line, struct crumb_error *error);
