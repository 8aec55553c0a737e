#include "placement.h"

#include <crumb/base/log/log.h>

#include <linux/mempolicy.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

void crumb_prefer_node(const struct crumb_needs *needs)
{
    int policy = MPOL_DEFAULT;
    if (needs->node < 0 || needs->node >= 64 ||
        syscall(SYS_get_mempolicy, &policy, NULL, 0, NULL, 0) != 0 || policy != MPOL_DEFAULT)
        return;
    const uint64_t nodes = UINT64_C(1) << needs->node;
    syscall(SYS_set_mempolicy, MPOL_PREFERRED, &nodes, 64 + 1);
}

/* A line of numa_maps has words such as "huge", "N1=12" and "kernelpagesize_kB=2048". */
static void add_mapping(const char *line, int home, struct crumb_huge_pages *pages)
{
    static const char size_key[] = " kernelpagesize_kB=";
    const char *size = strstr(line, size_key);
    if (strstr(line, " huge ") == NULL || size == NULL)
        return;
    const uint64_t page_bytes = strtoull(size + strlen(size_key), NULL, 10) << 10;
    for (const char *word = line; (word = strstr(word + 1, " N")) != NULL;) {
        char *end;
        const long node = strtol(word + strlen(" N"), &end, 10);
        const uint64_t bytes = *end == '=' ? strtoull(end + 1, NULL, 10) * page_bytes : 0;
        pages->bytes += bytes;
        pages->far_bytes += home >= 0 && node != home ? bytes : 0;
    }
}

struct crumb_huge_pages crumb_own_huge_pages(const struct crumb_needs *needs)
{
    static const char total_key[] = "HugetlbPages:";
    struct crumb_huge_pages pages = {0};
    FILE *file = fopen(needs->node >= 0 ? "/proc/self/numa_maps" : "/proc/self/status", "re");
    for (char line[1024]; file != NULL && fgets(line, sizeof(line), file) != NULL;) {
        if (strncmp(line, total_key, strlen(total_key)) == 0)
            pages.bytes = strtoull(line + strlen(total_key), NULL, 10) << 10;
        add_mapping(line, needs->node, &pages);
    }
    if (file != NULL)
        fclose(file);
    return pages;
}

void crumb_warn_of_placement(const struct crumb_needs *needs, struct crumb_huge_pages before)
{
    if (!needs->prefault || !crumb_needs_gain_from_huge_pages(needs))
        return;
    const struct crumb_huge_pages now = crumb_own_huge_pages(needs);
    if (now.bytes == before.bytes)
        crumb_log_warning(
            "the store is not on reserved huge pages, which may be slower; `crumb run "
            "--check` says how to reserve them");
    if (now.far_bytes > 0)
        crumb_log_warning(
            "%s of huge pages are not on NUMA node %d, which is slower; `crumb run --check` "
            "says how to reserve them there",
            crumb_size_format(now.far_bytes).text, needs->node);
}
