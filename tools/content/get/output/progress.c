#include "progress.h"

#include <crumb/config/value.h>

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define REDRAW_NS (100 * CRUMB_MS)

void crumb_progress_draw(struct crumb_progress *progress, const struct crumb_assembly *assembly,
                         uint64_t now_ns)
{
    static const char filled[] = "########################################";
    bool is_done = crumb_assembly_is_done(assembly);
    if (!progress->is_wanted || (now_ns < progress->drawn_ns + REDRAW_NS && !is_done))
        return;
    progress->drawn_ns = now_ns;
    progress->is_shown = true;
    double seconds = (double)(now_ns - progress->started_ns + 1) / CRUMB_SECOND;
    struct crumb_string figures = crumb_sprintf(
        "%9s %9s/s", crumb_size_format(progress->fetched_bytes).text,
        crumb_size_format((uint64_t)((double)progress->fetched_bytes / seconds)).text);
    struct winsize terminal = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &terminal);
    int columns = terminal.ws_col > 0 ? terminal.ws_col - 1 : 79;
    if (assembly->count != CRUMB_NEVER) {
        uint64_t done = CRUMB_MIN(assembly->next.segment, assembly->count);
        double share = (double)done / (double)assembly->count;
        double fetched = (double)(done - CRUMB_MIN(done, progress->first_segment));
        int width = CRUMB_MAX(CRUMB_MIN(columns - 42, (int)strlen(filled)), 0);
        figures =
            crumb_sprintf("%3d%% [%-*.*s] %s %5.0fs left", (int)(100 * share), width,
                          (int)(share * width), filled, figures.text,
                          fetched > 0 ? seconds * (double)(assembly->count - done) / fetched : 0);
    }
    fprintf(stderr, "\r%.*s\033[K", columns, figures.text);
}

void crumb_progress_erase(struct crumb_progress *progress)
{
    if (progress->is_shown)
        fputs("\r\033[K", stderr);
    progress->is_shown = false;
}
