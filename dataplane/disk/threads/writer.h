/* The thread that writes: it takes the clients' objects into the log, makes them safe once a
 * second, and between those loads the index and does the tasks. */
#pragma once

/* The thread's function. */
void *crumb_writer_run(void *context);
