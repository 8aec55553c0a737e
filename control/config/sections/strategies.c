/* The placement and search sections, and the domain's key. */
#include <crumb/config/sections/sections.h>
#include <crumb/search/search.h>

#include <stdlib.h>

#define DEFAULT_PROBABILITY 0.5
#define DEFAULT_REMEMBER_NS (60 * CRUMB_SECOND)
#define DEFAULT_PERIOD_NS (5 * CRUMB_SECOND)
#define DAY_NS (86400 * CRUMB_SECOND)

bool crumb_read_placement(const struct crumb_entry *map, struct crumb_placement *placement,
                          struct crumb_error *error)
{
    const struct crumb_entry *store = crumb_entry_find(map, "store");
    if (store != NULL)
        placement->no_store = strcmp(store->text, "none") == 0;
    const struct crumb_entry *section = crumb_entry_find(map, "placement");
    if (section == NULL)
        return true;
    const struct crumb_key keys[] = {
        {"kind",
         CRUMB_CHOICE(&placement->kind, "everywhere", "edge", "down", "probabilistic", "central")},
        {"probability", CRUMB_NUMBER(&placement->probability, 0, 1)},
        {"centrality", CRUMB_INTEGER(&placement->centrality, 1, CRUMB_MAX_CENTRALITY)},
    };
    if (placement->kind != CRUMB_PLACE_PROBABILISTIC)
        placement->probability = DEFAULT_PROBABILITY;
    if (section->kind == CRUMB_ENTRY_TEXT)
        return crumb_entry_read(section, &keys[0].value, error);
    /* Each of these keys implies its kind, unless the section says otherwise. */
    if (crumb_entry_find(section, "probability") != NULL)
        placement->kind = CRUMB_PLACE_PROBABILISTIC;
    if (crumb_entry_find(section, "centrality") != NULL)
        placement->kind = CRUMB_PLACE_CENTRAL;
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error);
}

void crumb_leave_out_store(struct crumb_policy_config *policy, struct crumb_store_config *store)
{
    *policy = crumb_policy_defaults();
    policy->kind = CRUMB_POLICY_STATIC;
    policy->auto_rate = false;
    *store = (struct crumb_store_config){.objects = 1, .counters = CRUMB_MAX_WORKERS};
}

bool crumb_read_search(const struct crumb_entry *section, struct crumb_search_config *search,
                       struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"kind", CRUMB_CHOICE(&search->kind, "none", "walk", "ring", "trail", "summary")},
        {"hops", CRUMB_INTEGER(&search->hops, 0, CRUMB_MAX_HOPS)},
        {"time", CRUMB_DURATION(&search->time_ns, CRUMB_US, CRUMB_MAX_WAIT_MS * CRUMB_MS)},
        {"revisit", CRUMB_BOOL(&search->revisit)},
        {"jump_rate", CRUMB_NUMBER(&search->jump_rate, 0, 1e9)},
        {"walkers", CRUMB_INTEGER(&search->walkers, 1, CRUMB_MAX_WALKERS)},
        {"upward_after", CRUMB_DURATION(&search->upward_after_ns, 0, CRUMB_MAX_WAIT_MS * CRUMB_MS)},
        {"remember", CRUMB_DURATION(&search->remember_ns, CRUMB_MS, DAY_NS)},
        {"period", CRUMB_DURATION(&search->period_ns, CRUMB_MS, DAY_NS)},
        {"size", CRUMB_SIZE(&search->size_bytes, CRUMB_SUMMARY_PIECE_BYTES, CRUMB_MAX_TRAIL_BYTES)},
    };
    if (section == NULL)
        return true;
    struct crumb_shorthand shorthand;
    section = crumb_entry_expand(section, "kind", &shorthand);
    if (section->count > 0 && search->kind == CRUMB_SEARCH_NONE)
        search->kind = CRUMB_SEARCH_WALK;
    if (!crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error))
        return false;
    search->also_upward |= crumb_entry_find(section, "upward_after") != NULL;
    const struct crumb_entry *size = crumb_entry_find(section, "size");
    if (search->kind == CRUMB_SEARCH_SUMMARY && search->size_bytes > CRUMB_MAX_SUMMARY_BYTES)
        return crumb_entry_reject(size != NULL ? size : section, error,
                                  "%s.size is %s, and a summary has at most %s; lower it",
                                  crumb_entry_path(section).text,
                                  crumb_size_format(search->size_bytes).text,
                                  crumb_size_format(CRUMB_MAX_SUMMARY_BYTES).text);
    return true;
}

void crumb_complete_search(struct crumb_search_config *search, uint64_t objects)
{
    if (search->remember_ns == 0)
        search->remember_ns = DEFAULT_REMEMBER_NS;
    if (search->period_ns == 0)
        search->period_ns = DEFAULT_PERIOD_NS;
    if (search->size_bytes == 0)
        search->size_bytes = crumb_search_default_size(search->kind, objects);
}

/* No message shows the key. */
static bool take_key(const struct crumb_entry *entry, struct crumb_domain_key *key,
                     struct crumb_error *error)
{
    size_t size = strlen(entry->text);
    if (size < CRUMB_MIN_KEY_BYTES || size > CRUMB_MAX_KEY_BYTES ||
        strpbrk(entry->text, " \t\r\n") != NULL)
        return crumb_entry_reject(entry, error,
                                  "a domain's key is one word of %d to %d characters; make one "
                                  "with `openssl rand -hex 32`",
                                  CRUMB_MIN_KEY_BYTES, CRUMB_MAX_KEY_BYTES);
    *key = (struct crumb_domain_key){.size = (uint32_t)size};
    memcpy(key->bytes, entry->text, size);
    return true;
}

/* The file is read as YAML, so that its encoding and line ending are no part of the key. */
static bool load_key(const struct crumb_entry *entry, struct crumb_domain_key *key,
                     struct crumb_error *error)
{
    char *path = crumb_entry_file(entry, error);
    if (path == NULL)
        return false;
    struct crumb_document *document = crumb_document_load(path, error);
    bool good = document != NULL && take_key(crumb_document_root(document), key, error);
    crumb_document_free(document);
    free(path);
    return good || crumb_entry_blame(entry, error);
}

bool crumb_read_domain_key(const struct crumb_entry *section, struct crumb_domain_key *key,
                           struct crumb_error *error)
{
    const struct crumb_entry *text = crumb_entry_find(section, "key");
    const struct crumb_entry *file = crumb_entry_find(section, "key_file");
    if (text != NULL && file != NULL)
        return crumb_entry_reject(file, error, "domain has both key and key_file; keep one");
    if (file != NULL)
        return load_key(file, key, error);
    return text == NULL || take_key(text, key, error);
}
