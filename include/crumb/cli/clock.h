/* The real clock. Only commands read it: everything below them is told the time. */
#pragma once

#include <crumb/base/base.h>

#include <time.h>

static inline uint64_t crumb_now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * CRUMB_SECOND + (uint64_t)now.tv_nsec;
}
