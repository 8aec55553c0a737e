#include "dial_list.h"

bool crumb_same_place(const struct crumb_address *a, const struct crumb_address *b)
{
    if (a->scheme != b->scheme)
        return false;
    if (a->scheme == CRUMB_UNIX)
        return strcmp(a->path, b->path) == 0;
    return a->port == b->port && crumb_ip_equal(&a->ip, &b->ip);
}

void crumb_dial_list_begin(struct crumb_dial_list *list)
{
    list->round++;
}

void crumb_dial_list_keep(struct crumb_dial_list *list, uint32_t number)
{
    list->entries[number % CRUMB_MAX_STREAMS].round = list->round;
}

uint32_t crumb_dial_list_add(struct crumb_dial_list *list, const struct crumb_address *address)
{
    /* The one that was needed longest ago is the least likely to have answers on their way. */
    uint32_t oldest = 0;
    for (uint32_t i = 0; i < CRUMB_MAX_DIALED_STREAMS; i++) {
        struct crumb_dial_entry *entry = &list->entries[i];
        if (entry->number != 0 && crumb_same_place(&entry->address, address)) {
            entry->round = list->round;
            return entry->number;
        }
        if (entry->round < list->entries[oldest].round)
            oldest = i;
    }
    struct crumb_dial_entry *entry = &list->entries[oldest];
    if (entry->round == list->round)
        return 0;
    pthread_mutex_lock(&list->lock);
    entry->number = (entry->number != 0 ? entry->number : oldest) + CRUMB_MAX_STREAMS;
    entry->address = *address;
    pthread_mutex_unlock(&list->lock);
    entry->round = list->round;
    return entry->number;
}

bool crumb_dial_list_find(struct crumb_dial_list *list, uint32_t number,
                          struct crumb_address *address)
{
    if (number % CRUMB_MAX_STREAMS >= CRUMB_MAX_DIALED_STREAMS)
        return false;
    const struct crumb_dial_entry *entry = &list->entries[number % CRUMB_MAX_STREAMS];
    pthread_mutex_lock(&list->lock);
    bool found = entry->number == number;
    *address = entry->address;
    pthread_mutex_unlock(&list->lock);
    return found;
}
