#include "discovery.h"

#include <stdlib.h>

bool crumb_discovery_open(struct crumb_discovery *discovery, const struct crumb_topology *graph)
{
    size_t nodes = (size_t)graph->routers + 1;
    *discovery = (struct crumb_discovery){
        .graph = graph,
        .asked = calloc(nodes, sizeof(*discovery->asked)),
        .reached = calloc(nodes, sizeof(*discovery->reached)),
        .queue = calloc(nodes, sizeof(*discovery->queue)),
    };
    return discovery->asked != NULL && discovery->reached != NULL && discovery->queue != NULL;
}

void crumb_discovery_free(struct crumb_discovery *discovery)
{
    free(discovery->asked);
    free(discovery->reached);
    free(discovery->queue);
}

void crumb_discovery_start(struct crumb_discovery *discovery)
{
    discovery->request++;
}

static void reach(struct crumb_discovery *discovery, uint32_t router, uint32_t *fresh)
{
    const struct crumb_site *site = &discovery->graph->sites[router];
    discovery->reached[router] = discovery->search;
    discovery->queue[discovery->ring_end++] = router;
    fresh[site->tier] += site->has_users && discovery->asked[router] != discovery->request;
    discovery->asked[router] = discovery->request;
}

void crumb_discovery_enter(struct crumb_discovery *discovery, uint32_t router, uint32_t *fresh)
{
    discovery->search++;
    discovery->ring_start = discovery->ring_end = 0;
    reach(discovery, router, fresh);
}

bool crumb_discovery_widen(struct crumb_discovery *discovery, uint32_t *fresh)
{
    uint32_t end = discovery->ring_end;
    for (; discovery->ring_start < end; discovery->ring_start++) {
        struct crumb_nodes peers =
            discovery->graph->sites[discovery->queue[discovery->ring_start]].peers;
        discovery->links_followed += peers.count;
        for (uint32_t i = 0; i < peers.count; i++) {
            if (discovery->reached[peers.at[i]] != discovery->search)
                reach(discovery, peers.at[i], fresh);
        }
    }
    return discovery->ring_end > end;
}
