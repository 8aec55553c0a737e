/* DPDK's log. It is kept back at first, so that a failure can quote it in one line. Any thread may
 * write to it. */
#pragma once

#include <crumb/base/error.h>

#include <stdio.h>

struct crumb_eal_log;

/* With an `echo`, everything goes there as it is written, and is not quoted or shown again. NULL if
 * there is no memory. */
struct crumb_eal_log *crumb_eal_log_open(FILE *echo);
void crumb_eal_log_close(struct crumb_eal_log *log);
FILE *crumb_eal_log_stream(const struct crumb_eal_log *log);

void crumb_eal_log_clear(struct crumb_eal_log *log);
/* Adds what has been kept, if anything, to the error's text. */
void crumb_eal_log_explain(struct crumb_eal_log *log, struct crumb_error *error);
bool crumb_eal_log_has_dma_failure(struct crumb_eal_log *log);
/* While it is shown, each line is a warning, starting with those that were kept. */
void crumb_eal_log_show(struct crumb_eal_log *log, bool is_shown);
