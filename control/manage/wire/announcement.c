#include <crumb/manage/announcement.h>
#include <crumb/manage/parameters.h>

#include <time.h>

enum { CONTENT_TYPE = 5, VALIDITY_PERIOD = 253, NOT_BEFORE = 254, NOT_AFTER = 255 };

/* The value of the first element of this type, or absent. */
static struct crumb_bytes find(struct crumb_bytes elements, uint32_t type)
{
    struct crumb_tlv element;
    while (crumb_tlv_next(&elements, &element)) {
        if (element.type == type)
            return element.value;
    }
    return (struct crumb_bytes){0};
}

/* PREFIX/32=PA/v=N/seg=N */
static bool parse_name(struct crumb_bytes name, struct crumb_bytes *prefix)
{
    struct crumb_bytes rest = name;
    struct crumb_tlv component;
    do {
        struct crumb_bytes tail = rest;
        struct crumb_tlv keyword, version, segment;
        *prefix = (struct crumb_bytes){name.at, name.size - rest.size};
        if (crumb_tlv_next(&tail, &keyword) && crumb_tlv_next(&tail, &version) &&
            crumb_tlv_next(&tail, &segment) && tail.size == 0)
            return keyword.type == CRUMB_TLV_KEYWORD &&
                   crumb_bytes_equal(keyword.value, crumb_text_bytes("PA")) &&
                   version.type == CRUMB_TLV_VERSION && segment.type == CRUMB_TLV_SEGMENT;
    } while (crumb_tlv_next(&rest, &component));
    return false;
}

/* As in 20260131T235959, in UTC. */
static bool parse_time(struct crumb_bytes value, uint64_t *time_ms)
{
    char text[sizeof("YYYYMMDDThhmmss")] = {0};
    struct tm parts = {0};
    if (value.size != sizeof(text) - 1)
        return false;
    memcpy(text, value.at, value.size);
    if (strptime(text, "%Y%m%dT%H%M%S", &parts) != text + value.size)
        return false;
    time_t seconds = timegm(&parts);
    *time_ms = seconds > 0 ? (uint64_t)seconds * 1000 : 0;
    return true;
}

static bool parse_content(struct crumb_bytes content, struct crumb_announcement *announcement)
{
    for (struct crumb_bytes rest = content; rest.size > 0;) {
        struct crumb_tlv element;
        if (!crumb_tlv_next(&rest, &element) ||
            (element.type != CRUMB_NFD_EXPIRATION && element.type != VALIDITY_PERIOD &&
             crumb_tlv_is_critical(element.type)))
            return false;
    }
    struct crumb_bytes period = find(content, VALIDITY_PERIOD);
    return crumb_tlv_integer(find(content, CRUMB_NFD_EXPIRATION), &announcement->expiration_ms) &&
           (period.at == NULL ||
            (parse_time(find(period, NOT_BEFORE), &announcement->not_before_ms) &&
             parse_time(find(period, NOT_AFTER), &announcement->not_after_ms)));
}

bool crumb_announcement_parse(struct crumb_bytes interest, struct crumb_announcement *announcement)
{
    struct crumb_bytes parameters = find(find(interest, CRUMB_TLV_INTEREST), CRUMB_TLV_PARAMETERS);
    struct crumb_packet data;
    *announcement = (struct crumb_announcement){.not_after_ms = CRUMB_NEVER};
    return parameters.size > 0 && parameters.at[0] == CRUMB_TLV_DATA &&
           crumb_parse(parameters, &data) == CRUMB_OK && data.data.content_type == CONTENT_TYPE &&
           parse_name(data.name, &announcement->prefix) &&
           parse_content(data.data.content, announcement);
}
