#include "encoding.h"

#include <ctype.h>
#include <iconv.h>
#include <stdlib.h>
#include <strings.h>

#define MOST_NAME_BYTES 40
#define MOST_GROWTH 4 /* bytes of UTF-8 for one of any encoding */

struct name {
    char text[MOST_NAME_BYTES + 1];
};

/* Empty if there is none. */
static struct name declared_encoding(struct crumb_bytes xml)
{
    struct name name = {""};
    const uint8_t *end = memmem(xml.at, CRUMB_MIN(xml.size, 256), "?>", 2);
    const uint8_t *at = end != NULL ? memmem(xml.at, (size_t)(end - xml.at), "encoding", 8) : NULL;
    if (at == NULL)
        return name;
    for (at += 8; at < end && !isalnum(*at);)
        at++;
    for (size_t size = 0;
         at < end && size < MOST_NAME_BYTES && (isalnum(*at) || *at == '-' || *at == '_');)
        name.text[size++] = (char)*at++;
    return name;
}

static bool is_open(iconv_t recoder)
{
    return (intptr_t)recoder != -1;
}

/* Python writes names such as latin-1 and euc_kr, which the C library spells without the mark. */
static iconv_t open_recoder(struct name name)
{
    iconv_t recoder = iconv_open("UTF-8", name.text);
    if (is_open(recoder))
        return recoder;
    char *to = name.text;
    for (const char *from = name.text; *from != '\0'; from++) {
        if (*from != '-' && *from != '_')
            *to++ = *from;
    }
    *to = '\0';
    return iconv_open("UTF-8", name.text);
}

uint8_t *crumb_recode_xml(struct crumb_bytes xml, size_t *size, struct crumb_error *error)
{
    struct name name = declared_encoding(xml);
    if (name.text[0] == '\0' || strncasecmp(name.text, "utf", 3) == 0 ||
        strcasestr(name.text, "ascii") != NULL)
        name = (struct name){"windows-1252"};
    iconv_t recoder = open_recoder(name);
    if (!is_open(recoder)) {
        crumb_reject(error, "its encoding, %s, is not known here; export it again as UTF-8",
                     name.text);
        return NULL;
    }
    size_t in_left = xml.size, room = MOST_GROWTH * xml.size, out_left = room;
    char *in = (char *)xml.at, *text = malloc(room + 1), *out = text;
    bool recoded = text != NULL && iconv(recoder, &in, &in_left, &out, &out_left) != (size_t)-1;
    iconv_close(recoder);
    *size = room - out_left;
    if (recoded)
        return (uint8_t *)text;
    if (text == NULL)
        crumb_fail(error, "not enough memory to recode it");
    else
        crumb_reject(error, "byte %zu is neither UTF-8 nor %s; export it again as UTF-8",
                     xml.size - in_left + 1, name.text);
    free(text);
    return NULL;
}
