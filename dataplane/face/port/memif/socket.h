/* The Unix sockets on which the two ends of a memif agree on their shared memory. */
#pragma once

#include <crumb/base/base.h>

#include <sys/un.h>

struct crumb_memif_address {
    char path[sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1];
    bool is_abstract;
};

enum crumb_memif_type {
    CRUMB_MEMIF_INIT = 3,
    CRUMB_MEMIF_ADD_RING = 5,
    CRUMB_MEMIF_CONNECT = 6,
    CRUMB_MEMIF_CONNECTED = 7,
    CRUMB_MEMIF_DISCONNECT = 8,
};

/* Version 2 of the protocol, as far as Crumb reads it. */
struct crumb_memif_message {
    uint16_t type;
    union __attribute__((packed)) {
        struct __attribute__((packed)) {
            uint16_t version;
            uint32_t id;
        } init;
        struct __attribute__((packed)) {
            uint32_t code;
            char reason[96];
        } disconnect;
        uint8_t bytes[126];
    };
};

static_assert(sizeof(struct crumb_memif_message) == 128, "the protocol has one size of message");

/* Both return a socket that never blocks, or -1 with errno. Listening replaces a socket file that
 * nobody listens on. */
int crumb_memif_listen(const struct crumb_memif_address *address);
int crumb_memif_dial(const struct crumb_memif_address *address);

/* `file` is the descriptor that goes with the message, or -1; the caller closes it. Reading fails
 * at the end of the connection, and for a message of the wrong size. */
bool crumb_memif_read(int socket, struct crumb_memif_message *message, int *file);
bool crumb_memif_write(int socket, struct crumb_memif_message *message, int file);
