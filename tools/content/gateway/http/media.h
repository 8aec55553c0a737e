/* Media types by the ending of a file's name. */
#pragma once

#include <crumb/base/base.h>

/* application/octet-stream for an ending that is not known. */
const char *crumb_media_type_of(struct crumb_bytes file_name);
