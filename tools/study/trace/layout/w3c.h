/* The W3C extended log format, as IIS and CloudFront write it. A directive `#Fields:` names the
 * columns of the lines that follow, and may come again with others. */
#pragma once

#include "tools/study/trace/columns/columns.h"

bool crumb_is_fields_directive(struct crumb_bytes line);

/* The text from its first directive that names fields of a W3C log. Empty if there is none. */
struct crumb_bytes crumb_w3c_find(struct crumb_bytes text);

/* `text` starts with the directive, which is on `line`. Leaves `syntax` and `columns` as they are
 * if no request follows before the next such directive. */
bool crumb_w3c_read_fields(struct crumb_bytes text, const char *path, unsigned line,
                           const struct crumb_trace_options *options,
                           struct crumb_table_syntax *syntax, struct crumb_columns *columns,
                           struct crumb_error *error);
