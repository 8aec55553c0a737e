#include "log.h"
#include "tools/study/input/row.h"

#include <ctype.h>

bool crumb_request_url(struct crumb_bytes request, struct crumb_bytes *url)
{
    const uint8_t *at = request.at, *end = at + request.size;
    while (at < end && (isupper(*at) || (*at == '-' && at > request.at))) /* the method */
        at++;
    if (at == request.at || at == end || *at != ' ')
        return false;
    struct crumb_bytes rest = crumb_trim(crumb_span(at, end));
    const uint8_t *space = memrchr(at, ' ', (size_t)(rest.at + rest.size - at));
    if (space != NULL && end - space > 5 && memcmp(space, " HTTP/", 6) == 0)
        rest = crumb_trim(crumb_span(at, space));
    if (rest.size > 0)
        *url = rest;
    return rest.size > 0;
}

/* Counts from 0. Empty if there are too few. */
static struct crumb_bytes word_at(struct crumb_bytes text, unsigned index)
{
    struct crumb_bytes word = crumb_take_word(&text);
    for (; index > 0; index--)
        word = crumb_take_word(&text);
    return word;
}

/* Some servers leave quotes in a URL as they are, so the request ends at the quote before the
 * status. */
static const uint8_t *quote_before_status(const uint8_t *at, const uint8_t *end)
{
    for (; end - at >= 3; at++) {
        if (*at == '\\')
            at++;
        else if (at[0] == '"' && at[1] == ' ' && (isdigit(at[2]) || at[2] == '-'))
            return at;
    }
    return NULL;
}

/* The line up to the request, and the line from after the request's opening quote. */
struct halves {
    struct crumb_bytes before, after;
};

/* Takes the request off `after`. */
static bool take_request(struct halves *line, const uint8_t *quote, struct crumb_log_entry *entry)
{
    if (quote == NULL)
        return false;
    struct crumb_bytes request = crumb_span(line->after.at, quote);
    line->after = crumb_span(quote + 1, line->after.at + line->after.size);
    return crumb_request_url(request, &entry->name);
}

static bool take_request_before_status(struct halves *line, struct crumb_log_entry *entry)
{
    return take_request(
        line, quote_before_status(line->after.at, line->after.at + line->after.size), entry);
}

/* client identity user [time] "request" status bytes */
static bool split_common(struct halves line, struct crumb_log_entry *entry)
{
    if (!take_request_before_status(&line, entry))
        return false;
    entry->size = word_at(line.after, 1);
    return true;
}

/* owner bucket [time] client requester id operation key "request" status error bytes size
 * The key names the object better than the URL, which may carry a signature. */
static bool split_s3(struct halves line, struct crumb_bytes between, struct crumb_log_entry *entry)
{
    if (!take_request_before_status(&line, entry))
        return false;
    struct crumb_bytes key = word_at(between, 4), size = word_at(line.after, 3);
    entry->bucket = word_at(line.before, 1);
    entry->name = crumb_is_given(key) ? key : entry->name;
    entry->size = crumb_is_given(size) ? size : word_at(line.after, 2);
    return true;
}

static bool is_s3_operation(struct crumb_bytes word)
{
    return crumb_bytes_start_with(word, crumb_text_bytes("REST.")) ||
           crumb_bytes_start_with(word, crumb_text_bytes("WEBSITE."));
}

/* HAProxy's five timers, as in 10/0/30/-1/+109. */
static bool is_timers(struct crumb_bytes word)
{
    unsigned slashes = 0;
    for (size_t i = 0; i < word.size; i++) {
        if (!isdigit(word.at[i]) && word.at[i] != '/' && word.at[i] != '-' && word.at[i] != '+')
            return false;
        slashes += word.at[i] == '/';
    }
    return slashes == 4;
}

/* client [time] frontend backend/server timers status bytes ... {headers} "request" */
static bool split_haproxy(struct halves line, struct crumb_bytes between,
                          struct crumb_log_entry *entry)
{
    entry->size = word_at(between, 4);
    return take_request(&line, memchr(line.after.at, '"', line.after.size), entry);
}

/* Another layout, with fields of its own between the time and the request. */
static bool split_other(struct halves line, struct crumb_log_entry *entry)
{
    const uint8_t *quote = memchr(line.after.at, '"', line.after.size);
    return quote != NULL &&
           memmem(line.after.at, (size_t)(quote - line.after.at), " HTTP/", 6) != NULL &&
           take_request(&line, quote, entry);
}

static bool is_utc_time(struct crumb_bytes word)
{
    return word.size >= 20 && word.at[4] == '-' && word.at[10] == 'T' &&
           word.at[word.size - 1] == 'Z';
}

/* [type] time balancer client target ... bytes "request" */
static bool split_balancer(struct halves line, struct crumb_log_entry *entry)
{
    unsigned first = is_utc_time(word_at(line.before, 0)) ? 0 : 1;
    entry->time = word_at(line.before, first);
    entry->size = word_at(line.before, first + 10);
    return is_utc_time(entry->time) && entry->size.size > 0 &&
           word_at(line.before, first + 11).size == 0 && split_other(line, entry);
}

/* The last bracket that is followed by a space and holds a time of day. Others hold a process's
 * number, or an IPv6 address. */
static bool find_time(struct crumb_bytes text, struct crumb_bytes *time)
{
    for (const uint8_t *close; (close = memrchr(text.at, ']', text.size)) != NULL;) {
        text = crumb_span(text.at, close);
        const uint8_t *open = memrchr(text.at, '[', text.size);
        if (open == NULL)
            return false;
        *time = crumb_span(open + 1, close);
        if (close[1] == ' ' && memchr(time->at, ':', time->size) != NULL &&
            (memchr(time->at, '/', time->size) != NULL ||
             memchr(time->at, '-', time->size) != NULL))
            return true;
    }
    return false;
}

static bool split_at(struct crumb_bytes text, const uint8_t *quote, struct crumb_log_entry *entry)
{
    struct halves line = {crumb_span(text.at, quote), crumb_span(quote + 1, text.at + text.size)};
    if (!find_time(line.before, &entry->time))
        return split_balancer(line, entry);
    struct crumb_bytes between = crumb_span(entry->time.at + entry->time.size + 1, quote);
    if (is_s3_operation(word_at(between, 3)))
        return split_s3(line, between, entry);
    if (is_timers(word_at(between, 2)))
        return split_haproxy(line, between, entry);
    return split_other(line, entry);
}

bool crumb_split_log_line(struct crumb_bytes line, struct crumb_log_entry *entry)
{
    const struct crumb_bytes none = {line.at, 0};
    const uint8_t *end = line.at + line.size;
    *entry = (struct crumb_log_entry){none, none, none, none};
    const uint8_t *close = memmem(line.at, line.size, "] \"", 3);
    const uint8_t *open = close != NULL ? memrchr(line.at, '[', (size_t)(close - line.at)) : NULL;
    if (open != NULL) {
        entry->time = crumb_span(open + 1, close);
        if (split_common((struct halves){none, crumb_span(close + 3, end)}, entry))
            return true;
    }
    for (const uint8_t *at = line.at; (at = memmem(at, (size_t)(end - at), " \"", 2)) != NULL;
         at += 2) {
        struct crumb_bytes url;
        if (crumb_request_url(crumb_span(at + 2, end), &url))
            return split_at(line, at + 1, entry);
    }
    return false;
}
