/* Which column holds the name. A wrong guess would give a hit rate that looks right, so where the
 * table leaves a doubt, this refuses it and lists the candidates. */
#pragma once

#include "survey.h"

/* Once the time's columns are found, finds those of the name. */
bool crumb_find_name(const struct crumb_survey *survey, struct crumb_columns *found,
                     struct crumb_error *error);

/* Whether it has no header, and the shape of the common format `time id size`. */
bool crumb_is_time_id_size(const struct crumb_survey *survey, const struct crumb_columns *found);
