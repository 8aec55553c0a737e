/* The module `strategy-choice`. */
#include "module.h"

#include <stdlib.h>

#define STRATEGY_CHOICE 128
#define STRATEGY_BYTES 128

static void set(struct crumb_manager *manager, const struct crumb_request *request,
                struct crumb_response *response)
{
    const struct crumb_parameters *asked = &request->parameters;
    bool has_parameters = false;
    enum crumb_select_kind kind = crumb_strategy_parse(asked->strategy, &has_parameters);
    if (asked->name.size > CRUMB_MAX_PREFIX_BYTES) {
        crumb_refuse(response, CRUMB_STATUS_TOO_LONG, "The prefix is too long");
    } else if (kind == CRUMB_SELECT_UNSET) {
        crumb_refuse(response, CRUMB_STATUS_NOT_FOUND,
                     "Crumb's strategies are best-route, multicast, random, hash and winner");
    } else if (has_parameters) {
        crumb_refuse(response, CRUMB_STATUS_CONFLICT, "Crumb's strategies take no parameters");
    } else if (!crumb_choices_set(&manager->choices, asked->name, kind)) {
        crumb_count(manager->stats, CRUMB_DROP_REGISTRATIONS_FULL);
        crumb_refuse(response, CRUMB_STATUS_FULL, "No room for another strategy choice");
    } else {
        struct crumb_writer name = crumb_writer_on(response->strategy, sizeof(response->strategy));
        crumb_strategy_write(&name, kind);
        response->body = *asked;
        response->body.strategy = crumb_written(&name);
    }
}

static void unset(struct crumb_manager *manager, const struct crumb_request *request,
                  struct crumb_response *response)
{
    if (request->parameters.name.size == 0) {
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, "The prefix / always has a strategy");
        return;
    }
    crumb_choices_unset(&manager->choices, request->parameters.name);
    response->body = request->parameters;
}

static void write_choice(struct crumb_writer *content, struct crumb_bytes prefix,
                         enum crumb_select_kind kind)
{
    size_t start = content->size;
    crumb_dataset_reserve(content, prefix.size + STRATEGY_BYTES);
    crumb_write_tlv(content, CRUMB_TLV_NAME, prefix);
    size_t strategy_start = content->size;
    crumb_strategy_write(content, kind);
    crumb_write_wrap(content, CRUMB_TLV_NAME, strategy_start);
    crumb_write_wrap(content, CRUMB_NFD_STRATEGY, strategy_start);
    crumb_write_wrap(content, STRATEGY_CHOICE, start);
}

static bool has_choice(const struct crumb_fib_node *node)
{
    return node->chosen != CRUMB_SELECT_UNSET ||
           (node->in_file != NULL && node->in_file->select.kind != CRUMB_SELECT_UNSET);
}

static bool list(struct crumb_manager *manager, const struct crumb_request *request,
                 struct crumb_writer *content)
{
    (void)request;
    struct crumb_fib_sources sources = crumb_manager_sources(manager, &manager->file);
    struct crumb_fib *fib = crumb_fib_create(&sources);
    content->overflowed = fib == NULL;
    if (fib == NULL)
        return true;
    if (fib->count == 0 || fib->nodes[0].prefix.size > 0 || !has_choice(&fib->nodes[0]))
        write_choice(content, (struct crumb_bytes){0}, sources.registered.kind);
    for (unsigned i = 0; i < fib->count; i++) {
        if (has_choice(&fib->nodes[i]))
            write_choice(content, fib->nodes[i].prefix, fib->nodes[i].select.kind);
    }
    free(fib);
    return true;
}

const struct crumb_verb crumb_strategy_verbs[] = {
    {"strategy-choice", "set", CRUMB_HAS_NAME | CRUMB_HAS_STRATEGY, 0, true, .command = set},
    {"strategy-choice", "unset", CRUMB_HAS_NAME, 0, true, .command = unset},
    {"strategy-choice", "list", .dataset = list},
    {0},
};
