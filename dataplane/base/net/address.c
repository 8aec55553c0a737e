#include <crumb/base/limits.h>
#include <crumb/base/net/address.h>

#include <arpa/inet.h>
#include <ctype.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>

#define DIGITS "0123456789"
#define HOST_LETTERS DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-_"

/* With NFD's spellings, which name the IP version. */
static const struct {
    const char *start;
    enum crumb_scheme scheme;
    uint8_t ip_version;
} schemes[] = {
    {"udp://", CRUMB_UDP, 0},   {"udp4://", CRUMB_UDP, 4},    {"udp6://", CRUMB_UDP, 6},
    {"tcp://", CRUMB_TCP, 0},   {"tcp4://", CRUMB_TCP, 4},    {"tcp6://", CRUMB_TCP, 6},
    {"unix://", CRUMB_UNIX, 0}, {"ether://", CRUMB_ETHER, 0}, {"ws://", CRUMB_WEBSOCKET, 0},
};

static bool is_all(const char *text, const char *letters)
{
    return text[0] != '\0' && text[strspn(text, letters)] == '\0';
}

static bool read_number(const char *text, unsigned least, unsigned most, uint16_t *number)
{
    unsigned long value = strtoul(text, NULL, 10);
    *number = (uint16_t)value;
    return is_all(text, DIGITS) && value >= least && value <= most;
}

static bool read_ip(const char *text, struct crumb_ip *ip)
{
    *ip = (struct crumb_ip){.version = strchr(text, ':') != NULL ? 6 : 4};
    return inet_pton(ip->version == 4 ? AF_INET : AF_INET6, text, ip->bytes) == 1;
}

bool crumb_ip_parse(const char *text, struct crumb_ip *ip, struct crumb_error *error)
{
    return read_ip(text, ip) ||
           crumb_reject(error, "\"%.80s\" is no IP address; write it like 192.0.2.1 or 2001:db8::1",
                        text);
}

struct crumb_ip_text crumb_ip_format(const struct crumb_ip *ip)
{
    struct crumb_ip_text result = {""};
    inet_ntop(ip->version == 4 ? AF_INET : AF_INET6, ip->bytes, result.text, sizeof(result.text));
    return result;
}

bool crumb_subnet_parse(const char *text, struct crumb_subnet *subnet, struct crumb_error *error)
{
    char ip[INET6_ADDRSTRLEN + 1];
    size_t size = strcspn(text, "/");
    snprintf(ip, sizeof(ip), "%.*s", (int)CRUMB_MIN(size, sizeof(ip)), text);
    uint16_t bits = 0;
    bool good = text[size] == '/' && read_ip(ip, &subnet->ip) &&
                read_number(text + size + 1, 0, subnet->ip.version == 4 ? 32 : 128, &bits);
    subnet->prefix_bits = (uint8_t)bits;
    return good || crumb_reject(error,
                                "\"%.80s\" is no IP address with a prefix length; write it like "
                                "192.0.2.1/24 or 2001:db8::1/64",
                                text);
}

bool crumb_mac_parse(const char *text, uint8_t mac[6], struct crumb_error *error)
{
    for (size_t i = 0; i < 6; i++) {
        const unsigned char *at = (const unsigned char *)text + 3 * i;
        if (!isxdigit(at[0]) || !isxdigit(at[1]) || at[2] != (i < 5 ? ':' : '\0'))
            return crumb_reject(
                error, "\"%.80s\" is no MAC address; write it like 02:00:00:00:00:01", text);
        mac[i] = (uint8_t)strtoul((const char *)at, NULL, 16);
    }
    return true;
}

/* Keeps `ips` in order and without repeats, so that a name server's rotation changes nothing. */
static unsigned insert_ip(struct crumb_ip *ips, unsigned count, unsigned most, struct crumb_ip ip)
{
    unsigned place = 0;
    while (place < count && memcmp(&ips[place], &ip, sizeof(ip)) < 0)
        place++;
    if (place == most || (place < count && crumb_ip_equal(&ips[place], &ip)))
        return count;
    count = CRUMB_MIN(count + 1, most);
    memmove(&ips[place + 1], &ips[place], (count - 1 - place) * sizeof(ip));
    ips[place] = ip;
    return count;
}

unsigned crumb_address_resolve(const struct crumb_address *address, struct crumb_ip *ips,
                               unsigned most, struct crumb_error *error)
{
    char host[sizeof(address->text)];
    snprintf(host, sizeof(host), "%.*s", address->host_size, address->text + address->host_at);
    struct addrinfo hints = {.ai_socktype = SOCK_DGRAM};
    if (address->host_version != 0)
        hints.ai_family = address->host_version == 4 ? AF_INET : AF_INET6;
    struct addrinfo *found;
    int result = getaddrinfo(host, NULL, &hints, &found);
    if (result != 0) {
        crumb_reject(error, "cannot find the host %s: %s", host, gai_strerror(result));
        return 0;
    }
    unsigned count = 0;
    for (const struct addrinfo *each = found; each != NULL; each = each->ai_next)
        count = insert_ip(ips, count, most, crumb_ip_of_socket(each->ai_addr));
    freeaddrinfo(found);
    /* Only IPv4 where a name has both: a router listens on that by default, and counts once. */
    while (count > 1 && ips[count - 1].version != ips[0].version)
        count--;
    return count;
}

/* Cuts "[inside]" off the start of `*text`. Returns the inside, or NULL. */
static char *cut_brackets(char **text)
{
    char *start = *text;
    char *end = strchr(start, ']');
    if (start[0] != '[' || end == NULL)
        return NULL;
    *end = '\0';
    *text = end + 1;
    return start + 1;
}

static bool read_host(char *rest, struct crumb_address *address, struct crumb_error *error)
{
    char *host = cut_brackets(&rest);
    bool is_v6 = host != NULL;
    if (!is_v6) {
        host = rest;
        rest += strcspn(rest, ":");
    }
    bool has_port = rest[0] == ':';
    if (has_port ? strchr(rest + 1, ':') != NULL : rest[0] != '\0')
        return crumb_reject(error, "write HOST:PORT, with an IPv6 address in brackets: [::1]:6363");
    address->port = address->scheme == CRUMB_WEBSOCKET ? CRUMB_WEBSOCKET_PORT : CRUMB_NDN_PORT;
    if (has_port && !read_number(rest + 1, 1, UINT16_MAX, &address->port))
        return crumb_reject(error, "the port must be a number from 1 to 65535");
    rest[0] = '\0';

    if (is_v6 || is_all(host, DIGITS "."))
        return crumb_ip_parse(host, &address->ip, error);
    if (!is_all(host, HOST_LETTERS))
        return crumb_reject(error, "the host must be an IP address or a name, such as 127.0.0.1");
    address->host_size = (uint16_t)strlen(host);
    return true;
}

static bool read_path(const char *path, struct crumb_address *address, struct crumb_error *error)
{
    if (path[0] != '/' || path[1] == '\0')
        return crumb_reject(error, "give the whole path, as in unix:///run/nfd/nfd.sock");
    if (strlen(path) >= sizeof(address->path))
        return crumb_reject(error, "a socket's path has at most %zu bytes; choose a shorter one",
                            sizeof(address->path) - 1);
    memcpy(address->path, path, strlen(path) + 1);
    return true;
}

static bool read_ether(char *rest, struct crumb_address *address, struct crumb_error *error)
{
    const char *inside = cut_brackets(&rest);
    return crumb_mac_parse(inside != NULL && rest[0] == '\0' ? inside : rest, address->mac, error);
}

static bool read_option(const char *option, struct crumb_address *address)
{
    if (strncmp(option, "port=", 5) == 0 && address->scheme == CRUMB_ETHER)
        return read_number(option + 5, 0, CRUMB_MAX_PORTS - 1, &address->port);
    if (strncmp(option, "interface=", 10) == 0 && address->scheme == CRUMB_UDP) {
        int size = snprintf(address->interface, sizeof(address->interface), "%s", option + 10);
        return size > 0 && (size_t)size < sizeof(address->interface);
    }
    return strncmp(option, "mtu=", 4) == 0 &&
           read_number(option + 4, CRUMB_MIN_MTU_BYTES, CRUMB_MAX_MTU_BYTES, &address->mtu_bytes);
}

/* Reads "?mtu=N&port=N", and cuts it off. */
static bool read_query(char *rest, struct crumb_address *address, struct crumb_error *error)
{
    char *query = strchr(rest, '?');
    if (query == NULL)
        return true;
    *query++ = '\0';
    if (crumb_address_is_stream(address))
        return crumb_reject(error, "a stream takes no options; leave out the ? and what follows");
    while (query != NULL) {
        if (!read_option(strsep(&query, "&"), address))
            return crumb_reject(error,
                                "the options are ?mtu=N, with N from %d to %d, for a multicast "
                                "group ?interface=NAME, and for ether:// "
                                "?port=N, counting `ports` from 0",
                                CRUMB_MIN_MTU_BYTES, CRUMB_MAX_MTU_BYTES);
    }
    return true;
}

static bool read_address(char *text, struct crumb_address *address, struct crumb_error *error)
{
    for (size_t i = 0; i < CRUMB_LENGTH(schemes); i++) {
        size_t size = strlen(schemes[i].start);
        if (strncmp(text, schemes[i].start, size) != 0)
            continue;
        address->scheme = schemes[i].scheme;
        if (!read_query(text + size, address, error))
            return false;
        if (address->scheme == CRUMB_UNIX)
            return read_path(text + size, address, error);
        if (address->scheme == CRUMB_ETHER)
            return read_ether(text + size, address, error);
        address->host_at = (uint16_t)size;
        address->host_version = schemes[i].ip_version;
        if (address->scheme == CRUMB_WEBSOCKET && text[strlen(text) - 1] == '/')
            text[strlen(text) - 1] = '\0';
        return read_host(text + size, address, error) &&
               (address->interface[0] == '\0' || crumb_ip_is_multicast(&address->ip) ||
                crumb_reject(error, "?interface= is for a multicast group; leave it out"));
    }
    if (strncmp(text, "wss://", 6) == 0)
        return crumb_reject(error, "a router has no TLS; listen on ws://, behind a web server");
    return crumb_reject(error, "write udp://HOST:PORT, tcp://HOST:PORT, unix:///PATH or "
                               "ether://MAC");
}

static bool parse(const char *text, struct crumb_address *address, struct crumb_error *error)
{
    char scratch[sizeof(address->text)];
    if (strlen(text) >= sizeof(scratch))
        return crumb_reject(error, "\"%.40s...\" is too long for an address; use at most %zu bytes",
                            text, sizeof(scratch) - 1);
    memcpy(scratch, text, strlen(text) + 1);
    memset(address, 0, sizeof(*address));
    memcpy(address->text, scratch, strlen(scratch));
    return read_address(scratch, address, error) ||
           crumb_reject(error, "bad address \"%s\": %s", address->text, error->text);
}

static bool resolve(struct crumb_address *address, struct crumb_error *error)
{
    return !crumb_address_is_named(address) ||
           crumb_address_resolve(address, &address->ip, 1, error) > 0 ||
           crumb_reject(error, "bad address \"%s\": %s; mend the name or give its address",
                        address->text, error->text);
}

bool crumb_address_parse_unresolved(const char *text, struct crumb_address *address,
                                    struct crumb_error *error)
{
    return parse(text, address, error) &&
           (address->scheme != CRUMB_WEBSOCKET ||
            crumb_reject(error,
                         "bad address \"%s\": ws:// is only for a router's `listen`; write "
                         "udp://, tcp:// or unix://",
                         address->text));
}

bool crumb_address_parse(const char *text, struct crumb_address *address, struct crumb_error *error)
{
    return crumb_address_parse_unresolved(text, address, error) && resolve(address, error);
}

bool crumb_listener_parse(const char *text, struct crumb_address *address,
                          struct crumb_error *error)
{
    if (!parse(text, address, error) || !resolve(address, error))
        return false;
    if (address->scheme == CRUMB_UDP && crumb_ip_is_multicast(&address->ip))
        address->scheme = CRUMB_MULTICAST;
    return true;
}

bool crumb_subnet_holds(const struct crumb_subnet *subnet, const struct crumb_ip *ip)
{
    size_t whole = subnet->prefix_bits / 8;
    unsigned odd_bits = subnet->prefix_bits % 8;
    return ip->version != 0 && subnet->ip.version == ip->version &&
           memcmp(subnet->ip.bytes, ip->bytes, whole) == 0 &&
           (odd_bits == 0 || (subnet->ip.bytes[whole] ^ ip->bytes[whole]) >> (8 - odd_bits) == 0);
}

bool crumb_ip_is_loopback(const struct crumb_ip *ip)
{
    if (ip->version == 4)
        return ip->bytes[0] == 127;
    return ip->version == 6 && memcmp(ip->bytes, &in6addr_loopback, sizeof(ip->bytes)) == 0;
}

bool crumb_ip_is_any(const struct crumb_ip *ip)
{
    return ip->version != 0 && memcmp(ip->bytes, &in6addr_any, sizeof(ip->bytes)) == 0;
}

struct crumb_ip crumb_ip_of_socket(const struct sockaddr *socket_address)
{
    struct crumb_ip ip = {.version = socket_address->sa_family == AF_INET ? 4 : 6};
    if (ip.version == 4)
        memcpy(ip.bytes, &((const struct sockaddr_in *)socket_address)->sin_addr, 4);
    else
        memcpy(ip.bytes, &((const struct sockaddr_in6 *)socket_address)->sin6_addr, 16);
    return ip;
}

socklen_t crumb_address_to_socket(const struct crumb_address *address,
                                  struct sockaddr_storage *socket_address)
{
    union {
        struct sockaddr_un local;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
        struct sockaddr_storage all;
    } where;
    memset(&where, 0, sizeof(where));
    socklen_t size;
    if (address->scheme == CRUMB_UNIX) {
        where.local.sun_family = AF_UNIX;
        memcpy(where.local.sun_path, address->path, sizeof(where.local.sun_path));
        size = sizeof(where.local);
    } else if (address->ip.version == 4) {
        where.v4.sin_family = AF_INET;
        where.v4.sin_port = htons(address->port);
        memcpy(&where.v4.sin_addr, address->ip.bytes, sizeof(where.v4.sin_addr));
        size = sizeof(where.v4);
    } else {
        where.v6.sin6_family = AF_INET6;
        where.v6.sin6_port = htons(address->port);
        memcpy(&where.v6.sin6_addr, address->ip.bytes, sizeof(where.v6.sin6_addr));
        size = sizeof(where.v6);
    }
    memcpy(socket_address, &where, sizeof(where));
    return size;
}
