#include "save.h"

#include <crumb/cli/clock.h>

#include <stdio.h>

/* Less is not worth a hidden file that the user has not asked for. */
#define LEAST_KEPT_BYTES (1 << 20)

bool crumb_save_note_open(struct crumb_saver *saver, bool is_open)
{
    const struct crumb_fetch *fetch = saver->fetch;
    if (!is_open) {
        *saver->error = fetch->error;
    } else if (fetch->is_stale) {
        saver->has_stale = true;
        fprintf(stderr,
                "crumb: warning: %s may be stale: its source does not answer, so this is a cached "
                "copy\n",
                crumb_name_string(fetch->name).text);
    }
    return is_open;
}

bool crumb_save_nothing(struct crumb_saver *saver, struct crumb_output *output)
{
    uint64_t least_bytes = saver->keeps_partial           ? 1
                           : saver->fetch->is_interrupted ? CRUMB_NEVER
                                                          : LEAST_KEPT_BYTES;
    uint64_t kept_bytes = crumb_output_close(output, least_bytes);
    if (kept_bytes > 0)
        crumb_fail(saver->error, "%s; the same command will go on from the %s that have come",
                   saver->error->text, crumb_size_format(kept_bytes).text);
    return false;
}

static bool begin(struct crumb_saver *saver, struct crumb_output *output, uint64_t *resumed_bytes)
{
    struct crumb_position next;
    if (!crumb_output_begin(output, saver->fetch->info.versioned, resumed_bytes, &next,
                            saver->error))
        return false;
    crumb_fetch_seek(saver->fetch, next, CRUMB_NEVER);
    saver->progress.started_ns = crumb_now_ns();
    saver->progress.first_segment = next.segment;
    saver->progress.fetched_bytes = 0;
    return true;
}

static bool copy(struct crumb_saver *saver, struct crumb_output *output, uint64_t *resumed_bytes)
{
    struct crumb_fetch *fetch = saver->fetch;
    bool good = begin(saver, output, resumed_bytes);
    while (good && !crumb_fetch_is_done(fetch)) {
        struct crumb_writer *room = crumb_output_room(output);
        size_t before = room->size;
        enum crumb_fetch_result result = crumb_fetch_read(fetch, room);
        saver->progress.fetched_bytes += room->size - before;
        crumb_progress_draw(&saver->progress, &fetch->assembly, fetch->now_ns);
        if (result == CRUMB_FETCH_FAILED)
            good = crumb_save_note_open(saver, false);
        else if (result == CRUMB_FETCH_CHANGED)
            good = begin(saver, output, resumed_bytes);
        else if (!crumb_fetch_is_done(fetch))
            good = crumb_output_advance(output, fetch->assembly.next, saver->error);
    }
    return good && crumb_output_finish(output, saver->error);
}

bool crumb_save_file(struct crumb_saver *saver, struct crumb_output *output)
{
    uint64_t resumed_bytes;
    bool good = copy(saver, output, &resumed_bytes);
    crumb_progress_erase(&saver->progress);
    if (!good)
        return crumb_save_nothing(saver, output);
    crumb_output_close(output, CRUMB_NEVER);
    saver->files++;
    saver->segments += saver->fetch->assembly.count;
    saver->size_bytes += resumed_bytes + saver->progress.fetched_bytes;
    saver->resumed_bytes += resumed_bytes;
    return true;
}
