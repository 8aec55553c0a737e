/* A YAML file as a tree, and its keys as typed values. Router and scenario files are both read
 * through this, so every error has the form "FILE:LINE: what is wrong; the mend". */
#pragma once

#include <crumb/config/value.h>

enum crumb_entry_kind { CRUMB_ENTRY_EMPTY, CRUMB_ENTRY_TEXT, CRUMB_ENTRY_LIST, CRUMB_ENTRY_MAP };

/* The whole file, the value of a key, or an item of a list. It lasts as long as its document. */
struct crumb_entry {
    enum crumb_entry_kind kind;
    const char *key;  /* NULL unless the parent is a map */
    const char *text; /* "" unless it is CRUMB_ENTRY_TEXT */
    const char *file;
    unsigned line;  /* 0 for one that crumb_document_set made */
    unsigned index; /* among its parent's children */
    unsigned count; /* of its own children */
    struct crumb_entry *parent, *first, *last, *next;
};

struct crumb_document;

/* `name` stands for the file in messages. */
struct crumb_document *crumb_document_parse(const char *name, struct crumb_bytes yaml,
                                            struct crumb_error *error);
struct crumb_document *crumb_document_load(const char *path, struct crumb_error *error);
void crumb_document_free(struct crumb_document *document);

const struct crumb_entry *crumb_document_root(const struct crumb_document *document);

/* Replaces or adds the value at `path`, such as "policy.rate" or "tiers[0].routers". */
bool crumb_document_set(struct crumb_document *document, const char *path, const char *text,
                        struct crumb_error *error);

/* The functions that read take NULL for an entry that the file leaves out, and then change nothing:
 * what the caller had is the default. */

const struct crumb_entry *crumb_entry_find(const struct crumb_entry *map, const char *key);
bool crumb_entry_read(const struct crumb_entry *entry, const struct crumb_value *value,
                      struct crumb_error *error);

struct crumb_shorthand {
    struct crumb_entry map, value;
};

/* A section may be written as the value of its main key alone: `policy: lru` stands for
 * `policy: {kind: lru}`. Gives the long form, in `storage` if it had to be made. */
const struct crumb_entry *crumb_entry_expand(const struct crumb_entry *section, const char *key,
                                             struct crumb_shorthand *storage);

struct crumb_key {
    const char *name;
    struct crumb_value value;
};

/* Reads every key of `map`, and rejects one that is not among `keys`, or is there twice. */
bool crumb_entry_read_keys(const struct crumb_entry *map, const struct crumb_key *keys,
                           size_t count, struct crumb_error *error);
/* Rejects a `map` that lacks `key`. `example` is a value for it. */
bool crumb_entry_require(const struct crumb_entry *map, const char *key, const char *example,
                         struct crumb_error *error);

/* Calls `read` for each of at most `most` items. One value alone counts as a list of one. */
typedef bool crumb_item_reader(const struct crumb_entry *item, void *context,
                               struct crumb_error *error);
bool crumb_entry_read_items(const struct crumb_entry *list, unsigned most, crumb_item_reader *read,
                            void *context, struct crumb_error *error);

/* The file that `entry` names, relative to the document's own folder. The caller frees it. */
char *crumb_entry_file(const struct crumb_entry *entry, struct crumb_error *error);

/* Such as "tiers[1].policy.rate". */
struct crumb_string crumb_entry_path(const struct crumb_entry *entry);

/* crumb_reject, with "FILE:LINE: " before the message. */
bool crumb_entry_reject(const struct crumb_entry *entry, struct crumb_error *error,
                        const char *format, ...) __attribute__((format(printf, 3, 4)));
/* Puts "FILE:LINE: PATH: " before the message that `error` has. Returns false. */
bool crumb_entry_blame(const struct crumb_entry *entry, struct crumb_error *error);
