#include "traffic.h"

#include <stdlib.h>

#define LONGEST_SENDING_SECONDS 1e6 /* keeps the virtual clock from overflowing */

static bool is_free(const struct crumb_link_load *link)
{
    return link->from == link->to;
}

/* The link's entry, or the free one where it belongs. */
static struct crumb_link_load *entry_of(const struct crumb_traffic *traffic, uint32_t from,
                                        uint32_t to)
{
    for (size_t i = crumb_mix((uint64_t)from << 32 | to);; i++) {
        struct crumb_link_load *link = &traffic->links[i & (traffic->size - 1)];
        if (is_free(link) || (link->from == from && link->to == to))
            return link;
    }
}

static void grow(struct crumb_traffic *traffic)
{
    struct crumb_traffic grown = {.size = CRUMB_MAX(2 * traffic->size, 64)};
    grown.links = calloc(grown.size, sizeof(*grown.links));
    if (grown.links == NULL)
        return;
    for (size_t i = 0; i < traffic->size; i++) {
        if (!is_free(&traffic->links[i]))
            *entry_of(&grown, traffic->links[i].from, traffic->links[i].to) = traffic->links[i];
    }
    free(traffic->links);
    traffic->links = grown.links;
    traffic->size = grown.size;
}

/* NULL if there is no room for another. */
static struct crumb_link_load *find_or_add(struct crumb_traffic *traffic, uint32_t from,
                                           uint32_t to)
{
    if (2 * traffic->count >= traffic->size && traffic->count < CRUMB_COUNTED_LINKS)
        grow(traffic);
    struct crumb_link_load *link = traffic->size > 0 ? entry_of(traffic, from, to) : NULL;
    if (link == NULL || !is_free(link))
        return link;
    if (2 * traffic->count >= traffic->size)
        return NULL;
    traffic->count++;
    *link = (struct crumb_link_load){.from = from, .to = to};
    return link;
}

/* Says when the link starts to send. */
static uint64_t queue(struct crumb_traffic *traffic, struct crumb_link_load *link, uint64_t time_ns,
                      uint64_t sending_ns)
{
    uint64_t start_ns = CRUMB_MAX(link->free_ns, time_ns);
    link->free_ns = start_ns + sending_ns;
    traffic->overloaded = start_ns - time_ns > CRUMB_LINK_QUEUE_SECONDS * CRUMB_SECOND &&
                          (start_ns - time_ns) / CRUMB_LINK_QUEUE_OBJECTS > sending_ns;
    return start_ns;
}

uint64_t crumb_traffic_carry(struct crumb_traffic *traffic, const struct crumb_transfer *transfer,
                             uint64_t time_ns)
{
    double seconds = crumb_sending_seconds(transfer->link, transfer->size_bytes);
    uint64_t sending_ns = (uint64_t)(fmin(seconds, LONGEST_SENDING_SECONDS) * CRUMB_SECOND);
    struct crumb_link_load *link = find_or_add(traffic, transfer->from, transfer->to);
    traffic->data++;
    if (link != NULL) {
        link->data++;
        link->busy_ns += (double)sending_ns;
        if (link->data > traffic->busiest.data)
            traffic->busiest = *link;
        if (link->busy_ns > traffic->fullest.busy_ns)
            traffic->fullest = *link;
        if (sending_ns > 0 && traffic->queues && !traffic->overloaded && !transfer->passes_queue)
            time_ns = queue(traffic, link, time_ns, sending_ns);
    }
    return time_ns + sending_ns + transfer->link.delay_ns;
}

void crumb_traffic_restart(struct crumb_traffic *traffic)
{
    traffic->data = traffic->search_messages = 0;
    traffic->busiest = traffic->fullest = (struct crumb_link_load){0};
    for (size_t i = 0; i < traffic->size; i++) {
        traffic->links[i].data = 0;
        traffic->links[i].busy_ns = 0;
    }
}

void crumb_traffic_free(struct crumb_traffic *traffic)
{
    free(traffic->links);
    *traffic = (struct crumb_traffic){0};
}
