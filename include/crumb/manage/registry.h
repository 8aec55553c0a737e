/* The routes that producers have registered, and the faces that they go with. Control thread. */
#pragma once

#include <crumb/manage/command.h>
#include <crumb/worker/dataplane.h>

struct crumb_registered_face;
struct crumb_registration;

struct crumb_registry {
    struct crumb_registration_config config;
    struct crumb_stats *stats;
    bool changed; /* since the last crumb_registry_export */

    struct crumb_registered_face *faces; /* a list */
    /* Closed faces, which workers may still see until new settings are published. */
    struct crumb_registered_face *closed;
    unsigned face_count;
    uint64_t last_face_id;

    /* In order of preference: the lowest cost, and of equal costs the newest, so that a producer
     * that restarts or moves takes over from its old face at once. */
    struct crumb_registration *registrations[CRUMB_MAX_REGISTRATIONS];
    unsigned count;
    uint64_t next_expiry_ns; /* nothing expires or idles before this */
};

/* Carries out a command that came by `face`, and fills in its face id. */
enum crumb_status crumb_registry_apply(struct crumb_registry *registry,
                                       struct crumb_command *command, const struct crumb_face *face,
                                       uint64_t now_ns);

/* Removes what has expired, and the routes of faces that have been idle or whose link closed them.
 */
void crumb_registry_expire(struct crumb_registry *registry, uint64_t now_ns);
void crumb_registry_drop_closed(struct crumb_registry *registry, const struct crumb_links *links);

/* Gives `settings` a new table of routes, the registered ones ahead of `fixed`, and its watch list.
 */
bool crumb_registry_export(struct crumb_registry *registry, const struct crumb_routes *fixed,
                           unsigned workers, struct crumb_settings *settings,
                           struct crumb_error *error);
/* Call once the exported settings are published. */
void crumb_registry_reclaim(struct crumb_registry *registry);

void crumb_registry_clear(struct crumb_registry *registry);
