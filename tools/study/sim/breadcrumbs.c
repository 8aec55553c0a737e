#include "breadcrumbs.h"

#include <crumb/base/random.h>

#include <stdlib.h>

static struct crumb_sim_breadcrumb **chain_of(const struct crumb_sim_breadcrumbs *table,
                                              uint32_t router, uint32_t name)
{
    return &table->chains[crumb_mix((uint64_t)router << 32 | name) & (table->size - 1)];
}

struct crumb_sim_breadcrumb *crumb_sim_breadcrumb_find(const struct crumb_sim_breadcrumbs *table,
                                                       uint32_t router, uint32_t name)
{
    struct crumb_sim_breadcrumb *found = table->count > 0 ? *chain_of(table, router, name) : NULL;
    while (found != NULL && (found->router != router || found->name != name))
        found = found->next;
    return found;
}

static void link_in(struct crumb_sim_breadcrumbs *table, struct crumb_sim_breadcrumb *breadcrumb)
{
    struct crumb_sim_breadcrumb **chain = chain_of(table, breadcrumb->router, breadcrumb->name);
    breadcrumb->next = *chain;
    *chain = breadcrumb;
    table->count++;
}

static bool grow(struct crumb_sim_breadcrumbs *table)
{
    struct crumb_sim_breadcrumbs grown = {.size = CRUMB_MAX(2 * table->size, 256)};
    grown.chains = calloc(grown.size, sizeof(struct crumb_sim_breadcrumb *));
    if (grown.chains == NULL)
        return false;
    for (size_t i = 0; i < table->size; i++) {
        while (table->chains[i] != NULL) {
            struct crumb_sim_breadcrumb *moved = table->chains[i];
            table->chains[i] = moved->next;
            link_in(&grown, moved);
        }
    }
    free(table->chains);
    *table = grown;
    return true;
}

struct crumb_sim_breadcrumb *crumb_sim_breadcrumb_add(struct crumb_sim_breadcrumbs *table,
                                                      uint32_t router, uint32_t name)
{
    if (table->count == table->size && !grow(table))
        return NULL;
    struct crumb_sim_breadcrumb *breadcrumb = malloc(sizeof(*breadcrumb));
    if (breadcrumb != NULL) {
        *breadcrumb = (struct crumb_sim_breadcrumb){.router = router, .name = name};
        link_in(table, breadcrumb);
    }
    return breadcrumb;
}

bool crumb_sim_breadcrumb_join(struct crumb_sim_breadcrumb *breadcrumb, uint32_t asker)
{
    struct crumb_sim_asker *entry = malloc(sizeof(*entry));
    if (entry == NULL)
        return false;
    *entry = (struct crumb_sim_asker){breadcrumb->askers, asker};
    breadcrumb->askers = entry;
    return true;
}

static void free_breadcrumb(struct crumb_sim_breadcrumb *breadcrumb)
{
    while (breadcrumb->askers != NULL) {
        struct crumb_sim_asker *asker = breadcrumb->askers;
        breadcrumb->askers = asker->next;
        free(asker);
    }
    free(breadcrumb);
}

void crumb_sim_breadcrumb_erase(struct crumb_sim_breadcrumbs *table,
                                struct crumb_sim_breadcrumb *breadcrumb)
{
    struct crumb_sim_breadcrumb **link = chain_of(table, breadcrumb->router, breadcrumb->name);
    while (*link != breadcrumb)
        link = &(*link)->next;
    *link = breadcrumb->next;
    table->count--;
    free_breadcrumb(breadcrumb);
}

void crumb_sim_breadcrumbs_free(struct crumb_sim_breadcrumbs *table)
{
    for (size_t i = 0; i < table->size; i++) {
        for (struct crumb_sim_breadcrumb *at = table->chains[i], *next; at != NULL; at = next) {
            next = at->next;
            free_breadcrumb(at);
        }
    }
    free(table->chains);
    *table = (struct crumb_sim_breadcrumbs){0};
}
