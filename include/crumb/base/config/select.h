/* How a route picks one of several upstreams. docs/reference/selection.md describes each way. */
#pragma once

#include <crumb/base/base.h>

#define CRUMB_DEFAULT_SPREAD 2
#define CRUMB_DEFAULT_WINDOW 16

enum crumb_select_kind {
    CRUMB_SELECT_UNSET, /* acts as `first`, and hands nothing down to registered prefixes */
    CRUMB_SELECT_FIRST,
    CRUMB_SELECT_RANDOM,
    CRUMB_SELECT_HASH,
    CRUMB_SELECT_WINNER,
    CRUMB_SELECT_ALL, /* every upstream, as NFD's multicast strategy does */
};

/* In the order of the enum, from CRUMB_SELECT_FIRST. */
#define CRUMB_SELECT_WORDS "first", "random", "hash", "winner", "all"

struct crumb_select {
    enum crumb_select_kind kind;
    uint32_t spread; /* these two are for `winner` */
    uint32_t window;
};
