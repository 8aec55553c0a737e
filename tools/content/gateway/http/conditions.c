#include "conditions.h"

#include <strings.h>
#include <time.h>

#define SPACES " \t"
/* A smaller gap costs less than the header of another part would (RFC 9110, section 15.3.7.2). */
#define JOINED_GAP_BYTES 80

struct crumb_string crumb_http_date(uint64_t seconds)
{
    struct crumb_string date = {""};
    struct tm parts;
    if (gmtime_r(&(time_t){(time_t)seconds}, &parts) != NULL)
        strftime(date.text, sizeof(date.text), "%a, %d %b %Y %H:%M:%S GMT", &parts);
    return date;
}

/* The three forms of section 5.6.7. Returns 0 for anything else. */
static uint64_t parse_date(const char *text)
{
    static const char *const forms[] = {"%a, %d %b %Y %T GMT", "%a, %d-%b-%y %T GMT",
                                        "%a %b %e %T %Y"};
    for (size_t i = 0; text != NULL && i < CRUMB_LENGTH(forms); i++) {
        struct tm parts = {0};
        const char *end = strptime(text, forms[i], &parts);
        if (end != NULL && end[strspn(end, SPACES)] == '\0') {
            time_t seconds = timegm(&parts);
            return (uint64_t)CRUMB_MAX(seconds, 1);
        }
    }
    return 0;
}

static bool lists_etag(const char *list, const char *etag, bool takes_weak)
{
    for (const char *at = list; *(at += strspn(at, SPACES ",")) != '\0';) {
        if (*at == '*')
            return true;
        bool is_weak = strncmp(at, "W/", 2) == 0;
        at += is_weak ? 2 : 0;
        if ((takes_weak || !is_weak) && strncmp(at, etag, strlen(etag)) == 0)
            return true;
        const char *close = *at == '"' ? strchr(at + 1, '"') : NULL;
        at = close != NULL ? close + 1 : at + strcspn(at, ",");
    }
    return false;
}

/* Section 13.2.2. Returns 0 if the request goes on. */
static unsigned judge_preconditions(const struct crumb_conditions *conditions,
                                    const struct crumb_representation *file)
{
    uint64_t until = parse_date(conditions->if_unmodified_since);
    if (conditions->if_match != NULL ? !lists_etag(conditions->if_match, file->etag, false)
                                     : until != 0 && file->modified_seconds > until)
        return 412;
    if (conditions->if_none_match != NULL)
        return lists_etag(conditions->if_none_match, file->etag, true) ? 304 : 0;
    return file->modified_seconds != 0 &&
                   file->modified_seconds <= parse_date(conditions->if_modified_since)
               ? 304
               : 0;
}

static bool range_applies(const struct crumb_conditions *conditions,
                          const struct crumb_representation *file)
{
    const char *validator = conditions->if_range;
    if (conditions->range == NULL || file->size_bytes == CRUMB_NEVER ||
        strncasecmp(conditions->range, "bytes=", 6) != 0)
        return false;
    if (validator == NULL)
        return true;
    return validator[0] == '"'
               ? strncmp(validator, file->etag, strlen(file->etag)) == 0
               : file->modified_seconds != 0 && parse_date(validator) == file->modified_seconds;
}

/* A number too large for any file becomes one that is just past them all. */
static bool take_number(const char **at, uint64_t *number)
{
    const char *start = *at;
    for (*number = 0; **at >= '0' && **at <= '9'; ++*at)
        *number = *number >= INT64_MAX / 10 ? INT64_MAX : 10 * *number + (uint64_t)(**at - '0');
    return *at != start;
}

/* Gives the bytes from `start` up to `end`, which are none if the file does not have them. */
static bool take_range(const char **at, uint64_t size_bytes, uint64_t *start, uint64_t *end)
{
    uint64_t last;
    bool has_first = take_number(at, start);
    if (**at != '-')
        return false;
    ++*at;
    bool has_last = take_number(at, &last);
    *end = has_first && has_last ? CRUMB_MIN(last + 1, size_bytes) : size_bytes;
    if (!has_first)
        *start = size_bytes - CRUMB_MIN(last, size_bytes);
    return has_first ? !has_last || last >= *start : has_last;
}

static unsigned judge_ranges(const char *at, uint64_t size_bytes, struct crumb_span *span)
{
    uint64_t low = CRUMB_NEVER;
    uint64_t high = 0;
    unsigned status = 200;
    while (*(at += strspn(at, SPACES ",")) != '\0') {
        uint64_t start;
        uint64_t end;
        if (!take_range(&at, size_bytes, &start, &end) || strchr(SPACES ",", *at) == NULL)
            return 200; /* a field that is not valid may be ignored */
        status = status == 200 ? 416 : status;
        if (start >= end)
            continue;
        if (status == 206 && (start > high + JOINED_GAP_BYTES || end + JOINED_GAP_BYTES < low))
            return 200;
        status = 206;
        low = CRUMB_MIN(low, start);
        high = CRUMB_MAX(high, end);
    }
    if (status == 206)
        *span = (struct crumb_span){low, high - low};
    return status;
}

unsigned crumb_conditions_judge(const struct crumb_conditions *conditions,
                                const struct crumb_representation *file, struct crumb_span *span)
{
    *span = (struct crumb_span){0, file->size_bytes};
    unsigned status = judge_preconditions(conditions, file);
    if (status != 0)
        return status;
    return range_applies(conditions, file)
               ? judge_ranges(conditions->range + 6, file->size_bytes, span)
               : 200;
}
