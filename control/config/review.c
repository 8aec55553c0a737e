/* Looking for mistakes in a router file whose keys are each valid, but do not fit together. Nothing
 * here looks a host name up or depends on this machine's interfaces. */
#include "review.h"

#include <crumb/face/multicast/multicast.h>

#include <stdarg.h>
#include <stdio.h>

struct review {
    const struct crumb_entry *root;
    const struct crumb_config *config;
    struct crumb_findings *findings;
};

enum weight { DOUBT, MISTAKE };

__attribute__((format(printf, 4, 5))) static void note(struct review *review, enum weight weight,
                                                       const struct crumb_entry *entry,
                                                       const char *format, ...)
{
    struct crumb_findings *findings = review->findings;
    if (findings->count == CRUMB_LENGTH(findings->at))
        return;
    struct crumb_finding *finding = &findings->at[findings->count++];
    char text[sizeof(finding->what.text)];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof(text), format, values);
    va_end(values);
    finding->is_mistake = weight == MISTAKE;
    crumb_entry_reject(entry != NULL ? entry : review->root, &finding->what, "%s", text);
}

/* The item of a list, which may have been written without its brackets. */
static const struct crumb_entry *item_of(const struct crumb_entry *list, unsigned index)
{
    if (list == NULL || list->kind != CRUMB_ENTRY_LIST)
        return list;
    const struct crumb_entry *item = list->first;
    while (item != NULL && item->index != index)
        item = item->next;
    return item;
}

static bool is_datagram(const struct crumb_address *address)
{
    return address->scheme == CRUMB_UDP || address->scheme == CRUMB_MULTICAST;
}

static bool is_same_path(const char *a, const char *b)
{
    while (*a != '\0' && *a == *b) {
        bool is_slash = *a == '/';
        a += is_slash ? strspn(a, "/") : 1;
        b += is_slash ? strspn(b, "/") : 1;
    }
    return *a == *b;
}

/* Whether the kernel would refuse to bind both. */
static bool clash(const struct crumb_address *a, const struct crumb_address *b)
{
    if (a->scheme == CRUMB_UNIX || b->scheme == CRUMB_UNIX)
        return a->scheme == b->scheme && is_same_path(a->path, b->path);
    if (is_datagram(a) != is_datagram(b) || a->port != b->port || a->ip.version != b->ip.version)
        return false;
    return crumb_ip_is_any(&a->ip) || crumb_ip_is_any(&b->ip) ||
           (crumb_ip_equal(&a->ip, &b->ip) && strcmp(a->interface, b->interface) == 0);
}

static void review_listeners(struct review *review)
{
    const struct crumb_config *config = review->config;
    for (unsigned i = 0; i < config->listen_count; i++) {
        const struct crumb_address *address = &config->listen[i];
        const struct crumb_entry *item = item_of(crumb_entry_find(review->root, "listen"), i);
        for (unsigned j = 0; j < i; j++) {
            if (clash(&config->listen[j], address))
                note(review, MISTAKE, item,
                     "listen has both %s and %s, which need the same socket; keep one, or change "
                     "its port",
                     config->listen[j].text, address->text);
        }
        if (clash(address, &config->http))
            note(review, MISTAKE, item,
                 "listen has %s, and http needs the same port for %s; change one of them",
                 address->text, config->http.text);
    }
}

static void review_ports(struct review *review)
{
    const struct crumb_config *config = review->config;
    for (unsigned i = 0; i < config->port_count; i++) {
        const struct crumb_port_config *port = &config->ports[i];
        for (unsigned j = 0; j < i; j++) {
            if (strcmp(config->ports[j].device, port->device) == 0)
                note(review, MISTAKE, item_of(crumb_entry_find(review->root, "ports"), i),
                     "ports has %s twice; keep one", port->device);
        }
    }
}

static bool has_port_for(const struct crumb_config *config, const struct crumb_ip *ip)
{
    for (unsigned i = 0; i < config->port_count; i++) {
        const struct crumb_port_config *port = &config->ports[i];
        if (port->is_xdp || ip->version == 0 || port->addresses[crumb_ip_index(ip)].ip.version != 0)
            return true;
    }
    return false;
}

/* Whether `peer` has an address at which it can reach this router. A host name has no `ip`. */
static bool is_heard(const struct crumb_config *config, const struct crumb_address *peer)
{
    bool is_here = crumb_ip_is_loopback(&peer->ip) ||
                   (peer->host_size == strlen("localhost") &&
                    strncasecmp(peer->text + peer->host_at, "localhost", peer->host_size) == 0);
    for (unsigned i = 0; i < config->listen_count; i++) {
        const struct crumb_address *listener = &config->listen[i];
        if (listener->scheme == CRUMB_UDP && (is_here || !crumb_ip_is_loopback(&listener->ip)) &&
            (peer->ip.version == 0 || peer->ip.version == listener->ip.version))
            return true;
    }
    return !is_here && has_port_for(config, &peer->ip);
}

static bool has_joined(const struct crumb_config *config, const struct crumb_address *group)
{
    for (unsigned i = 0; i < config->listen_count; i++) {
        if (crumb_listener_has_joined(&config->listen[i], group))
            return true;
    }
    return false;
}

/* For upstreams and peers alike. Returns whether the address is one that can be sent to. */
static bool review_destination(struct review *review, const struct crumb_entry *item,
                               const struct crumb_address *address)
{
    const struct crumb_config *config = review->config;
    struct crumb_string path = crumb_entry_path(item);
    if (address->scheme == CRUMB_ETHER && address->port >= config->port_count)
        note(review, MISTAKE, item, "%s is %s, and no port leads there; add one to ports",
             path.text, address->text);
    else if (crumb_ip_is_any(&address->ip))
        note(review, MISTAKE, item,
             "%s is %s, which is only for listening; give the address of the other machine",
             path.text, address->text);
    else if (crumb_ip_is_multicast(&address->ip) && !has_joined(config, address))
        note(review, MISTAKE, item,
             "%s is the multicast group %s, whose answers would not be heard; add it to listen",
             path.text, address->text);
    else
        return true;
    return false;
}

static void review_peers(struct review *review)
{
    const struct crumb_config *config = review->config;
    const struct crumb_entry *list =
        crumb_entry_find(crumb_entry_find(review->root, "domain"), "peers");
    for (unsigned i = 0; i < config->peer_count; i++) {
        const struct crumb_address *peer = &config->peers[i];
        const struct crumb_entry *item = item_of(list, i);
        if (!review_destination(review, item, peer))
            return;
        if (peer->scheme == CRUMB_UDP && !is_heard(config, peer)) {
            note(review, crumb_address_is_named(peer) ? DOUBT : MISTAKE, item,
                 "the peer %s cannot reach this router, since listen has no udp:// address "
                 "beyond loopback for its IP version; add one, such as %s",
                 peer->text, peer->ip.version == 6 ? "\"udp://[::]:6363\"" : "udp://0.0.0.0:6363");
            return; /* the others would say the same */
        }
    }
}

static bool leads_here(const struct crumb_config *config, const struct crumb_address *via)
{
    for (unsigned i = 0; i < config->listen_count; i++) {
        const struct crumb_address *listener = &config->listen[i];
        if (listener->scheme == via->scheme && clash(listener, via) &&
            (!crumb_ip_is_any(&listener->ip) || crumb_ip_is_loopback(&via->ip)))
            return true;
    }
    return false;
}

/* A name may hold a star, but who writes one almost always means a pattern. */
static void review_name(struct review *review, const struct crumb_entry *name, const char *mend)
{
    if (name != NULL && strchr(name->text, '*') != NULL)
        note(review, MISTAKE, name,
             "%s is %.200s, but names have no wildcards; %s, or write %%2A for a star itself",
             crumb_entry_path(name).text, name->text, mend);
}

static void review_routes(struct review *review)
{
    const struct crumb_config *config = review->config;
    const struct crumb_entry *entry = item_of(crumb_entry_find(review->root, "routes"), 0);
    for (unsigned i = 0; i < config->route_count; i++, entry = entry->next) {
        const struct crumb_route_config *route = &config->routes[i];
        review_name(review, crumb_entry_find(entry, "prefix"),
                    "a prefix covers all that is below it, so leave the * out");
        for (unsigned j = 0; j < route->via_count; j++) {
            const struct crumb_entry *item = item_of(crumb_entry_find(entry, "via"), j);
            if (review_destination(review, item, &route->via[j]) &&
                leads_here(config, &route->via[j]))
                note(review, MISTAKE, item, "the route via %s leads to this router; name another",
                     route->via[j].text);
        }
    }
}

static void review_pins(struct review *review)
{
    const struct crumb_entry *name =
        item_of(crumb_entry_find(crumb_entry_find(review->root, "policy"), "names"), 0);
    for (uint32_t i = 0; i < review->config->policy.pin_count; i++, name = name->next)
        review_name(review, name, "list each whole name");
}

static bool names_others(const struct crumb_networks *networks)
{
    for (unsigned i = 0; i < networks->count; i++) {
        if (!crumb_ip_is_loopback(&networks->at[i].ip))
            return true;
    }
    return false;
}

static bool has_listener(const struct crumb_config *config, enum crumb_scheme scheme)
{
    for (unsigned i = 0; i < config->listen_count; i++) {
        if (config->listen[i].scheme == scheme)
            return true;
    }
    return false;
}

static void review_admission(struct review *review)
{
    const struct crumb_config *config = review->config;
    const struct crumb_entry *guard = crumb_entry_find(review->root, "guard");
    const struct {
        const struct crumb_entry *entry;
        const struct crumb_networks *networks;
    } lists[] = {
        {crumb_entry_find(guard, "allow"), &config->guard.allow},
        {crumb_entry_find(guard, "trust"), &config->guard.trust},
        {crumb_entry_find(crumb_entry_find(review->root, "registration"), "allow"),
         &config->registration.allow},
    };
    for (size_t i = 0; !config->guard.exposed && i < CRUMB_LENGTH(lists); i++) {
        if (lists[i].entry != NULL && names_others(lists[i].networks))
            note(review, DOUBT, lists[i].entry,
                 "%s admits other machines, but listen has only loopback; add an address such as "
                 "udp://0.0.0.0:6363",
                 crumb_entry_path(lists[i].entry).text);
    }
    if (config->websocket.origin_count > 0 && !has_listener(config, CRUMB_WEBSOCKET))
        note(review, DOUBT, crumb_entry_find(review->root, "websocket"),
             "websocket has no effect; add an address such as ws://127.0.0.1:9696 to listen");
}

void crumb_review_config(const struct crumb_entry *root, const struct crumb_config *config,
                         struct crumb_findings *findings)
{
    struct review review = {root, config, findings};
    findings->count = 0;
    review_listeners(&review);
    review_ports(&review);
    review_peers(&review);
    review_routes(&review);
    review_pins(&review);
    review_admission(&review);
}
