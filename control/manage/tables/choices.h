/* The strategies that commands have chosen for prefixes. A strategy is a kind of `select`. */
#pragma once

#include <crumb/base/config/select.h>
#include <crumb/wire/tlv.h>

struct crumb_strategy_choice {
    struct crumb_strategy_choice *next;
    struct crumb_bytes prefix;
    enum crumb_select_kind kind;
};

struct crumb_choices {
    struct crumb_strategy_choice *first;
    unsigned count;
    bool changed; /* since the last export was published */
};

/* False past the bound. */
bool crumb_choices_set(struct crumb_choices *choices, struct crumb_bytes prefix,
                       enum crumb_select_kind kind);
void crumb_choices_unset(struct crumb_choices *choices, struct crumb_bytes prefix);
void crumb_choices_clear(struct crumb_choices *choices);

/* Appends the components of the strategy's name, with its version. */
void crumb_strategy_write(struct crumb_writer *name, enum crumb_select_kind kind);
/* CRUMB_SELECT_UNSET for an unknown strategy. Any version is taken. */
enum crumb_select_kind crumb_strategy_parse(struct crumb_bytes name, bool *has_parameters);
