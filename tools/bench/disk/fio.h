/* The baseline of the disk's benchmark: fio's random reads, by the same means. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

struct crumb_fio_job {
    const char *file; /* fio writes it first, if it is not there */
    uint64_t file_bytes;
    uint32_t read_bytes;
    uint32_t depth;
    uint64_t time_ns;
    bool uses_ring, direct;
};

bool crumb_fio_run(const struct crumb_fio_job *job, double *reads_a_second,
                   struct crumb_error *error);
