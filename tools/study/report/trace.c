#include "trace.h"

#include <inttypes.h>
#include <math.h>

static const char *const formats[] = {CRUMB_TRACE_FORMATS};

static json_t *number_or_null(uint64_t number)
{
    return number != 0 ? json_integer((json_int_t)number) : json_null();
}

json_t *crumb_with_trace(json_t *report, const struct crumb_trace *trace)
{
    if (trace == NULL)
        return report;
    const struct crumb_trace_summary *summary = &trace->summary;
    json_object_set_new(
        report, "trace",
        json_pack(
            "{ss sI sI so so so sI sI so sI so so so sI}", "format", formats[summary->format],
            "requests", (json_int_t)summary->requests, "names", (json_int_t)trace->names, "seconds",
            summary->span_ns > 0 ? json_real((double)summary->span_ns / CRUMB_SECOND) : json_null(),
            "name_column", number_or_null(summary->name_column), "time_column",
            number_or_null(summary->time_column), "title_lines", (json_int_t)summary->title_lines,
            "broken_lines", (json_int_t)summary->broken.count, "first_broken_line",
            number_or_null(summary->broken.first_line), "backward_times",
            (json_int_t)summary->backward.count, "first_backward_line",
            number_or_null(summary->backward.first_line), "size_column",
            number_or_null(summary->size_column), "bytes",
            trace->sizes != NULL ? json_real(trace->bytes) : json_null(), "other_lines",
            (json_int_t)summary->other.count));
    return report;
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

void crumb_trace_print(FILE *to, const struct crumb_trace *trace)
{
    if (trace == NULL)
        return;
    const struct crumb_trace_summary *summary = &trace->summary;
    const char *line = summary->format == CRUMB_TRACE_ORACLE ? "record" : "line";
    fprintf(to, "Trace: %" PRIu64 " request%s for %u name%s, ", summary->requests,
            plural(summary->requests), trace->names, plural(trace->names));
    if (summary->span_ns > 0)
        fprintf(to, "at its own times over %s.\n", crumb_duration_format(summary->span_ns).text);
    else
        fputs("arriving at workload.rate.\n", to);
    fprintf(to, "  Format: %s", formats[summary->format]);
    if (summary->name_column != 0)
        fprintf(to, ", names in column %u", summary->name_column);
    if (summary->time_column != 0)
        fprintf(to, ", times in column %u", summary->time_column);
    if (summary->size_column != 0)
        fprintf(to, ", sizes in column %u", summary->size_column);
    if (summary->title_lines > 0)
        fprintf(to, ", after %" PRIu64 " line%s of title or header", summary->title_lines,
                plural(summary->title_lines));
    fputs(".\n", to);
    if (trace->sizes != NULL)
        fprintf(to, "  Its objects take %s in all.\n",
                crumb_size_format((uint64_t)fmin(trace->bytes, 0x1p63)).text);
    if (summary->other.count > 0)
        fprintf(to,
                "  Left out: %" PRIu64 " line%s about no request, the first at line %" PRIu64 ".\n",
                summary->other.count, plural(summary->other.count), summary->other.first_line);
    if (summary->broken.count > 0)
        fprintf(to, "  Left out: %" PRIu64 " broken %s%s, the first at %s %" PRIu64 ".\n",
                summary->broken.count, line, plural(summary->broken.count), line,
                summary->broken.first_line);
    if (summary->backward.count > 0)
        fprintf(to,
                "  Moved up: %" PRIu64 " time%s that ran backwards, the first at %s %" PRIu64 ".\n",
                summary->backward.count, plural(summary->backward.count), line,
                summary->backward.first_line);
    fputc('\n', to);
}
