/* Who may use a router: the `guard` and `websocket` sections of its file. */
#include "network.h"

#include <ctype.h>
#include <stdio.h>

#define DEFAULT_RATE 10000

/* Networks that the Internet does not route, so that a router is no reflector until it is told. */
static const char *const private_networks[] = {
    "10.0.0.0/8",    "172.16.0.0/12", "192.168.0.0/16", "169.254.0.0/16",
    "198.18.0.0/15", "fc00::/7",      "fe80::/10",
};

static bool is_exposed(const struct crumb_config *config)
{
    for (unsigned i = 0; i < config->listen_count; i++) {
        const struct crumb_ip *ip = &config->listen[i].ip;
        if (ip->version != 0 && !crumb_ip_is_loopback(ip))
            return true;
    }
    return config->port_count > 0;
}

static void allow_neighbourhood(const struct crumb_config *config, struct crumb_networks *allow)
{
    struct crumb_error error;
    for (size_t i = 0; i < CRUMB_LENGTH(private_networks); i++)
        crumb_subnet_parse(private_networks[i], &allow->at[allow->count++], &error);
    for (unsigned i = 0; i < config->port_count; i++) {
        const struct crumb_port_config *port = &config->ports[i];
        for (size_t j = 0; j < CRUMB_LENGTH(port->addresses); j++) {
            if (port->addresses[j].ip.version != 0)
                allow->at[allow->count++] = port->addresses[j];
        }
    }
}

static bool read_rate(const struct crumb_entry *entry, uint32_t *rate, struct crumb_error *error)
{
    *rate = crumb_entry_is_off(entry) ? 0 : DEFAULT_RATE;
    return *rate == 0 ||
           crumb_entry_read(entry, &(struct crumb_value)CRUMB_INTEGER(rate, 1, 1e7), error) ||
           crumb_reject(error, "%s, or off", error->text);
}

bool crumb_read_guard(const struct crumb_entry *section, struct crumb_config *config,
                      struct crumb_error *error)
{
    struct crumb_guard_config *guard = &config->guard;
    guard->exposed = is_exposed(config);
    if (crumb_entry_is_off(section)) {
        guard->face_share = 1;
        return true;
    }
    if (section != NULL && (strcmp(section->text, "on") == 0 || strcmp(section->text, "true") == 0))
        section = NULL;
    const struct crumb_key keys[] = {
        {"allow", CRUMB_OTHER},
        {"trust", CRUMB_OTHER},
        {"rate", CRUMB_OTHER},
        {"face_share", CRUMB_NUMBER(&guard->face_share, 0.001, 1)},
    };
    if (!crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error))
        return false;
    guard->screens = true;
    guard->producers = config->registration.allow;
    const struct crumb_entry *allow = crumb_entry_find(section, "allow");
    if (allow == NULL)
        allow_neighbourhood(config, &guard->allow);
    return crumb_read_networks(allow, &guard->allow, error) &&
           crumb_read_networks(crumb_entry_find(section, "trust"), &guard->trust, error) &&
           read_rate(crumb_entry_find(section, "rate"), &guard->rate, error);
}

static void cut_ending(char *text, const char *ending)
{
    size_t size = strlen(text);
    if (size > strlen(ending) && strcmp(text + size - strlen(ending), ending) == 0)
        text[size - strlen(ending)] = '\0';
}

/* Keeps it as a browser writes it (RFC 6454, section 6.2): in lower case, with no path, and with
 * no port if that is the scheme's own. */
static bool read_origin(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct crumb_websocket_config *websocket = context;
    char *origin = websocket->origins[websocket->origin_count++];
    const char *text = "";
    if (!crumb_entry_read(item, &(struct crumb_value)CRUMB_TEXT(&text), error))
        return false;
    bool fits =
        snprintf(origin, CRUMB_WEBSOCKET_ORIGIN_BYTES, "%s", text) < CRUMB_WEBSOCKET_ORIGIN_BYTES;
    for (char *at = origin; *at != '\0'; at++)
        *at = (char)tolower((unsigned char)*at);
    cut_ending(origin, "/");
    if (strncmp(origin, "http:", 5) == 0 || strncmp(origin, "https:", 6) == 0)
        cut_ending(origin, origin[4] == 's' ? ":443" : ":80");
    const char *host = strstr(origin, "://");
    if (strcmp(origin, "*") == 0 ||
        (fits && host != NULL && host != origin && host[3] != '\0' &&
         host[3 + strspn(host + 3, "abcdefghijklmnopqrstuvwxyz0123456789.-_:[]")] == '\0'))
        return true;
    return crumb_entry_reject(item, error,
                              "%s is \"%.80s\", but must be a scheme and a host with no path, such "
                              "as https://app.example, or \"*\" for every site",
                              crumb_entry_path(item).text, text);
}

bool crumb_read_websocket(const struct crumb_entry *section, struct crumb_config *config,
                          struct crumb_error *error)
{
    const struct crumb_key keys[] = {{"origins", CRUMB_OTHER}};
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           crumb_entry_read_items(crumb_entry_find(section, "origins"), CRUMB_WEBSOCKET_ORIGINS,
                                  read_origin, &config->websocket, error);
}
