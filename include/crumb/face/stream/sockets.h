/* Opening stream sockets. All are non-blocking. */
#pragma once

#include <crumb/base/net/face.h>

/* Returns the descriptor, or -1. A Unix socket that a killed router left behind is replaced. */
int crumb_stream_listen(const struct crumb_address *address, struct crumb_error *error);
void crumb_stream_unlisten(const struct crumb_address *address, int descriptor);

/* Each returns the descriptor, or -1 with errno set. A dialed connection may not be up yet. */
int crumb_stream_accept(int listener, struct crumb_address *peer);
int crumb_stream_dial(const struct crumb_address *address);

/* The face of the other end. Unix peers have no address, so `number` tells them apart. */
struct crumb_face crumb_stream_face(const struct crumb_address *peer, uint32_t number);
