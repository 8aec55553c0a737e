/* A router on a net_ring device, with a driver for each worker and one for the responder. */
#pragma once

#include "bench.h"
#include "driver.h"

#include <crumb/link.h>

struct crumb_stand_plan {
    uint32_t names; /* to store beforehand and then ask for; 0 for a new name at each request */
    uint32_t workers;
    uint64_t store_bytes; /* 0: room for all of `names` */
    bool walkers;
    bool lazy; /* make no request yet, and leave untouched memory unmapped */
};

struct crumb_stand;

/* The EAL memory that two stands take. */
uint64_t crumb_stand_eal_bytes(const struct crumb_bench *bench);

struct crumb_stand *crumb_stand_open(const struct crumb_bench *bench,
                                     const struct crumb_stand_plan *plan,
                                     struct crumb_error *error);
void crumb_stand_close(struct crumb_stand *stand);

/* Asks for new names until the store has evicted as many objects as it holds. */
bool crumb_stand_overfill(struct crumb_stand *stand, struct crumb_error *error);

/* Each gives answered requests a second, and fails unless every request got its own right reply. */
bool crumb_stand_time_router(struct crumb_stand *stand, uint64_t time_ns, double *rate,
                             struct crumb_error *error);
bool crumb_stand_time_responder(struct crumb_stand *stand, uint64_t time_ns, double *rate,
                                struct crumb_error *error);
/* A responder on the core of each worker, which shows how far the machine itself scales. */
double crumb_stand_time_all_responders(struct crumb_stand *stand, uint64_t time_ns);
/* The check of the replies, after turns that the caller has made itself. */
bool crumb_stand_verify(struct crumb_stand *stand, struct crumb_error *error);

struct crumb_driver *crumb_stand_driver(struct crumb_stand *stand);
struct crumb_driver *crumb_stand_responder(struct crumb_stand *stand);
uint64_t crumb_stand_stat(struct crumb_stand *stand, enum crumb_stat stat);
