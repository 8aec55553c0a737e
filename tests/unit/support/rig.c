#include "rig.h"

#include <crumb/config/file.h>
#include <crumb/router/eal.h>

#include <rte_ip.h>

#include <stdlib.h>

#define POOL_BUFFERS 2047

static struct rig *rig_of(struct crumb_link *link)
{
    return (struct rig *)link;
}

static unsigned neighbour_of(struct rte_mbuf *buffer)
{
    return ntohs(crumb_metadata(buffer)->face.port);
}

static void push(struct rig_queue *queue, struct rte_mbuf *buffer)
{
    assert(queue->count < RIG_QUEUE_PACKETS);
    queue->buffers[queue->count++] = buffer;
}

static struct rte_mbuf *pull(struct rig_queue *queue, unsigned index)
{
    struct rte_mbuf *buffer = queue->buffers[index];
    for (queue->count--; index < queue->count; index++)
        queue->buffers[index] = queue->buffers[index + 1];
    return buffer;
}

static unsigned receive(struct crumb_link *link, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    struct rig_queue *queue = &rig_of(link)->inbound[lcore->index];
    unsigned count = 0;
    while (count < CRUMB_BURST && queue->count > 0)
        buffers[count++] = pull(queue, 0);
    return count;
}

/* Holds the router to what link.h and buffer.h promise a link. */
static void transmit(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                     unsigned count)
{
    cr_assert(lcore->index < link->lcores && count <= CRUMB_BURST);
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_metadata *metadata = crumb_metadata(buffers[i]);
        struct crumb_bytes frame = crumb_buffer_bytes(buffers[i]);
        cr_assert_geq(rte_pktmbuf_headroom(buffers[i]), CRUMB_LINK_HEADER_BYTES);
        cr_assert(metadata->face.mtu_bytes == 0 || frame.size <= metadata->face.mtu_bytes);
        cr_assert(metadata->sum == 0 || metadata->sum == rte_raw_cksum(frame.at, frame.size));
        push(&rig_of(link)->sent, buffers[i]);
    }
}

static bool reach(struct crumb_link *link, const struct crumb_address *address,
                  struct crumb_face *face)
{
    if (address->port >= RIG_NEIGHBOURS)
        return false;
    *face = rig_of(link)->faces[address->port];
    return true;
}

static bool owns(const struct crumb_link *link, const struct crumb_address *address)
{
    (void)link;
    return address->port == RIG_SELF;
}

static const struct crumb_link_ops link_ops = {
    .receive = receive, .send = transmit, .reach = reach, .owns = owns};

static struct crumb_address address_of(unsigned neighbour)
{
    return (struct crumb_address){.ip = {4, {127, 0, 0, 1}}, .port = (uint16_t)neighbour};
}

/* Each test is a process of its own, and the EAL starts once in it. */
static void start_eal(void)
{
    static struct crumb_eal *eal;
    struct crumb_eal_options options = {
        .memory_bytes = 2 * crumb_pool_bytes(POOL_BUFFERS, CRUMB_LARGE_BUFFER_BYTES)};
    struct crumb_error error;
    if (eal == NULL)
        eal = crumb_eal_start(&options, &error);
    cr_assert_not_null(eal, "%s", error.text);
}

struct rig *rig_create(unsigned workers)
{
    start_eal();
    struct rig *rig = calloc(1, sizeof(*rig));
    assert(rig != NULL);
    struct crumb_error error;
    rig->pool = crumb_pool_create(POOL_BUFFERS, CRUMB_LARGE_BUFFER_BYTES, &error);
    cr_assert_not_null(rig->pool, "%s", error.text);
    rig->link = (struct crumb_link){.ops = &link_ops, .lcores = CRUMB_MIN(workers, RIG_LANES)};
    rig->now_ns = CRUMB_SECOND;
    crumb_config_defaults(&rig->config);
    rig->config.workers = workers;
    rig->config.store = (struct crumb_store_config){.size_bytes = 4 << 20};
    rig->config.policy = (struct crumb_policy_config){.upper = 1, .cap = 16, .rate = 1e-6};
    rig->config.breadcrumbs = 4096;
    rig->config.routes = rig->routes;
    rig->config.peers = rig->peers;
    rig->config.search =
        (struct crumb_search_config){.kind = CRUMB_SEARCH_WALK, .hops = 3, .time_ns = 5 * CRUMB_MS};
    for (uint16_t i = 0; i < RIG_NEIGHBOURS; i++)
        rig->faces[i] =
            (struct crumb_face){.address = {127, 0, 0, 1}, .port = htons(i), .mtu_bytes = 9000};
    for (unsigned i = RIG_APP; i <= RIG_SERVER; i++) {
        rig->faces[i].flags = CRUMB_FACE_LOCAL | CRUMB_FACE_THIS_MACHINE;
        rig->faces[i].mtu_bytes = 0;
    }
    return rig;
}

void rig_free(struct rig *rig)
{
    EXPECT_SILENCE(rig);
    uint64_t outcomes = 0;
    for (enum crumb_stat stat = CRUMB_STAT_HITS; stat <= CRUMB_STAT_REFUSED; stat++)
        outcomes += rig_stat(rig, stat);
    EXPECT_STAT(rig, STAT_REQUESTS, outcomes);
    crumb_router_free(rig->router);
    cr_assert_eq(rte_mempool_in_use_count(rig->pool), 0, "a buffer was lost, or freed twice");
    rte_mempool_free(rig->pool);
    free(rig);
}

void rig_run(void (*body)(struct rig *rig))
{
    for (unsigned workers = 1; workers <= RIG_LANES + 1; workers += RIG_LANES) {
        struct rig *rig = rig_create(workers);
        body(rig);
        rig_free(rig);
    }
}

void rig_route(struct rig *rig, const char *prefix, unsigned via)
{
    struct wire name = wire_name(prefix);
    unsigned i = 0;
    while (i < rig->config.route_count &&
           !crumb_bytes_equal(wire_bytes(&name), (struct crumb_bytes){rig->routes[i].prefix,
                                                                      rig->routes[i].prefix_size}))
        i++;
    assert(i < CRUMB_LENGTH(rig->routes) && rig->routes[i].via_count < CRUMB_LENGTH(rig->vias[i]));
    struct crumb_route_config *route = &rig->routes[i];
    memcpy(route->prefix, name.at, name.size);
    route->prefix_size = name.size;
    route->via = rig->vias[i];
    route->via[route->via_count++] = address_of(via);
    rig->config.route_count += i == rig->config.route_count;
}

void rig_peer(struct rig *rig, unsigned peer)
{
    assert(rig->config.peer_count < CRUMB_LENGTH(rig->peers));
    rig->peers[rig->config.peer_count++] = address_of(peer);
}

struct crumb_router *rig_router(struct rig *rig)
{
    if (rig->router != NULL)
        return rig->router;
    struct crumb_links links = {0};
    crumb_links_add(&links, &rig->link);
    struct crumb_router_parts parts = {.links = &links,
                                       .pool = rig->pool,
                                       .seed = 1,
                                       .monitored = rig->monitored,
                                       .now_ns = rig->now_ns};
    struct crumb_error error;
    rig->router = crumb_router_create(&rig->config, &parts, &error);
    cr_assert_not_null(rig->router, "%s", error.text);
    return rig->router;
}

static void settle(struct rig *rig)
{
    if (!rig->control_is_stalled)
        crumb_router_settle(rig_router(rig), rig->now_ns);
    for (unsigned done = rig->control_is_stalled; done > 0;) {
        done = 0;
        for (unsigned worker = 0; worker < rig->config.workers; worker++)
            done += crumb_router_work(rig_router(rig), worker, rig->now_ns);
    }
}

void rig_queue(struct rig *rig, unsigned from, struct wire frame)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(rig->pool);
    assert(buffer != NULL);
    memcpy(rte_pktmbuf_append(buffer, (uint16_t)frame.size), frame.at, frame.size);
    /* A link sets only the face, so the router may rely on nothing else in the metadata. */
    memset(crumb_metadata(buffer), 0xa5, sizeof(struct crumb_metadata));
    crumb_metadata(buffer)->face = rig->faces[from];
    push(&rig->inbound[from % rig->link.lcores], buffer);
}

void rig_send(struct rig *rig, unsigned from, struct wire frame)
{
    rig_queue(rig, from, frame);
    settle(rig);
}

void rig_wait(struct rig *rig, uint64_t time_ns)
{
    uint64_t end_ns = rig->now_ns + time_ns;
    do {
        settle(rig);
        uint64_t due_ns = crumb_router_deadline(rig->router);
        rig->now_ns = CRUMB_MIN(CRUMB_MAX(due_ns, rig->now_ns + 1), end_ns);
    } while (rig->now_ns < end_ns);
    settle(rig);
}

unsigned rig_pending(const struct rig *rig, unsigned to)
{
    unsigned count = 0;
    for (unsigned i = 0; i < rig->sent.count; i++)
        count += neighbour_of(rig->sent.buffers[i]) == to;
    return count;
}

struct wire rig_take(struct rig *rig, unsigned to)
{
    struct wire frame = {0};
    for (unsigned i = 0; i < rig->sent.count; i++) {
        if (neighbour_of(rig->sent.buffers[i]) == to) {
            struct rte_mbuf *buffer = pull(&rig->sent, i);
            frame.size = buffer->data_len;
            memcpy(frame.at, crumb_buffer_bytes(buffer).at, frame.size);
            rte_pktmbuf_free(buffer);
            break;
        }
    }
    return frame;
}

void rig_discard(struct rig *rig)
{
    while (rig->sent.count > 0)
        rte_pktmbuf_free(pull(&rig->sent, rig->sent.count - 1));
}

uint64_t rig_stat(struct rig *rig, enum crumb_stat stat)
{
    struct crumb_snapshot snapshot;
    crumb_router_snapshot(rig_router(rig), &snapshot);
    return snapshot.stats.values[stat];
}

void rig_fetch(struct rig *rig, const char *name, struct wire data)
{
    struct wire interest = INTEREST(name, .nonce = 0xfe7c4);
    rig_send(rig, RIG_A, interest);
    EXPECT_SENT(rig, RIG_UP, interest);
    rig_send(rig, RIG_UP, data);
    EXPECT_SENT(rig, RIG_A, data);
}
