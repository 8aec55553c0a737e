#include <crumb/face/port/watch.h>

#include "dataplane/face/port/xdp/xdp.h"
#include "ethdev.h"

#include <crumb/base/log/log.h>
#include <crumb/face/port/device.h>

#include <rte_timer.h>

#include <inttypes.h>
#include <stdio.h>

#define RESTART_AGAIN_NS (2 * CRUMB_SECOND)
#define DROPS_AGAIN_NS (60 * CRUMB_SECOND)

/* NULL for another kind of link. A capture replaces only `receive` and `send`. */
static struct crumb_port *port_of(struct crumb_link *link)
{
    return link->ops->add_stats == crumb_port_add_stats ? (struct crumb_port *)link : NULL;
}

/* With the control lock. */
static void update_counts(struct crumb_port *port)
{
    struct crumb_port_watch *watch = &port->watch;
    struct crumb_port_counts now = watch->last_read;
    if (port->xdp != NULL)
        crumb_xdp_read_counts(port->xdp, &now);
    else
        crumb_ethdev_read_counts(port, &now);
    /* A count that has fallen was cleared by a new start of the device. */
    rte_spinlock_lock(&watch->status_lock);
#define ADD_GROWTH(key, help)                                                                      \
    watch->status.counts.key +=                                                                    \
        now.key - (now.key < watch->last_read.key ? 0 : watch->last_read.key);
    CRUMB_PORT_COUNTS(ADD_GROWTH)
    rte_spinlock_unlock(&watch->status_lock);
    watch->last_read = now;
}

static struct crumb_port_status status_of(struct crumb_port *port)
{
    if (pthread_mutex_trylock(&port->control_lock) == 0) {
        update_counts(port);
        pthread_mutex_unlock(&port->control_lock);
    }
    rte_spinlock_lock(&port->watch.status_lock);
    struct crumb_port_status status = port->watch.status;
    rte_spinlock_unlock(&port->watch.status_lock);
    return status;
}

unsigned crumb_ports_status(const struct crumb_links *links, struct crumb_port_status *statuses)
{
    unsigned count = 0;
    for (unsigned i = 0; i < links->count; i++) {
        if (port_of(links->at[i]) != NULL)
            statuses[count++] = status_of(port_of(links->at[i]));
    }
    return count;
}

void crumb_port_add_stats(struct crumb_link *link, struct crumb_stats *sum)
{
    struct crumb_port *port = (struct crumb_port *)link;
    const struct crumb_port_counts counts = status_of(port).counts;
    crumb_add(sum, CRUMB_DROP_RECEIVE_FULL, (int64_t)counts.missed);
    crumb_add(sum, CRUMB_DROP_BAD_FRAME, (int64_t)counts.receive_errors);
    if (port->xdp != NULL)
        crumb_xdp_add_stats(port->xdp, sum);
}

static void log_carrier(const char *name, struct crumb_carrier carrier)
{
    char speed[32] = "";
    if (carrier.speed_mbps != 0)
        snprintf(speed, sizeof(speed), " at %u Mbit/s", carrier.speed_mbps);
    crumb_log("port %s: the link is %s%s%s", name, carrier.is_up ? "up" : "down", speed,
              carrier.pauses ? ", with flow control" : "");
}

static void note_carrier(struct crumb_port_watch *watch, struct crumb_carrier carrier)
{
    const struct crumb_carrier before = watch->status.carrier;
    if (!watch->has_logged || carrier.is_up != before.is_up ||
        carrier.speed_mbps != before.speed_mbps)
        log_carrier(watch->status.name, carrier);
    watch->has_logged = true;
    rte_spinlock_lock(&watch->status_lock);
    watch->status.counts.link_losses += before.is_up && !carrier.is_up;
    watch->status.carrier = carrier;
    rte_spinlock_unlock(&watch->status_lock);
}

/* After a failure the port stays paused and down, until a later try succeeds. */
static void restart(struct crumb_port *port, uint64_t now_ns)
{
    struct crumb_port_watch *watch = &port->watch;
    struct crumb_error error;
    note_carrier(watch, (struct crumb_carrier){0});
    crumb_device_pause(port);
    if (!watch->is_stopped)
        update_counts(port);
    if (port->xdp != NULL ? crumb_xdp_restart(port, &error) : crumb_ethdev_restart(port, &error)) {
        watch->is_stopped = false;
        update_counts(port); /* before new frames hide that they were cleared */
        crumb_device_resume(port);
        rte_spinlock_lock(&watch->status_lock);
        watch->status.counts.resets++;
        rte_spinlock_unlock(&watch->status_lock);
        crumb_log("port %s: the device was reset, and has started again", watch->status.name);
        return;
    }
    if (!watch->is_stopped)
        crumb_log_warning("port %s: the device was reset, and Crumb keeps trying to start it: %s",
                          watch->status.name, error.text);
    watch->is_stopped = true;
    watch->restart_ns = now_ns + RESTART_AGAIN_NS;
}

static void log_drops(struct crumb_port *port, uint64_t now_ns)
{
    struct crumb_port_watch *watch = &port->watch;
    if (now_ns < watch->drops_ns)
        return;
    const struct crumb_port_counts counts = status_of(port).counts;
    const uint64_t drops = counts.missed + counts.no_buffer + counts.receive_errors;
    watch->drops_ns = now_ns + (drops == watch->logged_drops ? CRUMB_SECOND : DROPS_AGAIN_NS);
    if (drops != watch->logged_drops)
        crumb_log_warning("port %s: the device drops frames; so far %" PRIu64 " missed, %" PRIu64
                          " without a buffer and %" PRIu64 " damaged",
                          watch->status.name, counts.missed, counts.no_buffer,
                          counts.receive_errors);
    watch->logged_drops = drops;
}

static void watch_port(struct crumb_port *port, uint64_t now_ns)
{
    struct crumb_port_watch *watch = &port->watch;
    pthread_mutex_lock(&port->control_lock);
    const bool restarts = watch->is_stopped   ? now_ns >= watch->restart_ns
                          : port->xdp != NULL ? crumb_xdp_has_reset(port)
                                              : crumb_ethdev_has_reset(port);
    if (restarts || !watch->status.carrier.is_up)
        crumb_port_doubt_neighbours(port);
    if (restarts)
        restart(port, now_ns);
    if (!watch->is_stopped)
        note_carrier(watch,
                     port->xdp != NULL ? crumb_xdp_carrier(port) : crumb_ethdev_carrier(port));
    pthread_mutex_unlock(&port->control_lock);
    log_drops(port, now_ns);
}

void crumb_ports_watch(const struct crumb_links *links, uint64_t now_ns)
{
    rte_timer_manage(); /* ENA's watchdog, which is what asks for that device's resets */
    for (unsigned i = 0; i < links->count; i++) {
        if (port_of(links->at[i]) != NULL)
            watch_port(port_of(links->at[i]), now_ns);
    }
}

void crumb_ports_log_totals(const struct crumb_links *links)
{
    struct crumb_port_status statuses[CRUMB_MAX_PORTS];
    const unsigned count = crumb_ports_status(links, statuses);
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_port_counts *counts = &statuses[i].counts;
        crumb_log("port %s: received %" PRIu64 " frames (%" PRIu64 " bytes), sent %" PRIu64
                  " (%" PRIu64 " bytes), and the device dropped %" PRIu64,
                  statuses[i].name, counts->packets_received, counts->bytes_received,
                  counts->packets_sent, counts->bytes_sent, crumb_port_drops(counts));
    }
}
