/* A folder as the source. A file's version is the hash of its content, which is taken a step at a
 * time between requests. */
#include "beneath.h"
#include "snapshot.h"
#include "tools/content/client/channel.h"
#include "tools/content/publish/sources.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#define HASH_STEPS 8 /* about a millisecond */

struct file {
    struct crumb_version version;
    struct crumb_snapshot content; /* not open for a listing */
    struct crumb_bytes listing;
};

/* A file that is being hashed. */
struct candidate {
    struct crumb_item *item; /* NULL in a free one */
    struct crumb_snapshot content;
    uint64_t settled_ns;
};

struct folder {
    struct crumb_source source;
    const char *path;
    const struct crumb_exclusions *exclusions;
    unsigned candidate_count;
    unsigned turn;
    struct candidate candidates[CRUMB_PUBLISH_LOOKS];
    uint8_t scratch[CRUMB_HASH_STEP_BYTES];
};

static struct crumb_failure failure_of(int cause)
{
    switch (cause) {
    case ENOENT:
    case ENOTDIR:
    case ENAMETOOLONG:
        return *CRUMB_FAILURE(MISSING, "no such file");
    case EXDEV:
        return *CRUMB_FAILURE(FORBIDDEN, "a symbolic link is absolute, or leads out of the folder");
    case EACCES:
    case EPERM:
    case ELOOP:
    case ENXIO:
        return *CRUMB_FAILURE(FORBIDDEN, "%s", strerror(cause));
    case EFBIG:
        return *CRUMB_FAILURE(FAILED, "its listing is longer than %s; split the folder",
                              crumb_size_format(CRUMB_MAX_LISTING_BYTES).text);
    default:
        return *CRUMB_FAILURE(FAILED, "%s", strerror(cause));
    }
}

static void fail_with(struct crumb_catalog *catalog, struct crumb_item *item, int cause)
{
    struct crumb_failure failure = failure_of(cause);
    crumb_item_fail(catalog, item, &failure);
}

static void empty_file(struct file *file)
{
    crumb_snapshot_close(&file->content);
    free((void *)file->listing.at);
}

/* Takes what `found` holds. */
static void add_file(struct crumb_catalog *catalog, struct crumb_item *item, struct file found,
                     uint64_t hash)
{
    struct file *file = malloc(sizeof(*file));
    if (file == NULL) {
        empty_file(&found);
        fail_with(catalog, item, ENOMEM);
        return;
    }
    *file = found;
    crumb_item_add(catalog, item, &file->version, hash);
    crumb_item_found(catalog, &file->version);
}

static void look_at_folder(struct crumb_catalog *catalog, struct crumb_item *item)
{
    const struct folder *folder = (struct folder *)catalog->source;
    struct file file = {.version.facts.is_listing = true};
    if (!crumb_list_beneath(folder->path, item->path, folder->exclusions, &file.listing)) {
        fail_with(catalog, item, errno);
        return;
    }
    file.version.size_bytes = file.listing.size;
    add_file(catalog, item, file, XXH3_64bits(file.listing.at, file.listing.size));
}

/* Ends the look, or leaves `candidate->content` open to be hashed. */
static void look_at_file(struct crumb_catalog *catalog, struct candidate *candidate)
{
    const struct folder *folder = (struct folder *)catalog->source;
    struct crumb_item *item = candidate->item;
    struct crumb_snapshot *content = &candidate->content;
    int descriptor = crumb_open_beneath(folder->path, item->path);
    if (descriptor < 0) {
        fail_with(catalog, item, errno);
    } else if (!crumb_snapshot_take(content, descriptor)) {
        if (!S_ISDIR(content->status.st_mode))
            crumb_item_fail(catalog, item, CRUMB_FAILURE(FORBIDDEN, "it is not a regular file"));
        else
            crumb_item_fail(catalog, item, CRUMB_FAILURE(FOLDER, "it is a folder"));
    } else if (item->present != NULL &&
               crumb_snapshot_equal(content, &((struct file *)item->present)->content)) {
        crumb_snapshot_close(content);
        crumb_item_found(catalog, item->present);
    } else {
        candidate->settled_ns = catalog->now_ns + crumb_snapshot_unsettled_ns(content);
    }
}

static bool look(struct crumb_catalog *catalog, struct crumb_item *item)
{
    struct folder *folder = (struct folder *)catalog->source;
    if (item->path[strlen(item->path) - 1] == '/') {
        look_at_folder(catalog, item);
        return true;
    }
    if (folder->candidate_count == CRUMB_PUBLISH_LOOKS)
        return false;
    struct candidate *candidate = &folder->candidates[folder->candidate_count];
    *candidate = (struct candidate){.item = item};
    look_at_file(catalog, candidate);
    folder->candidate_count += candidate->content.is_open;
    return true;
}

static void hash_step(struct crumb_catalog *catalog, struct candidate *candidate)
{
    struct crumb_item *item = candidate->item;
    struct crumb_snapshot *content = &candidate->content;
    enum crumb_step step =
        crumb_snapshot_hash(content, ((struct folder *)catalog->source)->scratch);
    int cause = errno;
    if (step == CRUMB_STEP_MORE)
        return;
    if (step == CRUMB_STEP_DONE) {
        struct file file = {.version.size_bytes = (uint64_t)content->status.st_size,
                            .content = *content};
        file.version.facts.modified_seconds = (uint64_t)CRUMB_MAX(content->status.st_mtime, 0);
        content->is_open = false;
        add_file(catalog, item, file, content->hash);
        return;
    }
    crumb_snapshot_close(content);
    if (step == CRUMB_STEP_FAILED)
        fail_with(catalog, item, cause);
    else if (catalog->now_ns > item->look_started_ns + CRUMB_SECOND)
        crumb_item_fail(
            catalog, item,
            CRUMB_FAILURE(FAILED, "it is being written; try again when that has ended"));
    else
        look_at_file(catalog, candidate);
}

/* Gives the next candidate its turn. Returns when there is more to do. */
static uint64_t hash_some(struct crumb_catalog *catalog)
{
    struct folder *folder = (struct folder *)catalog->source;
    uint64_t due_ns = CRUMB_NEVER;
    for (unsigned i = 0; i < folder->candidate_count; i++) {
        struct candidate *candidate = &folder->candidates[folder->turn++ % folder->candidate_count];
        unsigned steps = 0;
        for (; steps < HASH_STEPS && candidate->content.is_open &&
               candidate->settled_ns <= catalog->now_ns;
             steps++)
            hash_step(catalog, candidate);
        due_ns = CRUMB_MIN(due_ns, candidate->settled_ns);
        if (!candidate->content.is_open)
            *candidate = folder->candidates[--folder->candidate_count];
        if (steps > 0)
            return catalog->now_ns;
    }
    return due_ns;
}

static void poll_folder(struct crumb_catalog *catalog, struct pollfd *watched, unsigned count,
                        int most_ms)
{
    int hashing_ms = crumb_poll_ms(hash_some(catalog), catalog->now_ns);
    poll(watched, count, CRUMB_MIN(most_ms, hashing_ms));
}

static enum crumb_read read_file(struct crumb_catalog *catalog, struct crumb_version *version,
                                 uint64_t offset, size_t size, uint8_t *into)
{
    const struct file *file = (struct file *)version;
    if (version->facts.is_listing) {
        memcpy(into, file->listing.at + offset, size);
        return CRUMB_READ_DONE;
    }
    enum crumb_step step = crumb_snapshot_read(&file->content, offset, size, into);
    if (step == CRUMB_STEP_DONE)
        return CRUMB_READ_DONE;
    if (step == CRUMB_STEP_FAILED)
        crumb_version_fail(catalog, version, CRUMB_FAILURE(FAILED, "%s", strerror(errno)));
    crumb_version_drop(catalog, version);
    return CRUMB_READ_LATER; /* a new look may find the same content */
}

static void release(struct crumb_source *source, struct crumb_version *version)
{
    (void)source;
    empty_file((struct file *)version);
    free(version);
}

static void close_folder(struct crumb_source *source)
{
    struct folder *folder = (struct folder *)source;
    for (unsigned i = 0; i < folder->candidate_count; i++)
        crumb_snapshot_close(&folder->candidates[i].content);
    free(folder);
}

struct crumb_source *crumb_folder_source_open(const char *path, struct crumb_exclusions *exclusions,
                                              struct crumb_error *error)
{
    int probe = crumb_open_beneath(path, ".");
    if (probe < 0) {
        if (errno == ENOSYS || errno == EPERM)
            crumb_fail(error, "cannot keep names inside %s: the kernel refuses openat2", path);
        else
            crumb_reject(error, "cannot publish %s: %s; give a folder, or an http(s):// URL", path,
                         strerror(errno));
        return NULL;
    }
    close(probe);
    struct folder *folder = calloc(1, sizeof(*folder));
    if (folder == NULL) {
        crumb_fail(error, "no memory for the folder");
        return NULL;
    }
    folder->source =
        (struct crumb_source){look, read_file, release, poll_folder, close_folder, false};
    folder->path = path;
    folder->exclusions = exclusions;
    crumb_warn_of_secrets(exclusions, path);
    return &folder->source;
}
