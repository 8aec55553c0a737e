#include "uri.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

bool crumb_channels_copy(struct crumb_channels *channels, const struct crumb_config *config)
{
    size_t listener_bytes = config->listen_count * sizeof(*config->listen);
    size_t port_bytes = config->port_count * sizeof(*config->ports);
    *channels = (struct crumb_channels){malloc(listener_bytes + 1), config->listen_count,
                                        malloc(port_bytes + 1), config->port_count};
    if (channels->listeners == NULL || channels->ports == NULL)
        return false;
    memcpy(channels->listeners, config->listen, listener_bytes);
    memcpy(channels->ports, config->ports, port_bytes);
    return true;
}

void crumb_channels_clear(struct crumb_channels *channels)
{
    free(channels->listeners);
    free(channels->ports);
}

/* WebSocket's schemes have no IP version. */
static struct crumb_uri ip_uri(const char *scheme, const struct crumb_ip *ip, unsigned port)
{
    struct crumb_uri uri;
    bool is_v6 = ip->version == 6;
    const char *version = is_v6 ? "6" : "4";
    snprintf(uri.text, sizeof(uri.text), "%s%s://%s%s%s:%u", scheme,
             scheme[0] == 'w' ? "" : version, is_v6 ? "[" : "", crumb_ip_format(ip).text,
             is_v6 ? "]" : "", port);
    return uri;
}

struct crumb_uri crumb_listener_uri(const struct crumb_address *listener)
{
    struct crumb_uri uri;
    if (listener->scheme == CRUMB_UNIX) {
        snprintf(uri.text, sizeof(uri.text), "unix://%s", listener->path);
        return uri;
    }
    if (listener->scheme == CRUMB_WEBSOCKET)
        return ip_uri("ws", &listener->ip, listener->port);
    return ip_uri(listener->scheme == CRUMB_TCP ? "tcp" : "udp", &listener->ip, listener->port);
}

/* NFD's tools take a device's name up to its arguments, and without the colons of a PCI address. */
struct crumb_uri crumb_port_uri(const struct crumb_port_config *port)
{
    struct crumb_uri uri;
    snprintf(uri.text, sizeof(uri.text), "dev://%.*s", (int)strcspn(port->device, ","),
             port->device);
    for (char *colon; (colon = strchr(uri.text + strlen("dev://"), ':')) != NULL;)
        *colon = '-';
    return uri;
}

struct crumb_uri crumb_remote_uri(const struct crumb_face *face)
{
    struct crumb_uri uri;
    const uint8_t *at = face->address;
    if (face->kind == CRUMB_FACE_ETHER) {
        snprintf(uri.text, sizeof(uri.text), "ether://[%02x:%02x:%02x:%02x:%02x:%02x]", at[0],
                 at[1], at[2], at[3], at[4], at[5]);
        return uri;
    }
    if (face->kind == CRUMB_FACE_UNIX) {
        uint32_t number;
        memcpy(&number, at, sizeof(number));
        snprintf(uri.text, sizeof(uri.text), "fd://%u", number);
        return uri;
    }
    struct crumb_ip ip = crumb_face_ip(face);
    if ((face->flags & CRUMB_FACE_WEBSOCKET) != 0)
        return ip_uri("wsclient", &ip, ntohs(face->port));
    return ip_uri(crumb_face_is_stream(face) ? "tcp" : "udp", &ip, ntohs(face->port));
}

static bool serves(const struct crumb_address *listener, const struct crumb_link *link,
                   const struct crumb_face *face)
{
    if (face->kind == CRUMB_FACE_UNIX)
        return listener->scheme == CRUMB_UNIX;
    if (listener->ip.version != crumb_face_ip(face).version)
        return false;
    if ((face->flags & CRUMB_FACE_WEBSOCKET) != 0)
        return listener->scheme == CRUMB_WEBSOCKET;
    if (crumb_face_is_stream(face))
        return listener->scheme == CRUMB_TCP;
    return !crumb_address_is_stream(listener) && link->ops->owns(link, listener);
}

struct crumb_uri crumb_local_uri(const struct crumb_channels *channels,
                                 const struct crumb_links *links, const struct crumb_face *face,
                                 bool is_dialed)
{
    struct crumb_ip ip = {.version = crumb_face_ip(face).version};
    if (face->link < channels->port_count) {
        const struct crumb_port_config *port = &channels->ports[face->link];
        return ip.version == 0
                   ? crumb_port_uri(port)
                   : ip_uri("udp", &port->addresses[crumb_ip_index(&ip)].ip, CRUMB_NDN_PORT);
    }
    for (unsigned i = 0; !is_dialed && i < channels->listener_count; i++) {
        if (serves(&channels->listeners[i], links->at[face->link], face))
            return crumb_listener_uri(&channels->listeners[i]);
    }
    if (ip.version == 0)
        return crumb_remote_uri(face);
    return ip_uri(crumb_face_is_stream(face) ? "tcp" : "udp", &ip, 0);
}

static bool find_port(const struct crumb_channels *channels, struct crumb_bytes local_uri,
                      struct crumb_address *address, struct crumb_error *error)
{
    for (unsigned i = 0; i < channels->port_count; i++) {
        struct crumb_uri uri = crumb_port_uri(&channels->ports[i]);
        address->port = (uint16_t)i;
        if (local_uri.size == 0 || crumb_bytes_equal(local_uri, crumb_text_bytes(uri.text)))
            return true;
    }
    return crumb_reject(error, "An Ethernet face needs one of the router's ports as its LocalUri");
}

bool crumb_uri_parse(const struct crumb_channels *channels, struct crumb_bytes uri,
                     struct crumb_bytes local_uri, struct crumb_address *address,
                     struct crumb_error *error)
{
    char text[CRUMB_ADDRESS_TEXT_BYTES] = {0};
    bool is_ether = crumb_bytes_start_with(uri, crumb_text_bytes("ether://"));
    for (size_t from = 0, to = 0; from < uri.size; from++) {
        if (to == sizeof(text) - 1 || uri.at[from] <= ' ' || uri.at[from] > '~')
            return crumb_reject(error, "The URI is too long, or is not printable ASCII");
        if (!is_ether || (uri.at[from] != '[' && uri.at[from] != ']'))
            text[to++] = (char)uri.at[from];
    }
    if (!crumb_address_parse_unresolved(text, address, error))
        return false;
    if (crumb_address_is_named(address))
        return crumb_reject(error, "%s has a host name; give its address", text);
    return !is_ether || find_port(channels, local_uri, address, error);
}
