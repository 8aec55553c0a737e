/* Typed values as users write them, in a file or after a flag. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

enum crumb_value_kind {
    CRUMB_VALUE_OTHER, /* the caller reads it by itself */
    CRUMB_VALUE_BOOL,
    CRUMB_VALUE_UINT32,
    CRUMB_VALUE_UINT64,
    CRUMB_VALUE_NUMBER,
    CRUMB_VALUE_SIZE,
    CRUMB_VALUE_DURATION,
    CRUMB_VALUE_CHOICE,
    CRUMB_VALUE_TEXT,
    CRUMB_VALUE_TEXTS,
};

#define CRUMB_MAX_TEXTS 64

/* Each time that a value is given, one more. */
struct crumb_texts {
    const char *at[CRUMB_MAX_TEXTS];
    unsigned count;
};

/* Where a value goes, and what it may be. The macros below make one, and check the type of `to`. */
struct crumb_value {
    enum crumb_value_kind kind;
    void *to;
    double least; /* in the unit of `to`; both bounds are allowed values */
    double most;
    const char *const *choices; /* ends with NULL */
};

// clang-format off
// NOLINTNEXTLINE(bugprone-macro-parentheses): a type cannot be put in any
#define CRUMB_TYPED(to, pointer) _Generic((to), pointer: (to))
#define CRUMB_OTHER {.kind = CRUMB_VALUE_OTHER}
#define CRUMB_BOOL(to) {CRUMB_VALUE_BOOL, CRUMB_TYPED(to, bool *), 0, 0, NULL}
/* 1000000, 1_000_000 or 1e6, into a uint32_t or a uint64_t. */
#define CRUMB_INTEGER(to, least, most)                                                             \
    {_Generic((to), uint32_t *: CRUMB_VALUE_UINT32, uint64_t *: CRUMB_VALUE_UINT64), (to),         \
     (double)(least), (double)(most), NULL}
#define CRUMB_NUMBER(to, least, most)                                                              \
    {CRUMB_VALUE_NUMBER, CRUMB_TYPED(to, double *), (least), (most), NULL}
/* 256MiB, into bytes. */
#define CRUMB_SIZE(to, least, most)                                                                \
    {CRUMB_VALUE_SIZE, CRUMB_TYPED(to, uint64_t *), (double)(least), (double)(most), NULL}
/* 5ms, into nanoseconds. */
#define CRUMB_DURATION(to, least, most)                                                            \
    {CRUMB_VALUE_DURATION, CRUMB_TYPED(to, uint64_t *), (double)(least), (double)(most), NULL}
/* One of the words, into an enum whose values are in their order. */
#define CRUMB_CHOICE(to, ...)                                                                      \
    {CRUMB_VALUE_CHOICE, CRUMB_TYPED(to, unsigned *), 0, 0,                                        \
     (const char *const[]){__VA_ARGS__, NULL}}
/* Not copied: the text lasts as long as the arguments or the document that it came from. */
#define CRUMB_TEXT(to) {CRUMB_VALUE_TEXT, CRUMB_TYPED(to, const char **), 0, 0, NULL}
#define CRUMB_TEXTS(to) {CRUMB_VALUE_TEXTS, CRUMB_TYPED(to, struct crumb_texts *), 0, 0, NULL}
// clang-format on

/* `name` is the key or flag, for the message. */
bool crumb_value_parse(const struct crumb_value *value, const char *name, const char *text,
                       struct crumb_error *error);

/* Short text, returned by value so that it can be an argument of printf. */
struct crumb_string {
    char text[256];
};

struct crumb_string crumb_sprintf(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Another program's text, made unable to steer a terminal. */
struct crumb_string crumb_escape_terminal(struct crumb_bytes text);

/* What `value` holds now, as a user would write it. Empty for no text. */
struct crumb_string crumb_value_format(const struct crumb_value *value);
/* What it may be, such as "a whole number from 1 to 32". */
struct crumb_string crumb_value_describe(const struct crumb_value *value);
/* To four digits, as in 1.5GiB and 250us. */
struct crumb_string crumb_size_format(uint64_t bytes);
struct crumb_string crumb_duration_format(uint64_t nanoseconds);

/* Collects the words that would have been right, to tell a user who wrote `wrong`. */
struct crumb_suggestion {
    const char *wrong;
    const char *nearest;
    size_t distance;
    struct crumb_string all;
};

void crumb_suggestion_add(struct crumb_suggestion *suggestion, const char *word);
/* "did you mean X?", or else "use one of X, Y, Z". */
struct crumb_string crumb_suggestion_format(const struct crumb_suggestion *suggestion);
