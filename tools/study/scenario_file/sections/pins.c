#include "pins.h"
#include "tools/study/trace/trace.h"

#include <stdlib.h>

struct crumb_pin_list {
    struct crumb_pin_list *next;
    struct crumb_pin pins[];
};

struct pinning {
    const struct crumb_workload_config *workload;
    struct crumb_pin *pins; /* NULL while they are only counted */
    uint64_t count;
};

/* "7" or "1..100", where 1 is the most popular name. */
static bool parse_ranks(const char *text, uint32_t names, uint32_t *first, uint32_t *last)
{
    const char *dots = strstr(text, "..");
    struct crumb_string head =
        crumb_sprintf("%.*s", (int)(dots != NULL ? (size_t)(dots - text) : strlen(text)), text);
    struct crumb_error unused;
    return crumb_value_parse(&(struct crumb_value)CRUMB_INTEGER(first, 1, names), "", head.text,
                             &unused) &&
           crumb_value_parse(&(struct crumb_value)CRUMB_INTEGER(last, *first, names), "",
                             dots != NULL ? dots + 2 : text, &unused);
}

static bool read_pin(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct pinning *pinning = context;
    uint32_t first = 0, last = 0;
    const struct crumb_trace *trace = pinning->workload->trace;
    struct crumb_bytes name = {(const uint8_t *)item->text, strlen(item->text)};
    if (trace != NULL && crumb_trace_rank(trace, name, &first))
        last = ++first;
    else if (trace != NULL && strstr(item->text, "..") == NULL)
        return crumb_entry_reject(
            item, error,
            "%s is \"%.80s\", which the trace never asks for; list its names, "
            "or a range of ranks such as 1..10",
            crumb_entry_path(item).text, item->text);
    else if (!parse_ranks(item->text, pinning->workload->names, &first, &last))
        return crumb_entry_reject(item, error,
                                  "%s is \"%.80s\", but must be a rank from 1, the most popular, "
                                  "to %u, or a range of them such as 1..10",
                                  crumb_entry_path(item).text, item->text,
                                  pinning->workload->names);
    for (uint32_t rank = first; pinning->pins != NULL && rank <= last; rank++)
        pinning->pins[pinning->count + rank - first].rank = rank - 1;
    pinning->count += last - first + 1;
    return pinning->count <= CRUMB_MAX_PINS ||
           crumb_entry_reject(item, error, "%s makes more than %d pinned names; list fewer",
                              crumb_entry_path(item).text, CRUMB_MAX_PINS);
}

static int by_rank(const void *left, const void *right)
{
    const struct crumb_pin *a = left, *b = right;
    return (a->rank > b->rank) - (a->rank < b->rank);
}

bool crumb_read_pinned_ranks(const struct crumb_entry *section, struct crumb_scenario *scenario,
                             struct crumb_policy_config *policy, struct crumb_error *error)
{
    const struct crumb_entry *list = crumb_entry_find(section, "names");
    struct pinning pinning = {.workload = &scenario->workload};
    if (list == NULL)
        return true;
    if (!crumb_entry_read_items(list, CRUMB_MAX_PINS, read_pin, &pinning, error))
        return false;
    struct crumb_pin_list *owned =
        calloc(1, sizeof(*owned) + pinning.count * sizeof(owned->pins[0]));
    if (owned == NULL)
        return crumb_fail(error, "no memory for policy.names");
    owned->next = scenario->pin_lists;
    scenario->pin_lists = owned;
    pinning = (struct pinning){.workload = &scenario->workload, .pins = owned->pins};
    crumb_entry_read_items(list, CRUMB_MAX_PINS, read_pin, &pinning, error);

    qsort(owned->pins, pinning.count, sizeof(owned->pins[0]), by_rank);
    policy->pins = owned->pins;
    policy->pin_count = 0;
    for (uint64_t i = 0; i < pinning.count; i++) {
        if (i == 0 || owned->pins[i].rank != policy->pins[policy->pin_count - 1].rank)
            policy->pins[policy->pin_count++] = owned->pins[i];
    }
    return true;
}

void crumb_pin_lists_free(struct crumb_scenario *scenario)
{
    while (scenario->pin_lists != NULL) {
        struct crumb_pin_list *list = scenario->pin_lists;
        scenario->pin_lists = list->next;
        free(list);
    }
}
