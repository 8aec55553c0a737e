#include "choices.h"

#include <crumb/base/limits.h>

#include <stdlib.h>

#define STRATEGIES "\x08\x09localhost\x08\x03nfd\x08\x08strategy"

/* Those that NFD has too go by its names and versions. */
static const struct {
    const char *word;
    uint64_t version;
} strategies[] = {
    [CRUMB_SELECT_UNSET] = {"best-route", 5}, [CRUMB_SELECT_FIRST] = {"best-route", 5},
    [CRUMB_SELECT_RANDOM] = {"random", 1},    [CRUMB_SELECT_HASH] = {"hash", 1},
    [CRUMB_SELECT_WINNER] = {"winner", 1},    [CRUMB_SELECT_ALL] = {"multicast", 5},
};

static struct crumb_strategy_choice **link_to(struct crumb_choices *choices,
                                              struct crumb_bytes prefix)
{
    struct crumb_strategy_choice **link = &choices->first;
    while (*link != NULL && !crumb_bytes_equal((*link)->prefix, prefix))
        link = &(*link)->next;
    return link;
}

bool crumb_choices_set(struct crumb_choices *choices, struct crumb_bytes prefix,
                       enum crumb_select_kind kind)
{
    struct crumb_strategy_choice **link = link_to(choices, prefix);
    if (*link == NULL) {
        if (choices->count < CRUMB_MAX_STRATEGY_CHOICES)
            *link = calloc(1, sizeof(**link) + prefix.size);
        if (*link == NULL)
            return false;
        struct crumb_writer copy = crumb_writer_on(*link + 1, prefix.size);
        crumb_write_bytes(&copy, prefix);
        (*link)->prefix = crumb_written(&copy);
        choices->count++;
    }
    choices->changed |= (*link)->kind != kind;
    (*link)->kind = kind;
    return true;
}

void crumb_choices_unset(struct crumb_choices *choices, struct crumb_bytes prefix)
{
    struct crumb_strategy_choice **link = link_to(choices, prefix);
    struct crumb_strategy_choice *choice = *link;
    if (choice == NULL)
        return;
    *link = choice->next;
    free(choice);
    choices->count--;
    choices->changed = true;
}

void crumb_choices_clear(struct crumb_choices *choices)
{
    for (struct crumb_strategy_choice *choice; (choice = choices->first) != NULL; free(choice))
        choices->first = choice->next;
}

void crumb_strategy_write(struct crumb_writer *name, enum crumb_select_kind kind)
{
    crumb_write_bytes(name, crumb_text_bytes(STRATEGIES));
    crumb_write_tlv(name, CRUMB_TLV_GENERIC, crumb_text_bytes(strategies[kind].word));
    crumb_write_integer(name, CRUMB_TLV_VERSION, strategies[kind].version);
}

enum crumb_select_kind crumb_strategy_parse(struct crumb_bytes name, bool *has_parameters)
{
    const struct crumb_bytes start = crumb_text_bytes(STRATEGIES);
    struct crumb_tlv word;
    struct crumb_tlv version;
    if (!crumb_bytes_start_with(name, start))
        return CRUMB_SELECT_UNSET;
    struct crumb_bytes rest = {name.at + start.size, name.size - start.size};
    if (!crumb_tlv_next(&rest, &word) ||
        (rest.size > 0 && (!crumb_tlv_next(&rest, &version) || version.type != CRUMB_TLV_VERSION)))
        return CRUMB_SELECT_UNSET;
    *has_parameters = rest.size > 0;
    for (unsigned kind = CRUMB_SELECT_FIRST; kind < CRUMB_LENGTH(strategies); kind++) {
        if (crumb_bytes_equal(word.value, crumb_text_bytes(strategies[kind].word)))
            return kind;
    }
    return CRUMB_SELECT_UNSET;
}
