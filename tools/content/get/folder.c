#include "folder.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#define VERSION_ATTRIBUTE "user.crumb.version"

/* A folder on the way down. */
struct level {
    uint8_t *listing;
    struct crumb_bytes rest; /* of the listing */
    size_t name_size, path_size;
};

struct walk {
    struct crumb_saver *saver;
    struct crumb_writer name; /* of the entry at hand */
    uint8_t name_storage[CRUMB_MAX_FILE_NAME_BYTES];
    char path[PATH_MAX];
    struct level levels[CRUMB_GET_DEPTH];
    unsigned depth;
};

/* Kept with a fetched file. It stops matching if either side's copy changes. */
struct stamp {
    uint8_t version[CRUMB_DIGEST_BYTES];
    int64_t size_bytes, modified_seconds, modified_ns;
};

static bool make_stamp(const struct walk *walk, struct stamp *stamp)
{
    struct stat status;
    if (stat(walk->path, &status) != 0)
        return false;
    *stamp = (struct stamp){{0}, status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
    crumb_sha256(walk->saver->fetch->info.versioned, stamp->version);
    return true;
}

static bool is_unchanged(const struct walk *walk)
{
    struct stamp expected;
    struct stamp found;
    return getxattr(walk->path, VERSION_ATTRIBUTE, &found, sizeof(found)) == sizeof(found) &&
           make_stamp(walk, &expected) && memcmp(&found, &expected, sizeof(found)) == 0;
}

static bool save_entry(struct walk *walk)
{
    struct crumb_saver *saver = walk->saver;
    if (is_unchanged(walk)) {
        saver->unchanged++;
        return true;
    }
    struct crumb_output *output = crumb_output_open(walk->path, saver->fetch->stop, saver->error);
    if (output == NULL || !crumb_save_file(saver, output))
        return false;
    struct stamp stamp;
    if (make_stamp(walk, &stamp)) /* without it, the file is only fetched again */
        setxattr(walk->path, VERSION_ATTRIBUTE, &stamp, sizeof(stamp), 0);
    return true;
}

/* `listing` grows as it is read, and is the caller's to free. */
static bool read_listing(struct crumb_saver *saver, struct crumb_writer *listing)
{
    struct crumb_fetch *fetch = saver->fetch;
    while (!crumb_fetch_is_done(fetch)) {
        if (listing->size == listing->capacity) {
            size_t capacity = CRUMB_MAX(2 * listing->capacity, 1 << 16);
            uint8_t *larger =
                capacity <= CRUMB_LISTING_BYTES ? realloc(listing->at, capacity) : NULL;
            if (larger == NULL)
                return crumb_fail(
                    saver->error, "the listing %s is above %s; fetch its files by name",
                    crumb_name_string(fetch->name).text, crumb_size_format(listing->capacity).text);
            listing->at = larger;
            listing->capacity = capacity;
        }
        enum crumb_fetch_result result = crumb_fetch_read(fetch, listing);
        if (result == CRUMB_FETCH_FAILED)
            return crumb_save_note_open(saver, false);
        if (result == CRUMB_FETCH_CHANGED)
            listing->size = 0;
    }
    return true;
}

/* The fetch is open on the folder's listing. */
static bool enter(struct walk *walk)
{
    struct crumb_error *error = walk->saver->error;
    struct crumb_string shown = crumb_escape_terminal(crumb_text_bytes(walk->path));
    struct stat status;
    if (!walk->saver->fetch->info.is_listing)
        return crumb_fail(error, "the publisher gives no listing for %s", shown.text);
    if (mkdir(walk->path, 0777) != 0 &&
        (errno != EEXIST || stat(walk->path, &status) != 0 || !S_ISDIR(status.st_mode)))
        return crumb_fail(error, "cannot make the folder %s: %s", shown.text, strerror(errno));
    struct crumb_writer listing = {0};
    if (!read_listing(walk->saver, &listing)) {
        free(listing.at);
        return false;
    }
    walk->levels[walk->depth++] =
        (struct level){listing.at, crumb_written(&listing), walk->name.size, strlen(walk->path)};
    return true;
}

static bool take_entry(struct walk *walk, struct crumb_bytes entry, bool is_folder)
{
    struct crumb_saver *saver = walk->saver;
    const struct level *level = &walk->levels[walk->depth - 1];
    size_t room = sizeof(walk->path) - level->path_size;
    crumb_write_tlv(&walk->name, CRUMB_TLV_GENERIC, entry);
    if (walk->name.overflowed || entry.size + 2 > room)
        return crumb_fail(saver->error, "the path of %s is too long",
                          crumb_escape_terminal(entry).text);
    snprintf(walk->path + level->path_size, room, "/%.*s", (int)entry.size, entry.at);
    struct crumb_bytes name = crumb_written(&walk->name);
    if (is_folder)
        return crumb_save_note_open(saver, crumb_fetch_open_listing(saver->fetch, name)) &&
               enter(walk);
    return crumb_save_note_open(saver, crumb_fetch_open(saver->fetch, name)) && save_entry(walk);
}

/* Returns false if there is no use in going on with other entries. */
static bool step(struct walk *walk)
{
    struct crumb_saver *saver = walk->saver;
    struct level *level = &walk->levels[walk->depth - 1];
    struct crumb_bytes entry;
    bool is_folder;
    walk->name.size = level->name_size;
    walk->name.overflowed = false;
    if (level->rest.size == 0) {
        free(walk->levels[--walk->depth].listing);
        return true;
    }
    if (!crumb_listing_next(&level->rest, &entry, &is_folder))
        return crumb_fail(saver->error, "the listing of %s has an entry that is no file's name",
                          crumb_name_string(crumb_written(&walk->name)).text);
    if (is_folder && walk->depth == CRUMB_GET_DEPTH)
        return crumb_fail(saver->error,
                          "%s is more than %d folders deep; does a link lead in a circle?",
                          crumb_name_string(crumb_written(&walk->name)).text, CRUMB_GET_DEPTH);
    if (take_entry(walk, entry, is_folder))
        return true;
    const struct crumb_fetch *fetch = saver->fetch;
    if (fetch->is_interrupted ||
        (fetch->problem >= CRUMB_PROBLEM_FAILED && !fetch->is_denied && !fetch->distrusted))
        return false;
    fprintf(stderr, "crumb: %s\n", saver->error->text);
    saver->failed++;
    return true;
}

bool crumb_save_folder(struct crumb_saver *saver, struct crumb_bytes name, const char *path)
{
    struct walk walk = {.saver = saver};
    walk.name = crumb_writer_on(walk.name_storage, sizeof(walk.name_storage));
    crumb_write_bytes(&walk.name, name);
    snprintf(walk.path, sizeof(walk.path), "%s", path);
    bool good = enter(&walk);
    while (good && walk.depth > 0)
        good = step(&walk);
    while (walk.depth > 0)
        free(walk.levels[--walk.depth].listing);
    return good &&
           (saver->failed == 0 ||
            crumb_fail(saver->error, "%" PRIu64 " of the entries of %s could not be fetched",
                       saver->failed, crumb_name_string(name).text));
}
