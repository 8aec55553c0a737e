/* Access logs whose lines quote the HTTP request: Common and Combined Log Format, and the logs of
 * Amazon S3, HAProxy and Amazon's load balancers. */
#pragma once

#include <crumb/base/base.h>

/* Each points into the line, and is empty if the line does not have it. */
struct crumb_log_entry {
    struct crumb_bytes time;
    struct crumb_bytes bucket;
    struct crumb_bytes name; /* the URL with its query, or the key in the bucket */
    struct crumb_bytes size;
};

bool crumb_split_log_line(struct crumb_bytes line, struct crumb_log_entry *entry);

/* Finds the URL in a request line such as `GET /a HTTP/1.1`, which may lack the protocol. */
bool crumb_request_url(struct crumb_bytes request, struct crumb_bytes *url);
