/* Choosing a request's status and header fields. */
#pragma once

#include "request.h"

/* Queues the reply, which may take as long as a fetch. Returns false to close the connection. */
bool crumb_answer(struct crumb_http_request *request);
/* Queues a reply whose body is one sentence. */
bool crumb_answer_text(struct crumb_http_request *request, unsigned status, const char *text);
