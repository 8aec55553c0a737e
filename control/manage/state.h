/* What a manager is made of, for the files of this folder. */
#pragma once

#include "replies/datasets.h"
#include "replies/events.h"
#include "tables/fib.h"
#include "wire/uri.h"

#include <crumb/manage/file_settings.h>
#include <crumb/manage/parameters.h>

struct crumb_manager {
    const struct crumb_links *links;
    struct crumb_settings *const *settings; /* those in force */
    struct crumb_dataplane *plane;
    struct crumb_stats *stats;
    struct crumb_file_settings file;
    struct crumb_channels channels;
    unsigned workers;
    struct crumb_random random;
    uint64_t start_ns, start_unix_ms;
    uint64_t now_ns;

    /* A router that gets no command keeps no faces: a study runs thousands of those. */
    bool is_active;
    bool file_has_changed; /* since its faces were last taken in */
    struct crumb_faces faces;
    uint64_t connection_changes; /* as far as `faces` knows */
    uint64_t face_review_ns;     /* when idle faces, dialing and greetings are next seen to */
    bool settings_have_changed;  /* `store` or the peers, since the last export was published */

    struct crumb_rib rib;
    struct crumb_choices choices;
    unsigned hops_left_out;
    struct crumb_store_controls store;

    struct crumb_outbox outbox;
    struct crumb_datasets datasets;
    struct crumb_events *events; /* while it is active */
};

static inline uint64_t crumb_manager_unix_ms(const struct crumb_manager *manager)
{
    return manager->start_unix_ms + (manager->now_ns - manager->start_ns) / CRUMB_MS;
}

static inline struct crumb_fib_sources crumb_manager_sources(const struct crumb_manager *manager,
                                                             const struct crumb_file_settings *file)
{
    return (struct crumb_fib_sources){&manager->rib, &manager->choices, file->routes,
                                      file->registration.select};
}
