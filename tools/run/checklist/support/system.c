#include "system.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static struct crumb_string join(const char *folder, const char *name)
{
    return crumb_sprintf("%s/%s", folder, name);
}

static struct crumb_string last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return crumb_escape_terminal(crumb_text_bytes(slash != NULL ? slash + 1 : path));
}

bool crumb_system_has(const char *folder, const char *name)
{
    return access(join(folder, name).text, F_OK) == 0;
}

struct crumb_string crumb_system_line(const char *folder, const char *name)
{
    struct crumb_string line = {""};
    FILE *file = fopen(join(folder, name).text, "re");
    if (file != NULL && fgets(line.text, sizeof(line.text), file) != NULL)
        line.text[strcspn(line.text, "\n")] = '\0';
    if (file != NULL)
        fclose(file);
    return line;
}

int64_t crumb_system_number(const char *folder, const char *name, int64_t otherwise)
{
    const struct crumb_string line = crumb_system_line(folder, name);
    char *end;
    const int64_t number = strtoll(line.text, &end, 0);
    return end != line.text ? number : otherwise;
}

struct crumb_string crumb_system_link(const char *folder, const char *name)
{
    char target[PATH_MAX] = "";
    return last_part(readlink(join(folder, name).text, target, sizeof(target) - 1) > 0 ? target
                                                                                       : "");
}

struct crumb_string crumb_system_first(const char *folder, const char *pattern)
{
    glob_t matches = {0};
    const bool found = glob(join(folder, pattern).text, 0, NULL, &matches) == 0;
    const struct crumb_string name = last_part(found ? matches.gl_pathv[0] : "");
    globfree(&matches);
    return name;
}

static bool holds(const char *path, const char *text)
{
    struct stat status;
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const size_t size = file >= 0 && fstat(file, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = size > 0 ? mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0) : MAP_FAILED;
    const bool found = bytes != MAP_FAILED && memmem(bytes, size, text, strlen(text)) != NULL;
    if (bytes != MAP_FAILED)
        munmap(bytes, size);
    if (file >= 0)
        close(file);
    return found;
}

bool crumb_system_search(const char *folder, const char *pattern, const char *text)
{
    glob_t matches = {0};
    bool found = false;
    glob(join(folder, pattern).text, 0, NULL, &matches);
    for (size_t i = 0; !found && i < matches.gl_pathc; i++)
        found = holds(matches.gl_pathv[i], text);
    globfree(&matches);
    return found;
}

bool crumb_has_capability(unsigned capability)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[CAP_TO_INDEX(capability)].effective & 1U << capability % 32) != 0;
}

static bool has_several_nodes(void)
{
    return crumb_system_first("/sys/devices/system/node", "node[1-9]*").text[0] != '\0';
}

int crumb_node_of_cpu(unsigned cpu)
{
    const struct crumb_string name =
        crumb_system_first(crumb_sprintf("/sys/devices/system/cpu/cpu%u", cpu).text, "node[0-9]*");
    return name.text[0] != '\0' && has_several_nodes()
               ? (int)strtol(name.text + strlen("node"), NULL, 10)
               : CRUMB_NO_NODE;
}

struct crumb_string crumb_device_folder(const char *pci_address)
{
    return join("/sys/bus/pci/devices", pci_address);
}

int crumb_node_of_device(const char *pci_address)
{
    return has_several_nodes() ? (int)crumb_system_number(crumb_device_folder(pci_address).text,
                                                          "numa_node", CRUMB_NO_NODE)
                               : CRUMB_NO_NODE;
}
