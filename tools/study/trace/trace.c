/* The first pass over a trace ranks its names, and later ones replay it by those ranks. Names are
 * told apart by a 64-bit hash, so memory does not depend on their length. */
#include "trace.h"
#include "reader.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

#define LEAST_SLOTS 1024

struct crumb_trace_slot {
    uint64_t hash; /* 0 in a free slot */
    uint32_t rank; /* during the first pass, by first appearance */
};

struct crumb_replay {
    const struct crumb_trace *trace;
    FILE *file;
    struct crumb_trace_reader reader;
};

static uint64_t hash_of(struct crumb_bytes name)
{
    uint64_t hash = XXH3_64bits(name.at, name.size);
    return hash + (hash == 0);
}

/* The name's slot, or the free one where it belongs. */
static struct crumb_trace_slot *slot_of(const struct crumb_trace *trace, uint64_t hash)
{
    for (uint64_t i = hash;; i++) {
        struct crumb_trace_slot *slot = &trace->slots[i & (trace->slot_count - 1)];
        if (slot->hash == 0 || slot->hash == hash)
            return slot;
    }
}

static bool no_memory(const struct crumb_trace *trace, struct crumb_error *error)
{
    crumb_fail(error, "not enough memory for the names of %s, after %u; use a part of it",
               trace->path, trace->names);
    return false;
}

static size_t most_names(size_t slot_count)
{
    return slot_count / 4 * 3;
}

static bool grow(struct crumb_trace *trace, struct crumb_error *error)
{
    struct crumb_trace_slot *old = trace->slots;
    size_t old_count = trace->slot_count, count = CRUMB_MAX(2 * old_count, LEAST_SLOTS);
    uint64_t *requests = reallocarray(trace->requests, most_names(count), sizeof(*requests));
    if (requests == NULL)
        return no_memory(trace, error);
    trace->requests = requests;
    uint64_t *sizes = reallocarray(trace->sizes, most_names(count), sizeof(*sizes));
    if (sizes == NULL)
        return no_memory(trace, error);
    trace->sizes = sizes;
    struct crumb_trace_slot *slots = calloc(count, sizeof(*slots));
    if (slots == NULL)
        return no_memory(trace, error);
    trace->slots = slots;
    trace->slot_count = count;
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].hash != 0)
            *slot_of(trace, old[i].hash) = old[i];
    }
    free(old);
    return true;
}

static bool count_request(struct crumb_trace *trace, struct crumb_bytes name, uint64_t size_bytes,
                          struct crumb_error *error)
{
    if (trace->names == most_names(trace->slot_count) && !grow(trace, error))
        return false;
    uint64_t hash = hash_of(name);
    struct crumb_trace_slot *slot = slot_of(trace, hash);
    if (slot->hash == 0) {
        if (trace->names == CRUMB_MAX_NAMES)
            return crumb_reject(error, "%s has more than %d names; use a part of it", trace->path,
                                CRUMB_MAX_NAMES);
        *slot = (struct crumb_trace_slot){hash, trace->names++};
        trace->requests[slot->rank] = trace->sizes[slot->rank] = 0;
    }
    trace->requests[slot->rank]++;
    trace->sizes[slot->rank] = CRUMB_MAX(trace->sizes[slot->rank], size_bytes);
    return true;
}

struct standing {
    uint64_t requests, size_bytes;
    uint32_t appearance;
    uint32_t slot;
};

static int by_popularity(const void *left, const void *right)
{
    const struct standing *a = left, *b = right;
    if (a->requests != b->requests)
        return a->requests > b->requests ? -1 : 1;
    return (a->appearance > b->appearance) - (a->appearance < b->appearance);
}

static bool rank_names(struct crumb_trace *trace, struct crumb_error *error)
{
    assert(trace->names > 0);
    struct standing *standings = calloc(trace->names, sizeof(*standings));
    if (standings == NULL)
        return no_memory(trace, error);
    for (size_t i = 0; i < trace->slot_count; i++) {
        uint32_t appearance = trace->slots[i].rank;
        if (trace->slots[i].hash != 0)
            standings[appearance] = (struct standing){
                trace->requests[appearance], trace->sizes[appearance], appearance, (uint32_t)i};
    }
    qsort(standings, trace->names, sizeof(*standings), by_popularity);
    bool sized = false;
    for (uint32_t rank = 0; rank < trace->names; rank++) {
        sized |= standings[rank].size_bytes > 0;
        trace->sizes[rank] = CRUMB_MAX(standings[rank].size_bytes, 1);
        trace->bytes += (double)trace->sizes[rank];
        trace->requests[rank] = standings[rank].requests;
        trace->slots[standings[rank].slot].rank = rank;
    }
    free(standings);
    if (!sized) {
        free(trace->sizes);
        trace->sizes = NULL;
        trace->bytes = 0;
        trace->summary.size_column = 0;
    }
    const char *given = trace->options.size_column.text;
    return sized || *given == '\0' || strcmp(given, "none") == 0 ||
           crumb_reject(error, "%s has no size in the column \"%s\"; mend workload.columns.size",
                        trace->path, given);
}

/* With most lines broken, the file is more likely misread than damaged. */
static bool check_summary(const struct crumb_trace *trace, struct crumb_error *error)
{
    static const char *const formats[] = {CRUMB_TRACE_FORMATS};
    const struct crumb_trace_summary *summary = &trace->summary;
    if (summary->broken.count > summary->requests)
        return crumb_reject(error,
                            "%s:%" PRIu64 ": this line and most others (%" PRIu64 " of %" PRIu64
                            ") do not read as format %s%s; set format or columns under workload",
                            trace->path, summary->broken.first_line, summary->broken.count,
                            summary->broken.count + summary->requests, formats[summary->format],
                            summary->time_column == 0
                                ? ""
                                : crumb_sprintf(", with the name in column %u and the time in %u",
                                                summary->name_column, summary->time_column)
                                      .text);
    return trace->names > 0 ||
           crumb_reject(error, "%s holds no request; give a trace that does", trace->path);
}

static bool count_names(struct crumb_trace *trace, FILE *file, struct crumb_error *error)
{
    struct crumb_trace_reader reader;
    bool good = crumb_trace_reader_open(&reader, file, trace->path, &trace->options, error);
    while (good && (good = crumb_trace_reader_next(&reader, error)) && !reader.ended)
        good = count_request(trace, reader.entry.name, reader.entry.size_bytes, error);
    trace->summary = reader.summary;
    trace->options.dates = reader.options.dates;
    crumb_trace_reader_close(&reader);
    return good;
}

struct crumb_trace *crumb_trace_scan(FILE *file, const char *path,
                                     const struct crumb_trace_options *options,
                                     struct crumb_error *error)
{
    struct crumb_trace *trace = calloc(1, sizeof(*trace));
    if (trace != NULL)
        *trace = (struct crumb_trace){.path = strdup(path), .options = *options};
    if (trace == NULL || trace->path == NULL)
        crumb_fail(error, "no memory to read %s", path);
    else if (count_names(trace, file, error) && check_summary(trace, error) &&
             rank_names(trace, error))
        return trace;
    crumb_trace_free(trace);
    return NULL;
}

static FILE *open_file(const char *path, struct crumb_error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        crumb_reject(error, "%s is not a plain file, which a trace must be as it is read twice",
                     path);
        return NULL;
    }
    FILE *file = fopen(path, "re");
    if (file == NULL)
        crumb_reject(error, "cannot open %s: %s; a trace's path is relative to the scenario file",
                     path, strerror(errno));
    return file;
}

struct crumb_trace *crumb_trace_load(const char *path, const struct crumb_trace_options *options,
                                     struct crumb_error *error)
{
    FILE *file = open_file(path, error);
    if (file == NULL)
        return NULL;
    struct crumb_trace *trace = crumb_trace_scan(file, path, options, error);
    fclose(file);
    return trace;
}

void crumb_trace_free(struct crumb_trace *trace)
{
    if (trace == NULL)
        return;
    free(trace->path);
    free(trace->requests);
    free(trace->sizes);
    free(trace->slots);
    free(trace);
}

bool crumb_trace_rank(const struct crumb_trace *trace, struct crumb_bytes name, uint32_t *rank)
{
    const struct crumb_trace_slot *slot = slot_of(trace, hash_of(name));
    *rank = slot->rank;
    return slot->hash != 0;
}

struct crumb_replay *crumb_replay_open(const struct crumb_trace *trace, struct crumb_error *error)
{
    struct crumb_replay *replay = calloc(1, sizeof(*replay));
    if (replay == NULL) {
        crumb_fail(error, "no memory to read %s", trace->path);
        return NULL;
    }
    replay->trace = trace;
    replay->file = open_file(trace->path, error);
    if (replay->file != NULL &&
        crumb_trace_reader_open(&replay->reader, replay->file, trace->path, &trace->options, error))
        return replay;
    crumb_replay_close(replay);
    return NULL;
}

void crumb_replay_close(struct crumb_replay *replay)
{
    if (replay == NULL)
        return;
    crumb_trace_reader_close(&replay->reader);
    if (replay->file != NULL)
        fclose(replay->file);
    free(replay);
}

bool crumb_replay_next(struct crumb_replay *replay, uint64_t *time_ns, uint32_t *rank,
                       struct crumb_error *error)
{
    struct crumb_trace_reader *reader = &replay->reader;
    if (!crumb_trace_reader_next(reader, error))
        return false;
    *time_ns = reader->summary.span_ns;
    return (!reader->ended && *time_ns <= replay->trace->summary.span_ns &&
            crumb_trace_rank(replay->trace, reader->entry.name, rank)) ||
           crumb_fail(error, "%s changed while it was being read; use a copy", reader->path);
}
