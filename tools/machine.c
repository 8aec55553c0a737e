#include "machine.h"

#include <crumb/base.h>

#include <stdio.h>
#include <stdlib.h>

/* The number after `key` at the start of a line, times `unit`; UINT64_MAX if there is none. */
static uint64_t read_figure(const char *path, const char *key, uint64_t unit)
{
    FILE *file = fopen(path, "re");
    if (file == NULL)
        return UINT64_MAX;
    uint64_t figure = UINT64_MAX;
    char line[256];
    while (fgets(line, sizeof(line), file) != NULL) {
        if (strncmp(line, key, strlen(key)) != 0)
            continue;
        char *start = line + strlen(key), *end;
        uint64_t number = strtoull(start, &end, 10);
        if (end != start)
            figure = number * unit;
        break;
    }
    fclose(file);
    return figure;
}

uint64_t crumb_available_memory_bytes(void)
{
    uint64_t machine_bytes = read_figure("/proc/meminfo", "MemAvailable:", 1024);
    uint64_t container_bytes = read_figure("/sys/fs/cgroup/memory.max", "", 1);
    return CRUMB_MIN(machine_bytes, container_bytes);
}
