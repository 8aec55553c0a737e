#include <crumb/cli/machine.h>
#include <crumb/config/value.h>

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

struct bound {
    uint64_t bytes;
    const char *source; /* ends the sentence "only 1GiB is ..." */
};

/* The number after `label` on the first line that starts with it, or `otherwise`. */
static uint64_t read_figure(const char *path, const char *label, uint64_t otherwise)
{
    FILE *file = fopen(path, "re");
    if (file == NULL)
        return otherwise;
    uint64_t figure = otherwise;
    for (char line[256]; fgets(line, sizeof(line), file) != NULL;) {
        if (strncmp(line, label, strlen(label)) != 0)
            continue;
        char *end;
        uint64_t number = strtoull(line + strlen(label), &end, 10);
        if (end != line + strlen(label))
            figure = number;
        break;
    }
    fclose(file);
    return figure;
}

static void tighten(struct bound *bound, uint64_t bytes, const char *source)
{
    if (bytes < bound->bytes)
        *bound = (struct bound){bytes, source};
}

/* A limit on any group above ours holds too. `group` is cut short on the way up. */
static void tighten_by_group(struct bound *bound, const char *mount, char *group, const char *file)
{
    for (;;) {
        char path[2 * PATH_MAX];
        snprintf(path, sizeof(path), "%s%s/%s", mount, group, file);
        tighten(bound, read_figure(path, "", UINT64_MAX), "allowed by its cgroup");
        char *slash = strrchr(group, '/');
        if (slash == NULL)
            return;
        *slash = '\0';
    }
}

static void tighten_by_cgroups(struct bound *bound)
{
    FILE *groups = fopen("/proc/self/cgroup", "re");
    if (groups == NULL)
        return;
    for (char line[PATH_MAX]; fgets(line, sizeof(line), groups) != NULL;) {
        line[strcspn(line, "\n")] = '\0';
        char *version_1 = strstr(line, ":memory:");
        if (strncmp(line, "0::", 3) == 0)
            tighten_by_group(bound, "/sys/fs/cgroup", line + 3, "memory.max");
        else if (version_1 != NULL)
            tighten_by_group(bound, "/sys/fs/cgroup/memory", version_1 + strlen(":memory:"),
                             "memory.limit_in_bytes");
    }
    fclose(groups);
}

static void tighten_by_rlimit(struct bound *bound, int resource, const char *label,
                              const char *source)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return;
    uint64_t used_bytes = read_figure("/proc/self/status", label, 0) << 10;
    tighten(bound, limit.rlim_cur - CRUMB_MIN(limit.rlim_cur, used_bytes), source);
}

static struct bound tightest_bound(bool counting_huge_pages)
{
    static const char meminfo[] = "/proc/meminfo";
    struct bound bound = {UINT64_MAX, "available"};
    uint64_t free_kib = read_figure(meminfo, "MemAvailable:", UINT64_MAX);
    if (free_kib != UINT64_MAX)
        tighten(&bound, free_kib << 10, "available");
    tighten_by_cgroups(&bound);
    /* Neither figure above includes reserved huge pages. */
    if (counting_huge_pages && bound.bytes != UINT64_MAX)
        bound.bytes +=
            read_figure(meminfo, "HugePages_Free:", 0) * read_figure(meminfo, "Hugepagesize:", 0)
            << 10;
    tighten_by_rlimit(&bound, RLIMIT_AS, "VmSize:", "left under ulimit -v");
    tighten_by_rlimit(&bound, RLIMIT_DATA, "VmData:", "left under ulimit -d");
    return bound;
}

uint64_t crumb_available_memory_bytes(void)
{
    return tightest_bound(false).bytes;
}

bool crumb_machine_has_memory(uint64_t bytes, bool counting_huge_pages, const char *mend,
                              struct crumb_error *error)
{
    struct bound bound = tightest_bound(counting_huge_pages);
    return bytes <= bound.bytes ||
           crumb_fail(error, "this needs %s of memory, but only %s is %s; %s",
                      crumb_size_format(bytes).text, crumb_size_format(bound.bytes).text,
                      bound.source, mend);
}

unsigned crumb_machine_cores(void)
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? (unsigned)CPU_COUNT(&allowed) : 1;
}

void crumb_raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}
