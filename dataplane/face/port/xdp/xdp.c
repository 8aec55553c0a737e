#include "xdp.h"
#include "interface.h"
#include "program/filter.h"
#include "xsk.h"

#include <crumb/base/log/log.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include <errno.h>
#include <linux/if_link.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

/* filter.bpf.c, compiled. It is inside the program, so it cannot be missing or of another version.
 */
extern const uint8_t crumb_filter_object[], crumb_filter_object_end[];

struct crumb_xdp {
    unsigned interface;
    unsigned queues;
    struct bpf_object *program;
    int attachment; /* the kernel detaches the program when this closes, however the process ends */
    int membership; /* of the multicast group, likewise */
    int counts, neighbours;       /* the program's maps */
    int waits[CRUMB_MAX_WORKERS]; /* for each lcore, an epoll descriptor of its sockets */
    struct crumb_xsk sockets[];
};

bool crumb_xdp_find(struct crumb_port *port, struct crumb_error *error)
{
    const char *name = port->config.device;
    if (!crumb_interface_describe(&port->config, error))
        return false;
    unsigned queues = crumb_interface_queues(name);
    if (queues > CRUMB_MAX_XDP_QUEUES)
        return crumb_fail(error,
                          "the interface %s has %u queues; `ethtool -L` can lower them to %d", name,
                          queues, CRUMB_MAX_XDP_QUEUES);
    size_t size = sizeof(struct crumb_xdp) + queues * sizeof(struct crumb_xsk);
    port->xdp = aligned_alloc(_Alignof(struct crumb_xdp), size);
    if (port->xdp == NULL)
        return crumb_fail(error, "no memory for a port");
    memset(port->xdp, 0, size);
    memset(port->xdp->waits, -1, sizeof(port->xdp->waits));
    port->xdp->attachment = port->xdp->membership = -1;
    port->xdp->queues = port->queues = (uint16_t)queues;
    return true;
}

static bool fail_to(const struct crumb_port *port, const char *what, int failure,
                    struct crumb_error *error)
{
    const char *mend = "";
    if (failure == EPERM || failure == EACCES)
        mend = "; run as root, or with CAP_BPF, CAP_PERFMON, CAP_NET_ADMIN, CAP_NET_RAW and "
               "CAP_IPC_LOCK";
    else if (failure == EBUSY || failure == EEXIST)
        mend = "; stop the program that uses XDP there";
    else if (failure == ENOBUFS)
        mend = "; raise the limit on locked memory";
    return failure == 0 || crumb_fail(error, "cannot %s %s: %s%s", what, port->config.device,
                                      strerror(failure), mend);
}

static int load(struct crumb_xdp *xdp, const struct crumb_station *station)
{
    struct crumb_filter_settings settings = {.vlan = station->vlan};
    memcpy(&settings.ipv4, station->ips[0].bytes, sizeof(settings.ipv4));
    memcpy(settings.ipv6, station->ips[1].bytes, sizeof(settings.ipv6));
    libbpf_set_print(NULL);
    xdp->program = bpf_object__open_mem(
        crumb_filter_object, (uintptr_t)crumb_filter_object_end - (uintptr_t)crumb_filter_object,
        NULL);
    if (xdp->program == NULL)
        return errno;
    int result = bpf_map__set_initial_value(bpf_object__find_map_by_name(xdp->program, ".rodata"),
                                            &settings, sizeof(settings));
    if (result == 0)
        result = bpf_object__load(xdp->program);
    xdp->counts = bpf_object__find_map_fd_by_name(xdp->program, "counts");
    xdp->neighbours = bpf_object__find_map_fd_by_name(xdp->program, "neighbours");
    return -result;
}

static int attach(struct crumb_xdp *xdp, const char *name)
{
    int program = bpf_program__fd(bpf_object__next_program(xdp->program, NULL));
    struct bpf_link_create_opts options = {.sz = sizeof(options), .flags = XDP_FLAGS_DRV_MODE};
    xdp->attachment = bpf_link_create(program, (int)xdp->interface, BPF_XDP, &options);
    const int refusal = xdp->attachment < 0 ? errno : 0;
    if (refusal == 0 || refusal == EBUSY || refusal == EEXIST)
        return refusal;
    /* The driver has no XDP, or none at this MTU. The kernel can still run it behind the driver. */
    options.flags = XDP_FLAGS_SKB_MODE;
    xdp->attachment = bpf_link_create(program, (int)xdp->interface, BPF_XDP, &options);
    if (xdp->attachment < 0)
        return errno;
    crumb_log_warning(
        "port %s: its driver does not take the XDP program (%s), so it runs in generic mode, "
        "which is slower",
        name, strerror(refusal));
    return 0;
}

static int join(struct crumb_xdp *xdp)
{
    xdp->membership = crumb_interface_join(xdp->interface);
    return xdp->membership < 0 ? errno : 0;
}

static int open_socket(struct crumb_port *port, uint32_t queue)
{
    struct crumb_xdp *xdp = port->xdp;
    int failure = crumb_xsk_open(&xdp->sockets[queue], port->config.device, queue);
    if (failure != 0)
        return failure;
    int socket = xsk_socket__fd(xdp->sockets[queue].socket);
    int sockets = bpf_object__find_map_fd_by_name(xdp->program, "sockets");
    int *wait = &xdp->waits[queue % port->link.lcores];
    if (*wait < 0)
        *wait = epoll_create1(EPOLL_CLOEXEC);
    bool good =
        *wait >= 0 &&
        epoll_ctl(*wait, EPOLL_CTL_ADD, socket, &(struct epoll_event){.events = EPOLLIN}) == 0 &&
        bpf_map_update_elem(sockets, &queue, &socket, BPF_ANY) == 0;
    return good ? 0 : errno;
}

static bool take_interface(struct crumb_port *port, struct crumb_error *error)
{
    struct crumb_xdp *xdp = port->xdp;
    xdp->interface = if_nametoindex(port->config.device);
    bool good =
        fail_to(port, "attach the XDP program to", attach(xdp, port->config.device), error) &&
        fail_to(port, "join NDN's multicast group on", join(xdp), error);
    for (uint32_t queue = 0; good && queue < port->queues; queue++)
        good = fail_to(port, "open an AF_XDP socket on", open_socket(port, queue), error);
    if (good && port->config.vlan != 0)
        crumb_interface_check_vlan(port->config.device, port->config.vlan);
    return good;
}

static void leave_interface(struct crumb_xdp *xdp)
{
    if (xdp->attachment >= 0)
        close(xdp->attachment);
    if (xdp->membership >= 0)
        close(xdp->membership);
    xdp->attachment = xdp->membership = -1;
    for (unsigned queue = 0; queue < xdp->queues; queue++)
        crumb_xsk_close(&xdp->sockets[queue]);
}

bool crumb_xdp_start(struct crumb_port *port, struct crumb_error *error)
{
    return fail_to(port, "load the XDP program for", load(port->xdp, &port->station), error) &&
           take_interface(port, error);
}

bool crumb_xdp_has_reset(const struct crumb_port *port)
{
    return if_nametoindex(port->config.device) != port->xdp->interface;
}

bool crumb_xdp_restart(struct crumb_port *port, struct crumb_error *error)
{
    struct crumb_port_config found = port->config;
    leave_interface(port->xdp);
    if (!crumb_interface_describe(&found, error))
        return false;
    if (memcmp(found.mac, port->config.mac, CRUMB_MAC_BYTES) != 0)
        return crumb_fail(error, "the interface %s has another MAC address now; restart the router",
                          found.device);
    if (take_interface(port, error))
        return true;
    leave_interface(port->xdp);
    return false;
}

struct crumb_carrier crumb_xdp_carrier(const struct crumb_port *port)
{
    return crumb_interface_carrier(port->config.device);
}

unsigned crumb_xdp_receive(struct crumb_port *port, struct crumb_lcore *lcore, unsigned queue,
                           struct rte_mbuf **buffers)
{
    return crumb_xsk_receive(&port->xdp->sockets[queue], port->pool, lcore, buffers);
}

unsigned crumb_xdp_send(struct crumb_xdp *xdp, unsigned queue, struct rte_mbuf **buffers,
                        unsigned count)
{
    return crumb_xsk_send(&xdp->sockets[queue], buffers, count);
}

int crumb_xdp_descriptor(const struct crumb_xdp *xdp, unsigned lcore)
{
    return xdp->waits[lcore];
}

bool crumb_xdp_overheard(const struct crumb_xdp *xdp, struct crumb_binding *binding)
{
    static_assert(sizeof(binding->ip.bytes) == sizeof(struct crumb_filter_ip), "the map's key");
    if (bpf_map_lookup_elem(xdp->neighbours, binding->ip.bytes, binding->mac) != 0)
        return false;
    bpf_map_delete_elem(xdp->neighbours, binding->ip.bytes);
    return true;
}

void crumb_xdp_add_stats(const struct crumb_xdp *xdp, struct crumb_stats *sum)
{
    static const enum crumb_stat stats[CRUMB_FILTER_COUNTS] = {
        [CRUMB_FILTER_REDIRECTED] = CRUMB_STAT_XDP_REDIRECTED,
        [CRUMB_FILTER_PASSED] = CRUMB_STAT_XDP_PASSED,
        [CRUMB_FILTER_NO_SOCKET] = CRUMB_STAT_XDP_NO_SOCKET,
    };
    int cpus = libbpf_num_possible_cpus();
    int64_t *counts = calloc((size_t)CRUMB_MAX(cpus, 1), sizeof(*counts));
    for (uint32_t key = 0; counts != NULL && cpus > 0 && key < CRUMB_FILTER_COUNTS; key++) {
        if (bpf_map_lookup_elem(xdp->counts, &key, counts) != 0)
            break;
        for (int cpu = 0; cpu < cpus; cpu++)
            crumb_add(sum, stats[key], counts[cpu]);
    }
    free(counts);
}

void crumb_xdp_read_counts(const struct crumb_xdp *xdp, struct crumb_port_counts *counts)
{
    *counts = (struct crumb_port_counts){0};
    for (unsigned queue = 0; queue < xdp->queues; queue++)
        crumb_xsk_add_counts(&xdp->sockets[queue], counts);
}

void crumb_xdp_close(struct crumb_xdp *xdp)
{
    if (xdp == NULL)
        return;
    leave_interface(xdp);
    for (size_t i = 0; i < CRUMB_LENGTH(xdp->waits); i++) {
        if (xdp->waits[i] >= 0)
            close(xdp->waits[i]);
    }
    bpf_object__close(xdp->program);
    free(xdp);
}
