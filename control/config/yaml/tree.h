/* What document.c and yaml.c share: the making of entries. */
#pragma once

#include <crumb/config/yaml/document.h>

/* A copy that lasts as long as the document. */
const char *crumb_document_keep(struct crumb_document *document, const char *text, size_t size,
                                struct crumb_error *error);

/* A new, empty last child of `parent`. `key` must last as long as the document. */
struct crumb_entry *crumb_document_add(struct crumb_document *document, struct crumb_entry *parent,
                                       const char *key, unsigned line, struct crumb_error *error);

/* Fills the empty `root` from the text of a file. */
bool crumb_yaml_build(struct crumb_document *document, struct crumb_entry *root,
                      struct crumb_bytes yaml, struct crumb_error *error);
