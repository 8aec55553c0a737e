#include "log.h"
#include "dataplane/disk/files/format.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#define USUAL_SEGMENTS 128
#define LEAST_SEGMENT_BYTES (64 << 10)
#define USUAL_MOST_SEGMENT_BYTES (64 << 20)
#define BYTES_PER_SHARD (256 << 20)
#define MOST_SHARDS 4096

static_assert(CRUMB_MAX_DISK_BYTES / (CRUMB_DISK_SEGMENTS / 2) <= CRUMB_MAX_SEGMENT_BYTES,
              "the index reaches every offset");

static uint64_t segment_bytes_for(uint64_t size_bytes)
{
    uint64_t bytes = CRUMB_MIN(size_bytes / USUAL_SEGMENTS, USUAL_MOST_SEGMENT_BYTES);
    bytes = CRUMB_MAX(bytes, size_bytes / (CRUMB_DISK_SEGMENTS / 2));
    return crumb_round_up(CRUMB_MAX(bytes, LEAST_SEGMENT_BYTES), CRUMB_DISK_BLOCK_BYTES);
}

static uint32_t shards_for(uint64_t size_bytes)
{
    uint32_t shards = 1;
    while (shards < MOST_SHARDS && shards < size_bytes / BYTES_PER_SHARD)
        shards *= 2;
    return shards;
}

/* Tries direct I/O on the file that is always there. Smaller reads waste less around a record. */
static void choose_access(struct crumb_log *log, bool plain)
{
    int fd = plain ? -1 : crumb_folder_open_file(&log->folder, "FORMAT", O_RDONLY | O_DIRECT);
    log->direct = fd >= 0;
    log->read_unit_bytes = log->direct ? CRUMB_DISK_BLOCK_BYTES : 1;
    if (fd < 0)
        return;
#ifdef STATX_DIOALIGN
    struct statx status;
    if (statx(fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &status) == 0 &&
        (status.stx_mask & STATX_DIOALIGN) != 0) {
        uint32_t unit = status.stx_dio_offset_align;
        log->direct = unit != 0 && unit <= CRUMB_DISK_BLOCK_BYTES;
        log->read_unit_bytes = log->direct ? unit : 1;
    }
#endif
    close(fd);
}

static void set_window(struct crumb_log *log, uint16_t first, uint16_t count)
{
    log->first = first;
    log->count = count;
    crumb_index_set_window(&log->index, first, count);
}

static struct crumb_segment *open_segment(struct crumb_log *log, struct crumb_segment_id id,
                                          int flags)
{
    if (log->count == CRUMB_DISK_SEGMENTS)
        crumb_log_drop_oldest(log);
    struct crumb_segment *segment = malloc(sizeof(*segment));
    if (segment == NULL)
        return NULL;
    *segment = (struct crumb_segment){
        .id = id,
        .ordinal = log->first + log->count,
        .fd =
            crumb_folder_open_file(&log->folder, crumb_segment_file_name(id, CRUMB_FILE_DATA).text,
                                   O_RDWR | flags | (log->direct ? O_DIRECT : 0)),
        .holds = 1,
    };
    if (segment->fd < 0) {
        free(segment);
        return NULL;
    }
    pthread_mutex_lock(&log->lock);
    log->segments[segment->ordinal % CRUMB_DISK_SEGMENTS] = segment;
    set_window(log, log->first, log->count + 1);
    pthread_mutex_unlock(&log->lock);
    return segment;
}

struct crumb_segment *crumb_log_add_segment(struct crumb_log *log)
{
    struct crumb_segment_id id = {.number = ++log->last_number};
    if (getrandom(&id.salt, sizeof(id.salt), 0) != sizeof(id.salt))
        return NULL;
    return open_segment(log, id, O_CREAT | O_EXCL);
}

int crumb_log_open_names(const struct crumb_log *log, const struct crumb_segment *segment)
{
    return crumb_folder_open_file(&log->folder,
                                  crumb_segment_file_name(segment->id, CRUMB_FILE_NAMES).text,
                                  O_RDWR | O_CREAT);
}

static bool open_found(struct crumb_log *log, struct crumb_segment_id id, const char *path,
                       struct crumb_error *error)
{
    struct crumb_file_name data = crumb_segment_file_name(id, CRUMB_FILE_DATA);
    uint64_t data_bytes = crumb_folder_file_bytes(&log->folder, data.text);
    uint64_t names_bytes =
        crumb_folder_file_bytes(&log->folder, crumb_segment_file_name(id, CRUMB_FILE_NAMES).text);
    log->last_number = id.number;
    if (data_bytes == 0 || names_bytes == 0) { /* a crash came between the two files */
        crumb_folder_remove(&log->folder, id);
        return true;
    }
    struct crumb_segment *segment = open_segment(log, id, 0);
    if (segment == NULL)
        return crumb_fail(error, "store.disk.path: cannot open %s in %s: %s", data.text, path,
                          strerror(errno));
    crumb_log_resize(log, segment, CRUMB_MIN(data_bytes, CRUMB_MAX_SEGMENT_BYTES), names_bytes);
    return true;
}

bool crumb_log_open(struct crumb_log *log, const char *path, const struct crumb_disk_config *limits,
                    bool plain, struct crumb_error *error)
{
    pthread_mutex_init(&log->lock, NULL);
    log->limits = *limits;
    log->segment_bytes = segment_bytes_for(limits->size_bytes);
    if (!crumb_folder_open(&log->folder, path, error))
        return false;
    if (!crumb_index_open(&log->index, limits->objects, shards_for(limits->size_bytes)))
        return crumb_fail(error, "no memory for the disk's index; lower store.disk.objects");
    choose_access(log, plain);
    unlinkat(log->folder.fd, CRUMB_SAVING_FILE, 0);
    log->bytes = crumb_folder_file_bytes(&log->folder, CRUMB_SAVED_FILE);
    if (log->bytes > limits->size_bytes / 2 && unlinkat(log->folder.fd, CRUMB_SAVED_FILE, 0) == 0)
        log->bytes = 0;
    for (size_t i = 0; i < log->folder.found_count; i++) {
        if (!open_found(log, log->folder.found[i], path, error))
            return false;
    }
    crumb_log_make_room(log, 0, 0, NULL);
    log->full |= log->bytes + 2 * log->segment_bytes > limits->size_bytes;
    return true;
}

void crumb_log_close(struct crumb_log *log)
{
    for (uint16_t i = 0; i < log->count; i++)
        crumb_log_release(log, crumb_log_segment(log, log->first + i));
    crumb_index_close(&log->index);
    crumb_folder_close(&log->folder);
    pthread_mutex_destroy(&log->lock);
}

void crumb_log_release(struct crumb_log *log, struct crumb_segment *segment)
{
    pthread_mutex_lock(&log->lock);
    bool last = --segment->holds == 0;
    pthread_mutex_unlock(&log->lock);
    if (last) {
        close(segment->fd);
        free(segment);
    }
}

void crumb_log_resize(struct crumb_log *log, struct crumb_segment *segment, uint64_t data_bytes,
                      uint64_t names_bytes)
{
    pthread_mutex_lock(&log->lock);
    CRUMB_POKE(log->bytes,
               log->bytes + data_bytes + names_bytes - segment->data_bytes - segment->names_bytes);
    segment->data_bytes = data_bytes;
    segment->names_bytes = names_bytes;
    pthread_mutex_unlock(&log->lock);
}

static void drop(struct crumb_log *log, struct crumb_segment *segment, uint16_t new_first)
{
    pthread_mutex_lock(&log->lock);
    set_window(log, new_first, log->count - 1);
    CRUMB_POKE(log->objects, log->objects - segment->objects);
    pthread_mutex_unlock(&log->lock);
    crumb_log_resize(log, segment, 0, 0);
    crumb_folder_remove(&log->folder, segment->id);
    crumb_log_release(log, segment);
}

void crumb_log_drop_oldest(struct crumb_log *log)
{
    CRUMB_POKE(log->full, true);
    drop(log, crumb_log_segment(log, log->first), log->first + 1);
}

void crumb_log_drop_newest(struct crumb_log *log)
{
    drop(log, crumb_log_newest(log), log->first);
}

/* A segment from a time when the disk was far larger may be all that there is, so it is cut short
 * step by step. The reader finds out which objects that took. */
static bool cut_short(struct crumb_log *log, struct crumb_segment *segment, uint64_t excess_bytes)
{
    uint64_t cut = crumb_round_up(excess_bytes, log->segment_bytes);
    if (segment->data_bytes < cut + 2 * log->segment_bytes)
        return false;
    crumb_log_resize(log, segment, segment->data_bytes - cut, segment->names_bytes);
    CRUMB_POKE(log->full, true);
    return ftruncate(segment->fd, (off_t)segment->data_bytes) == 0;
}

void crumb_log_make_room(struct crumb_log *log, uint64_t bytes, uint64_t objects,
                         const struct crumb_segment *kept)
{
    while (log->count > 0 && crumb_log_segment(log, log->first) != kept) {
        uint64_t excess_bytes =
            CRUMB_MAX(log->bytes + bytes, log->limits.size_bytes) - log->limits.size_bytes;
        bool too_many = CRUMB_PEEK(log->objects) + objects > log->limits.objects;
        if (excess_bytes == 0 && !too_many)
            return;
        if (too_many || !cut_short(log, crumb_log_segment(log, log->first), excess_bytes))
            crumb_log_drop_oldest(log);
    }
}

static void count_object(struct crumb_log *log, struct crumb_place place, int64_t change)
{
    if (place.size_bytes == 0)
        return;
    crumb_log_segment(log, place.segment)->objects += (uint64_t)change;
    CRUMB_POKE(log->objects, log->objects + (uint64_t)change);
}

static bool is_later(const struct crumb_log *log, struct crumb_place a, struct crumb_place b)
{
    if (a.segment == b.segment)
        return a.offset > b.offset;
    return (uint16_t)(a.segment - log->first) > (uint16_t)(b.segment - log->first);
}

bool crumb_log_insert(struct crumb_log *log, uint64_t hash, struct crumb_place place)
{
    bool good = true;
    pthread_mutex_lock(&log->lock);
    struct crumb_place old = crumb_index_find(&log->index, hash);
    if (old.size_bytes == 0 || is_later(log, place, old)) {
        good = crumb_index_set(&log->index, hash, place);
        if (good) {
            count_object(log, old, -1);
            count_object(log, place, 1);
        }
    }
    pthread_mutex_unlock(&log->lock);
    return good;
}

static bool is_same(struct crumb_place found, struct crumb_place place)
{
    return found.size_bytes != 0 && found.segment == place.segment && found.offset == place.offset;
}

bool crumb_log_points_at(struct crumb_log *log, uint64_t hash, struct crumb_place place)
{
    pthread_mutex_lock(&log->lock);
    struct crumb_place found = crumb_index_find(&log->index, hash);
    pthread_mutex_unlock(&log->lock);
    return is_same(found, place);
}

bool crumb_log_remove(struct crumb_log *log, uint64_t hash, struct crumb_place place)
{
    pthread_mutex_lock(&log->lock);
    struct crumb_place old = crumb_index_find(&log->index, hash);
    bool same = is_same(old, place);
    if (same) {
        crumb_index_set(&log->index, hash, (struct crumb_place){0});
        count_object(log, old, -1);
    }
    pthread_mutex_unlock(&log->lock);
    return same;
}
