#include "place.h"

static void lay_trail(const struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb)
{
    const struct crumb_settings *settings = worker->settings;
    for (const struct crumb_record *in = &breadcrumb->in; in != NULL; in = in->next) {
        int peer = crumb_domain_find_id(&settings->domain, crumb_peer_id(&in->face));
        if (peer >= 0) {
            crumb_trail_lay(&settings->trails, crumb_shared_hash(crumb_breadcrumb_name(breadcrumb)),
                            (uint32_t)peer, worker->lcore.now_ns);
            return;
        }
    }
}

bool crumb_place(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                 const struct crumb_packet *data)
{
    const struct crumb_placement *placement = &worker->settings->placement;
    if (worker->settings->trails.words != NULL)
        lay_trail(worker, breadcrumb);
    struct crumb_arrival arrival = {
        breadcrumb->for_user, data->envelope.hit_mark == CRUMB_MARK_MISS, breadcrumb->highest_mark};
    for (struct crumb_record *in = &breadcrumb->in;
         in != NULL && crumb_placement_defers(placement, arrival); in = in->next)
        in->hit_mark = in->hit_mark != 0 ? CRUMB_MARK_HIT : 0;
    if (!worker->settings->store.admits_nothing &&
        crumb_placement_keeps(placement, arrival, &worker->random))
        return true;
    crumb_worker_count(worker, CRUMB_STAT_NOT_PLACED);
    return false;
}
