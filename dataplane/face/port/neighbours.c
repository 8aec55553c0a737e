/* The MAC addresses of next hops. The lcores of a port share one table, since an answer may come to
 * any of them. Each lcore looks at it about once a second for a hop, and otherwise at its own copy.
 */
#include "xdp/xdp.h"

#include <crumb/face/port/state.h>

#define ASK_AGAIN_NS (200 * CRUMB_MS)
#define CONFIRM_AFTER_NS (10 * CRUMB_SECOND)
#define UNANSWERED_ASKS 3 /* after which an address is forgotten */
#define COPY_NS CRUMB_SECOND
#define RETRY_NS (200 * CRUMB_US)

static struct crumb_neighbour *find(struct crumb_port *port, const struct crumb_ip *ip)
{
    for (unsigned i = 0; i < port->neighbour_count; i++) {
        if (crumb_ip_equal(&port->neighbours[i].is.ip, ip))
            return &port->neighbours[i];
    }
    return NULL;
}

/* In a full table it takes the place of the one that has gone unused for longest. */
static struct crumb_neighbour *add(struct crumb_port *port, const struct crumb_ip *ip)
{
    struct crumb_neighbour *entry = &port->neighbours[0];
    if (port->neighbour_count < CRUMB_MAX_NEIGHBOURS) {
        entry += port->neighbour_count++;
    } else {
        for (unsigned i = 1; i < CRUMB_MAX_NEIGHBOURS; i++) {
            if (port->neighbours[i].used_ns < entry->used_ns)
                entry = &port->neighbours[i];
        }
    }
    *entry = (struct crumb_neighbour){.is.ip = *ip};
    return entry;
}

void crumb_port_note_binding(struct crumb_port *port, const struct crumb_binding *binding,
                             uint64_t now_ns)
{
    rte_spinlock_lock(&port->lock);
    struct crumb_neighbour *entry = find(port, &binding->ip);
    if (entry != NULL) {
        entry->is = *binding;
        entry->heard_ns = now_ns;
        entry->unanswered = 0;
    }
    rte_spinlock_unlock(&port->lock);
}

void crumb_port_doubt_neighbours(struct crumb_port *port)
{
    rte_spinlock_lock(&port->lock);
    for (unsigned i = 0; i < port->neighbour_count; i++)
        port->neighbours[i].unanswered = 1;
    rte_spinlock_unlock(&port->lock);
}

/* Brings the lcore's copy up to date, and asks the neighbour if that is due. */
CRUMB_COLD static void refresh(struct crumb_port *port, struct crumb_lcore *lcore,
                               const struct crumb_ip *ip, struct crumb_known_hop *copy)
{
    const uint64_t now_ns = lcore->now_ns;
    struct crumb_binding overheard = {.ip = *ip};
    if (port->xdp != NULL && crumb_xdp_overheard(port->xdp, &overheard))
        crumb_port_note_binding(port, &overheard, now_ns);

    rte_spinlock_lock(&port->lock);
    struct crumb_neighbour *entry = find(port, ip);
    bool is_new = entry == NULL;
    if (is_new)
        entry = add(port, ip);
    bool asks = is_new || ((entry->unanswered > 0 || now_ns > entry->heard_ns + CONFIRM_AFTER_NS) &&
                           now_ns > entry->asked_ns + ASK_AGAIN_NS);
    if (asks && entry->unanswered == UNANSWERED_ASKS)
        memset(entry->is.mac, 0, sizeof(entry->is.mac));
    else
        entry->unanswered += asks;
    entry->asked_ns = asks ? now_ns : entry->asked_ns;
    entry->used_ns = now_ns;
    bool is_known = !crumb_mac_is_zero(entry->is.mac);
    *copy = (struct crumb_known_hop){entry->is, now_ns + (is_known ? COPY_NS : RETRY_NS)};
    rte_spinlock_unlock(&port->lock);

    if (asks) {
        uint8_t frame[128];
        struct crumb_writer writer = crumb_writer_on(frame, sizeof(frame));
        crumb_write_solicitation(&writer, &port->station, ip);
        crumb_port_send_frame(port, lcore, crumb_written(&writer));
        crumb_count(&lcore->stats, CRUMB_STAT_PORT_SOLICITATIONS);
    }
}

static CRUMB_INLINE bool fill_next_hop(struct crumb_port *port, struct crumb_lcore *lcore,
                                       struct crumb_face *face)
{
    const bool is_v4 = face->kind == CRUMB_FACE_UDP4;
    const uint8_t version = is_v4 ? 4 : 6;
    const uint8_t *hop = (face->source & CRUMB_BY_GATEWAY) != 0
                             ? port->config.gateways[!is_v4].bytes
                             : face->address;
    struct crumb_known_hop *copy =
        &port->lcores[lcore->index].known[(hop[is_v4 ? 3 : 15] + hop[2] * 37U) % CRUMB_KNOWN_HOPS];
    if (CRUMB_UNLIKELY(lcore->now_ns >= copy->until_ns || copy->is.ip.version != version ||
                       !crumb_same(copy->is.ip.bytes, hop, sizeof(face->address)))) {
        struct crumb_ip ip = {.version = version};
        memcpy(ip.bytes, hop, sizeof(ip.bytes));
        refresh(port, lcore, &ip, copy);
    }
    memcpy(face->next_hop, copy->is.mac, sizeof(face->next_hop));
    return !crumb_mac_is_zero(copy->is.mac);
}

static void give_up(struct crumb_lcore *lcore, struct rte_mbuf *buffer)
{
    rte_pktmbuf_free(buffer);
    crumb_count(&lcore->stats, CRUMB_DROP_NO_NEIGHBOUR);
}

bool crumb_port_resolve(struct crumb_port *port, struct crumb_lcore *lcore, struct rte_mbuf *buffer)
{
    struct crumb_port_lcore *own = &port->lcores[lcore->index];
    if (CRUMB_LIKELY(fill_next_hop(port, lcore, &crumb_metadata(buffer)->face)))
        return true;
    /* The oldest makes way, so that a dead neighbour cannot keep a live one's packets out. */
    if (own->waiting_count == CRUMB_WAITING_PACKETS) {
        give_up(lcore, own->waiting[0]);
        memmove(own->waiting, own->waiting + 1, --own->waiting_count * sizeof(struct rte_mbuf *));
    }
    crumb_metadata(buffer)->deadline_ns = lcore->now_ns + CRUMB_NEIGHBOUR_WAIT_MS * CRUMB_MS;
    own->waiting[own->waiting_count++] = buffer;
    return false;
}

void crumb_port_retry(struct crumb_port *port, struct crumb_lcore *lcore)
{
    struct crumb_port_lcore *own = &port->lcores[lcore->index];
    if (lcore->now_ns < own->retry_ns)
        return;
    own->retry_ns = lcore->now_ns + RETRY_NS;
    unsigned kept = 0;
    for (unsigned i = 0; i < own->waiting_count; i++) {
        struct rte_mbuf *buffer = own->waiting[i];
        if (fill_next_hop(port, lcore, &crumb_metadata(buffer)->face))
            crumb_port_send(&port->link, lcore, &buffer, 1);
        else if (lcore->now_ns >= crumb_metadata(buffer)->deadline_ns)
            give_up(lcore, buffer);
        else
            own->waiting[kept++] = buffer;
    }
    own->waiting_count = kept;
}
