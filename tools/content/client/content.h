/* The names and packets that `publish` and `get` agree on. A file NAME has
 *
 *     NAME/v=V/seg=S    the segments of its version V
 *     NAME/32=metadata  under which Data holds the Name NAME/v=V of the present version
 *     NAME/32=problem   under which Data says, as text, why NAME was Nacked
 */
#pragma once

#include <crumb/base/random.h>
#include <crumb/config/value.h>
#include <crumb/wire/packet.h>

#define CRUMB_METADATA_KEYWORD "metadata"
#define CRUMB_PROBLEM_KEYWORD "problem"
#define CRUMB_CONTENT_NACK 3 /* the ContentType of Data that stands for none */

/* If the last component of `name` has `type`, takes it off and gives its value. */
bool crumb_name_pop(struct crumb_bytes *name, uint32_t type, struct crumb_bytes *value);
bool crumb_name_pop_number(struct crumb_bytes *name, uint32_t type, uint64_t *number);
bool crumb_name_pop_keyword(struct crumb_bytes *name, const char *keyword);

/* Whether a component can be the name of a file: one step of a path, and not upward. */
bool crumb_is_file_name(struct crumb_bytes component);

struct crumb_string crumb_name_string(struct crumb_bytes name);

/* For nonces and choices, which must differ between programs that start at once. */
struct crumb_random crumb_random_fresh(void);
