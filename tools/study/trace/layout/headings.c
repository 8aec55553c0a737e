/* The words that head the columns of traces. */
#include "layout.h"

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

static bool is_among(const char *word, size_t size, const char *words)
{
    return size > 0 && strstr(words, crumb_sprintf(" %.*s ", (int)size, word).text) != NULL;
}

static bool is_time(const char *word, uint64_t *unit_ns)
{
    static const struct {
        const char *endings;
        uint64_t unit_ns;
    } units[] = {
        {" utc gmt local ", 0},
        {" s sec secs seconds ", CRUMB_SECOND},
        {" ms msec millis milliseconds ", CRUMB_MS},
        {" us usec micros microseconds ", CRUMB_US},
        {" ns nsec nanos nanoseconds ", 1},
    };
    const char *times = " time timestamp ts t datetime when epoch unixtime clocktime arrival "
                        "arrivaltime eventtime accesstime ";
    size_t size = strlen(word);
    for (size_t stem = size; stem > 0; stem--) {
        if (!is_among(word, stem, times))
            continue;
        for (size_t i = 0; i < CRUMB_LENGTH(units); i++) {
            if (stem == size || is_among(word + stem, size - stem, units[i].endings)) {
                *unit_ns = units[i].unit_ns;
                return true;
            }
        }
    }
    return false;
}

enum crumb_role crumb_heading_role(struct crumb_bytes heading, uint64_t *unit_ns)
{
    static const char *const words[] = {
        [CRUMB_ROLE_OTHER] = " size bytes length objsize objectsize status method host client ip "
                             "user op operation referer referrer useragent ",
        [CRUMB_ROLE_DATE] = " date day ",
        [CRUMB_ROLE_ID] = " id request content item file page lbn lba block ",
        [CRUMB_ROLE_NAME] = " name url uri path key object obj objectid objid objectname objectkey "
                            "contentid contentname itemid fileid filename filepath resource "
                            "requesturi requesturl requestpath cachekey ",
    };
    *unit_ns = 0;
    struct crumb_string word = plain(heading);
    /* A path such as /name is a name, not a heading. */
    if (heading.size == 0 || *heading.at == '/' || strlen(word.text) > 32)
        return CRUMB_ROLE_UNKNOWN;
    for (unsigned role = 0; role < CRUMB_LENGTH(words); role++) {
        if (words[role] != NULL && is_among(word.text, strlen(word.text), words[role]))
            return role;
    }
    return is_time(word.text, unit_ns) ? CRUMB_ROLE_TIME : CRUMB_ROLE_UNKNOWN;
}
