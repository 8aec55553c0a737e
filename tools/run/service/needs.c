#include <crumb/run/needs.h>

#include "tools/run/checklist/support/system.h"

#include <crumb/router/links.h>
#include <crumb/router/router.h>

/* The TLB covers much of a smaller store anyway. */
#define WORTH_HUGE_PAGES_BYTES ((uint64_t)1 << 30)

static int home_node(const struct crumb_config *config)
{
    struct crumb_string address;
    for (unsigned i = 0; i < config->port_count; i++) {
        if (crumb_port_pci_address(&config->ports[i], &address) &&
            crumb_node_of_device(address.text) != CRUMB_NO_NODE)
            return crumb_node_of_device(address.text);
    }
    const int node = config->core_count > 0 ? crumb_node_of_cpu(config->cores[0]) : CRUMB_NO_NODE;
    for (unsigned i = 1; i < config->core_count; i++) {
        if (crumb_node_of_cpu(config->cores[i]) != node)
            return CRUMB_NO_NODE;
    }
    return node;
}

struct crumb_needs crumb_needs_of(const struct crumb_config *config, struct crumb_rest eal)
{
    unsigned buffers = crumb_router_buffers(config) + crumb_links_buffers(config);
    uint64_t packet_bytes =
        crumb_pool_bytes(buffers, CRUMB_LARGE_BUFFER_BYTES) + crumb_links_memory_bytes(config);
    return (struct crumb_needs){
        .buffers = buffers,
        .eal = {packet_bytes, config->ports, config->port_count, eal.at, eal.count, true},
        .table_bytes = crumb_router_memory_bytes(config),
        .prefault = config->port_count > 0 || config->idle == CRUMB_IDLE_POLL,
        .node = home_node(config),
    };
}

uint64_t crumb_needs_bytes(const struct crumb_needs *needs)
{
    return needs->table_bytes + needs->eal.memory_bytes + CRUMB_PROCESS_BYTES;
}

bool crumb_needs_gain_from_huge_pages(const struct crumb_needs *needs)
{
    return crumb_eal_needs_huge_pages(&needs->eal) ||
           (needs->prefault && needs->table_bytes >= WORTH_HUGE_PAGES_BYTES);
}
