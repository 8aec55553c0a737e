#include "times.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define MOST_BYTES 48
#define EXACT_DIGITS 19

/* Whether `mark` stands before every three digits of the whole part, as in 1,234,567. */
static bool groups_thousands(const char *text, char mark)
{
    const char *digits = "0123456789";
    text += *text == '-' || *text == '+';
    size_t size = strspn(text, digits);
    if (size < 1 || size > 3 || *text == '0' || text[size] != mark)
        return false;
    for (text += size; *text == mark; text += 4) {
        if (strspn(text + 1, digits) != 3)
            return false;
    }
    return true;
}

/* Copies `text`, with any kind of space or apostrophe as a plain space. */
static bool copy_numeral(struct crumb_bytes text, char *numeral)
{
    for (size_t i = 0; i < text.size; i++) {
        size_t left = text.size - i;
        size_t wide = left > 2 && memcmp(text.at + i, "\u00a0", 2) == 0   ? 2
                      : left > 3 && memcmp(text.at + i, "\u202f", 3) == 0 ? 3
                                                                          : 0;
        if (wide == 0 && (text.at[i] == 0 || strchr("0123456789+-.,eE '", text.at[i]) == NULL))
            return false;
        *numeral++ = (char)(wide > 0 || text.at[i] == '\'' ? ' ' : text.at[i]);
        i += wide > 0 ? wide - 1 : 0;
    }
    *numeral = '\0';
    return true;
}

static char group_mark(const char *numeral, bool comma_groups)
{
    const char *comma = strchr(numeral, ','), *dot = strchr(numeral, '.');
    if (groups_thousands(numeral, ' '))
        return ' ';
    if (groups_thousands(numeral, ',') &&
        (comma_groups || dot != NULL || comma != strrchr(numeral, ',')))
        return ',';
    return groups_thousands(numeral, '.') && (comma != NULL || dot != strrchr(numeral, '.')) ? '.'
                                                                                             : '\0';
}

bool crumb_parse_number(struct crumb_bytes text, bool comma_groups, long double *number)
{
    uint64_t whole = 0;
    size_t digits = 0;
    for (; digits < CRUMB_MIN(text.size, EXACT_DIGITS) && isdigit(text.at[digits]); digits++)
        whole = 10 * whole + (uint64_t)(text.at[digits] - '0');
    *number = (long double)whole;
    if (digits == text.size)
        return digits > 0;

    char numeral[MOST_BYTES + 1] = "";
    if (text.size > MOST_BYTES || !copy_numeral(text, numeral))
        return false;
    char mark = group_mark(numeral, comma_groups), *to = numeral;
    for (const char *from = numeral; *from != '\0'; from++) {
        if (*from != mark)
            *to++ = (char)(*from == ',' ? '.' : *from);
    }
    *to = '\0';
    char *end;
    *number = strtold(numeral, &end);
    return end != numeral && *end == '\0' && isfinite(*number);
}
