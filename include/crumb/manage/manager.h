/* NFD's management protocol for one router: its commands, datasets and face events, and the faces,
 * routes and strategy choices that they act on. Control thread only.
 *
 * The manager touches neither workers nor buffers. Its caller hands it the Interests, publishes
 * what crumb_manager_export gives whenever it has changed, and only then sends its packets, so that
 * a command has taken effect by the time of its response. */
#pragma once

#include <crumb/manage/file_settings.h>
#include <crumb/manage/outgoing.h>
#include <crumb/manage/parameters.h>
#include <crumb/worker/dataplane.h>

struct crumb_manager;

/* `links`, and the place that points to the settings in force, outlast the manager. */
struct crumb_manager *crumb_manager_create(const struct crumb_config *config,
                                           const struct crumb_router_parts *parts,
                                           const struct crumb_links *links,
                                           struct crumb_settings *const *settings,
                                           struct crumb_error *error);
/* Comes before the first Interest and the first step. */
void crumb_manager_attach(struct crumb_manager *manager, struct crumb_dataplane *plane);
/* No worker may be running. */
void crumb_manager_free(struct crumb_manager *manager);

/* Readies the links to reach the addresses of `config`, and keeps the faces that are in use. */
void crumb_manager_prepare_links(struct crumb_manager *manager, const struct crumb_config *config);

/* Whether there is something to export. */
bool crumb_manager_has_changed(const struct crumb_manager *manager);
/* Gives `draft` its domain and the store's controls, and new tables of routes and faces where those
 * have changed. `file` is NULL unless it is new. The caller owns the tables, even after a failure.
 */
bool crumb_manager_export(struct crumb_manager *manager, const struct crumb_file_settings *file,
                          struct crumb_settings *draft, struct crumb_error *error);
/* Call once that draft is published, with the same `file`. */
void crumb_manager_note_published(struct crumb_manager *manager,
                                  const struct crumb_file_settings *file);

/* Takes an Interest under /localhost/nfd or /localhop/nfd. Returns true for a cs/erase that is
 * allowed: the caller then carries out `erase`, which points into `interest`, and responds. */
bool crumb_manager_serve(struct crumb_manager *manager, const struct crumb_face *face,
                         const struct crumb_packet *interest, uint64_t now_ns,
                         struct crumb_parameters *erase);
/* Follows connections and neighbours, and ends what has expired. Call it around each run of
 * Interests, and at every control step. */
void crumb_manager_step(struct crumb_manager *manager, uint64_t now_ns);

/* Takes the list of packets to send, oldest first. The caller frees each with free(). */
struct crumb_outgoing *crumb_manager_take_outgoing(struct crumb_manager *manager);
