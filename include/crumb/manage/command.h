/* The wire form of NFD's rib/register and rib/unregister commands, and of their responses. */
#pragma once

#include <crumb/wire/packet.h>

/* Status codes of a ControlResponse. */
enum crumb_status {
    CRUMB_STATUS_OK = 200,
    CRUMB_STATUS_MALFORMED = 400,
    CRUMB_STATUS_DENIED = 403,
    CRUMB_STATUS_NO_FACE = 410,
    CRUMB_STATUS_TOO_LONG = 414,
    CRUMB_STATUS_UNSUPPORTED = 501,
    CRUMB_STATUS_FULL = 503,
};

struct crumb_command {
    bool unregister;
    struct crumb_bytes prefix;
    uint64_t face_id; /* 0: the face that the command came by */
    uint64_t origin;
    uint64_t cost;
    uint64_t flags;
    uint64_t expiration_ms; /* CRUMB_NEVER: as long as the face */
};

/* A producer's side: the signed Interest for `command`, of which only the prefix and the expiration
 * are sent. `is_local` chooses /localhost over /localhop. `time_ms` is the time of day, and must
 * rise from one command to the next. */
void crumb_command_write(struct crumb_writer *writer, const struct crumb_command *command,
                         bool is_local, uint64_t nonce, uint64_t time_ms);
/* The status code in the content of a response, and its text. 0 if it is no ControlResponse. */
uint64_t crumb_command_status(struct crumb_bytes content, struct crumb_bytes *text);

/* `name` is that of an Interest under /localhost/nfd or /localhop/nfd. */
enum crumb_status crumb_command_parse(struct crumb_bytes name, struct crumb_command *command);

/* The Data that answers the Interest `name`. `command` is used only with CRUMB_STATUS_OK. */
void crumb_command_respond(struct crumb_writer *writer, struct crumb_bytes name,
                           enum crumb_status status, const struct crumb_command *command);
