/* The keys that say how an upstream is picked, in a route or under `registration`. */
#include "network.h"

bool crumb_read_select(const struct crumb_entry *map, struct crumb_select *select,
                       struct crumb_error *error)
{
    const struct crumb_entry *word = crumb_entry_find(map, "select");
    const struct crumb_entry *spread = crumb_entry_find(map, "spread");
    const struct crumb_entry *window = crumb_entry_find(map, "window");
    unsigned index = 0;
    if (!crumb_entry_read(word, &(struct crumb_value)CRUMB_CHOICE(&index, CRUMB_SELECT_WORDS),
                          error))
        return false;
    *select = (struct crumb_select){word != NULL ? CRUMB_SELECT_FIRST + index : CRUMB_SELECT_UNSET,
                                    CRUMB_DEFAULT_SPREAD, CRUMB_DEFAULT_WINDOW};
    const struct crumb_entry *setting = spread != NULL ? spread : window;
    if (setting != NULL && select->kind != CRUMB_SELECT_WINNER)
        return crumb_entry_reject(setting, error, "%s needs `select: winner` beside it",
                                  crumb_entry_path(setting).text);
    struct crumb_value spreads = CRUMB_INTEGER(&select->spread, 1, CRUMB_MAX_SPREAD);
    struct crumb_value windows = CRUMB_INTEGER(&select->window, 1, CRUMB_MAX_WINDOW);
    return crumb_entry_read(spread, &spreads, error) && crumb_entry_read(window, &windows, error);
}
