#include "response.h"

#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <xxhash.h>

#define DIGITS "0123456789"
#define MOST_SECONDS (INT64_C(1) << 31) /* RFC 9111, 1.2.2 */

static const char *header(const struct crumb_headers *headers, const char *name)
{
    const char *value = headers->get(headers->context, name, 0);
    return value != NULL ? value : "";
}

/* Negative for a header that is absent or no date. */
static int64_t date_of(const struct crumb_headers *headers, const char *name)
{
    return curl_getdate(header(headers, name), NULL);
}

/* Goes through the members of a header that is a list, over all of its lines (RFC 9110, 5.6.1). */
struct members {
    const struct crumb_headers *headers;
    const char *name;
    size_t line;
    const char *rest;
    const char *word; /* of the present member */
    size_t word_size;
    const char *argument; /* what follows its "=" and any quote, to the end of the line */
};

static const char *skip_member(const char *at)
{
    for (bool is_quoted = false; *at != '\0' && (is_quoted || *at != ','); at++) {
        if (*at == '"')
            is_quoted = !is_quoted;
        else if (is_quoted && *at == '\\' && at[1] != '\0')
            at++;
    }
    return at;
}

static bool next_member(struct members *members)
{
    const char *at = members->rest != NULL ? members->rest : "";
    while (*(at += strspn(at, ", \t")) == '\0') {
        at = members->headers->get(members->headers->context, members->name, members->line++);
        if (at == NULL)
            return false;
    }
    members->word = at;
    members->word_size = strcspn(at, ",=; \t");
    at += members->word_size;
    members->argument = *at == '=' ? at + 1 + (at[1] == '"') : "";
    members->rest = skip_member(at);
    return true;
}

static bool is_member(const struct members *members, const char *word)
{
    return members->word_size == strlen(word) &&
           strncasecmp(members->word, word, members->word_size) == 0;
}

/* 0 for what is no whole number. */
static int64_t seconds_in(const char *text)
{
    size_t digits = strspn(text, DIGITS);
    if (digits == 0 || strchr("\",; \t", text[digits]) == NULL)
        return 0;
    return CRUMB_MIN(strtoll(text, NULL, 10), MOST_SECONDS);
}

/* RFC 9111, 5.2.2. Where directives conflict, the strictest counts. A `private` or `no-cache` that
 * lists fields is taken for the whole response, as that section allows. */
static int64_t read_directives(const struct crumb_headers *headers, struct crumb_caching *caching)
{
    int64_t max_age = INT64_MAX, shared_max_age = INT64_MAX;
    bool no_cache = false;
    for (struct members each = {.headers = headers, .name = "Cache-Control"}; next_member(&each);) {
        if (is_member(&each, "max-age"))
            max_age = CRUMB_MIN(max_age, seconds_in(each.argument));
        else if (is_member(&each, "s-maxage"))
            shared_max_age = CRUMB_MIN(shared_max_age, seconds_in(each.argument));
        no_cache |= is_member(&each, "no-cache");
        caching->no_store |= is_member(&each, "no-store") || is_member(&each, "private");
        caching->must_revalidate |=
            is_member(&each, "must-revalidate") || is_member(&each, "proxy-revalidate");
    }
    /* Every request of ours is the same, so only this Vary keeps a response from being reused. */
    for (struct members each = {.headers = headers, .name = "Vary"}; next_member(&each);)
        no_cache |= is_member(&each, "*");
    caching->must_revalidate |= no_cache || caching->no_store || shared_max_age != INT64_MAX;
    if (no_cache || caching->no_store)
        return 0;
    return shared_max_age != INT64_MAX ? shared_max_age : max_age;
}

static uint64_t later_by(uint64_t start_ns, int64_t seconds)
{
    return seconds > 0 ? start_ns + (uint64_t)CRUMB_MIN(seconds, MOST_SECONDS) * CRUMB_SECOND : 0;
}

/* When the server made the response, by its own clock. */
static int64_t made_at(const struct crumb_headers *headers)
{
    int64_t date = date_of(headers, "Date");
    return date >= 0 ? date : headers->today;
}

struct crumb_caching crumb_caching_read(const struct crumb_headers *headers)
{
    struct crumb_caching caching = {0};
    int64_t lifetime = read_directives(headers, &caching);
    int64_t date = made_at(headers);
    if (lifetime == INT64_MAX && headers->get(headers->context, "Expires", 0) != NULL)
        lifetime = date_of(headers, "Expires") - date; /* a bad date is in the past (5.3) */
    caching.has_lifetime = lifetime != INT64_MAX;
    if (!caching.has_lifetime)
        return caching;
    /* 4.2.3: the age is the greater of what Age says, with the time in transit, and what Date
     * does. */
    uint64_t by_age = later_by(headers->asked_ns, lifetime - seconds_in(header(headers, "Age")));
    uint64_t by_date =
        later_by(headers->answered_ns, lifetime - CRUMB_MAX((int64_t)headers->today - date, 0));
    caching.fresh_until_ns = CRUMB_MIN(by_age, by_date);
    return caching;
}

uint64_t crumb_retry_after_ns(const struct crumb_headers *headers)
{
    int64_t seconds = seconds_in(header(headers, "Retry-After"));
    if (seconds == 0)
        seconds = date_of(headers, "Retry-After") - made_at(headers);
    return later_by(0, CRUMB_MIN(seconds, CRUMB_ORIGIN_MOST_PAUSE_SECONDS));
}

static enum crumb_coding read_coding(const struct crumb_headers *headers)
{
    static const struct {
        const char *word;
        enum crumb_coding coding;
    } codings[] = {
        {"identity", CRUMB_CODING_NONE}, {"none", CRUMB_CODING_NONE},
        {"gzip", CRUMB_CODING_GZIP},     {"x-gzip", CRUMB_CODING_GZIP},
        {"zstd", CRUMB_CODING_ZSTD},     {"deflate", CRUMB_CODING_DEFLATE},
        {"br", CRUMB_CODING_BROTLI},
    };
    enum crumb_coding found = CRUMB_CODING_NONE;
    for (struct members each = {.headers = headers, .name = "Content-Encoding"};
         next_member(&each);) {
        enum crumb_coding coding = CRUMB_CODING_UNKNOWN;
        for (size_t i = 0; i < CRUMB_LENGTH(codings); i++)
            coding = is_member(&each, codings[i].word) ? codings[i].coding : coding;
        if (coding != CRUMB_CODING_NONE)
            found = found == CRUMB_CODING_NONE ? coding : CRUMB_CODING_UNKNOWN;
    }
    return found;
}

/* RFC 9110, 8.8: only a strong ETag, or a time at least a second old, vouches for every byte. */
static void read_validator(const struct crumb_headers *headers, struct crumb_response *response)
{
    const char *tag = header(headers, "ETag");
    bool is_strong = response->has_strong_tag = tag[0] != '\0' && strncmp(tag, "W/", 2) != 0;
    if (is_strong && strlen(tag) < sizeof(response->tag.text) && strpbrk(tag, "\r\n") == NULL)
        memcpy(response->tag.text, tag, strlen(tag));
    uint64_t hash = XXH3_64bits(tag, strlen(tag));
    int64_t modified = date_of(headers, "Last-Modified");
    response->facts.modified_seconds = (uint64_t)CRUMB_MAX(modified, 0);
    /* Servers make their tags from that time too. */
    response->is_young = modified >= 0 && modified == date_of(headers, "Date");
    /* What may not be stored shares no version with what a store may hold already. */
    hash += response->facts.caching.no_store;
    if (!response->is_young && (is_strong || modified >= 0))
        response->validator = crumb_mix(hash + (is_strong ? 0 : (uint64_t)modified)) | 1;
}

/* Takes `before` and then a number off the front of `text`. */
static bool take_number(const char **text, const char *before, uint64_t *number)
{
    size_t size = strlen(before);
    if (strncasecmp(*text, before, size) != 0 || strspn(*text + size, DIGITS) == 0)
        return false;
    char *end;
    *number = strtoull(*text + size, &end, 10);
    *text = end;
    return *number <= INT64_MAX;
}

/* Both headers count coded bytes, and a Transfer-Encoding overrules the length (RFC 9112, 6.3). */
static bool read_size(const struct crumb_headers *headers, struct crumb_response *response)
{
    if (response->coding != CRUMB_CODING_NONE)
        return false;
    const char *text = header(headers, response->is_whole ? "Content-Length" : "Content-Range");
    if (response->is_whole)
        return header(headers, "Transfer-Encoding")[0] == '\0' &&
               take_number(&text, "", &response->size_bytes);
    response->is_range =
        headers->status == 206 && take_number(&text, "bytes ", &response->first_byte) &&
        take_number(&text, "-", &response->last_byte) &&
        take_number(&text, "/", &response->size_bytes) &&
        response->first_byte <= response->last_byte && response->last_byte < response->size_bytes;
    return response->is_range;
}

struct crumb_response crumb_response_read(const struct crumb_headers *headers)
{
    struct crumb_response response = {
        .is_unchanged = headers->status == 304,
        .is_whole = headers->status == 200 || headers->status == 203 || headers->status == 204,
        .coding = read_coding(headers),
        .facts.caching = crumb_caching_read(headers),
    };
    if (!read_size(headers, &response))
        response.size_bytes = CRUMB_NEVER;
    read_validator(headers, &response);
    const char *media_type = header(headers, "Content-Type");
    if (strlen(media_type) <= CRUMB_MEDIA_TYPE_BYTES)
        memcpy(response.facts.media_type, media_type, strlen(media_type));
    return response;
}
