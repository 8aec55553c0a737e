#include "rig.h"

#include <crumb/cli/clock.h>

#define PATIENCE_NS (60 * CRUMB_SECOND)

enum { USER = 1, ORIGIN };

static struct crumb_face face_of(uint16_t who)
{
    return (struct crumb_face){
        .port = who, .kind = CRUMB_FACE_UDP4, .mtu_bytes = CRUMB_MAX_MTU_BYTES};
}

static struct rte_mbuf *ask(struct crumb_disk_rig *rig, uint64_t id)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(rig->pool);
    assert(buffer != NULL); /* no more are under way than the router has reserved */
    uint8_t *interest = (uint8_t *)rte_pktmbuf_append(buffer, CRUMB_BENCH_INTEREST_BYTES);
    memcpy(interest, rig->traffic.interest, CRUMB_BENCH_INTEREST_BYTES);
    crumb_traffic_aim(interest, id, ++rig->nonce);
    crumb_metadata(buffer)->face = face_of(USER);
    return buffer;
}

static unsigned receive(struct crumb_link *link, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    struct crumb_disk_rig *rig = (struct crumb_disk_rig *)link;
    struct crumb_disk_load *load = &rig->load;
    unsigned count = 0;
    (void)lcore;
    while (count < CRUMB_BURST && rig->origin_count > 0)
        buffers[count++] = rig->from_origin[--rig->origin_count];
    for (; count < CRUMB_BURST && load->cold_requests > 0 && rig->cold_waiting < load->depth;
         load->cold_requests--, rig->cold_waiting++) {
        rig->next_id = (rig->next_id + load->stride) % rig->names;
        buffers[count++] = ask(rig, rig->next_id);
    }
    while (count < CRUMB_BURST && load->hot)
        buffers[count++] = ask(rig, rig->names + rig->hot_asked++ % CRUMB_DISK_RIG_HOT_NAMES);
    return count;
}

static void answer_as_origin(struct crumb_disk_rig *rig, struct rte_mbuf *buffer)
{
    struct crumb_packet interest;
    uint64_t id;
    if (rig->origin_count == CRUMB_LENGTH(rig->from_origin) ||
        !crumb_traffic_read_interest(&rig->traffic, crumb_buffer_bytes(buffer), &interest, &id)) {
        rig->wrong++;
        rte_pktmbuf_free(buffer);
        return;
    }
    rte_pktmbuf_reset(buffer);
    crumb_traffic_write_data(&rig->traffic,
                             (uint8_t *)rte_pktmbuf_append(buffer, rig->traffic.data_size), id);
    rig->from_origin[rig->origin_count++] = buffer;
}

static void send_burst(struct crumb_link *link, struct crumb_lcore *lcore,
                       struct rte_mbuf **buffers, unsigned count)
{
    struct crumb_disk_rig *rig = (struct crumb_disk_rig *)link;
    (void)lcore;
    for (unsigned i = 0; i < count; i++) {
        if (crumb_metadata(buffers[i])->face.port == ORIGIN) {
            answer_as_origin(rig, buffers[i]);
            continue;
        }
        uint64_t id = 0;
        if (!crumb_traffic_is_right(&rig->traffic, crumb_buffer_bytes(buffers[i]), &id))
            rig->wrong++;
        else if (id < rig->names)
            rig->cold_waiting--;
        else
            rig->hot_answered++;
        rte_pktmbuf_free(buffers[i]);
    }
}

static int descriptor(const struct crumb_link *link, unsigned lcore)
{
    (void)link;
    (void)lcore;
    return -1;
}

static bool reach(struct crumb_link *link, const struct crumb_address *address,
                  struct crumb_face *face)
{
    (void)link;
    (void)address;
    *face = face_of(ORIGIN);
    return true;
}

static bool owns(const struct crumb_link *link, const struct crumb_address *address)
{
    (void)link;
    (void)address;
    return false;
}

bool crumb_disk_rig_start(struct crumb_disk_rig *rig, struct crumb_error *error)
{
    static const struct crumb_link_ops ops = {.receive = receive,
                                              .send = send_burst,
                                              .descriptor = descriptor,
                                              .reach = reach,
                                              .owns = owns};
    rig->link = (struct crumb_link){&ops, .lcores = 1};
    rig->links = (struct crumb_links){0};
    crumb_links_add(&rig->links, &rig->link);
    rig->disk = crumb_disk_open(&rig->config, &(struct crumb_disk_options){0}, error);
    if (rig->disk == NULL)
        return false;
    struct crumb_route_config route = {
        .via = &(struct crumb_address){CRUMB_UDP, .ip = {.version = 4}}, .via_count = 1};
    struct crumb_config config = rig->config;
    config.routes = &route;
    config.route_count = 1;
    const struct crumb_router_parts parts = {.links = &rig->links,
                                             .pool = rig->pool,
                                             .disk = rig->disk,
                                             .seed = crumb_now_ns(),
                                             .now_ns = crumb_now_ns(),
                                             .prefault = true};
    rig->router = crumb_router_create(&config, &parts, error);
    return rig->router != NULL;
}

void crumb_disk_rig_stop(struct crumb_disk_rig *rig)
{
    if (rig->router != NULL)
        crumb_router_save(rig->router, crumb_now_ns);
    crumb_router_free(rig->router);
    crumb_disk_close(rig->disk);
    rte_pktmbuf_free_bulk(rig->from_origin, rig->origin_count);
    rig->origin_count = 0;
    rig->router = NULL;
    rig->disk = NULL;
}

void crumb_disk_rig_step(struct crumb_disk_rig *rig)
{
    const uint64_t now_ns = crumb_now_ns(), asked = rig->hot_asked, answered = rig->hot_answered;
    if (crumb_router_work(rig->router, 0, now_ns) == 0)
        rte_pause();
    crumb_router_control(rig->router, now_ns);
    const uint64_t newly_asked = rig->hot_asked - asked;
    rig->hot_delayed += newly_asked - CRUMB_MIN(newly_asked, rig->hot_answered - answered);
}

bool crumb_disk_rig_finish(struct crumb_disk_rig *rig, struct crumb_error *error)
{
    const uint64_t deadline_ns = crumb_now_ns() + PATIENCE_NS;
    rig->load.hot = false;
    while (rig->wrong == 0 && rig->load.cold_requests + rig->cold_waiting > 0) {
        if (crumb_now_ns() > deadline_ns)
            return crumb_fail(error, "the router has left requests unanswered");
        crumb_disk_rig_step(rig);
    }
    return rig->wrong == 0 || crumb_fail(error, "the router gave a wrong reply");
}
