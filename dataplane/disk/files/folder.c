#include "folder.h"
#include "list.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define FORMAT_FILE "FORMAT"
#define FORMAT_START "Crumb disk store, version "
#define ID_DIGITS 16
#define MOST_FILES (16 * (size_t)CRUMB_DISK_SEGMENTS)

struct crumb_file_name crumb_segment_file_name(struct crumb_segment_id id,
                                               enum crumb_segment_file file)
{
    struct crumb_file_name name;
    snprintf(name.text, sizeof(name.text), "%016" PRIx64 "-%016" PRIx64 ".%s", id.number, id.salt,
             file == CRUMB_FILE_DATA ? "data" : "names");
    return name;
}

static bool parse_id(const char *name, struct crumb_segment_id *id)
{
    if (strlen(name) <= 2 * ID_DIGITS + 1)
        return false;
    *id = (struct crumb_segment_id){strtoull(name, NULL, 16),
                                    strtoull(name + ID_DIGITS + 1, NULL, 16)};
    return strcmp(name, crumb_segment_file_name(*id, CRUMB_FILE_DATA).text) == 0 ||
           strcmp(name, crumb_segment_file_name(*id, CRUMB_FILE_NAMES).text) == 0;
}

int crumb_folder_open_file(const struct crumb_folder *folder, const char *name, int flags)
{
    return openat(folder->fd, name, flags | O_CLOEXEC | O_NOFOLLOW, 0600);
}

uint64_t crumb_folder_file_bytes(const struct crumb_folder *folder, const char *name)
{
    struct stat status;
    return fstatat(folder->fd, name, &status, 0) == 0 ? (uint64_t)status.st_size : 0;
}

bool crumb_folder_remove(const struct crumb_folder *folder, struct crumb_segment_id id)
{
    unlinkat(folder->fd, crumb_segment_file_name(id, CRUMB_FILE_DATA).text, 0);
    return unlinkat(folder->fd, crumb_segment_file_name(id, CRUMB_FILE_NAMES).text, 0) == 0 ||
           errno == ENOENT;
}

bool crumb_write_at(int fd, struct crumb_bytes bytes, uint64_t offset)
{
    for (size_t done = 0; done < bytes.size;) {
        ssize_t written = pwrite(fd, bytes.at + done, bytes.size - done, (off_t)(offset + done));
        if (written == 0)
            errno = ENOSPC;
        if (written <= 0)
            return false;
        done += (size_t)written;
    }
    return true;
}

static bool refuse_foreign(const char *path, const char *name, struct crumb_error *error)
{
    char shown[NAME_MAX + 1] = "";
    for (size_t i = 0; i < NAME_MAX && name[i] != '\0'; i++)
        shown[i] = iscntrl((unsigned char)name[i]) ? '?' : name[i];
    return crumb_reject(error,
                        "store.disk.path: %s holds %s, which is not a file of a Crumb store; "
                        "move it away, or name an empty folder",
                        path, shown);
}

static int compare_ids(const void *left, const void *right)
{
    const struct crumb_segment_id *a = left, *b = right;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    return (a->salt > b->salt) - (a->salt < b->salt);
}

static bool note_file(struct crumb_folder *folder, const char *name)
{
    /* The folder may be the root of a file system. */
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0 || strcmp(name, "lost+found") == 0)
        return true;
    struct stat status;
    if (fstatat(folder->fd, name, &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(status.st_mode))
        return false;
    if (strcmp(name, FORMAT_FILE) == 0 || strcmp(name, CRUMB_SAVED_FILE) == 0 ||
        strcmp(name, CRUMB_SAVING_FILE) == 0)
        return true;
    if (folder->found_count == MOST_FILES || !parse_id(name, &folder->found[folder->found_count]))
        return false;
    folder->found_count++;
    return true;
}

static bool find_segments(struct crumb_folder *folder, const char *path, struct crumb_error *error)
{
    folder->found = calloc(MOST_FILES, sizeof(*folder->found));
    DIR *listing = folder->found != NULL ? opendir(path) : NULL;
    if (listing == NULL)
        return crumb_fail(error, "store.disk.path: cannot list %s: %s", path, strerror(errno));
    bool good = true;
    for (const struct dirent *file; good && (file = readdir(listing)) != NULL;)
        good = note_file(folder, file->d_name) || refuse_foreign(path, file->d_name, error);
    closedir(listing);
    qsort(folder->found, folder->found_count, sizeof(*folder->found), compare_ids);
    size_t kept = 0;
    for (size_t i = 0; i < folder->found_count; i++) {
        if (kept == 0 || compare_ids(&folder->found[kept - 1], &folder->found[i]) != 0)
            folder->found[kept++] = folder->found[i];
    }
    folder->found_count = kept;
    return good;
}

/* An entry that passes its checksum shows that this version wrote here. */
static bool has_own_entry(const struct crumb_folder *folder)
{
    struct crumb_list *list = malloc(sizeof(*list));
    bool has = false;
    for (size_t i = 0; list != NULL && !has && i < folder->found_count; i++) {
        struct crumb_segment_id id = folder->found[i];
        int fd = crumb_folder_open_file(folder, crumb_segment_file_name(id, CRUMB_FILE_NAMES).text,
                                        O_RDONLY);
        if (fd < 0)
            continue;
        crumb_list_start(list, fd, id.salt, CRUMB_LIST_BUFFER_BYTES);
        has = crumb_list_next(list, &(struct crumb_list_entry){0});
        close(fd);
    }
    free(list);
    return has;
}

/* What the file holds, or an empty text. Returns its length. */
static size_t read_format(const struct crumb_folder *folder, char *text, size_t capacity)
{
    int fd = crumb_folder_open_file(folder, FORMAT_FILE, O_RDONLY | O_NONBLOCK);
    ssize_t size = fd >= 0 ? read(fd, text, capacity - 1) : 0;
    if (fd >= 0)
        close(fd);
    size = CRUMB_MAX(size, 0);
    text[size] = '\0';
    return (size_t)size;
}

/* On a disk that is full already this fails, which the next start takes for a cut file. */
static void write_format(const struct crumb_folder *folder, const char *text)
{
    int fd = crumb_folder_open_file(folder, FORMAT_FILE, O_RDWR | O_CREAT | O_TRUNC);
    if (fd < 0)
        return;
    if (crumb_write_at(fd, crumb_text_bytes(text), 0) && fsync(fd) == 0)
        fsync(folder->fd);
    close(fd);
}

static bool check_contents(struct crumb_folder *folder, const char *path, struct crumb_error *error)
{
    char own[64], text[64] = "";
    snprintf(own, sizeof(own), FORMAT_START "%d\n", CRUMB_DISK_VERSION);
    size_t size = read_format(folder, text, sizeof(text));
    const size_t start = strlen(FORMAT_START);
    unsigned long version = 0;
    if (strncmp(text, FORMAT_START, start) == 0 && isdigit((unsigned char)text[start]))
        version = strtoul(text + start, NULL, 10);
    if (version > CRUMB_DISK_VERSION)
        return crumb_reject(error,
                            "store.disk.path: %s has a store of version %lu, and this Crumb reads "
                            "only version %d; run a newer Crumb, or name an empty folder",
                            path, version, CRUMB_DISK_VERSION);
    if (!find_segments(folder, path, error))
        return false;
    bool is_cut = size <= strlen(own) && memcmp(text, own, size) == 0;
    if (version != CRUMB_DISK_VERSION && !is_cut && !has_own_entry(folder))
        return refuse_foreign(path, "a " FORMAT_FILE, error);
    if (faccessat(folder->fd, ".", W_OK, AT_EACCESS) != 0)
        return crumb_reject(error, "store.disk.path: cannot write in %s: %s; name another folder",
                            path, strerror(errno));
    if (size != strlen(own) || !is_cut)
        write_format(folder, own);
    return true;
}

static void make_folders(const char *path)
{
    char part[CRUMB_MAX_PATH_BYTES];
    snprintf(part, sizeof(part), "%s", path);
    for (char *end = strchr(part + 1, '/'); end != NULL && end[1] != '\0';
         end = strchr(end + 1, '/')) {
        *end = '\0';
        mkdir(part, 0777);
        *end = '/';
    }
}

bool crumb_folder_open(struct crumb_folder *folder, const char *path, struct crumb_error *error)
{
    *folder = (struct crumb_folder){.fd = -1};
    make_folders(path);
    if (mkdir(path, 0700) == 0 || errno == EEXIST)
        folder->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->fd < 0)
        return crumb_reject(error,
                            "store.disk.path: cannot use %s: %s; name a folder that this user may "
                            "write in",
                            path, strerror(errno));
    if (flock(folder->fd, LOCK_EX | LOCK_NB) == 0)
        return check_contents(folder, path, error);
    if (errno != EWOULDBLOCK)
        return crumb_fail(error, "store.disk.path: cannot lock %s: %s; use a local file system",
                          path, strerror(errno));
    return crumb_fail(error,
                      "store.disk.path: %s is in use by another router; stop that one, or give "
                      "each its own folder",
                      path);
}

void crumb_folder_close(struct crumb_folder *folder)
{
    if (folder->fd >= 0)
        close(folder->fd);
    free(folder->found);
    *folder = (struct crumb_folder){.fd = -1};
}
