/* What the XDP program and the port that loads it agree on. */
#pragma once

#include <linux/types.h>

enum crumb_filter_count {
    CRUMB_FILTER_REDIRECTED,
    CRUMB_FILTER_PASSED,
    CRUMB_FILTER_NO_SOCKET,
    CRUMB_FILTER_COUNTS,
};

/* The program's read-only data. An address that the port does not have is zero. */
struct crumb_filter_settings {
    __u32 ipv6[4];
    __u32 ipv4;
    __u32 vlan;
};

/* The key of an overheard neighbour: IPv4 takes the first word. Its value is a MAC address. */
struct crumb_filter_ip {
    __u32 words[4];
};
