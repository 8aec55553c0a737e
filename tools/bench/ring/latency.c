/* Latency at half load. Requests fall due as a Poisson stream whatever the router does, and each
 * counts from the moment it was due, so a stall shows in every request that it delays. */
#include "dut.h"

#include <crumb/cli/clock.h>

#include <stdlib.h>

/* 32 bins for each doubling, so a percentile is within about 3%. */
#define BIN_BITS 5
#define BINS (64 << BIN_BITS)
#define GAPS 4096

struct histogram {
    uint64_t total;
    uint64_t counts[BINS];
};

static unsigned bin_of(uint64_t time_ns)
{
    if (time_ns < 1U << BIN_BITS)
        return (unsigned)time_ns;
    unsigned shift = 63 - BIN_BITS - (unsigned)__builtin_clzll(time_ns);
    return (shift << BIN_BITS) + (unsigned)(time_ns >> shift);
}

/* The upper end of the bin that holds the percentile. */
static double percentile_us(const struct histogram *histogram, double share)
{
    unsigned bin = 0;
    for (uint64_t seen = histogram->counts[0]; (double)seen < share * (double)histogram->total;)
        seen += histogram->counts[++bin];
    unsigned shift = bin < 2U << BIN_BITS ? 0 : (bin >> BIN_BITS) - 1;
    return ldexp(bin - (shift << BIN_BITS) + 1, (int)shift) / 1e3;
}

static void offer(struct crumb_driver *driver, double rate, uint64_t time_ns,
                  struct histogram *histogram)
{
    double gaps_ns[GAPS];
    struct crumb_random random = {1};
    for (size_t i = 0; i < GAPS; i++)
        gaps_ns[i] = crumb_random_exponential(&random, 1e9 / rate);

    memset(histogram, 0, sizeof(*histogram));
    uint64_t start_ns = crumb_now_ns();
    double next_ns = 0;
    for (uint64_t elapsed_ns = 0; elapsed_ns < time_ns;) {
        uint64_t due_ns[CRUMB_BURST];
        unsigned count = 0;
        for (; count < CRUMB_BURST && next_ns <= (double)elapsed_ns; count++) {
            due_ns[count] = (uint64_t)next_ns;
            next_ns += gaps_ns[(histogram->total + count) % GAPS];
        }
        crumb_driver_turn(driver, count, start_ns + elapsed_ns);
        elapsed_ns = crumb_now_ns() - start_ns;
        for (unsigned i = 0; i < count; i++)
            histogram->counts[bin_of(elapsed_ns - due_ns[i])]++;
        histogram->total += count;
    }
}

static bool run_once(struct crumb_bench *bench, struct crumb_dut *dut, struct histogram *histogram,
                     struct crumb_error *error)
{
    static const double shares[] = {0.5, 0.99, 0.999};
    static const char *const names[2][3][2] = {
        {{"median_us", "Crumb, median"}, {"p99_us", "Crumb, p99"}, {"p999_us", "Crumb, p99.9"}},
        {{"responder_median_us", "Responder, median"},
         {"responder_p99_us", "Responder, p99"},
         {"responder_p999_us", "Responder, p99.9"}},
    };
    double peak;
    if (!crumb_dut_time_router(dut, bench->time_ns, &peak, error))
        return false;
    crumb_record(&bench->figures, "offered_rate", "Offered: half of Crumb's peak", CRUMB_PER_SECOND,
                 peak / 2);
    struct crumb_driver *drivers[] = {crumb_dut_driver(dut), crumb_dut_responder(dut)};
    for (size_t side = 0; side < CRUMB_LENGTH(drivers); side++) {
        offer(drivers[side], peak / 2, bench->time_ns, histogram);
        for (size_t i = 0; i < CRUMB_LENGTH(shares); i++)
            crumb_record(&bench->figures, names[side][i][0], names[side][i][1], CRUMB_MICROSECONDS,
                         percentile_us(histogram, shares[i]));
    }
    return crumb_dut_verify(dut, error);
}

bool crumb_bench_latency(struct crumb_bench *bench, struct crumb_error *error)
{
    struct histogram histogram;
    struct crumb_dut_plan plan = {.names = bench->names, .workers = 1};
    struct crumb_dut *dut = crumb_dut_open(bench, &plan, error);
    bool good = dut != NULL;
    for (unsigned run = 0; good && run < bench->runs; run++)
        good = run_once(bench, dut, &histogram, error);
    crumb_dut_close(dut);
    return good;
}
