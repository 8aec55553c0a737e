/* What `get` and `gateway` read: metadata, listings, and HTTP targets and fields. */
#include "tests/fuzz/fuzz.h"
#include "tools/content/client/content.h"
#include "tools/content/gateway/http/conditions.h"
#include "tools/content/gateway/http/page.h"
#include "tools/content/gateway/http/target.h"

#include <stdlib.h>

static void check_metadata(struct crumb_bytes input)
{
    struct crumb_file_info info;
    if (!crumb_file_info_read(input, &info))
        return;
    FUZZ_CHECK(fuzz_inside(input, info.versioned.at, info.versioned.size));
    for (size_t i = 0; i < info.media_type.size; i++)
        FUZZ_CHECK(info.media_type.at[i] >= ' ');
}

static size_t count_of(struct crumb_bytes bytes, uint8_t byte)
{
    size_t count = 0;
    for (size_t i = 0; i < bytes.size; i++)
        count += bytes.at[i] == byte;
    return count;
}

/* Whatever the names are, each row has only its own four tags and two quotes. */
static void check_listing(struct crumb_bytes input)
{
    static struct crumb_page page;
    crumb_page_start(&page, (struct crumb_bytes){0});
    for (enum crumb_page_step step = CRUMB_PAGE_TEXT; step <= CRUMB_PAGE_HUNGRY;) {
        page.text.size = 0;
        step = crumb_page_next(&page, input.size == 0);
        if (step == CRUMB_PAGE_TEXT && !page.has_ended)
            FUZZ_CHECK(count_of(page.text, '<') == 4 && count_of(page.text, '"') == 2);
        if (step != CRUMB_PAGE_HUNGRY)
            continue;
        size_t size =
            CRUMB_MIN(CRUMB_MIN(input.size, 100), page.listing.capacity - page.listing.size);
        FUZZ_CHECK(size > 0);
        crumb_write_bytes(&page.listing, (struct crumb_bytes){input.at, size});
        input = (struct crumb_bytes){input.at + size, input.size - size};
    }
}

static void check_target(const char *text)
{
    uint8_t storage[300];
    struct crumb_writer name = crumb_writer_on(storage, sizeof(storage));
    const struct crumb_bytes prefix = crumb_text_bytes("\x08\x01p");
    bool is_folder;
    crumb_write_bytes(&name, prefix);
    if (crumb_target_parse(text, &name, &is_folder) != 0)
        return;
    struct crumb_bytes rest = crumb_written(&name);
    FUZZ_CHECK(crumb_name_is_valid(rest) && crumb_bytes_start_with(rest, prefix));
    for (struct crumb_tlv step; crumb_tlv_next(&rest, &step);)
        FUZZ_CHECK(step.type == CRUMB_TLV_GENERIC &&
                   !crumb_bytes_start_with(crumb_text_bytes(".."), step.value));
}

static void check_fields(const char *text)
{
    const struct crumb_representation file = {"\"1\"", 1000, 500};
    const struct crumb_conditions requests[] = {
        {.range = text},
        {.if_match = text},
        {.if_none_match = text},
        {.if_modified_since = text},
        {.range = "bytes=1-", .if_range = text},
    };
    for (size_t i = 0; i < CRUMB_LENGTH(requests); i++) {
        struct crumb_span span;
        crumb_conditions_judge(&requests[i], &file, &span);
        FUZZ_CHECK(span.size > 0 && span.start < 500 && span.size <= 500 - span.start);
    }
}

void fuzz_fetch(struct crumb_bytes input)
{
    check_metadata(input);
    check_listing(input);
    char *text = strndup(input.size > 0 ? (const char *)input.at : "", input.size);
    FUZZ_CHECK(text != NULL);
    check_target(text);
    check_fields(text);
    free(text);
}
