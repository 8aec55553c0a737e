/* A reply's body, which is fetched as fast as the client takes it. */
#pragma once

#include "request.h"
#include "tools/content/gateway/http/conditions.h"

/* Fetches the first bytes of `span`, so that a failure can still have its status. If a file of
 * unknown size ends within them, `span` gets the size. */
enum crumb_fetch_result crumb_body_prepare(struct crumb_http_request *request,
                                           struct crumb_span *span);

/* A response of `size_bytes`, or CRUMB_NEVER. If the fetch fails or the file changes before the
 * end, the connection is broken. NULL for no memory. */
struct MHD_Response *crumb_body_response(struct crumb_http_request *request, uint64_t size_bytes);
