#include <crumb/face/multicast/multicast.h>
#include <crumb/face/port/port.h>
#include <crumb/face/stream/stream.h>
#include <crumb/face/udp/socket.h>
#include <crumb/face/udp/udp.h>
#include <crumb/router/links.h>
#include <crumb/router/router.h>

#include <unistd.h>

static bool add(struct crumb_links *links, struct crumb_link *link)
{
    if (link != NULL)
        crumb_links_add(links, link);
    return link != NULL;
}

static bool kernel_has_ipv6(void)
{
    int probe = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (probe >= 0)
        close(probe);
    return probe >= 0;
}

static bool open_sockets(const struct crumb_config *config, struct crumb_links *links,
                         struct crumb_error *error)
{
    /* Before the other UDP links, which would offer to reach a group too. */
    for (unsigned i = 0; i < config->listen_count; i++) {
        if (config->listen[i].scheme == CRUMB_MULTICAST &&
            !add(links, crumb_multicast_link_open(&config->listen[i], error)))
            return false;
    }
    for (unsigned i = 0; i < config->listen_count; i++) {
        const struct crumb_address *address = &config->listen[i];
        if (address->scheme == CRUMB_ETHER)
            return crumb_reject(error, "cannot listen on %s; Ethernet needs an entry in `ports`",
                                address->text);
        if (address->scheme == CRUMB_UDP && !add(links, crumb_udp_link_listen(config, i, error)))
            return false;
    }
    /* These cost nothing while unused, and a reload may name an upstream that needs them. */
    if (!add(links, crumb_stream_link_open(config, error)))
        return false;
    return add(links, crumb_udp_link_upward(4, config->workers, error)) &&
           (!kernel_has_ipv6() || add(links, crumb_udp_link_upward(6, config->workers, error)));
}

bool crumb_links_open(const struct crumb_config *config, struct crumb_links *links,
                      struct crumb_error *error)
{
    links->count = 0;
    if (crumb_ports_open(config, crumb_router_buffers(config), links, error) &&
        open_sockets(config, links, error))
        return true;
    crumb_links_close(links);
    return false;
}

void crumb_links_close(struct crumb_links *links)
{
    while (links->count > 0) {
        struct crumb_link *link = links->at[--links->count];
        link->ops->close(link);
    }
}

unsigned crumb_links_buffers(const struct crumb_config *config)
{
    const unsigned upward_links = 2;
    return (config->listen_count + upward_links) * config->workers * CRUMB_UDP_LCORE_BUFFERS +
           crumb_ports_buffers(config);
}

uint64_t crumb_links_memory_bytes(const struct crumb_config *config)
{
    return crumb_ports_memory_bytes(config, crumb_router_buffers(config));
}
