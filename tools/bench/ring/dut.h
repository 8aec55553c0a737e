/* The device under test (RFC 2544): a router on a net_ring device, with a driver for each worker
 * and one for the responder. */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/driver/driver.h"

#include <crumb/face/link.h>

struct crumb_dut_plan {
    uint32_t names; /* to store beforehand and then ask for; 0 for a new name at each request */
    uint32_t workers;
    uint64_t store_bytes; /* 0: room for all of `names` */
    uint32_t objects;     /* above 0: the store holds so many, and is not filled beforehand */
    bool walkers;
    bool lazy; /* make no request yet, and leave untouched memory unmapped */
};

struct crumb_dut;

/* The EAL memory that two of them take. */
uint64_t crumb_dut_eal_bytes(const struct crumb_bench *bench);

struct crumb_dut *crumb_dut_open(const struct crumb_bench *bench, const struct crumb_dut_plan *plan,
                                 struct crumb_error *error);
void crumb_dut_close(struct crumb_dut *dut);

/* Asks for new names until the store has evicted as many objects as it holds. */
bool crumb_dut_overfill(struct crumb_dut *dut, struct crumb_error *error);

/* Makes requests until the hit rate of a store that cannot hold all names has settled. */
bool crumb_dut_warm_up(struct crumb_dut *dut, struct crumb_error *error);

/* Each gives answered requests a second, and fails unless every request got its own right reply.
 * While the origin holds Interests, that is known only after crumb_dut_verify. */
bool crumb_dut_time_router(struct crumb_dut *dut, uint64_t time_ns, double *rate,
                           struct crumb_error *error);
bool crumb_dut_time_responder(struct crumb_dut *dut, uint64_t time_ns, double *rate,
                              struct crumb_error *error);
/* From now on the router is offered this many requests a second, or with 0 all that it takes. */
void crumb_dut_pace(struct crumb_dut *dut, double rate);
/* A responder on the core of each worker, which shows how far the machine itself scales. */
double crumb_dut_time_all_responders(struct crumb_dut *dut, uint64_t time_ns);
/* Has the origin answer all that it holds, and checks the replies. */
bool crumb_dut_verify(struct crumb_dut *dut, struct crumb_error *error);

struct crumb_driver *crumb_dut_driver(struct crumb_dut *dut);
struct crumb_driver *crumb_dut_responder(struct crumb_dut *dut);
uint64_t crumb_dut_stat(struct crumb_dut *dut, enum crumb_stat stat);
