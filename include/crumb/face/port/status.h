/* What a port shows of itself. */
#pragma once

#include <crumb/base/base.h>

/* X(key, help): a port's counts since the router started, by its device. */
#define CRUMB_PORT_COUNTS(X)                                                                       \
    X(packets_received, "Frames that the port received")                                           \
    X(bytes_received, "Bytes of the frames that the port received")                                \
    X(packets_sent, "Frames that the port sent")                                                   \
    X(bytes_sent, "Bytes of the frames that the port sent")                                        \
    X(missed, "Frames that the device dropped because its queue was full")                         \
    X(no_buffer, "Times that the device found no buffer to receive into")                          \
    X(receive_errors, "Frames that the device dropped as damaged")                                 \
    X(send_errors, "Frames that the device failed to send")                                        \
    X(link_losses, "Times that the link went down")                                                \
    X(resets, "Times that the device was started again")

struct crumb_port_counts {
#define CRUMB_PORT_COUNT_MEMBER(key, help) uint64_t key;
    CRUMB_PORT_COUNTS(CRUMB_PORT_COUNT_MEMBER)
};

static inline uint64_t crumb_port_drops(const struct crumb_port_counts *counts)
{
    return counts->missed + counts->receive_errors + counts->send_errors;
}

struct crumb_carrier {
    bool is_up;
    bool pauses;         /* Ethernet flow control is on */
    uint32_t speed_mbps; /* 0 if it is down, or the device does not say */
};

struct crumb_port_status {
    char name[64]; /* the device without its arguments, in characters that need no escaping */
    struct crumb_carrier carrier;
    struct crumb_port_counts counts;
};
