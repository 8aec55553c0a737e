/* The upstreams that the stream link may dial. Each has a number, whose remainder is its slot among
 * the link's connections. The control thread keeps the list, and the link's worker reads it. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/base/net/address.h>

#include <pthread.h>

struct crumb_dial_entry {
    uint32_t number; /* 0 in one that was never used */
    uint64_t round;  /* in which it was last needed */
    struct crumb_address address;
};

struct crumb_dial_list {
    pthread_mutex_t lock; /* taken to give an entry to another address, and to dial */
    uint64_t round;
    struct crumb_dial_entry entries[CRUMB_MAX_DIALED_STREAMS];
};

bool crumb_same_place(const struct crumb_address *a, const struct crumb_address *b);

/* Begins a round. An entry that is neither kept nor added in it may go to another address. */
void crumb_dial_list_begin(struct crumb_dial_list *list);
void crumb_dial_list_keep(struct crumb_dial_list *list, uint32_t number);
/* The address's number, or 0 if every entry is needed. */
uint32_t crumb_dial_list_add(struct crumb_dial_list *list, const struct crumb_address *address);

/* For the worker. False if `number` is no upstream's, or no longer. */
bool crumb_dial_list_find(struct crumb_dial_list *list, uint32_t number,
                          struct crumb_address *address);
