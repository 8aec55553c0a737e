/* Tells the text formats apart. */
#pragma once

#include "layout.h"

bool crumb_detect_layout(const struct crumb_sample_text *sample, struct crumb_layout *layout,
                         struct crumb_error *error);
