/* The live check: the hit rate that the router had, beside two predictions of it. The papers' model
 * goes by each name's request rate, and the replay by the requests in their order. Both are told of
 * requests, settings and totals, never of what is stored. They follow a sample of the names, those
 * whose hash is at most crumb_check_sample_limit. Only the control thread calls it. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/check/input.h>
#include <crumb/check/verdict.h>

struct crumb_check;

/* It is of what happens after `start`. NULL if there is no memory. */
struct crumb_check *crumb_check_create(const struct crumb_check_input *start,
                                       struct crumb_error *error);
void crumb_check_free(struct crumb_check *check);

uint64_t crumb_check_sample_limit(const struct crumb_check *check);

/* `requests` in a row for one name, of which the first came at `time_ns`. Workers report them in
 * their order, at most 100 ms late, and may still report a name that the limit has left out. */
void crumb_check_count(struct crumb_check *check, uint64_t hash, uint32_t requests,
                       uint64_t time_ns);

/* Called every few milliseconds, or after a gap of any length on a virtual clock. A call does
 * little enough work not to delay a walk, but for one in each slice that models a full store. */
void crumb_check_step(struct crumb_check *check, const struct crumb_check_input *input);

struct crumb_verdict crumb_check_verdict(const struct crumb_check *check);
struct crumb_curve crumb_check_curve(const struct crumb_check *check);
