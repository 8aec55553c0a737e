/* Names as URIs. */
#include "tests/unit/support/wire.h"

#include <crumb/wire/name.h>

#include <criterion/criterion.h>

#define DIGEST "893259d98aca58c451453f29ec7dc38688e690dd0b59ef4f3b9d33738bff0b8d"

static void expect_name(const char *uri, struct wire expected)
{
    uint8_t bytes[256];
    struct crumb_writer name = crumb_writer_on(bytes, sizeof(bytes));
    struct crumb_error error;
    cr_assert(crumb_name_parse(uri, &name, &error), "%s", error.text);
    ASSERT_WIRE(crumb_written(&name), expected);
}

Test(name, a_canonical_uri_and_its_bytes_give_each_other)
{
    static const char *const cases[][2] = {
        {"/", ""},
        {"/a/B-._~", "080161 0805422d2e5f7e"},
        {"/%00%20%2F%3D%FF", "080500202f3dff"},
        {"/.../....", "0800 08012e"},
        {"/42=Hello%20world", "2a0b48656c6c6f20776f726c64"},
        {"/v=256/seg=0", "36020100 320100"},
        {"/50=%00%01", "32020001"},
        {"/sha256digest=" DIGEST, "0120" DIGEST},
        {"/params-sha256=" DIGEST, "0220" DIGEST},
    };
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++) {
        struct wire name = wire_hex(cases[i][1]);
        char text[256];
        expect_name(cases[i][0], name);
        cr_expect_str_eq(crumb_name_format(wire_bytes(&name), text, sizeof(text)), cases[i][0]);
    }
}

Test(name, other_spellings_give_the_same_name)
{
    const char *uris[] = {"ndn:/a/j", "ndn://authority/a/j", "/a/j/", "/8=a/%6a"};
    for (size_t i = 0; i < CRUMB_LENGTH(uris); i++)
        expect_name(uris[i], wire_name("/a/j"));
}

Test(name, a_bad_uri_is_rejected_as_bad_input)
{
    const char *uris[] = {"",
                          "a",
                          "/a//b",
                          "/..",
                          "/%4",
                          "/%zz",
                          "/0=a",
                          "/65536=a",
                          "/seg=-1",
                          "/seg=1x",
                          "/1=a",
                          "/sha256digest=00",
                          "/v=18446744073709551616",
                          "/longer-than-the-sixteen-bytes"};
    for (size_t i = 0; i < CRUMB_LENGTH(uris); i++) {
        uint8_t bytes[16];
        struct crumb_writer name = crumb_writer_on(bytes, sizeof(bytes));
        struct crumb_error error;
        cr_assert_not(crumb_name_parse(uris[i], &name, &error), "%s", uris[i]);
        cr_assert_eq(error.exit_code, CRUMB_EXIT_BAD_INPUT);
    }
}

Test(name, every_byte_is_written_as_safe_text_and_read_back)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        struct wire name = {3, {8, 1, (uint8_t)byte}};
        char text[16];
        crumb_name_format(wire_bytes(&name), text, sizeof(text));
        for (const char *at = text; *at != '\0'; at++)
            cr_assert(*at > ' ' && *at < 127 && strchr("\"'<>\\&", *at) == NULL);
        expect_name(text, name);
    }
}

Test(name, a_long_name_is_cut_with_dots)
{
    char text[8];
    cr_assert_str_eq(crumb_name_format(WIRE_BYTES(wire_name("/abcdef")), text, 8), "/abcdef");
    cr_assert_str_eq(crumb_name_format(WIRE_BYTES(wire_name("/abcdefg")), text, 8), "/abc...");
}
