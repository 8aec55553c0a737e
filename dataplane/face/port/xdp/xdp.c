/* Loading the XDP program of an `xdp:` port, and reading its maps. */
#include "xdp.h"
#include "filter.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include <errno.h>
#include <linux/if_link.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

/* filter.bpf.c, compiled. It is inside the program, so it cannot be missing or of another version.
 */
extern const uint8_t crumb_filter_object[], crumb_filter_object_end[];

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

static int attach(struct crumb_xdp *xdp)
{
    int program = bpf_program__fd(bpf_object__next_program(xdp->program, NULL));
    struct bpf_link_create_opts options = {.sz = sizeof(options)};
    xdp->attachment = bpf_link_create(program, (int)xdp->interface, BPF_XDP, &options);
    /* A driver may refuse it, as for a large MTU. The kernel can still run it behind the driver. */
    options.flags = XDP_FLAGS_SKB_MODE;
    if (xdp->attachment < 0 && errno != EBUSY && errno != EEXIST)
        xdp->attachment = bpf_link_create(program, (int)xdp->interface, BPF_XDP, &options);
    return xdp->attachment < 0 ? errno : 0;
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

bool crumb_xdp_start(struct crumb_port *port, struct crumb_error *error)
{
    bool good = fail_to(port, "load the XDP program for", load(port->xdp, &port->station), error) &&
                fail_to(port, "attach the XDP program to", attach(port->xdp), error);
    for (uint32_t queue = 0; good && queue < port->queues; queue++)
        good = fail_to(port, "open an AF_XDP socket on", open_socket(port, queue), error);
    return good;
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
    for (unsigned queue = 0; queue < xdp->queues; queue++) {
        struct xdp_statistics lost = {0};
        socklen_t size = sizeof(lost);
        getsockopt(xsk_socket__fd(xdp->sockets[queue].socket), SOL_XDP, XDP_STATISTICS, &lost,
                   &size);
        crumb_add(sum, CRUMB_DROP_RECEIVE_FULL, (int64_t)(lost.rx_dropped + lost.rx_ring_full));
    }
}

void crumb_xdp_close(struct crumb_xdp *xdp)
{
    if (xdp == NULL)
        return;
    if (xdp->attachment >= 0)
        close(xdp->attachment);
    for (size_t i = 0; i < CRUMB_LENGTH(xdp->waits); i++) {
        if (xdp->waits[i] >= 0)
            close(xdp->waits[i]);
    }
    for (unsigned queue = 0; queue < xdp->queues; queue++)
        crumb_xsk_close(&xdp->sockets[queue]);
    bpf_object__close(xdp->program);
    free(xdp);
}
