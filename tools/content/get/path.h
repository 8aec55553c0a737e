/* Names as users type them: NDN URIs, in which a step may also hold a plain equals sign. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/wire/tlv.h>

enum crumb_equals {
    CRUMB_EQUALS_TYPED, /* a step that can be a typed component, such as v=3, is one */
    CRUMB_EQUALS_PLAIN, /* none is */
};

bool crumb_path_parse(const char *uri, enum crumb_equals equals, struct crumb_writer *name,
                      struct crumb_error *error);
