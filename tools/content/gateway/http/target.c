#include "target.h"
#include "tools/content/client/content.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

/* A request may have a whole URL (RFC 9112, section 3.2.2). */
static const char *path_of(const char *target)
{
    if (strncasecmp(target, "http://", 7) != 0 && strncasecmp(target, "https://", 8) != 0)
        return target[0] == '/' ? target : NULL;
    const char *host = strchr(target, '/') + 2;
    return host + strcspn(host, "/?#");
}

static bool decode(const char *at, const char *end, struct crumb_writer *out)
{
    for (; at < end; at++) {
        uint64_t byte = (uint8_t)*at;
        if (*at == '%') {
            if (!isxdigit((unsigned char)at[1]) || !isxdigit((unsigned char)at[2]))
                return false;
            byte = strtoul((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 2;
        }
        crumb_write_fixed(out, byte, 1);
    }
    return true;
}

unsigned crumb_target_parse(const char *target, struct crumb_writer *name, bool *is_folder)
{
    const size_t root = name->size;
    const char *at = path_of(target);
    if (at == NULL)
        return 400;
    *is_folder = true;
    while (*at == '/') {
        uint8_t storage[CRUMB_MAX_FILE_NAME_BYTES];
        struct crumb_writer decoded = crumb_writer_on(storage, sizeof(storage));
        const char *end = at + 1 + strcspn(at + 1, "/?#");
        if (!decode(at + 1, end, &decoded))
            return 400;
        at = end;
        struct crumb_bytes step = {storage, decoded.size};
        struct crumb_bytes steps = {name->at + root, name->size - root};
        *is_folder = crumb_bytes_start_with(crumb_text_bytes(".."), step);
        if (!*is_folder)
            crumb_write_tlv(name, CRUMB_TLV_GENERIC, step);
        else if (step.size == 2 && crumb_name_pop(&steps, CRUMB_TLV_GENERIC, &step))
            name->size = root + steps.size;
        if (decoded.overflowed || name->overflowed)
            return 414;
    }
    return 0;
}

void crumb_write_url_step(struct crumb_writer *out, struct crumb_bytes bytes)
{
    static const char digits[] = "0123456789ABCDEF";
    for (size_t i = 0; i < bytes.size; i++) {
        uint8_t byte = bytes.at[i];
        const uint8_t escaped[] = {'%', (uint8_t)digits[byte >> 4], (uint8_t)digits[byte & 15]};
        if (byte != 0 && byte < 0x80 && (isalnum(byte) || strchr("-._~", byte) != NULL))
            crumb_write_fixed(out, byte, 1);
        else
            crumb_write_bytes(out, (struct crumb_bytes){escaped, sizeof(escaped)});
    }
}

void crumb_write_html(struct crumb_writer *out, struct crumb_bytes bytes)
{
    static const char specials[] = "&<>\"'";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
    for (size_t i = 0; i < bytes.size; i++) {
        const char *special = strchr(specials, bytes.at[i]);
        if (bytes.at[i] < ' ' || bytes.at[i] == 0x7f)
            crumb_write_bytes(out, crumb_text_bytes("\xef\xbf\xbd")); /* U+FFFD */
        else if (special != NULL)
            crumb_write_bytes(out, crumb_text_bytes(entities[special - specials]));
        else
            crumb_write_fixed(out, bytes.at[i], 1);
    }
}
