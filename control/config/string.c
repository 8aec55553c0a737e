/* Pieces of messages, and the "did you mean" of a wrong key, flag or command. */
#include <crumb/config/value.h>

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

#define LONGEST_WORD 40

struct crumb_string crumb_sprintf(const char *format, ...)
{
    struct crumb_string string;
    va_list values;
    va_start(values, format);
    vsnprintf(string.text, sizeof(string.text), format, values);
    va_end(values);
    return string;
}

struct crumb_string crumb_escape_terminal(struct crumb_bytes text)
{
    struct crumb_string string = {0};
    for (size_t i = 0; i < CRUMB_MIN(text.size, sizeof(string.text) - 1); i++)
        string.text[i] = (char)(text.at[i] < ' ' || text.at[i] > '~' ? '?' : text.at[i]);
    return string;
}

/* The fewest letters to add, drop, change or swap with their neighbour. Case is free. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t a_size = strnlen(a, LONGEST_WORD);
    size_t b_size = strnlen(b, LONGEST_WORD);
    size_t edits[LONGEST_WORD + 1][LONGEST_WORD + 1] = {0};
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            if (i == 0 || j == 0) {
                edits[i][j] = i + j;
                continue;
            }
            bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            size_t least = CRUMB_MIN(edits[i - 1][j], edits[i][j - 1]) + 1;
            least = CRUMB_MIN(least, edits[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                least = CRUMB_MIN(least, edits[i - 2][j - 2] + 1);
            edits[i][j] = least;
        }
    }
    return edits[a_size][b_size];
}

void crumb_suggestion_add(struct crumb_suggestion *suggestion, const char *word)
{
    const char *before = suggestion->all.text;
    suggestion->all = crumb_sprintf("%s%s%s", before, *before != '\0' ? ", " : "", word);
    size_t distance = edit_distance(suggestion->wrong, word);
    bool near = distance <= (strlen(word + strspn(word, "-")) <= 4 ? 1 : 2);
    if (near && (suggestion->nearest == NULL || distance < suggestion->distance)) {
        suggestion->nearest = word;
        suggestion->distance = distance;
    }
}

struct crumb_string crumb_suggestion_format(const struct crumb_suggestion *suggestion)
{
    if (suggestion->nearest != NULL)
        return crumb_sprintf("did you mean %s?", suggestion->nearest);
    return crumb_sprintf("use one of %s", suggestion->all.text);
}
