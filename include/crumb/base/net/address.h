/* Addresses as users write them: udp://HOST:PORT, tcp://HOST:PORT, unix:///PATH, ether://MAC. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

#include <sys/socket.h>

#define CRUMB_NDN_PORT 6363
#define CRUMB_WEBSOCKET_PORT 9696
#define CRUMB_ADDRESS_TEXT_BYTES 320

enum crumb_scheme {
    CRUMB_UDP,
    CRUMB_TCP,
    CRUMB_UNIX,
    CRUMB_ETHER,
    /* Only a router's listeners have these: ws://, and udp:// with the address of a group. */
    CRUMB_WEBSOCKET,
    CRUMB_MULTICAST,
};

struct crumb_ip {
    uint8_t version;   /* 4 or 6; 0 for none */
    uint8_t bytes[16]; /* IPv4 takes the first four, and the rest are zero */
};

struct crumb_subnet {
    struct crumb_ip ip; /* with its host bits, as in 198.18.0.2/24 */
    uint8_t prefix_bits;
};

struct crumb_address {
    enum crumb_scheme scheme;
    struct crumb_ip ip;
    uint8_t host_version; /* the IP version that a host name's scheme asks for, or 0 */
    uint16_t port;        /* of ether://: the place in `ports` of the one to use, from "?port=N" */
    uint8_t mac[6];
    uint16_t mtu_bytes;                  /* from "?mtu=N"; 0 leaves it to the link */
    uint16_t host_at, host_size;         /* a host name's place in `text`; size 0 for none */
    char interface[16];                  /* of a multicast group, from "?interface=NAME" */
    char path[108];                      /* of a Unix socket */
    char text[CRUMB_ADDRESS_TEXT_BYTES]; /* for messages */
};

/* Errors name the text and the mend; the caller adds where the text came from. */
bool crumb_address_parse(const char *text, struct crumb_address *address,
                         struct crumb_error *error);
/* For an address in a router's `listen`. */
bool crumb_listener_parse(const char *text, struct crumb_address *address,
                          struct crumb_error *error);
/* Looks no host name up: such an address has no `ip`. */
bool crumb_address_parse_unresolved(const char *text, struct crumb_address *address,
                                    struct crumb_error *error);
/* Fills `ips` with up to `most` addresses of the host name, the lowest first, and returns their
 * number or 0. It may wait for a name server. */
unsigned crumb_address_resolve(const struct crumb_address *address, struct crumb_ip *ips,
                               unsigned most, struct crumb_error *error);
bool crumb_ip_parse(const char *text, struct crumb_ip *ip, struct crumb_error *error);
bool crumb_subnet_parse(const char *text, struct crumb_subnet *subnet, struct crumb_error *error);
bool crumb_mac_parse(const char *text, uint8_t mac[6], struct crumb_error *error);

struct crumb_ip_text {
    char text[46];
};

struct crumb_ip_text crumb_ip_format(const struct crumb_ip *ip);

static inline bool crumb_ip_equal(const struct crumb_ip *a, const struct crumb_ip *b)
{
    return memcmp(a, b, sizeof(*a)) == 0;
}

bool crumb_subnet_holds(const struct crumb_subnet *subnet, const struct crumb_ip *ip);
bool crumb_ip_is_loopback(const struct crumb_ip *ip);
bool crumb_ip_is_any(const struct crumb_ip *ip);

static inline bool crumb_ip_is_link_local(const struct crumb_ip *ip)
{
    return ip->version == 6 && ip->bytes[0] == 0xfe && (ip->bytes[1] & 0xc0) == 0x80;
}

static inline bool crumb_ip_is_multicast(const struct crumb_ip *ip)
{
    return ip->version == 4 ? (ip->bytes[0] & 0xf0) == 0xe0 : ip->bytes[0] == 0xff;
}

/* For arrays with one entry for IPv4 and one for IPv6. */
static inline unsigned crumb_ip_index(const struct crumb_ip *ip)
{
    return ip->version == 6;
}

/* Whether an address that starts so can be a sender's on a wire (RFC 1812, section 5.3.7). */
static inline bool crumb_ipv4_may_send(uint8_t first_byte)
{
    return first_byte != 0 && first_byte < 224 && first_byte != 127;
}

static inline bool crumb_mac_is_group(const uint8_t *mac)
{
    return (mac[0] & 1) != 0;
}

static CRUMB_INLINE bool crumb_mac_is_zero(const uint8_t *mac)
{
    uint32_t head;
    memcpy(&head, mac, sizeof(head));
    return CRUMB_UNLIKELY(head == 0) && (mac[4] | mac[5]) == 0;
}

static inline bool crumb_address_is_stream(const struct crumb_address *address)
{
    return address->scheme == CRUMB_TCP || address->scheme == CRUMB_UNIX ||
           address->scheme == CRUMB_WEBSOCKET;
}

static inline bool crumb_address_is_named(const struct crumb_address *address)
{
    return address->host_size > 0;
}

/* For AF_INET and AF_INET6. */
struct crumb_ip crumb_ip_of_socket(const struct sockaddr *socket_address);

/* Returns the length of the socket address. Not for ether://. */
socklen_t crumb_address_to_socket(const struct crumb_address *address,
                                  struct sockaddr_storage *socket_address);
