/* A producer's side of rib/register and rib/unregister. */
#pragma once

#include <crumb/manage/parameters.h>

struct crumb_command {
    bool unregister;
    struct crumb_bytes prefix;
    uint64_t expiration_ms; /* CRUMB_NEVER: as long as the face */
};

/* The signed Interest, as crumb_request_write makes it. */
void crumb_command_write(struct crumb_writer *writer, const struct crumb_command *command,
                         bool is_local, uint64_t nonce, uint64_t time_ms);
/* The command that the name of such an Interest, or of its response, stands for. */
enum crumb_status crumb_command_parse(struct crumb_bytes name, struct crumb_command *command);
/* The status code in the content of a response, and its text. 0 if it is no ControlResponse. */
uint64_t crumb_command_status(struct crumb_bytes content, struct crumb_bytes *text);
