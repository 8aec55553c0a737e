#include "disk.h"
#include "fio.h"
#include "rig.h"
#include "tools/bench/figures.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/signals.h>
#include <crumb/config/file.h>
#include <crumb/disk/cost.h>
#include <crumb/router/eal.h>

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define TIMES_MEMORY 10
#define SPARE 1.05           /* so that the disk never has to make room */
#define PRIME 2654435761U    /* a stride that visits every id, in no order that a disk can use */
#define FILL_BYTES (8 << 20) /* asked for at once, which the queue of writes has room for */
#define SATURATING_DEPTH (4 * CRUMB_DISK_DEPTH)
#define CHECKED_NAMES 1000
#define SAVED_NAME_BYTES 64
#define BUFFERS 4095
#define SECTOR_BYTES 512

struct bench {
    const char *parent;
    uint64_t store_bytes, time_ns;
    uint32_t payload_bytes, depth, runs;
    uint32_t restart_objects, restart_payload_bytes;
    char folder[CRUMB_MAX_PATH_BYTES - 16];
    struct crumb_figures figures;
    struct crumb_disk_rig rig;
};

static uint64_t stat_of(const struct bench *bench, enum crumb_stat stat)
{
    return crumb_router_stat(bench->rig.router, stat);
}

static bool goes_on(struct crumb_error *error)
{
    return !crumb_signals_wait(0) || crumb_fail(error, "interrupted");
}

static bool has_space(const struct bench *bench, uint64_t bytes, struct crumb_error *error)
{
    struct statvfs space;
    return statvfs(bench->folder, &space) != 0 || space.f_bavail * space.f_frsize > bytes ||
           crumb_fail(error,
                      "%s has less than the %s that this needs; lower --store, or change "
                      "--path",
                      bench->parent, crumb_size_format(bytes).text);
}

/* Starts a router on a new folder, and has it fetch each name once. */
static bool fill(struct bench *bench, const char *name, uint64_t names, uint32_t payload_bytes,
                 struct crumb_error *error)
{
    struct crumb_disk_rig *rig = &bench->rig;
    crumb_traffic_init(&rig->traffic, payload_bytes);
    rig->names = names;
    crumb_config_defaults(&rig->config);
    const uint64_t cost_bytes = crumb_disk_cost_bytes(rig->traffic.data_size);
    const uint64_t objects = (uint64_t)(SPARE * (double)names) + 4 * CRUMB_DISK_RIG_HOT_NAMES;
    rig->config.store = (struct crumb_store_config){
        .size_bytes = bench->store_bytes,
        .disk = {CRUMB_MAX(objects * (cost_bytes + SAVED_NAME_BYTES), 2 * CRUMB_MIN_DISK_BYTES),
                 objects, 1, CRUMB_SECOND}};
    snprintf(rig->config.disk_path, sizeof(rig->config.disk_path), "%s/%s", bench->folder, name);
    if (!has_space(bench, 2 * rig->config.store.disk.size_bytes, error) ||
        !crumb_disk_rig_start(rig, error))
        return false;
    for (uint64_t asked = 0; asked < names;) {
        const uint64_t count = CRUMB_MIN(names - asked, FILL_BYTES / cost_bytes);
        rig->load = (struct crumb_disk_load){count, .stride = 1, .depth = CRUMB_BURST};
        asked += count;
        if (!crumb_disk_rig_finish(rig, error))
            return false;
        while (stat_of(bench, CRUMB_GAUGE_DISK_OBJECTS) < asked) {
            if (stat_of(bench, CRUMB_STAT_DISK_NOT_WRITTEN) > 0)
                return crumb_fail(error, "the disk does not take the objects; check --path");
            if (!goes_on(error))
                return false;
            usleep(200);
        }
    }
    return true;
}

struct rates {
    double disk, hot;
};

static bool time_load(struct bench *bench, uint32_t depth, bool hot, struct rates *rates,
                      struct crumb_error *error)
{
    struct crumb_disk_rig *rig = &bench->rig;
    const uint64_t hits = stat_of(bench, CRUMB_STAT_DISK_HITS), answered = rig->hot_answered;
    const uint64_t start_ns = crumb_now_ns();
    /* No name may be asked for again while it waits. */
    rig->load = (struct crumb_disk_load){UINT64_MAX, PRIME % rig->names,
                                         (uint32_t)CRUMB_MIN(depth, rig->names / 4), hot};
    while (crumb_now_ns() - start_ns < bench->time_ns)
        crumb_disk_rig_step(rig);
    const double seconds = (double)(crumb_now_ns() - start_ns) / CRUMB_SECOND;
    *rates = (struct rates){(double)(stat_of(bench, CRUMB_STAT_DISK_HITS) - hits) / seconds,
                            (double)(rig->hot_answered - answered) / seconds};
    rig->load.cold_requests = 0;
    return crumb_disk_rig_finish(rig, error) && goes_on(error);
}

static bool time_reads(struct bench *bench, struct crumb_error *error)
{
    struct crumb_disk_rig *rig = &bench->rig;
    struct crumb_figures *figures = &bench->figures;
    char file[CRUMB_MAX_PATH_BYTES];
    snprintf(file, sizeof(file), "%s/fio", bench->folder);
    const char *method = crumb_disk_method(rig->disk);
    const struct crumb_fio_job job = {file,
                                      stat_of(bench, CRUMB_GAUGE_DISK_BYTES) + CRUMB_MIN_DISK_BYTES,
                                      (rig->traffic.data_size + SECTOR_BYTES - 1) / SECTOR_BYTES *
                                          SECTOR_BYTES,
                                      bench->depth,
                                      bench->time_ns,
                                      strstr(method, "io_uring") != NULL,
                                      strstr(method, "direct") != NULL};
    for (uint32_t run = 0; run < bench->runs; run++) {
        struct rates reads, alone, beside;
        double fio_rate;
        if (!crumb_fio_run(&job, &fio_rate, error) ||
            !time_load(bench, bench->depth, false, &reads, error) ||
            !time_load(bench, 0, true, &alone, error))
            return false;
        rig->hot_delayed = 0;
        if (!time_load(bench, SATURATING_DEPTH, true, &beside, error))
            return false;
        crumb_record(figures, "rate", "Disk hits", CRUMB_PER_SECOND, reads.disk);
        crumb_record(figures, "fio_rate", "fio's random reads", CRUMB_PER_SECOND, fio_rate);
        crumb_record(figures, "ratio", "Ratio", CRUMB_RATIO, reads.disk / fio_rate);
        crumb_record(figures, "memory_rate", "Memory hits, disk idle", CRUMB_PER_SECOND, alone.hot);
        crumb_record(figures, "saturated_memory_rate", "Memory hits, disk saturated",
                     CRUMB_PER_SECOND, beside.hot);
        crumb_record(figures, "saturated_disk_rate", "Disk hits meanwhile", CRUMB_PER_SECOND,
                     beside.disk);
        crumb_record(figures, "delayed_memory_hits", "Memory hits that waited", CRUMB_COUNT,
                     (double)rig->hot_delayed);
    }
    return true;
}

static int forget_file(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)place;
    int fd = kind == FTW_F ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (fd >= 0) {
        posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
        close(fd);
    }
    return 0;
}

static int remove_file(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    remove(path);
    return 0;
}

static double seconds_since(uint64_t start_ns)
{
    return (double)(crumb_now_ns() - start_ns) / CRUMB_SECOND;
}

/* From a cold page cache until the index is whole, and a sample of the names has been served. */
static bool time_restart(struct bench *bench, struct crumb_error *error)
{
    struct crumb_disk_rig *rig = &bench->rig;
    uint64_t start_ns = crumb_now_ns();
    crumb_disk_rig_stop(rig);
    crumb_record(&bench->figures, "stop_seconds", "Seconds to stop", CRUMB_RATIO,
                 seconds_since(start_ns));
    nftw(bench->folder, forget_file, 4, FTW_PHYS);
    rig->config.store.disk.upper = 2; /* so that the disk's counters are in its memory too */
    start_ns = crumb_now_ns();
    if (!crumb_disk_rig_start(rig, error))
        return false;
    while (!crumb_disk_is_loaded(rig->disk))
        usleep(1000);
    rig->load = (struct crumb_disk_load){CRUMB_MIN(CHECKED_NAMES, rig->names), PRIME % rig->names,
                                         .depth = bench->depth};
    if (!crumb_disk_rig_finish(rig, error))
        return false;
    crumb_record(&bench->figures, "restart_seconds", "Seconds until all can be served", CRUMB_RATIO,
                 seconds_since(start_ns));
    const uint64_t objects = stat_of(bench, CRUMB_GAUGE_DISK_OBJECTS);
    if (objects < rig->names ||
        stat_of(bench, CRUMB_STAT_FORWARDED) > stat_of(bench, CRUMB_STAT_DISK_SKIPPED))
        return crumb_fail(error, "the restart has lost objects");
    crumb_record(&bench->figures, "restart_objects", "Objects that came back", CRUMB_COUNT,
                 (double)objects);
    crumb_record(&bench->figures, "index_bytes", "Index bytes for each", CRUMB_RATIO,
                 (double)stat_of(bench, CRUMB_GAUGE_DISK_INDEX_BYTES) / (double)objects);
    while (stat_of(bench, CRUMB_GAUGE_DISK_LOADING) != 0 && !crumb_signals_wait(0))
        crumb_disk_rig_step(rig);
    crumb_record(&bench->figures, "restore_seconds", "Seconds until memory is back", CRUMB_RATIO,
                 seconds_since(start_ns));
    return goes_on(error);
}

static bool measure(struct bench *bench, struct crumb_error *error)
{
    const uint64_t names = TIMES_MEMORY * bench->store_bytes / CRUMB_MAX(bench->payload_bytes, 128);
    bool good =
        fill(bench, "reads", names, bench->payload_bytes, error) && time_reads(bench, error);
    crumb_disk_rig_stop(&bench->rig);
    good =
        good && fill(bench, "restart", bench->restart_objects, bench->restart_payload_bytes, error);
    for (uint32_t run = 0; good && run < bench->runs; run++)
        good = time_restart(bench, error);
    crumb_disk_rig_stop(&bench->rig);
    return good;
}

static bool measure_in_folder(struct bench *bench, struct crumb_error *error)
{
    snprintf(bench->folder, sizeof(bench->folder), "%s/crumb-bench-XXXXXX", bench->parent);
    if (mkdtemp(bench->folder) == NULL)
        return crumb_reject(error, "cannot make a folder in %s: %s; change --path", bench->parent,
                            strerror(errno));
    struct crumb_eal *eal =
        crumb_eal_start(&(struct crumb_eal_options){.memory_bytes = crumb_pool_bytes(
                                                        BUFFERS, CRUMB_LARGE_BUFFER_BYTES)},
                        error);
    if (eal != NULL)
        bench->rig.pool = crumb_pool_create(BUFFERS, CRUMB_LARGE_BUFFER_BYTES, error);
    bool good = bench->rig.pool != NULL && measure(bench, error);
    crumb_pool_free(bench->rig.pool);
    if (eal != NULL)
        crumb_eal_stop(eal);
    nftw(bench->folder, remove_file, 4, FTW_PHYS | FTW_DEPTH);
    return good;
}

bool crumb_bench_disk_main(int argc, char **argv, struct crumb_error *error)
{
    struct bench bench = {.parent = "/var/tmp",
                          .store_bytes = 64 << 20,
                          .time_ns = CRUMB_SECOND,
                          .payload_bytes = 8000,
                          .depth = 32,
                          .runs = 3,
                          .restart_objects = 1000000,
                          .restart_payload_bytes = 100};
    bool json = false;
    const struct crumb_flag flags[] = {
        {"--path", "FOLDER", CRUMB_TEXT(&bench.parent),
         "On the disk to measure; nothing is left there"},
        {"--store", "SIZE", CRUMB_SIZE(&bench.store_bytes, 2 << 20, UINT64_C(64) << 30),
         "Memory; the disk gets ten times as much"},
        {"--payload", "BYTES",
         CRUMB_INTEGER(&bench.payload_bytes, CRUMB_BENCH_LEAST_PAYLOAD, CRUMB_BENCH_MOST_PAYLOAD),
         "Content of each Data"},
        {"--depth", "N", CRUMB_INTEGER(&bench.depth, 1, CRUMB_DISK_DEPTH),
         "Reads under way at once"},
        {"--restart-objects", "N", CRUMB_INTEGER(&bench.restart_objects, 1000, 1e9),
         "On the disk whose restart is timed"},
        {"--restart-payload", "BYTES",
         CRUMB_INTEGER(&bench.restart_payload_bytes, CRUMB_BENCH_LEAST_PAYLOAD,
                       CRUMB_BENCH_MOST_PAYLOAD),
         "Content of each of those"},
        {"--runs", "N", CRUMB_INTEGER(&bench.runs, 1, CRUMB_MAX_RUNS), "Runs"},
        {"--time", "TIME", CRUMB_DURATION(&bench.time_ns, CRUMB_MS, 60 * CRUMB_SECOND),
         "Length of each side of a run"},
        {"--json", NULL, CRUMB_BOOL(&json), "Print JSON"},
    };
    const struct crumb_usage usage = {
        "bench disk", "Hits from the disk beside fio, memory hits meanwhile, and a restart", flags,
        CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    crumb_signals_hold();
    return measure_in_folder(&bench, error) &&
           crumb_figures_print(&bench.figures, "disk", json, error);
}
