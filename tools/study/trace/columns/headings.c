#include "headings.h"
#include "tools/study/input/row.h"

#include <crumb/config/value.h>

#include <ctype.h>

/* In lower case, and only its letters and digits, with those outside ASCII. */
static struct crumb_string plain(struct crumb_bytes heading)
{
    struct crumb_string word = {""};
    for (size_t i = 0, size = 0; i < heading.size && size + 1 < sizeof(word.text); i++) {
        if (isalnum(heading.at[i]) || heading.at[i] >= 0x80)
            word.text[size++] = (char)tolower(heading.at[i]);
    }
    return word;
}

bool crumb_heading_is(struct crumb_bytes heading, const char *wanted)
{
    struct crumb_bytes other = {(const uint8_t *)wanted, strlen(wanted)};
    struct crumb_string word = plain(heading);
    return word.text[0] != '\0' && strcmp(word.text, plain(other).text) == 0;
}

/* `words` has a space before and after each. */
static bool is_among(const char *word, size_t size, const char *words)
{
    return size > 0 && strstr(words, crumb_sprintf(" %.*s ", (int)size, word).text) != NULL;
}

struct unit {
    const char *endings;
    uint64_t amount;
};

/* Whether `word` is one of the stems, alone or followed by one of the units. */
static bool is_measure(const char *word, const char *stems, const struct unit *units,
                       uint64_t *amount)
{
    size_t size = strlen(word);
    for (size_t stem = size; stem > 0; stem--) {
        for (const struct unit *unit = units; unit->endings != NULL && is_among(word, stem, stems);
             unit++) {
            if (stem == size || is_among(word + stem, size - stem, unit->endings)) {
                *amount = unit->amount;
                return true;
            }
        }
    }
    return false;
}

static bool is_time(const char *word, uint64_t *unit_ns)
{
    static const struct unit units[] = {
        {" utc gmt local iso iso8601 ", 0},          {" s sec secs seconds ", CRUMB_SECOND},
        {" ms msec millis milliseconds ", CRUMB_MS}, {" us usec micros microseconds ", CRUMB_US},
        {" ns nsec nanos nanoseconds ", 1},          {NULL, 0},
    };
    return is_measure(word,
                      " time timestamp ts t datetime when epoch unixtime clocktime arrival "
                      "arrivaltime eventtime accesstime relativeunix localtime ",
                      units, unit_ns);
}

static bool is_size(const char *word, uint64_t *unit_bytes)
{
    static const struct unit units[] = {
        {" b byte bytes inbytes ", 0},
        {" kb ", 1000},
        {" kib ", 1024},
        {" mb ", 1000000},
        {" mib ", 1 << 20},
        {NULL, 0},
    };
    return is_measure(word,
                      " size bytes length objsize objectsize filesize valuesize responsesize "
                      "contentlength contentsize bodybytessent downstreamcontentsize ",
                      units, unit_bytes);
}

static enum crumb_role role_of(struct crumb_bytes heading, uint64_t *unit)
{
    static const char *const words[] = {
        // NOLINTNEXTLINE(bugprone-suspicious-missing-comma): one long text
        [CRUMB_ROLE_OTHER] = " status method host client ip user op operation optype referer "
                             "referrer useragent httpreferer httpreferrer httpuseragent csreferer "
                             "remoteaddr clientip requestid ",
        [CRUMB_ROLE_DATE] = " date day ",
        [CRUMB_ROLE_HOST] = " cshost httphost requesthost clientrequesthost vhost ",
        [CRUMB_ROLE_QUERY] = " csuriquery args querystring ",
        [CRUMB_ROLE_BYTES_SENT] = " scbytes bytessent responsebytes edgeresponsebytes ",
        [CRUMB_ROLE_ID] = " id request content item file page lbn lba block ",
        [CRUMB_ROLE_NAME] = " name url uri path key object obj objectid objid objectname objectkey "
                            "contentid contentname itemid fileid filename filepath resource "
                            "requestpath cachekey csuristem csuripath hashedpathquery "
                            "hashedhostpath hashedhostpathquery ",
        [CRUMB_ROLE_REQUEST_URI] =
            " requesturi requesturl csuri csurl clientrequesturi urloriginal ",
    };
    struct crumb_string word = plain(heading);
    if (strlen(word.text) > 32)
        return CRUMB_ROLE_UNKNOWN;
    for (unsigned role = 0; role < CRUMB_LENGTH(words); role++) {
        if (words[role] != NULL && is_among(word.text, strlen(word.text), words[role]))
            return role;
    }
    return is_time(word.text, unit)   ? CRUMB_ROLE_TIME
           : is_size(word.text, unit) ? CRUMB_ROLE_SIZE
                                      : CRUMB_ROLE_UNKNOWN;
}

/* Without a remark in brackets, and without a first part such as that of `http.url`. */
static struct crumb_bytes core_of(struct crumb_bytes heading)
{
    for (size_t i = 1; i < heading.size; i++) {
        if (heading.at[i - 1] == ' ' && (heading.at[i] == '(' || heading.at[i] == '['))
            heading.size = i;
    }
    const uint8_t *dot = memchr(heading.at, '.', heading.size);
    if (dot == NULL)
        return heading;
    struct crumb_string parent = plain(crumb_span(heading.at, dot));
    return is_among(parent.text, strlen(parent.text), " http httprequest req request url ")
               ? crumb_span(dot + 1, heading.at + heading.size)
               : heading;
}

enum crumb_role crumb_heading_role(struct crumb_bytes heading, uint64_t *unit)
{
    *unit = 0;
    /* A path such as /name is a name, not a heading. */
    if (heading.size == 0 || *heading.at == '/')
        return CRUMB_ROLE_UNKNOWN;
    enum crumb_role role = role_of(heading, unit);
    struct crumb_bytes core = core_of(heading);
    if (role != CRUMB_ROLE_UNKNOWN || core.size == heading.size)
        return role;
    role = role_of(core, unit);
    /* A remark that is not understood may be the unit of a size. */
    return role == CRUMB_ROLE_SIZE && core.at == heading.at ? CRUMB_ROLE_OTHER : role;
}
