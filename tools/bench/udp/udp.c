/* The cases over kernel UDP: this process is the generator, and the servers are others. */
#include "client.h"
#include "server.h"

#include <stdlib.h>
#include <unistd.h>

enum side { CRUMB, RESPONDER, OTHER, SIDES };

struct trial {
    struct crumb_traffic traffic;
    struct crumb_sequence sequence;
    struct crumb_client client;
    struct crumb_server servers[SIDES];
    int sockets[SIDES];
    int origins[SIDES];
};

static bool offer(struct trial *trial, enum side side, const struct crumb_load *load,
                  struct crumb_outcome *outcome, struct crumb_error *error)
{
    trial->client.origin = trial->origins[side];
    return crumb_client_offer(&trial->client, trial->sockets[side], load, outcome, error) ||
           crumb_fail(error, "%s: %s", trial->servers[side].address.text, error->text);
}

static bool parse_udp(const char *flag, const char *text, struct crumb_address *address,
                      struct crumb_error *error)
{
    if (text == NULL)
        return crumb_reject(error, "--other and --origin go together; add %s", flag);
    if (!crumb_address_parse(text, address, error))
        return crumb_reject(error, "%s: %s", flag, error->text);
    return address->scheme == CRUMB_UDP || crumb_reject(error, "%s takes udp://HOST:PORT", flag);
}

static bool open_side(struct trial *trial, const struct crumb_bench *bench, enum side side,
                      struct crumb_error *error)
{
    struct crumb_server *server = &trial->servers[side];
    struct crumb_address origin;
    if (side == OTHER && (!parse_udp("--other", bench->other, &server->address, error) ||
                          !parse_udp("--origin", bench->origin, &origin, error)))
        return false;
    trial->origins[side] = side == OTHER ? crumb_datagram_socket(&origin, true, error)
                                         : crumb_loopback_socket(&origin, error);
    if (trial->origins[side] < 0 ||
        (side != OTHER && !crumb_server_start(server, bench, &trial->traffic,
                                              side == CRUMB ? &origin : NULL, error)))
        return false;
    trial->sockets[side] = crumb_datagram_socket(&server->address, false, error);
    struct crumb_outcome outcome;
    return trial->sockets[side] >= 0 &&
           offer(trial, side, &(struct crumb_load){.fill_names = bench->names}, &outcome, error);
}

static double hit_rate(const struct crumb_outcome *outcome)
{
    return 1 - (double)outcome->from_origin / (double)outcome->asked;
}

static bool compare(struct crumb_bench *bench, struct trial *trial, struct crumb_error *error)
{
    const struct crumb_load load = {.time_ns = bench->time_ns};
    struct crumb_figures *figures = &bench->figures;
    struct crumb_outcome crumb, responder, other;
    if (!offer(trial, RESPONDER, &load, &responder, error) ||
        !offer(trial, CRUMB, &load, &crumb, error))
        return false;
    crumb_record_rates(figures, crumb.rate, responder.rate);
    crumb_record(figures, "hit_rate", "Hit rate", CRUMB_RATIO, hit_rate(&crumb));
    if (trial->sockets[OTHER] < 0)
        return true;
    if (!offer(trial, OTHER, &load, &other, error))
        return false;
    crumb_record(figures, "other_rate", "The other forwarder", CRUMB_PER_SECOND, other.rate);
    crumb_record(figures, "other_hit_rate", "Its hit rate", CRUMB_RATIO, hit_rate(&other));
    crumb_record(figures, "other_ratio", "Crumb / the other", CRUMB_RATIO, crumb.rate / other.rate);
    return true;
}

static bool overload(struct crumb_bench *bench, struct trial *trial, struct crumb_error *error)
{
    const struct crumb_server *router = &trial->servers[CRUMB];
    struct crumb_load load = {.time_ns = bench->time_ns};
    struct crumb_outcome peak, flood, after;
    uint64_t drops_before, drops;
    if (!offer(trial, CRUMB, &load, &peak, error) ||
        !crumb_server_drops(router, &drops_before, error))
        return false;
    load.rate = 2 * peak.rate;
    if (!offer(trial, CRUMB, &load, &flood, error) || !crumb_server_drops(router, &drops, error))
        return false;
    load = (struct crumb_load){.time_ns = bench->time_ns / 10, .rate = peak.rate / 2};
    if (!offer(trial, CRUMB, &load, &after, error))
        return false;

    struct crumb_figures *figures = &bench->figures;
    double lost = (double)(flood.asked - flood.answered);
    crumb_record(figures, "peak_rate", "Peak goodput", CRUMB_PER_SECOND, peak.rate);
    crumb_record(figures, "offered_rate", "Offered", CRUMB_PER_SECOND, flood.offered_rate);
    crumb_record(figures, "offered_ratio", "Offered / peak", CRUMB_RATIO,
                 flood.offered_rate / peak.rate);
    crumb_record(figures, "rate", "Goodput under overload", CRUMB_PER_SECOND, flood.rate);
    crumb_record(figures, "ratio", "Goodput / peak", CRUMB_RATIO, flood.rate / peak.rate);
    crumb_record(figures, "unanswered", "Requests not answered", CRUMB_COUNT, lost);
    crumb_record(figures, "counted_drops", "Drops that the router counted", CRUMB_COUNT,
                 (double)(drops - drops_before));
    crumb_record(figures, "recovered_share", "Answered at half load just after", CRUMB_RATIO,
                 (double)after.answered / (double)after.asked);
    return true;
}

static bool run(struct crumb_bench *bench, unsigned sides,
                bool (*once)(struct crumb_bench *, struct trial *, struct crumb_error *),
                struct crumb_error *error)
{
    struct trial *trial = aligned_alloc(64, sizeof(*trial));
    if (trial == NULL)
        return crumb_fail(error, "no memory for the generator");
    memset(trial, 0, sizeof(*trial));
    crumb_traffic_init(&trial->traffic, bench->payload_bytes);
    trial->client.traffic = &trial->traffic;
    trial->client.sequence = &trial->sequence;
    for (unsigned side = 0; side < SIDES; side++)
        trial->sockets[side] = trial->origins[side] = -1;

    bool good = crumb_sequence_draw(&trial->sequence, bench->names, bench->zipf, bench->hot, error);
    for (unsigned side = 0; good && side < sides; side++)
        good = open_side(trial, bench, side, error);
    for (unsigned i = 0; good && i < bench->runs; i++)
        good = once(bench, trial, error);

    for (unsigned side = 0; side < SIDES; side++) {
        crumb_server_stop(&trial->servers[side]);
        close(trial->sockets[side]);
        close(trial->origins[side]);
    }
    crumb_sequence_free(&trial->sequence);
    free(trial);
    return good;
}

bool crumb_bench_udp(struct crumb_bench *bench, struct crumb_error *error)
{
    bool has_other = bench->other != NULL || bench->origin != NULL;
    return run(bench, has_other ? OTHER + 1 : RESPONDER + 1, compare, error);
}

bool crumb_bench_overload(struct crumb_bench *bench, struct crumb_error *error)
{
    return run(bench, CRUMB + 1, overload, error);
}
