/* Memory per stored object: how much the process grows, by the kernel's count, when an empty
 * store is filled and turned over. */
#include "dut.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static bool resident_bytes(double *bytes, struct crumb_error *error)
{
    char line[256];
    FILE *file = fopen("/proc/self/statm", "re");
    const char *second = file != NULL && fgets(line, sizeof(line), file) ? strchr(line, ' ') : NULL;
    if (file != NULL)
        fclose(file);
    if (second == NULL)
        return crumb_fail(error, "cannot read /proc/self/statm: %s", strerror(errno));
    *bytes = strtod(second, NULL) * (double)sysconf(_SC_PAGESIZE);
    return true;
}

static bool run_once(struct crumb_bench *bench, struct crumb_error *error)
{
    struct crumb_dut_plan plan = {.workers = 1, .store_bytes = bench->store_bytes, .lazy = true};
    struct crumb_dut *dut = crumb_dut_open(bench, &plan, error);
    double empty = 0, full = 0;
    bool good = dut != NULL && resident_bytes(&empty, error) && crumb_dut_overfill(dut, error) &&
                resident_bytes(&full, error);
    if (good) {
        struct crumb_figures *figures = &bench->figures;
        double objects = (double)crumb_dut_stat(dut, CRUMB_GAUGE_STORE_OBJECTS);
        double packet = crumb_dut_driver(dut)->traffic->data_size;
        crumb_record(figures, "objects", "Objects in the full store", CRUMB_COUNT, objects);
        crumb_record(figures, "packet_bytes", "Bytes in a packet", CRUMB_COUNT, packet);
        crumb_record(figures, "overhead_bytes", "Bytes for each beyond its packet", CRUMB_COUNT,
                     (full - empty) / objects - packet);
        crumb_record(figures, "allowance_bytes", "128 bytes plus 25% of the packet", CRUMB_COUNT,
                     128 + packet / 4);
    }
    crumb_dut_close(dut);
    return good;
}

bool crumb_bench_memory(struct crumb_bench *bench, struct crumb_error *error)
{
    bool good = true;
    for (unsigned run = 0; good && run < bench->runs; run++)
        good = run_once(bench, error);
    return good;
}
