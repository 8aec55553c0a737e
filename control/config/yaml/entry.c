/* Reading a document's entries as typed values, and saying where one is wrong. */
#include <crumb/config/yaml/document.h>

#include <stdarg.h>
#include <stdio.h>

struct crumb_string crumb_entry_path(const struct crumb_entry *entry)
{
    if (entry->parent == NULL)
        return crumb_sprintf("the file");
    struct crumb_string path = {""};
    for (; entry->parent != NULL; entry = entry->parent) {
        if (entry->key == NULL)
            path = crumb_sprintf("[%u]%s", entry->index, path.text);
        else
            path = crumb_sprintf("%s%.80s%s", entry->parent->parent != NULL ? "." : "", entry->key,
                                 path.text);
    }
    return path;
}

bool crumb_entry_reject(const struct crumb_entry *entry, struct crumb_error *error,
                        const char *format, ...)
{
    char text[sizeof(error->text)];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof(text), format, values);
    va_end(values);
    if (entry->line == 0)
        return crumb_reject(error, "%s, as changed on the command line: %s", entry->file, text);
    return crumb_reject(error, "%s:%u: %s", entry->file, entry->line, text);
}

bool crumb_entry_blame(const struct crumb_entry *entry, struct crumb_error *error)
{
    enum crumb_exit exit_code = error->exit_code;
    crumb_entry_reject(entry, error, "%s: %s", crumb_entry_path(entry).text, error->text);
    error->exit_code = exit_code;
    return false;
}

const struct crumb_entry *crumb_entry_find(const struct crumb_entry *map, const char *key)
{
    if (map == NULL || map->kind != CRUMB_ENTRY_MAP)
        return NULL;
    const struct crumb_entry *child = map->first;
    while (child != NULL && strcmp(child->key, key) != 0)
        child = child->next;
    return child;
}

const struct crumb_entry *crumb_entry_expand(const struct crumb_entry *section, const char *key,
                                             struct crumb_shorthand *storage)
{
    if (section == NULL || section->kind != CRUMB_ENTRY_TEXT)
        return section;
    *storage = (struct crumb_shorthand){*section, *section};
    storage->map.kind = CRUMB_ENTRY_MAP;
    storage->map.text = "";
    storage->map.count = 1;
    storage->map.first = storage->map.last = &storage->value;
    storage->value.key = key;
    storage->value.index = 0;
    storage->value.parent = &storage->map;
    storage->value.next = NULL;
    return &storage->map;
}

static bool reject_shape(const struct crumb_entry *entry, const char *wanted,
                         struct crumb_error *error)
{
    static const char *const shapes[] = {"empty", NULL, "a list", "a map"};
    struct crumb_string quoted = crumb_sprintf("\"%.80s\"", entry->text);
    return crumb_entry_reject(entry, error, "%s is %s, but must be %s",
                              crumb_entry_path(entry).text,
                              shapes[entry->kind] ? shapes[entry->kind] : quoted.text, wanted);
}

bool crumb_entry_read(const struct crumb_entry *entry, const struct crumb_value *value,
                      struct crumb_error *error)
{
    if (entry == NULL || value->kind == CRUMB_VALUE_OTHER)
        return true;
    if (entry->kind != CRUMB_ENTRY_TEXT)
        return reject_shape(entry, crumb_value_describe(value).text, error);
    return crumb_value_parse(value, crumb_entry_path(entry).text, entry->text, error) ||
           crumb_entry_reject(entry, error, "%s", error->text);
}

char *crumb_entry_file(const struct crumb_entry *entry, struct crumb_error *error)
{
    if (entry->kind != CRUMB_ENTRY_TEXT) {
        reject_shape(entry, "the name of a file", error);
        return NULL;
    }
    const char *slash = strrchr(entry->file, '/');
    int folder_size = slash != NULL && entry->text[0] != '/' ? (int)(slash + 1 - entry->file) : 0;
    char *path;
    if (asprintf(&path, "%.*s%s", folder_size, entry->file, entry->text) >= 0)
        return path;
    crumb_fail(error, "no memory to read %s", entry->text);
    return NULL;
}

static struct crumb_suggestion suggest(const char *wrong, const struct crumb_key *keys,
                                       size_t count)
{
    struct crumb_suggestion suggestion = {.wrong = wrong};
    for (size_t i = 0; i < count; i++)
        crumb_suggestion_add(&suggestion, keys[i].name);
    return suggestion;
}

static bool read_key(const struct crumb_entry *entry, const struct crumb_key *keys, size_t count,
                     struct crumb_error *error)
{
    const struct crumb_entry *first = crumb_entry_find(entry->parent, entry->key);
    if (first != entry)
        return crumb_entry_reject(entry, error, "%s is already given on line %u; keep one",
                                  crumb_entry_path(entry).text, first->line);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(keys[i].name, entry->key) == 0)
            return crumb_entry_read(entry, &keys[i].value, error);
    }
    struct crumb_suggestion suggestion = suggest(entry->key, keys, count);
    return crumb_entry_reject(entry, error, "unknown key %s; %s", crumb_entry_path(entry).text,
                              crumb_suggestion_format(&suggestion).text);
}

bool crumb_entry_read_keys(const struct crumb_entry *map, const struct crumb_key *keys,
                           size_t count, struct crumb_error *error)
{
    if (map == NULL || map->kind == CRUMB_ENTRY_EMPTY)
        return true;
    if (map->kind != CRUMB_ENTRY_MAP) {
        struct crumb_suggestion known = suggest("", keys, count);
        return reject_shape(map, crumb_sprintf("\"key: value\" pairs, of %s", known.all.text).text,
                            error);
    }
    for (const struct crumb_entry *entry = map->first; entry != NULL; entry = entry->next) {
        if (!read_key(entry, keys, count, error))
            return false;
    }
    return true;
}

bool crumb_entry_require(const struct crumb_entry *map, const char *key, const char *example,
                         struct crumb_error *error)
{
    return map == NULL || crumb_entry_find(map, key) != NULL ||
           crumb_entry_reject(map, error, "%s has no %s; add one, such as %s: %s",
                              crumb_entry_path(map).text, key, key, example);
}

bool crumb_entry_read_items(const struct crumb_entry *list, unsigned most, crumb_item_reader *read,
                            void *context, struct crumb_error *error)
{
    if (list == NULL || list->kind == CRUMB_ENTRY_EMPTY)
        return true;
    if (list->kind != CRUMB_ENTRY_LIST)
        return read(list, context, error);
    if (list->count > most)
        return crumb_entry_reject(list, error, "%s has %u items; keep at most %u",
                                  crumb_entry_path(list).text, list->count, most);
    for (const struct crumb_entry *item = list->first; item != NULL; item = item->next) {
        if (!read(item, context, error))
            return false;
    }
    return true;
}
