/* Ending a command that runs until it is told to stop. */
#pragma once

#include <crumb/base/base.h>

/* Keeps SIGINT and SIGTERM for crumb_signals_wait, and ignores SIGPIPE. Call it before any thread
 * starts. No other signal is blocked: net_tap receives by a real-time one. */
void crumb_signals_hold(void);

/* Whether SIGINT or SIGTERM has come, or comes within `most_ns`, which may be 0 or CRUMB_NEVER. */
bool crumb_signals_wait(uint64_t most_ns);

/* For poll: a descriptor, to be closed, that is readable while either is pending. -1 on failure. */
int crumb_signals_descriptor(void);
/* The same for SIGHUP too, unless that is ignored, as under nohup. */
int crumb_signals_descriptor_with_hangup(void);

enum crumb_signal { CRUMB_SIGNAL_NONE, CRUMB_SIGNAL_END, CRUMB_SIGNAL_HANGUP };

/* The same two, with SIGHUP too, for a command that reloads. */
void crumb_signals_hold_hangup(void);
enum crumb_signal crumb_signals_next(uint64_t most_ns);
