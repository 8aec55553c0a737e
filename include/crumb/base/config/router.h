/* A router's settings, as its file gives them. docs/reference/configuration.md describes each key.
 */
#pragma once

#include <crumb/base/config/disk.h>
#include <crumb/base/config/guard.h>
#include <crumb/base/config/policy.h>
#include <crumb/base/config/search.h>
#include <crumb/base/config/select.h>
#include <crumb/base/limits.h>
#include <crumb/base/net/address.h>

struct crumb_store_config {
    uint64_t size_bytes;
    uint64_t objects;  /* 0: as many as fit */
    uint64_t counters; /* 0: twice `objects`, or else it grows with the store; at least 65,536 */
    struct crumb_disk_config disk;
};

/* What is zero is left to the device or the interface. */
struct crumb_port_config {
    char device[256]; /* a DPDK device, or with `is_xdp` a kernel interface */
    bool is_xdp;
    struct crumb_subnet addresses[2]; /* by crumb_ip_index */
    struct crumb_ip gateways[2];
    uint8_t mac[6];
    uint32_t vlan;
    uint32_t mtu_bytes;
    uint32_t queues;
    bool spreads; /* idle workers take bursts from a busy queue */
};

struct crumb_route_config {
    uint8_t prefix[CRUMB_MAX_PREFIX_BYTES]; /* name components */
    size_t prefix_size;
    struct crumb_address *via;
    unsigned via_count; /* may be 0 if `select` is set */
    struct crumb_select select;
};

struct crumb_registration_config {
    struct crumb_networks allow;  /* besides this machine */
    struct crumb_networks manage; /* may also act on other faces, strategies and the store */
    uint64_t idle_ns;             /* a registered datagram face is closed after this much silence */
    struct crumb_select select;   /* where no route of the file says otherwise */
};

struct crumb_domain_key {
    uint8_t bytes[CRUMB_MAX_KEY_BYTES]; /* zeros after `size` */
    uint32_t size;                      /* 0 for no key */
};

/* The web sites whose pages may connect, each as a browser writes it in Origin, or "*". */
struct crumb_websocket_config {
    char origins[CRUMB_WEBSOCKET_ORIGINS][CRUMB_WEBSOCKET_ORIGIN_BYTES];
    unsigned origin_count; /* 0: the pages that this machine serves on loopback */
};

enum crumb_idle { CRUMB_IDLE_SLEEP, CRUMB_IDLE_POLL };

struct crumb_config {
    struct crumb_address listen[CRUMB_MAX_LISTENERS];
    unsigned listen_count;
    struct crumb_port_config ports[CRUMB_MAX_PORTS];
    unsigned port_count;
    unsigned workers;
    uint32_t cores[CRUMB_MAX_WORKERS]; /* the CPU of each worker */
    unsigned core_count;               /* `workers`, or 0 to leave them unpinned */
    enum crumb_idle idle;
    struct crumb_store_config store;
    char disk_path[CRUMB_MAX_PATH_BYTES]; /* the folder of store.disk, or empty */
    struct crumb_policy_config policy;
    struct crumb_placement placement;
    uint32_t breadcrumbs; /* over all workers */
    struct crumb_route_config *routes;
    unsigned route_count;
    struct crumb_registration_config registration;
    struct crumb_guard_config guard;
    struct crumb_websocket_config websocket;
    struct crumb_address *peers; /* may include the router itself */
    unsigned peer_count;
    bool neighbours_are_peers; /* those to which a routing daemon has made routes */
    struct crumb_domain_key key;
    struct crumb_search_config search;
    uint64_t resolve_ns;       /* between look-ups of the host names among upstreams and peers */
    struct crumb_address http; /* ip.version is 0 when it is off */
    bool http_is_default;      /* then a busy port is a warning, not an error */
};
