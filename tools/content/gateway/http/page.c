#include "page.h"
#include "target.h"
#include "tools/content/client/content.h"

static void put(struct crumb_writer *out, const char *text)
{
    crumb_write_bytes(out, crumb_text_bytes(text));
}

static void put_title(struct crumb_writer *out, struct crumb_bytes steps)
{
    put(out, "Index of /");
    for (struct crumb_tlv step; crumb_tlv_next(&steps, &step);) {
        crumb_write_html(out, step.value);
        put(out, "/");
    }
}

void crumb_page_start(struct crumb_page *page, struct crumb_bytes steps)
{
    struct crumb_writer out = crumb_writer_on(page->text_storage, sizeof(page->text_storage));
    put(&out, "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n"
              "<meta name=\"viewport\" content=\"width=device-width\">\n<title>");
    put_title(&out, steps);
    put(&out, "</title>\n<h1>");
    put_title(&out, steps);
    put(&out, "</h1>\n<ul>\n");
    if (steps.size > 0)
        put(&out, "<li><a href=\"../\">../</a></li>\n");
    page->text = crumb_written(&out);
    page->listing = crumb_writer_on(page->listing_storage, sizeof(page->listing_storage));
    page->listing_taken = 0;
    page->has_ended = false;
}

static void put_entry(struct crumb_writer *out, struct crumb_bytes name, bool is_folder)
{
    put(out, "<li><a href=\"");
    crumb_write_url_step(out, name);
    put(out, is_folder ? "/\">" : "\">");
    crumb_write_html(out, name);
    put(out, is_folder ? "/</a></li>\n" : "</a></li>\n");
}

enum crumb_page_step crumb_page_next(struct crumb_page *page, bool is_whole)
{
    if (page->text.size > 0 || page->has_ended)
        return page->text.size > 0 ? CRUMB_PAGE_TEXT : CRUMB_PAGE_ENDED;
    struct crumb_writer out = crumb_writer_on(page->text_storage, sizeof(page->text_storage));
    struct crumb_bytes rest = {page->listing.at + page->listing_taken,
                               page->listing.size - page->listing_taken};
    struct crumb_bytes name;
    bool is_folder;
    if (crumb_listing_next(&rest, &name, &is_folder)) {
        if (name.size > CRUMB_MAX_FILE_NAME_BYTES)
            return CRUMB_PAGE_BROKEN;
        put_entry(&out, name, is_folder);
        page->listing_taken = page->listing.size - rest.size;
    } else if (is_whole && rest.size == 0) {
        put(&out, "</ul>\n");
        page->has_ended = true;
    } else if (is_whole || rest.size == page->listing.capacity ||
               memchr(rest.at, '\0', rest.size) != NULL) {
        return CRUMB_PAGE_BROKEN;
    } else {
        memmove(page->listing.at, rest.at, rest.size);
        page->listing.size = rest.size;
        page->listing_taken = 0;
        return CRUMB_PAGE_HUNGRY;
    }
    page->text = crumb_written(&out);
    return CRUMB_PAGE_TEXT;
}
