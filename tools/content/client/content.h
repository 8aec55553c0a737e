/* The names and packets that `publish`, `get` and `gateway` agree on. A file NAME has
 *
 *     NAME/v=V/seg=S    the segments of its version V
 *     NAME/32=metadata  under which Data holds a crumb_file_info for the present version
 *     NAME/32=problem   under which Data says why NAME was Nacked
 *
 * NAME/v=V/32=metadata also gives the present version, but is never fresh in a store. It is for a
 * consumer that has been refused V.
 *
 * The last segment has a FinalBlockId, and so does every other once the size is known. While a file
 * of unknown size is still arriving, a request for a later segment waits or gets a Congestion Nack.
 * A segment past the end gets a plain Nack.
 *
 * A folder NAME is read as the file NAME/32=ls, which has all of the names above. Its content is a
 * listing, or for a web server whatever that gives for the URL with a last slash.
 */
#pragma once

#include <crumb/base/random.h>
#include <crumb/config/value.h>
#include <crumb/wire/packet.h>

#define CRUMB_METADATA_KEYWORD "metadata"
#define CRUMB_PROBLEM_KEYWORD "problem"
#define CRUMB_LISTING_KEYWORD "ls"
#define CRUMB_CONTENT_NACK 3 /* the ContentType of Data that stands for none */

#define CRUMB_MEDIA_TYPE_BYTES 200 /* a longer Content-Type is left out */
/* The most that a metadata packet's content holds beside the file's name. */
#define CRUMB_METADATA_EXTRA_BYTES (CRUMB_MEDIA_TYPE_BYTES + 100)

/* The content of a metadata packet: a Name, which is all that ndn-cxx and NDNts read, and then
 * elements that may each be absent. The version is the file's strong validator. */
struct crumb_file_info {
    struct crumb_bytes versioned; /* NAME/v=V */
    bool has_size;                /* false while a file of unknown size is arriving */
    uint64_t size_bytes;
    uint32_t segment_bytes;        /* of every segment but the last; 0 if not known */
    uint64_t modified_seconds;     /* since 1970; 0 if not known */
    uint64_t expires_seconds;      /* since 1970: when HTTP clients must ask again; 0 for at once */
    struct crumb_bytes media_type; /* the origin's Content-Type; if empty, the name decides */
    bool is_listing;
    bool no_store;        /* no cache may keep it; its packets also travel with CachePolicy */
    bool must_revalidate; /* it may not be served stale, even under --allow-stale */
};

void crumb_file_info_write(struct crumb_writer *content, const struct crumb_file_info *info);
/* False if `content` names no version. `info` points into it. A media type that is too long or is
 * not printable ASCII is left out, by both functions. */
bool crumb_file_info_read(struct crumb_bytes content, struct crumb_file_info *info);

/* A problem's Data is named NAME/32=problem/v=P/seg=0, where P is one of these, and its content is
 * a sentence for the user. The numbers are the gateway's HTTP status. */
enum crumb_problem {
    CRUMB_PROBLEM_UNSTATED = 0,    /* none of the others, or an older publisher */
    CRUMB_PROBLEM_FOLDER = 301,    /* NAME is a folder; ask for NAME/32=ls */
    CRUMB_PROBLEM_FORBIDDEN = 403, /* it may not be read, or the origin says 401 or 403 */
    CRUMB_PROBLEM_MISSING = 404,   /* there is no such file, or the origin says 404 or 410 */
    CRUMB_PROBLEM_CHANGED = 409,   /* it is there, in another version than was asked for */
    CRUMB_PROBLEM_FAILED = 502,    /* the source is down, or its answer is of no use */
    CRUMB_PROBLEM_SILENT = 504,    /* the source has not answered in time */
};

/* A listing has each entry's name, then a slash if it is a folder, then a zero byte. The entries
 * are sorted by their bytes. This takes the first off `rest`, and returns false at the end or at
 * one that is cut short or is no file's name, which stays in `rest`. */
bool crumb_listing_next(struct crumb_bytes *rest, struct crumb_bytes *name, bool *is_folder);

/* If the last component of `name` has `type`, takes it off and gives its value. */
bool crumb_name_pop(struct crumb_bytes *name, uint32_t type, struct crumb_bytes *value);
bool crumb_name_pop_number(struct crumb_bytes *name, uint32_t type, uint64_t *number);
bool crumb_name_pop_keyword(struct crumb_bytes *name, const char *keyword);

/* Whether a component can be the name of a file: one step of a path, and not upward. */
bool crumb_is_file_name(struct crumb_bytes component);

struct crumb_string crumb_name_string(struct crumb_bytes name);

/* For nonces and choices, which must differ between programs that start at once. */
struct crumb_random crumb_random_fresh(void);
