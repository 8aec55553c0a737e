#include <crumb/run/needs.h>

#include "threads.h"
#include <crumb/cli/machine.h>
#include <crumb/router/links.h>

#include <inttypes.h>
#include <stdio.h>

/* The program itself, its stacks, and DPDK's own tables. */
#define PROCESS_BYTES ((uint64_t)48 << 20)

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
    };
}

static uint64_t total_bytes(const struct crumb_needs *needs)
{
    return needs->table_bytes + needs->eal.memory_bytes + PROCESS_BYTES;
}

bool crumb_needs_are_met(const struct crumb_needs *needs, struct crumb_error *error)
{
    bool uses_huge_pages = needs->prefault || crumb_eal_needs_huge_pages(&needs->eal);
    return crumb_machine_has_memory(total_bytes(needs), uses_huge_pages,
                                    "lower store.size, breadcrumbs or workers", error);
}

static const char *json_bool(bool value)
{
    return value ? "true" : "false";
}

void crumb_needs_print(const struct crumb_needs *needs, const struct crumb_config *config,
                       bool json)
{
    struct crumb_error shortage;
    bool fits = crumb_needs_are_met(needs, &shortage);
    bool huge_pages = crumb_eal_needs_huge_pages(&needs->eal);
    unsigned polling = crumb_threads_polling(config);
    unsigned cores = CRUMB_MAX(config->workers, polling);
    if (json) {
        printf("{\"memory_bytes\": %" PRIu64 ", \"table_bytes\": %" PRIu64
               ", \"packet_bytes\": %" PRIu64 ", \"huge_pages\": %s, \"fits\": %s, "
               "\"workers\": %u, \"cores\": %u, \"polling_cores\": %u}\n",
               total_bytes(needs), needs->table_bytes, needs->eal.memory_bytes,
               json_bool(huge_pages), json_bool(fits), config->workers, cores, polling);
    } else {
        printf("The settings are valid.\n");
        printf("memory  %s: %s for the store and tables, %s for packets (%s huge pages)\n",
               crumb_size_format(total_bytes(needs)).text,
               crumb_size_format(needs->table_bytes).text,
               crumb_size_format(needs->eal.memory_bytes).text, huge_pages ? "on" : "no");
        printf("cores   %u at full load, %u when idle; this process may use %u\n", cores, polling,
               crumb_machine_cores());
    }
    /* The file may be meant for another machine. */
    if (!fits)
        fprintf(stderr, "crumb: warning: %s\n", shortage.text);
}
