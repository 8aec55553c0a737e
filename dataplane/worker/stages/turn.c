/* The shortest way for a hit on a port: a bare Interest in a usual frame is turned into its reply
 * where it lies, with no face made and no queue. Its headers are checked only once it is known to
 * be a hit, so a miss pays for them once.
 *
 * What is not answered here is left untouched and uncounted, and goes the way of any frame. */
#include "glance.h"

#include <crumb/face/port/state.h>

struct turning {
    struct crumb_worker *worker;
    struct rte_mbuf **frames;
    uint32_t left; /* the places of those that are not answered */
    bool screens;
    uint32_t trusted; /* the last source that guard.trust held, or 0 */
    uint64_t sample_limit;
    struct crumb_glance glances[CRUMB_GLANCES];
    struct rte_mbuf *replies[CRUMB_BURST];
};

static CRUMB_INLINE void leave(struct turning *turning, struct rte_mbuf **place,
                               uint64_t missed_hash)
{
    crumb_metadata(*place)->missed_hash = missed_hash;
    turning->left |= 1U << (place - turning->frames);
}

/* Returns the end of the glances. */
static CRUMB_INLINE struct crumb_glance *skim(const struct crumb_template *template,
                                              struct turning *turning, unsigned count)
{
    const struct crumb_dataplane *plane = turning->worker->plane;
    struct crumb_glance *glance = turning->glances;
    for (struct rte_mbuf **place = turning->frames, **end = place + count; place < end; place++) {
        const uint8_t *packet = crumb_template_packet(template, *place);
        if (CRUMB_LIKELY(crumb_skim_bare((struct crumb_bytes){packet, crumb_template_size(packet)},
                                         &glance->interest)))
            crumb_glance_begin(plane, turning->glances, glance++, place);
        else
            leave(turning, place, 0);
    }
    return glance;
}

__attribute__((noinline)) static bool is_trusted(struct turning *turning, const uint8_t *source)
{
    struct crumb_ip ip = {.version = 4};
    memcpy(ip.bytes, source, sizeof(turning->trusted));
    if (!crumb_networks_hold(&turning->worker->settings->guard.trust, &ip))
        return false;
    turning->trusted = crumb_load32(source);
    return true;
}

/* Whether the frame is good, its sender needs no screening, and the reply fits. */
static CRUMB_INLINE bool may_turn(const struct crumb_template *template, struct turning *turning,
                                  const struct crumb_glance *glance)
{
    const struct rte_mbuf *buffer = *glance->place;
    const uint8_t *packet = glance->interest.name - CRUMB_SKIMMED_NAME_AT;
    const uint8_t *source = packet - CRUMB_PLAIN_BYTES + CRUMB_IPV4_SOURCE_AT;
    return CRUMB_LIKELY(glance->object->size <= template->face.mtu_bytes) &&
           CRUMB_LIKELY(packet + glance->object->size <=
                        (const uint8_t *)buffer->buf_addr + buffer->buf_len) &&
           CRUMB_LIKELY(crumb_template_accepts(template, buffer, packet)) &&
           (CRUMB_LIKELY(!turning->screens) ||
            CRUMB_LIKELY(crumb_load32(source) == turning->trusted) || is_trusted(turning, source));
}

static CRUMB_INLINE void reply(const struct crumb_template *template,
                               const struct crumb_glance *glance, uint16_t id)
{
    const struct crumb_object *object = glance->object;
    uint8_t *packet = (uint8_t *)glance->interest.name - CRUMB_SKIMMED_NAME_AT;
    crumb_template_turn(template, *glance->place, packet, object->size, object->sum, id);
    crumb_glance_copy(packet, glance);
}

/* Returns the number of replies. Checking and writing share a loop, so that there is work to do
 * while the coming objects arrive. */
static CRUMB_INLINE size_t answer(const struct crumb_template *template, struct turning *turning,
                                  const struct crumb_glance *end, uint16_t first_id)
{
    struct crumb_worker *worker = turning->worker;
    size_t hits = 0;
    for (struct crumb_glance *glance = turning->glances; glance < end; glance++) {
        if (CRUMB_UNLIKELY(
                !crumb_glance_matches(glance, worker->usual_size, worker->lcore.now_ns))) {
            leave(turning, glance->place, glance->hash);
        } else if (CRUMB_LIKELY(may_turn(template, turning, glance)) &&
                   CRUMB_LIKELY(crumb_glance_count(worker, glance, turning->sample_limit))) {
            turning->replies[hits] = *glance->place;
            reply(template, glance, (uint16_t)(first_id + hits++));
        } else {
            leave(turning, glance->place, 0);
        }
    }
    return hits;
}

/* Returns the places of the frames that are left. */
static CRUMB_INLINE uint32_t turn(struct crumb_worker *worker, struct crumb_port *port,
                                  struct rte_mbuf **frames, unsigned count)
{
    struct turning turning;
    turning.worker = worker;
    turning.frames = frames;
    turning.left = turning.trusted = 0;
    turning.screens = worker->settings->unscreened != NULL;
    turning.sample_limit = CRUMB_PEEK(worker->plane->sample_limit);
    struct crumb_glance *end = skim(&port->template, &turning, count);
    if (end == turning.glances)
        return turning.left;
    crumb_glances_look_up(turning.glances, end, worker->usual_size);
    uint16_t *id = &port->lcores[worker->lcore.index].ip_id;
    const size_t hits = answer(&port->template, &turning, end, *id);
    *id += hits;
    crumb_glances_end(worker, end);
    if (hits > 0)
        crumb_port_transmit(port, &worker->lcore, turning.replies, (unsigned)hits);
    return turning.left;
}

CRUMB_AVX2 __attribute__((flatten)) static uint32_t turn_wide(struct crumb_worker *worker,
                                                              struct crumb_port *port,
                                                              struct rte_mbuf **frames,
                                                              unsigned count)
{
    return turn(worker, port, frames, count);
}

__attribute__((noinline, flatten)) static uint32_t turn_narrow(struct crumb_worker *worker,
                                                               struct crumb_port *port,
                                                               struct rte_mbuf **frames,
                                                               unsigned count)
{
    return turn(worker, port, frames, count);
}

/* The rest of a worker has to see every packet while it watches faces, in a burst that has a name
 * to sample, and when it screens all senders. */
static bool is_open(const struct crumb_worker *worker, const struct crumb_port *port,
                    unsigned count)
{
    const struct crumb_settings *settings = worker->settings;
    return crumb_port_has_template(port) && settings->watched.count == 0 &&
           worker->sampler.next >= count &&
           (settings->unscreened == NULL || settings->guard.trust.count > 0);
}

unsigned crumb_poll_port(struct crumb_worker *worker, struct crumb_port *port)
{
    struct rte_mbuf *buffers[CRUMB_BURST];
    struct crumb_lcore *lcore = &worker->lcore;
    const unsigned received = crumb_port_poll(port, lcore, buffers);
    if (received == 0)
        return 0;
    unsigned count = received;
    const bool turns = is_open(worker, port, received);
    if (CRUMB_LIKELY(turns)) {
        count = crumb_gather(buffers, worker->plane->avx2
                                          ? turn_wide(worker, port, buffers, received)
                                          : turn_narrow(worker, port, buffers, received));
        const unsigned hits = received - count;
        worker->sampler.next -= hits;
        crumb_add(&lcore->stats, CRUMB_STAT_PACKETS_RECEIVED, hits);
        crumb_add(&lcore->stats, CRUMB_STAT_REQUESTS, hits);
        crumb_add(&lcore->stats, CRUMB_STAT_HITS, hits);
        crumb_add(&lcore->stats, CRUMB_STAT_PACKETS_SENT, hits);
    }
    if (count > 0)
        crumb_handle_burst(worker, buffers, crumb_port_unwrap(port, lcore, buffers, count), turns);
    return received;
}
