/* Turns a folder's listing into an HTML page, a piece at a time. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/wire/tlv.h>

struct crumb_page {
    bool has_ended;
    struct crumb_writer listing; /* what has come and is not yet in `text`; the caller appends */
    size_t listing_taken;
    struct crumb_bytes text; /* the piece that the caller is to send, and to use up */
    uint8_t listing_storage[4 * CRUMB_MAX_FILE_NAME_BYTES];
    uint8_t text_storage[12 * CRUMB_MAX_FILE_NAME_BYTES + 512];
};

/* The first piece is the page's head. `steps` are the components of the folder's path. */
void crumb_page_start(struct crumb_page *page, struct crumb_bytes steps);

enum crumb_page_step {
    CRUMB_PAGE_TEXT,
    CRUMB_PAGE_HUNGRY, /* `listing` has room, and needs more */
    CRUMB_PAGE_ENDED,
    CRUMB_PAGE_BROKEN, /* the listing has an entry that is no file's name */
};

/* Makes the next piece, if `text` is empty. `is_whole` says that no more of the listing comes. */
enum crumb_page_step crumb_page_next(struct crumb_page *page, bool is_whole);
