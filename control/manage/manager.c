/* A manager's life, and what it gives to the settings. modules/dispatch.c takes its Interests. */
#include "lifecycle.h"
#include "neighbours.h"

#include <crumb/manage/manager.h>

#include <stdlib.h>

struct crumb_manager *crumb_manager_create(const struct crumb_config *config,
                                           const struct crumb_router_parts *parts,
                                           const struct crumb_links *links,
                                           struct crumb_settings *const *settings,
                                           struct crumb_error *error)
{
    struct crumb_manager *manager = calloc(1, sizeof(*manager));
    if (manager == NULL || !crumb_channels_copy(&manager->channels, config)) {
        crumb_manager_free(manager);
        crumb_fail(error, "no memory for a router's management");
        return NULL;
    }
    manager->links = links;
    manager->settings = settings;
    manager->workers = config->workers;
    manager->random.state = crumb_mix(parts->seed + 1);
    manager->start_ns = manager->now_ns = parts->now_ns;
    manager->start_unix_ms = parts->unix_ms;
    return manager;
}

void crumb_manager_attach(struct crumb_manager *manager, struct crumb_dataplane *plane)
{
    manager->plane = plane;
    manager->stats = manager->outbox.stats =
        crumb_worker_stats(crumb_dataplane_worker(plane, CRUMB_CONTROL_THREAD));
}

void crumb_manager_free(struct crumb_manager *manager)
{
    if (manager == NULL)
        return;
    for (struct crumb_outgoing *packet = crumb_outbox_take(&manager->outbox), *next; packet != NULL;
         packet = next) {
        next = packet->next;
        free(packet);
    }
    crumb_datasets_expire(&manager->datasets, CRUMB_NEVER);
    crumb_choices_clear(&manager->choices);
    crumb_rib_clear(&manager->rib);
    if (manager->is_active) {
        crumb_events_clear(manager->events);
        free(manager->events);
        crumb_faces_close(&manager->faces);
    }
    crumb_channels_clear(&manager->channels);
    free(manager);
}

void crumb_manager_prepare_links(struct crumb_manager *manager, const struct crumb_config *config)
{
    crumb_lifecycle_prepare_links(manager, config);
}

static bool routes_have_changed(const struct crumb_manager *manager)
{
    return manager->rib.changed || manager->choices.changed;
}

bool crumb_manager_has_changed(const struct crumb_manager *manager)
{
    return routes_have_changed(manager) || manager->faces.changed || manager->settings_have_changed;
}

bool crumb_manager_export(struct crumb_manager *manager, const struct crumb_file_settings *file,
                          struct crumb_settings *draft, struct crumb_error *error)
{
    bool is_new = file != NULL;
    file = is_new ? file : &manager->file;
    draft->store = manager->store;
    draft->domain.count = file->peer_count;
    if (file->neighbours_are_peers)
        crumb_neighbours_export(manager, &draft->domain);
    if (manager->faces.changed && (draft->faces = crumb_faces_export(&manager->faces)) == NULL)
        return crumb_fail(error, "no memory for the table of faces");
    if (!is_new && !routes_have_changed(manager))
        return true;
    const struct crumb_routes *before = draft->routes;
    struct crumb_fib_sources sources = crumb_manager_sources(manager, file);
    draft->routes = crumb_fib_routes(&sources, &manager->hops_left_out, error);
    return draft->routes != NULL &&
           crumb_routes_inherit(draft->routes, before, manager->workers, error);
}

static void update_gauges(struct crumb_manager *manager)
{
    uint64_t *values = manager->stats->values;
    CRUMB_POKE(values[CRUMB_GAUGE_REGISTRATIONS], manager->rib.count);
    CRUMB_POKE(values[CRUMB_GAUGE_REGISTERED_FACES], manager->rib.face_count);
    CRUMB_POKE(values[CRUMB_GAUGE_UPSTREAMS_LEFT_OUT], manager->hops_left_out);
    CRUMB_POKE(values[CRUMB_GAUGE_NEIGHBOURS],
               (*manager->settings)->domain.count - manager->file.peer_count);
}

void crumb_manager_note_published(struct crumb_manager *manager,
                                  const struct crumb_file_settings *file)
{
    if (file != NULL) {
        manager->file = *file;
        manager->file_has_changed = true;
    }
    manager->rib.changed = manager->choices.changed = manager->settings_have_changed = false;
    if (manager->is_active) {
        crumb_faces_note_published(&manager->faces);
        update_gauges(manager);
    }
}

void crumb_manager_step(struct crumb_manager *manager, uint64_t now_ns)
{
    if (!manager->is_active)
        return;
    manager->now_ns = now_ns;
    crumb_rib_expire(&manager->rib, now_ns);
    crumb_lifecycle_step(manager);
    crumb_datasets_expire(&manager->datasets, now_ns);
}

struct crumb_outgoing *crumb_manager_take_outgoing(struct crumb_manager *manager)
{
    return crumb_outbox_take(&manager->outbox);
}
