/* Copying every packet that a router's links carry to a pcap file. */
#pragma once

#include <crumb/face/link.h>

struct crumb_capture_options {
    const char *path; /* of a file that does not exist yet */
    uint64_t most_bytes;
};

struct crumb_capture;

/* Puts itself between the links and their workers, so a router with no capture pays nothing. Call
 * both while no worker runs, and while the links are open. */
struct crumb_capture *crumb_capture_start(const struct crumb_capture_options *options,
                                          const struct crumb_links *links,
                                          struct crumb_error *error);
void crumb_capture_stop(struct crumb_capture *capture);
