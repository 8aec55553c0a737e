/* Making and replacing a real router's searcher. */
#include <crumb/search/packets.h>

#include <stdlib.h>

static void free_setup(struct crumb_search_setup *setup)
{
    if (setup == NULL)
        return;
    crumb_searcher_close(&setup->searcher);
    crumb_seal_free(setup->seal);
    free(setup);
}

static bool same_search(const struct crumb_search_config *a, const struct crumb_search_config *b)
{
    return a->kind == b->kind && a->hops == b->hops && a->time_ns == b->time_ns &&
           a->revisit == b->revisit && a->jump_rate == b->jump_rate && a->walkers == b->walkers &&
           a->remember_ns == b->remember_ns && a->period_ns == b->period_ns &&
           a->size_bytes == b->size_bytes && a->also_upward == b->also_upward &&
           a->upward_after_ns == b->upward_after_ns;
}

static bool serves(const struct crumb_search_setup *setup, const struct crumb_domain_key *key,
                   const struct crumb_settings *draft)
{
    const struct crumb_domain *domain = &draft->domain;
    return setup != NULL && same_search(&setup->searcher.config, &draft->search) &&
           setup->searcher.peer_count == domain->count &&
           memcmp(setup->peers, domain->ids, domain->count * sizeof(*domain->ids)) == 0 &&
           memcmp(&setup->key, key, sizeof(*key)) == 0;
}

static struct crumb_search_setup *create_setup(struct crumb_search *search,
                                               const struct crumb_domain_key *key,
                                               const struct crumb_settings *draft, uint64_t now_ns)
{
    struct crumb_search_setup *setup = calloc(1, sizeof(*setup));
    if (setup == NULL)
        return NULL;
    memcpy(setup->peers, draft->domain.ids, sizeof(setup->peers));
    setup->key = *key;
    setup->seal = key->size > 0 ? crumb_seal_create(key) : NULL;
    setup->searcher = (struct crumb_searcher){
        .config = draft->search,
        .peers = setup->peers,
        .peer_count = draft->domain.count,
        .random = {crumb_random_next(&search->random)},
    };
    if ((key->size == 0 || setup->seal != NULL) && crumb_searcher_open(&setup->searcher, now_ns))
        return setup;
    free_setup(setup);
    return NULL;
}

struct crumb_search_setup *crumb_search_prepare(struct crumb_search *search,
                                                const struct crumb_domain_key *key,
                                                struct crumb_settings *draft, uint64_t now_ns,
                                                struct crumb_error *error)
{
    struct crumb_search_setup *setup = search->setup;
    if (!serves(setup, key, draft))
        setup = create_setup(search, key, draft, now_ns);
    if (setup == NULL) {
        crumb_fail(error, "no memory for the search, or no HMAC in OpenSSL; lower search.size");
        return NULL;
    }
    draft->trails = setup->searcher.trails;
    draft->domain.keyed = key->size > 0;
    draft->places = draft->placement.kind != CRUMB_PLACE_EVERYWHERE || draft->trails.words != NULL;
    return setup;
}

void crumb_search_conclude(struct crumb_search *search, struct crumb_search_setup *setup,
                           bool published)
{
    if (setup == search->setup)
        return;
    free_setup(published ? search->setup : setup);
    if (published)
        search->setup = setup;
}

void crumb_search_clear(struct crumb_search *search)
{
    while (search->held_count > 0)
        rte_pktmbuf_free(search->held[--search->held_count].buffer);
    free_setup(search->setup);
}
