#include "content.h"

#include <crumb/cli/clock.h>
#include <crumb/wire/name.h>

#include <sys/random.h>
#include <sys/stat.h>

/* All are even, so a reader that does not know one skips it. The first four are numbered as in
 * ndn6-file-server, whose listings have the same form too. */
enum {
    TLV_SEGMENT_SIZE = 0xF500,
    TLV_SIZE = 0xF502,
    TLV_MODE = 0xF504,
    TLV_MODIFIED_NS = 0xF50C,
    TLV_MEDIA_TYPE = 0xF580,
    TLV_EXPIRES = 0xF582,
    TLV_NO_STORE = 0xF584,
    TLV_MUST_REVALIDATE = 0xF586,
};

bool crumb_name_pop(struct crumb_bytes *name, uint32_t type, struct crumb_bytes *value)
{
    struct crumb_tlv last = {0};
    size_t before = 0;
    for (struct crumb_bytes rest = *name; rest.size > 0;) {
        before = name->size - rest.size;
        if (!crumb_tlv_next(&rest, &last))
            return false;
    }
    if (last.type != type)
        return false;
    name->size = before;
    *value = last.value;
    return true;
}

bool crumb_name_pop_number(struct crumb_bytes *name, uint32_t type, uint64_t *number)
{
    struct crumb_bytes rest = *name;
    struct crumb_bytes value;
    if (!crumb_name_pop(&rest, type, &value) || !crumb_tlv_integer(value, number))
        return false;
    *name = rest;
    return true;
}

bool crumb_name_pop_keyword(struct crumb_bytes *name, const char *keyword)
{
    struct crumb_bytes rest = *name;
    struct crumb_bytes value;
    if (!crumb_name_pop(&rest, CRUMB_TLV_KEYWORD, &value) ||
        !crumb_bytes_equal(value, crumb_text_bytes(keyword)))
        return false;
    *name = rest;
    return true;
}

bool crumb_is_file_name(struct crumb_bytes component)
{
    /* The start of ".." is "", "." or "..". */
    return !crumb_bytes_start_with(crumb_text_bytes(".."), component) &&
           memchr(component.at, '/', component.size) == NULL &&
           memchr(component.at, '\0', component.size) == NULL;
}

static bool is_media_type(struct crumb_bytes text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.at[i] < ' ' || text.at[i] > '~')
            return false;
    }
    return text.size > 0 && text.size <= CRUMB_MEDIA_TYPE_BYTES;
}

void crumb_file_info_write(struct crumb_writer *content, const struct crumb_file_info *info)
{
    crumb_write_tlv(content, CRUMB_TLV_NAME, info->versioned);
    if (info->segment_bytes != 0)
        crumb_write_integer(content, TLV_SEGMENT_SIZE, info->segment_bytes);
    if (info->has_size)
        crumb_write_integer(content, TLV_SIZE, info->size_bytes);
    if (info->is_listing)
        crumb_write_integer(content, TLV_MODE, S_IFDIR | 0555);
    if (info->modified_seconds != 0 && info->modified_seconds < UINT64_MAX / CRUMB_SECOND)
        crumb_write_integer(content, TLV_MODIFIED_NS, info->modified_seconds * CRUMB_SECOND);
    if (is_media_type(info->media_type))
        crumb_write_tlv(content, TLV_MEDIA_TYPE, info->media_type);
    if (info->expires_seconds != 0)
        crumb_write_integer(content, TLV_EXPIRES, info->expires_seconds);
    if (info->no_store)
        crumb_write_header(content, TLV_NO_STORE, 0);
    if (info->must_revalidate)
        crumb_write_header(content, TLV_MUST_REVALIDATE, 0);
}

static void read_element(struct crumb_tlv element, struct crumb_file_info *info)
{
    uint64_t number = 0;
    bool is_number = crumb_tlv_integer(element.value, &number);
    if (element.type == CRUMB_TLV_NAME && info->versioned.at == NULL) {
        info->versioned = element.value;
    } else if (element.type == TLV_SEGMENT_SIZE && number <= CRUMB_MAX_PACKET_BYTES) {
        info->segment_bytes = (uint32_t)number;
    } else if (element.type == TLV_SIZE && is_number && number <= INT64_MAX) {
        info->has_size = true;
        info->size_bytes = number;
    } else if (element.type == TLV_MODE) {
        info->is_listing = (number & S_IFMT) == S_IFDIR;
    } else if (element.type == TLV_MODIFIED_NS) {
        info->modified_seconds = number / CRUMB_SECOND;
    } else if (element.type == TLV_MEDIA_TYPE && is_media_type(element.value)) {
        info->media_type = element.value;
    } else if (element.type == TLV_EXPIRES) {
        info->expires_seconds = number;
    }
    info->no_store |= element.type == TLV_NO_STORE;
    info->must_revalidate |= element.type == TLV_MUST_REVALIDATE;
}

bool crumb_file_info_read(struct crumb_bytes content, struct crumb_file_info *info)
{
    *info = (struct crumb_file_info){0};
    for (struct crumb_tlv element; crumb_tlv_next(&content, &element);)
        read_element(element, info);
    struct crumb_bytes name = info->versioned;
    uint64_t version;
    return crumb_name_is_valid(name) && crumb_name_pop_number(&name, CRUMB_TLV_VERSION, &version) &&
           name.size <= CRUMB_MAX_FILE_NAME_BYTES;
}

bool crumb_listing_next(struct crumb_bytes *rest, struct crumb_bytes *name, bool *is_folder)
{
    const uint8_t *end = rest->size > 0 ? memchr(rest->at, '\0', rest->size) : NULL;
    if (end == NULL)
        return false;
    size_t size = (size_t)(end - rest->at);
    *is_folder = size > 0 && end[-1] == '/';
    *name = (struct crumb_bytes){rest->at, size - *is_folder};
    if (!crumb_is_file_name(*name))
        return false;
    *rest = (struct crumb_bytes){end + 1, rest->size - size - 1};
    return true;
}

struct crumb_string crumb_name_string(struct crumb_bytes name)
{
    struct crumb_string string;
    crumb_name_format(name, string.text, sizeof(string.text));
    return string;
}

struct crumb_random crumb_random_fresh(void)
{
    struct crumb_random random;
    if (getrandom(&random.state, sizeof(random.state), 0) != sizeof(random.state))
        random.state = crumb_now_ns();
    return random;
}
