#include "beneath.h"

#include <crumb/base/limits.h>

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define ENTRY_PATH_BYTES (CRUMB_MAX_FILE_NAME_BYTES + NAME_MAX + 2)

/* The root is opened each time, so that it too can be replaced by a rename. */
static int open_with(const char *root, const char *path, uint64_t flags)
{
    int folder = open(root, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return -1;
    struct open_how how = {.flags = flags | O_CLOEXEC,
                           .resolve = RESOLVE_BENEATH | RESOLVE_NO_MAGICLINKS};
    int descriptor =
        (int)syscall(SYS_openat2, folder, *path != '\0' ? path : ".", &how, sizeof(how));
    int cause = errno;
    close(folder);
    errno = cause;
    return descriptor;
}

int crumb_open_beneath(const char *root, const char *path)
{
    return open_with(root, path, O_RDONLY | O_NONBLOCK | O_NOCTTY); /* a FIFO must not hold us */
}

static bool stat_beneath(const char *root, const char *path, struct stat *status)
{
    int descriptor = open_with(root, path, O_PATH);
    if (descriptor < 0)
        return false;
    bool good = fstat(descriptor, status) == 0;
    close(descriptor);
    return good;
}

/* Whether `folder` is one of those on the way to `path`. Who followed it would never end. */
static bool leads_back(const char *root, const char *path, const struct stat *folder)
{
    char above[ENTRY_PATH_BYTES];
    snprintf(above, sizeof(above), "%s", path);
    while (above[0] != '\0') {
        char *slash = strrchr(above, '/');
        *(slash != NULL ? slash : above) = '\0';
        struct stat status;
        if (stat_beneath(root, above, &status) && status.st_dev == folder->st_dev &&
            status.st_ino == folder->st_ino)
            return true;
    }
    return false;
}

/* DT_REG or DT_DIR for an entry that belongs in a listing. */
static unsigned type_of(const char *root, const char *path, const struct dirent *entry)
{
    struct stat status;
    if (entry->d_type != DT_LNK && entry->d_type != DT_UNKNOWN)
        return entry->d_type;
    if (!stat_beneath(root, path, &status) ||
        (S_ISDIR(status.st_mode) && leads_back(root, path, &status)))
        return DT_UNKNOWN;
    return IFTODT(status.st_mode);
}

/* The entries in the folder's own order, each with its last zero. */
struct entries {
    char *bytes;
    size_t size, capacity, count;
};

static bool add_entry(struct entries *entries, const char *name)
{
    size_t size = strlen(name) + 1;
    errno = EFBIG;
    if (entries->size + size > CRUMB_MAX_LISTING_BYTES)
        return false;
    if (entries->bytes == NULL || entries->size + size > entries->capacity) {
        size_t capacity = 2 * (entries->size + size);
        char *bytes = realloc(entries->bytes, capacity);
        if (bytes == NULL)
            return false;
        entries->bytes = bytes;
        entries->capacity = capacity;
    }
    memcpy(entries->bytes + entries->size, name, size);
    entries->size += size;
    entries->count++;
    return true;
}

static bool read_entries(const char *root, const char *folder, DIR *stream,
                         const struct crumb_exclusions *exclusions, struct entries *entries)
{
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (entry == NULL)
            return errno == 0;
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        char path[ENTRY_PATH_BYTES];
        int size = snprintf(path, sizeof(path), "%s%s", folder, entry->d_name);
        unsigned type = type_of(root, path, entry);
        if (type == DT_DIR)
            memcpy(path + size, "/", 2);
        if ((type == DT_DIR || type == DT_REG) && !crumb_is_excluded(exclusions, path) &&
            !add_entry(entries, path + strlen(folder)))
            return false;
    }
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static bool sort_entries(const struct entries *entries, struct crumb_bytes *listing)
{
    const char **names = calloc(entries->count + 1, sizeof(*names));
    uint8_t *end = names != NULL ? malloc(entries->size + 1) : NULL;
    *listing = (struct crumb_bytes){end, entries->size};
    if (end != NULL) {
        for (size_t i = 0; i < entries->count; i++)
            names[i] = i == 0 ? entries->bytes : strchr(names[i - 1], '\0') + 1;
        qsort(names, entries->count, sizeof(*names), compare_names);
        for (size_t i = 0; i < entries->count; i++)
            end = mempcpy(end, names[i], strlen(names[i]) + 1);
    }
    free(names);
    return end != NULL;
}

bool crumb_list_beneath(const char *root, const char *path,
                        const struct crumb_exclusions *exclusions, struct crumb_bytes *listing)
{
    path += path[0] == '/';
    int descriptor = open_with(root, path, O_RDONLY | O_DIRECTORY);
    if (descriptor < 0)
        return false;
    DIR *stream = fdopendir(descriptor);
    struct entries entries = {0};
    bool good = stream != NULL && read_entries(root, path, stream, exclusions, &entries) &&
                sort_entries(&entries, listing);
    int cause = errno;
    free(entries.bytes);
    if (stream != NULL)
        closedir(stream);
    else
        close(descriptor);
    errno = cause;
    return good;
}
