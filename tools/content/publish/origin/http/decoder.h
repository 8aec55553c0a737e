/* Undoing a Content-Encoding as the bytes arrive. libcurl can do that too, but it passes a coded
 * stream that was cut short for a whole one, and refuses a gzip file of several members. */
#pragma once

#include "response.h"

struct crumb_decoder;

/* For a coding that is neither none nor unknown. NULL for no memory. */
struct crumb_decoder *crumb_decoder_create(enum crumb_coding coding);
void crumb_decoder_free(struct crumb_decoder *decoder);

/* Takes some of `input`, and gives the next plain bytes, which last until the next call. Call it
 * until both are empty. Returns false if the input is damaged. */
bool crumb_decoder_step(struct crumb_decoder *decoder, struct crumb_bytes *input,
                        struct crumb_bytes *plain);
/* Whether what it has taken ends where a coded stream may. */
bool crumb_decoder_is_complete(const struct crumb_decoder *decoder);
