/* A packet that management has made. The ranges point into its own memory. */
#pragma once

#include <crumb/base/net/face.h>
#include <crumb/wire/packet.h>

struct crumb_outgoing {
    struct crumb_outgoing *next;
    struct crumb_face face;
    struct crumb_envelope envelope;
    struct crumb_bytes wire;
};
