#include "network.h"

#include <crumb/config/file.h>
#include <crumb/wire/name.h>

#include <stdio.h>
#include <stdlib.h>

static bool read_text(const struct crumb_entry *entry, const char **text, struct crumb_error *error)
{
    *text = "";
    return crumb_entry_read(entry, &(struct crumb_value)CRUMB_TEXT(text), error);
}

/* Addresses that are being read into `at`, which has room for all of their list. */
struct addresses {
    struct crumb_address *at;
    unsigned *count;
    unsigned schemes; /* a bit for each that is allowed */
    const char *mend;
    bool (*parse)(const char *text, struct crumb_address *address, struct crumb_error *error);
};

static bool read_address(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct addresses *addresses = context;
    struct crumb_address *address = &addresses->at[*addresses->count];
    const char *text;
    if (!read_text(item, &text, error))
        return false;
    if (!addresses->parse(text, address, error))
        return crumb_entry_blame(item, error);
    if ((addresses->schemes & 1U << address->scheme) == 0)
        return crumb_entry_reject(item, error, "%s cannot be %s; %s", crumb_entry_path(item).text,
                                  text, addresses->mend);
    for (unsigned i = 0; i < *addresses->count; i++) {
        if (strcmp(addresses->at[i].text, address->text) == 0)
            return crumb_entry_reject(item, error, "%s has %s twice; keep one",
                                      crumb_entry_path(item->parent).text, text);
    }
    ++*addresses->count;
    return true;
}

/* Zeroed room for the items of `list`, or for `most` if it has too many to be read. */
static void *room_for(const struct crumb_entry *list, unsigned most, size_t item_bytes,
                      struct crumb_error *error)
{
    void *room = calloc(CRUMB_MIN(list->count, most) + 1, item_bytes);
    if (room == NULL)
        crumb_fail(error, "no memory to read %s", list->file);
    return room;
}

bool crumb_read_listen(const struct crumb_entry *list, struct crumb_config *config,
                       struct crumb_error *error)
{
    if (list != NULL || config->port_count > 0)
        config->listen_count = 0;
    struct addresses addresses = {
        config->listen, &config->listen_count, ~(1U << CRUMB_ETHER),
        "write udp://, tcp://, unix:// or ws://, or add a port for Ethernet", crumb_listener_parse};
    if (!crumb_entry_read_items(list, CRUMB_MAX_LISTENERS, read_address, &addresses, error))
        return false;
    if (list != NULL && config->listen_count + config->port_count == 0)
        return crumb_entry_reject(list, error,
                                  "listen is empty and there are no ports, so no request could "
                                  "come; add an address such as udp://127.0.0.1:6363");
    return true;
}

bool crumb_read_subnet(const struct crumb_entry *entry, struct crumb_subnet *subnet,
                       struct crumb_error *error)
{
    const char *text;
    return entry == NULL ||
           (read_text(entry, &text, error) &&
            (crumb_subnet_parse(text, subnet, error) || crumb_entry_blame(entry, error)));
}

static bool read_via(const struct crumb_entry *list, struct crumb_route_config *route,
                     struct crumb_error *error)
{
    if (list == NULL)
        return true;
    route->via = room_for(list, CRUMB_MAX_VIA, sizeof(*route->via), error);
    struct addresses addresses = {route->via, &route->via_count, ~0U, "",
                                  crumb_address_parse_unresolved};
    if (route->via == NULL ||
        !crumb_entry_read_items(list, CRUMB_MAX_VIA, read_address, &addresses, error))
        return false;
    return route->via_count > 0 || route->select.kind != CRUMB_SELECT_UNSET ||
           crumb_entry_reject(list, error, "%s is empty; add an upstream, or remove the route",
                              crumb_entry_path(list).text);
}

static bool read_route(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct crumb_config *config = context;
    struct crumb_route_config *route = &config->routes[config->route_count++];
    const char *prefix = "";
    const struct crumb_key keys[] = {
        {"prefix", CRUMB_TEXT(&prefix)}, {"via", CRUMB_OTHER},    {"select", CRUMB_OTHER},
        {"spread", CRUMB_OTHER},         {"window", CRUMB_OTHER},
    };
    if (!crumb_entry_read_keys(item, keys, CRUMB_LENGTH(keys), error) ||
        !crumb_entry_require(item, "prefix", "/", error) ||
        !crumb_read_select(item, &route->select, error))
        return false;
    /* With only a `select`, the route is for the replicas that register under it. */
    if (route->select.kind == CRUMB_SELECT_UNSET &&
        !crumb_entry_require(item, "via", "[udp://127.0.0.1:7000]", error))
        return false;
    struct crumb_writer name = crumb_writer_on(route->prefix, sizeof(route->prefix));
    if (!crumb_name_parse(prefix, &name, error))
        return crumb_entry_blame(crumb_entry_find(item, "prefix"), error);
    route->prefix_size = name.size;
    for (const struct crumb_route_config *other = config->routes; other < route; other++) {
        if (other->prefix_size == name.size && memcmp(other->prefix, name.at, name.size) == 0)
            return crumb_entry_reject(
                item, error, "%s has a route already; list all its upstreams in one via", prefix);
    }
    return read_via(crumb_entry_find(item, "via"), route, error);
}

bool crumb_read_routes(const struct crumb_entry *list, struct crumb_config *config,
                       struct crumb_error *error)
{
    if (list == NULL)
        return true;
    config->routes = room_for(list, CRUMB_MAX_ROUTES, sizeof(*config->routes), error);
    return config->routes != NULL &&
           crumb_entry_read_items(list, CRUMB_MAX_ROUTES, read_route, config, error);
}

bool crumb_read_domain(const struct crumb_entry *section, struct crumb_config *config,
                       struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"peers", CRUMB_OTHER},
        {"neighbours", CRUMB_BOOL(&config->neighbours_are_peers)},
        {"key", CRUMB_OTHER},
        {"key_file", CRUMB_OTHER},
    };
    if (!crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error))
        return false;
    const struct crumb_entry *list = crumb_entry_find(section, "peers");
    if (list == NULL)
        return true;
    const unsigned most = CRUMB_MAX_PEERS + 1; /* with the router itself */
    config->peers = room_for(list, most, sizeof(*config->peers), error);
    struct addresses addresses = {
        config->peers, &config->peer_count, 1U << CRUMB_UDP | 1U << CRUMB_ETHER,
        "walkers travel over udp:// or ether://", crumb_address_parse_unresolved};
    return config->peers != NULL &&
           crumb_entry_read_items(list, most, read_address, &addresses, error);
}

static bool read_network(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct crumb_networks *networks = context;
    return crumb_read_subnet(item, &networks->at[networks->count++], error);
}

bool crumb_read_networks(const struct crumb_entry *list, struct crumb_networks *networks,
                         struct crumb_error *error)
{
    return crumb_entry_read_items(list, CRUMB_MAX_NETWORKS, read_network, networks, error);
}

/* Those who may manage may register too. */
static bool read_managers(const struct crumb_entry *list,
                          struct crumb_registration_config *registration, struct crumb_error *error)
{
    struct crumb_networks *allow = &registration->allow;
    if (!crumb_read_networks(list, &registration->manage, error))
        return false;
    if (allow->count + registration->manage.count > CRUMB_MAX_NETWORKS)
        return crumb_entry_reject(list, error,
                                  "registration.allow and registration.manage have more than %d "
                                  "subnets together; use wider ones",
                                  CRUMB_MAX_NETWORKS);
    for (unsigned i = 0; i < registration->manage.count; i++)
        allow->at[allow->count++] = registration->manage.at[i];
    return true;
}

bool crumb_read_registration(const struct crumb_entry *section, struct crumb_config *config,
                             struct crumb_error *error)
{
    struct crumb_registration_config *registration = &config->registration;
    const struct crumb_key keys[] = {
        {"allow", CRUMB_OTHER},
        {"manage", CRUMB_OTHER},
        {"idle", CRUMB_DURATION(&registration->idle_ns, CRUMB_MS, 86400 * CRUMB_SECOND)},
        {"select", CRUMB_OTHER},
        {"spread", CRUMB_OTHER},
        {"window", CRUMB_OTHER},
    };
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           crumb_read_select(section, &registration->select, error) &&
           crumb_read_networks(crumb_entry_find(section, "allow"), &registration->allow, error) &&
           read_managers(crumb_entry_find(section, "manage"), registration, error);
}

bool crumb_http_address_parse(const char *text, struct crumb_address *address)
{
    struct crumb_error error;
    const char *port = strrchr(text, ':');
    if (port == NULL || strchr(port, ']') != NULL ||
        !crumb_address_parse(crumb_sprintf("tcp://%s", text).text, address, &error))
        return false;
    snprintf(address->text, sizeof(address->text), "%s", text);
    return true;
}

bool crumb_read_http(const struct crumb_entry *entry, struct crumb_config *config,
                     struct crumb_error *error)
{
    const char *text;
    if (entry == NULL)
        return true;
    if (!read_text(entry, &text, error))
        return false;
    config->http = (struct crumb_address){0};
    config->http_is_default = false;
    if (crumb_entry_is_off(entry))
        return true;
    if (!crumb_http_address_parse(text, &config->http))
        return crumb_entry_reject(entry, error,
                                  "http is \"%.80s\", but must be an address and a port, such as "
                                  "%s, or off",
                                  text, CRUMB_DEFAULT_HTTP);
    return true;
}
