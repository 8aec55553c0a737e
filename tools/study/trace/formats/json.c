#include "json.h"

#include <ctype.h>
#include <stdlib.h>
#include <xxhash.h>

struct scan {
    const uint8_t *at, *end;
    uint8_t path[CRUMB_JSON_KEY_BYTES];
    bool is_message;
    void (*take)(void *context, struct crumb_bytes path, struct crumb_bytes value);
    void *context;
};

/* Passes over spaces. 0 at the end. */
static uint8_t peek(struct scan *scan)
{
    while (scan->at < scan->end && (*scan->at == ' ' || *scan->at == '\t'))
        scan->at++;
    return scan->at < scan->end ? *scan->at : 0;
}

static bool take_byte(struct scan *scan, uint8_t byte)
{
    bool found = peek(scan) == byte;
    scan->at += found;
    return found;
}

static bool take_string(struct scan *scan, struct crumb_bytes *text)
{
    if (!take_byte(scan, '"'))
        return false;
    for (const uint8_t *start = scan->at; scan->at < scan->end; scan->at++) {
        if (*scan->at == '"') {
            *text = crumb_span(start, scan->at++);
            return true;
        }
        scan->at += *scan->at == '\\' && scan->at + 1 < scan->end;
    }
    return false;
}

static bool skip_nested(struct scan *scan)
{
    size_t depth = 0;
    do {
        struct crumb_bytes text;
        uint8_t next = peek(scan);
        if (next == 0 || (next == '"' && !take_string(scan, &text)))
            return false;
        scan->at += next != '"';
        depth += next == '[' || next == '{';
        depth -= next == ']' || next == '}';
    } while (depth > 0);
    return true;
}

/* nginx leaves an unset variable empty, or as a dash, where a number would stand. */
static bool take_scalar(struct scan *scan, struct crumb_bytes *value)
{
    if (peek(scan) == '"')
        return take_string(scan, value);
    const uint8_t *start = scan->at;
    while (scan->at < scan->end && *scan->at != ',' && *scan->at != '}')
        scan->at++;
    *value = crumb_trim(crumb_span(start, scan->at));
    if (crumb_bytes_equal(*value, crumb_text_bytes("null")))
        value->size = 0;
    return true;
}

/* Caddy repeats a request in each error or debug message about it. */
static bool marks_message(struct crumb_bytes path, struct crumb_bytes value)
{
    return crumb_bytes_equal(path, crumb_text_bytes("logger")) &&
           crumb_bytes_start_with(value, crumb_text_bytes("http.")) &&
           !crumb_bytes_start_with(value, crumb_text_bytes("http.log.access"));
}

// NOLINTNEXTLINE(misc-no-recursion): each level makes the path longer, and that is bounded
static bool take_object(struct scan *scan, size_t prefix_size)
{
    if (!take_byte(scan, '{'))
        return false;
    while (!take_byte(scan, '}')) {
        struct crumb_bytes key, value;
        if (!take_string(scan, &key) || !take_byte(scan, ':'))
            return false;
        struct crumb_bytes path = {scan->path, prefix_size + key.size};
        bool fits = path.size < CRUMB_JSON_KEY_BYTES;
        if (fits) {
            memcpy(scan->path + prefix_size, key.at, key.size);
            scan->path[path.size] = '.';
        }
        uint8_t next = peek(scan);
        if (next == '{' || next == '[') {
            if (!(next == '{' && fits ? take_object(scan, path.size + 1) : skip_nested(scan)))
                return false;
        } else if (!take_scalar(scan, &value)) {
            return false;
        } else if (fits) {
            scan->is_message |= marks_message(path, value);
            scan->take(scan->context, path, value);
        }
        if (!take_byte(scan, ',') && peek(scan) != '}')
            return false;
    }
    return true;
}

/* The objects may also be the items of one array, as long as each has its own line. */
static bool scan_line(struct scan *scan, struct crumb_bytes line)
{
    line = crumb_trim(line);
    scan->at = line.at;
    scan->end = line.at + line.size;
    if (peek(scan) != '{' && peek(scan) != '[') {
        const uint8_t *colon = memmem(line.at, line.size, ": {", 3);
        if (colon != NULL && memchr(line.at, '"', (size_t)(colon - line.at)) == NULL)
            scan->at = colon + 1;
    }
    if (!take_byte(scan, '['))
        take_byte(scan, ',');
    if (!take_object(scan, 0))
        return false;
    if (!take_byte(scan, ','))
        take_byte(scan, ']');
    return scan->at == scan->end;
}

/* `count` if the key is new. */
static unsigned column_of(const struct crumb_json_keys *keys, uint64_t hash)
{
    unsigned column = 0;
    while (column < keys->count && keys->hashes[column] != hash)
        column++;
    return column;
}

struct learning {
    struct crumb_json_keys *keys;
    struct crumb_json_header *header;
};

static void add_key(void *context, struct crumb_bytes path, struct crumb_bytes value)
{
    const struct learning *learning = context;
    struct crumb_json_header *header = learning->header;
    uint64_t hash = XXH3_64bits(path.at, path.size);
    unsigned column = column_of(learning->keys, hash);
    if (value.size == 0 || column < learning->keys->count || column == CRUMB_TRACE_COLUMNS)
        return;
    learning->keys->hashes[column] = hash;
    memcpy(header->text[column], path.at, path.size);
    header->row.fields[column] = (struct crumb_bytes){header->text[column], path.size};
    header->row.count = header->row.filled = ++learning->keys->count;
}

bool crumb_json_add_keys(struct crumb_bytes line, struct crumb_json_keys *keys,
                         struct crumb_json_header *header)
{
    unsigned count = keys->count;
    struct scan scan = {.take = add_key, .context = &(struct learning){keys, header}};
    bool is_object = scan_line(&scan, line);
    if (!is_object || scan.is_message)
        header->row.count = header->row.filled = keys->count = count;
    return is_object;
}

struct filling {
    const struct crumb_json_keys *keys;
    struct crumb_row *row;
};

static void fill_field(void *context, struct crumb_bytes path, struct crumb_bytes value)
{
    const struct filling *filling = context;
    unsigned column = column_of(filling->keys, XXH3_64bits(path.at, path.size));
    if (column < filling->keys->count)
        filling->row->fields[column] = value;
}

static void clear_fields(struct crumb_row *row)
{
    for (unsigned i = 0; i < row->count; i++)
        row->fields[i] = crumb_text_bytes("");
}

void crumb_json_take_row(struct crumb_bytes *text, const struct crumb_json_keys *keys,
                         struct crumb_row *row)
{
    struct crumb_bytes line = crumb_trim(crumb_take_line(text));
    bool blank = line.size == 0 || (line.size == 1 && (*line.at == '[' || *line.at == ']'));
    row->lines = 1;
    row->count = row->filled = blank ? 0 : keys->count;
    clear_fields(row);
    struct scan scan = {.take = fill_field, .context = &(struct filling){keys, row}};
    row->broken = !blank && (memchr(line.at, 0, line.size) != NULL || !scan_line(&scan, line));
    if (row->broken)
        row->count = row->filled = 0;
    if (scan.is_message)
        clear_fields(row);
}

/* -1 unless `count` hexadecimal digits follow. */
static long hexadecimal(const uint8_t *at, const uint8_t *end, size_t count)
{
    char digits[5] = "";
    for (size_t i = 0; i < count; i++) {
        if (at + i >= end || !isxdigit(at[i]))
            return -1;
        digits[i] = (char)at[i];
    }
    return strtol(digits, NULL, 16);
}

size_t crumb_json_unescape(uint8_t *text, size_t size)
{
    static const char letters[] = "bfnrt", controls[] = "\b\f\n\r\t";
    const uint8_t *at = text, *end = text + size;
    uint8_t *to = text;
    while (at < end) {
        if (*at != '\\' || at + 1 == end) {
            *to++ = *at++;
            continue;
        }
        long code = at[1] == 'x' ? hexadecimal(at + 2, end, 2) : -1;
        if (code >= 0) {
            *to++ = (uint8_t)code;
            at += 4;
        } else if (at[1] == 'u' && (code = hexadecimal(at + 2, end, 4)) >= 0) {
            at += 6;
            long low =
                end - at >= 6 && at[0] == '\\' && at[1] == 'u' ? hexadecimal(at + 2, end, 4) : -1;
            if (code >> 10 == 0x36 && low >= 0 && low >> 10 == 0x37) { /* a surrogate pair */
                code = 0x10000 + ((code & 0x3ff) << 10) + (low & 0x3ff);
                at += 6;
            }
            unsigned more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000); /* in UTF-8 */
            *to++ = (uint8_t)(code >> 6 * more | (more > 0 ? 0xff80 >> more : 0));
            while (more-- > 0)
                *to++ = (uint8_t)(0x80 | (code >> 6 * more & 0x3f));
        } else {
            const char *letter = memchr(letters, at[1], sizeof(letters) - 1);
            *to++ = letter != NULL ? (uint8_t)controls[letter - letters] : at[1];
            at += 2;
        }
    }
    return (size_t)(to - text);
}
