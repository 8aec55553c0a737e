/* XML in encodings other than UTF-8. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

/* Recodes `xml` to UTF-8 from the encoding that it declares. If it declares none that fits, that is
 * Windows-1252: at worst a node's name then has a wrong letter. The caller frees the result. */
uint8_t *crumb_recode_xml(struct crumb_bytes xml, size_t *size, struct crumb_error *error);
