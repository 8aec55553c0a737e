#include "path.h"

#include <crumb/base/limits.h>
#include <crumb/wire/name.h>

#include <stdlib.h>

/* `step` starts with its slash. */
static bool is_component(const char *step)
{
    uint8_t storage[CRUMB_MAX_FILE_NAME_BYTES];
    struct crumb_writer name = crumb_writer_on(storage, sizeof(storage));
    struct crumb_error unread;
    return crumb_name_parse(step, &name, &unread);
}

bool crumb_path_parse(const char *uri, enum crumb_equals equals, struct crumb_writer *name,
                      struct crumb_error *error)
{
    char *escaped = calloc(3 * strlen(uri) + 1, 1);
    if (escaped == NULL)
        return crumb_fail(error, "no memory for the name");
    char *end = escaped;
    for (const char *step = uri; *step != '\0';) {
        const char *next = step + 1 + strcspn(step + 1, "/");
        *(char *)mempcpy(end, step, (size_t)(next - step)) = '\0';
        bool is_typed = equals == CRUMB_EQUALS_TYPED && is_component(end);
        for (; step < next; step++)
            end = *step == '=' && !is_typed ? mempcpy(end, "%3D", 3) : mempcpy(end, step, 1);
    }
    *end = '\0';
    bool good = crumb_name_parse(escaped, name, error);
    free(escaped);
    return good;
}
