#include "memif.h"
#include "relay.h"

#include <crumb/face/port/device.h>

#include <rte_dev.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEVICE_BYTES sizeof(((struct crumb_port_config *)NULL)->device)

struct arguments {
    struct crumb_memif_address address;
    bool is_server;
    uint32_t id;
    char others[DEVICE_BYTES + 1]; /* the device's name, and all but its socket */
};

bool crumb_is_memif(const struct crumb_port_config *config)
{
    return !config->is_xdp && strncmp(config->device, "net_memif", strlen("net_memif")) == 0;
}

/* The value of `argument` if it is `key`, which ends with "=". */
static const char *value_of(const char *argument, const char *key)
{
    return strncmp(argument, key, strlen(key)) == 0 ? argument + strlen(key) : NULL;
}

/* With the driver's defaults. The driver checks the rest. */
static bool read_arguments(const struct crumb_port *port, struct arguments *arguments,
                           struct crumb_error *error)
{
    *arguments = (struct arguments){.address = {"/run/memif.sock", true}};
    char text[DEVICE_BYTES], *rest = text;
    memcpy(text, port->config.device, sizeof(text));
    for (const char *each, *value; (each = strsep(&rest, ",")) != NULL;) {
        if ((value = value_of(each, "socket=")) != NULL) {
            if (*value == '\0' || strlen(value) >= sizeof(arguments->address.path))
                return crumb_reject(error, "the socket of %s must be 1 to %zu characters long",
                                    crumb_port_name(port), sizeof(arguments->address.path) - 1);
            memcpy(arguments->address.path, value, strlen(value) + 1);
        } else if ((value = value_of(each, "socket-abstract=")) != NULL) {
            arguments->address.is_abstract = strstr(value, "yes") != NULL;
            if (!arguments->address.is_abstract && strstr(value, "no") == NULL)
                return crumb_reject(error, "socket-abstract of %s must be yes or no",
                                    crumb_port_name(port));
        } else if (*each != '\0') {
            if ((value = value_of(each, "role=")) != NULL)
                arguments->is_server = strstr(value, "server") != NULL;
            if ((value = value_of(each, "id=")) != NULL)
                arguments->id = (uint32_t)strtoul(value, NULL, 10);
            const size_t used = strlen(arguments->others);
            snprintf(arguments->others + used, sizeof(arguments->others) - used, "%s,", each);
        }
    }
    return true;
}

static struct crumb_relay *shared_relay(const struct crumb_port *port,
                                        const struct arguments *arguments)
{
    for (const struct crumb_port *other = port->next; other != port; other = other->next) {
        struct crumb_relay *relay = other->relay;
        if (relay != NULL && relay->is_server && arguments->is_server &&
            relay->public.is_abstract == arguments->address.is_abstract &&
            strcmp(relay->public.path, arguments->address.path) == 0)
            return relay;
    }
    return NULL;
}

/* Anyone may connect to an abstract socket, so a server whose own is a file gives the driver a file
 * too, in the same folder. */
static bool name_private_socket(struct crumb_relay *relay)
{
    uint32_t number = 0;
    if (getrandom(&number, sizeof(number), 0) != sizeof(number))
        return false;
    relay->private.is_abstract = !relay->is_server || relay->public.is_abstract;
    const char *slash = relay->private.is_abstract ? NULL : strrchr(relay->public.path, '/');
    const char *folder = slash != NULL ? relay->public.path : ".";
    char path[sizeof(relay->private.path)];
    errno = ENAMETOOLONG;
    if (snprintf(path, sizeof(path), "%.*s/.crumb%08" PRIx32,
                 slash != NULL ? (int)(slash - folder) : 1, folder, number) >= (int)sizeof(path))
        return false;
    memcpy(relay->private.path, path, sizeof(path));
    return true;
}

static bool open_relay(struct crumb_relay *relay, struct crumb_error *error)
{
    if (name_private_socket(relay))
        relay->listener = crumb_memif_listen(relay->is_server ? &relay->public : &relay->private);
    return relay->listener >= 0 ||
           crumb_fail(error,
                      "cannot open the memif socket %s: %s; give the device another `socket`",
                      relay->public.path,
                      errno == EADDRINUSE ? "another program has it" : strerror(errno));
}

bool crumb_memif_probe(struct crumb_port *port, struct crumb_error *error)
{
    struct arguments arguments;
    if (!read_arguments(port, &arguments, error))
        return false;
    struct crumb_relay *relay = shared_relay(port, &arguments);
    if (relay == NULL) {
        relay = malloc(sizeof(*relay));
        if (relay == NULL)
            return crumb_fail(error, "no memory for a port");
        *relay = (struct crumb_relay){.public = arguments.address,
                                      .is_server = arguments.is_server,
                                      .listener = -1,
                                      .driver_file = -1,
                                      .stop = -1};
    }
    port->relay = relay;
    port->detours |= CRUMB_DETOUR_PAUSED;
    relay->ports[relay->port_count] = port;
    relay->ids[relay->port_count++] = arguments.id;
    if (relay->listener < 0 && !open_relay(relay, error))
        return false;
    char device[sizeof(arguments) + 64];
    snprintf(device, sizeof(device), "%ssocket=%s,socket-abstract=%s", arguments.others,
             relay->private.path, relay->private.is_abstract ? "yes" : "no");
    return rte_dev_probe(device) == 0 ||
           crumb_fail(error,
                      "cannot open the device %s; check its arguments, and that the package "
                      "librte-net-memif is installed",
                      crumb_port_name(port));
}

/* Takes the name from the driver's socket file, so that nobody else can reach it and SIGKILL leaves
 * nothing but the public one. That one gets the owner which the device's arguments asked for. */
static bool hide_driver_file(struct crumb_relay *relay, struct crumb_error *error)
{
    struct stat status;
    relay->driver_file = open(relay->private.path, O_PATH | O_CLOEXEC);
    if (relay->driver_file < 0 || fstat(relay->driver_file, &status) != 0 ||
        unlink(relay->private.path) != 0 ||
        (status.st_uid != geteuid() &&
         chown(relay->public.path, status.st_uid, status.st_gid) != 0))
        return crumb_fail(error, "cannot set up the memif socket %s: %s", relay->public.path,
                          strerror(errno));
    snprintf(relay->private.path, sizeof(relay->private.path), "/proc/self/fd/%d",
             relay->driver_file);
    return true;
}

bool crumb_memif_start(struct crumb_port *port, struct crumb_error *error)
{
    struct crumb_relay *relay = port->relay;
    return relay == NULL || relay->ports[0] != port ||
           ((relay->private.is_abstract || hide_driver_file(relay, error)) &&
            crumb_relay_start(relay, error));
}

void crumb_memif_stop(struct crumb_port *port)
{
    if (port->relay != NULL)
        crumb_relay_stop(port->relay);
}

void crumb_memif_close(struct crumb_port *port)
{
    struct crumb_relay *relay = port->relay;
    port->relay = NULL;
    if (relay == NULL || --relay->port_count > 0)
        return;
    if (relay->listener >= 0 && relay->is_server && !relay->public.is_abstract)
        unlink(relay->public.path);
    if (relay->listener >= 0)
        close(relay->listener);
    if (relay->driver_file >= 0)
        close(relay->driver_file);
    free(relay);
}
