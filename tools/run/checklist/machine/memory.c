#include "memory.h"
#include "tools/run/checklist/support/system.h"

#include <crumb/cli/machine.h>

#include <inttypes.h>

#define SMALL_KIB 2048
#define LARGE_KIB 1048576
#define PAGE_BYTES ((uint64_t)SMALL_KIB << 10)

static struct crumb_string pool_folder(int node, unsigned page_kib)
{
    return node == CRUMB_NO_NODE
               ? crumb_sprintf("/sys/kernel/mm/hugepages/hugepages-%ukB", page_kib)
               : crumb_sprintf("/sys/devices/system/node/node%d/hugepages/hugepages-%ukB", node,
                               page_kib);
}

static uint64_t usable_bytes(int node, unsigned page_kib, bool is_running)
{
    const struct crumb_string pool = pool_folder(node, page_kib);
    const int64_t pages = is_running ? crumb_system_number(pool.text, "nr_hugepages", 0)
                                     : crumb_system_number(pool.text, "free_hugepages", 0) -
                                           crumb_system_number(pool.text, "resv_hugepages", 0);
    return (uint64_t)CRUMB_MAX(pages, 0) * page_kib << 10;
}

static uint64_t whole_pages(uint64_t bytes)
{
    return (bytes + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
}

/* What the packet buffers take of the 2 MiB pages. DPDK prefers 1 GiB pages, which the store does
 * not use. */
static uint64_t packet_bytes(const struct crumb_needs *needs, int node, bool is_running)
{
    const uint64_t bytes = whole_pages(crumb_eal_memory_bytes(&needs->eal));
    return crumb_eal_needs_huge_pages(&needs->eal) &&
                   usable_bytes(node, LARGE_KIB, is_running) < bytes
               ? bytes
               : 0;
}

static uint64_t wanted_bytes(const struct crumb_needs *needs, int node, bool is_running)
{
    return packet_bytes(needs, node, is_running) +
           (needs->prefault ? whole_pages(needs->table_bytes) : 0);
}

bool crumb_memory_fits(const struct crumb_needs *needs, bool is_running, struct crumb_error *error)
{
    const bool store_is_huge =
        needs->prefault && usable_bytes(CRUMB_NO_NODE, SMALL_KIB, is_running) >=
                               wanted_bytes(needs, CRUMB_NO_NODE, is_running);
    const uint64_t huge_bytes =
        (store_is_huge ? needs->table_bytes : 0) +
        (crumb_eal_needs_huge_pages(&needs->eal) ? needs->eal.memory_bytes : 0);
    return crumb_machine_has_memory(crumb_needs_bytes(needs) - huge_bytes, false,
                                    "lower store.size, breadcrumbs or workers", error);
}

static void reserve(struct crumb_diagnosis *findings, int node, uint64_t more_bytes)
{
    const struct crumb_string pool = pool_folder(node, SMALL_KIB);
    const uint64_t pages =
        (uint64_t)crumb_system_number(pool.text, "nr_hugepages", 0) + more_bytes / PAGE_BYTES;
    if (!findings->has_systemd) {
        crumb_mend(findings, "echo %" PRIu64 " | # tee %s/nr_hugepages", pages, pool.text);
        return;
    }
    crumb_mend(findings,
               "echo 'w %s/nr_hugepages - - - - %" PRIu64 "' | # tee /etc/tmpfiles.d/crumb.conf",
               pool.text, pages);
    crumb_mend(findings, "# systemd-tmpfiles --create crumb.conf");
}

static void check_huge_pages(struct crumb_diagnosis *findings, const struct crumb_needs *needs,
                             bool is_running)
{
    const int node = needs->node;
    const uint64_t wanted = wanted_bytes(needs, node, is_running);
    const uint64_t usable = usable_bytes(node, SMALL_KIB, is_running);
    const struct crumb_string where =
        node == CRUMB_NO_NODE ? (struct crumb_string){""} : crumb_sprintf(" on node %d", node);
    if (usable >= wanted) {
        crumb_diagnose(findings, "huge pages", CRUMB_SEVERITY_GOOD,
                       "the router takes %s of 2 MiB pages, and has %s%s",
                       crumb_size_format(wanted).text, crumb_size_format(usable).text, where.text);
        return;
    }
    const bool packets_fit = usable_bytes(CRUMB_NO_NODE, SMALL_KIB, is_running) >=
                             packet_bytes(needs, CRUMB_NO_NODE, is_running);
    const bool has_room = wanted - usable + CRUMB_PROCESS_BYTES <= crumb_available_memory_bytes();
    /* A start says by itself where the store ended up. */
    crumb_diagnose(findings, "huge pages",
                   packets_fit ? CRUMB_SEVERITY_ADVICE : CRUMB_SEVERITY_LIKELY,
                   "the router %s %s of 2 MiB pages, but only %s are free%s%s",
                   packets_fit ? "is faster with" : "needs", crumb_size_format(wanted).text,
                   crumb_size_format(usable).text, where.text,
                   has_room ? "" : ", and there is no memory for more; lower store.size");
    if (has_room)
        reserve(findings, node, wanted - usable);
}

void crumb_check_memory(struct crumb_diagnosis *findings, const struct crumb_needs *needs,
                        bool is_running)
{
    struct crumb_error shortage;
    if (!crumb_memory_fits(needs, is_running, &shortage))
        crumb_diagnose(findings, "memory", CRUMB_SEVERITY_FATAL, "%s", shortage.text);
    if (crumb_needs_gain_from_huge_pages(needs))
        check_huge_pages(findings, needs, is_running);
}
