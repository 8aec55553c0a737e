/* /stats.json for dpdk-telemetry.py, whose replies are flat and have no real numbers. */
#include "lists.h"

#include <crumb/config/value.h>
#include <crumb/stats/export.h>

#include <rte_telemetry.h>
#include <rte_version.h>

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

/* A global, because DPDK gives a callback no context, and has no way to take one back. */
static struct {
    pthread_mutex_t lock;
    bool registered;
    struct crumb_router *router;
} shown = {.lock = PTHREAD_MUTEX_INITIALIZER};

static struct crumb_string join(const char *path, const char *key)
{
    return crumb_sprintf("%s%s%s", path, path[0] != '\0' ? "/" : "", key);
}

/* Adds every leaf under its path, until the reply is full. Its depth is that of /stats.json. */
// NOLINTNEXTLINE(misc-no-recursion)
static void flatten(struct rte_tel_data *reply, const char *path, json_t *value)
{
    for (void *at = json_object_iter(value); at != NULL; at = json_object_iter_next(value, at))
        flatten(reply, join(path, json_object_iter_key(at)).text, json_object_iter_value(at));
    for (size_t i = 0; i < json_array_size(value); i++)
        flatten(reply, join(path, crumb_sprintf("%zu", i).text).text, json_array_get(value, i));
    if (json_is_integer(value))
        rte_tel_data_add_dict_uint(reply, path, (uint64_t)json_integer_value(value));
    else if (json_is_boolean(value))
        rte_tel_data_add_dict_uint(reply, path, json_is_true(value));
    else if (json_is_real(value))
        rte_tel_data_add_dict_string(reply, path,
                                     crumb_sprintf("%.6g", json_real_value(value)).text);
    else if (json_is_string(value))
        rte_tel_data_add_dict_string(reply, path, json_string_value(value));
}

/* What a path such as "routes/3" leads to, or NULL. */
static json_t *follow(json_t *value, const char *path)
{
    while (value != NULL && *path != '\0') {
        size_t size = strcspn(path, "/");
        if (json_is_array(value) && size > 0 && strspn(path, "0123456789") == size)
            value = json_array_get(value, strtoul(path, NULL, 10));
        else
            value = json_object_getn(value, path, size);
        path += size + (path[size] == '/');
    }
    return value;
}

static int answer(const char *command, const char *path, struct rte_tel_data *reply)
{
    (void)command;
    pthread_mutex_lock(&shown.lock);
    struct crumb_overview *overview =
        shown.router != NULL ? crumb_router_overview(shown.router) : NULL;
    pthread_mutex_unlock(&shown.lock);
    json_t *all = overview != NULL ? crumb_overview_json(overview) : NULL;
    free(overview);
    json_t *part = follow(all, path != NULL ? path : "");
    rte_tel_data_start_dict(reply);
    if (part != all)
        flatten(reply, json_is_object(part) || json_is_array(part) ? "" : path, part);
    /* With its lists, the whole would not fit a reply. */
    for (void *at = json_object_iter(all); part == all && at != NULL;
         at = json_object_iter_next(all, at)) {
        if (!json_is_array(json_object_iter_value(at)))
            flatten(reply, json_object_iter_key(at), json_object_iter_value(at));
    }
    json_decref(all);
    return part != NULL ? 0 : -EINVAL;
}

void crumb_telemetry_show(struct crumb_router *router)
{
    pthread_mutex_lock(&shown.lock);
    shown.router = router;
    if (router != NULL && !shown.registered)
        shown.registered =
            rte_telemetry_register_cmd("/crumb/stats", answer,
                                       "Returns the router's figures. Optional parameter: a path, "
                                       "such as top_names, peers or routes/0") == 0;
    pthread_mutex_unlock(&shown.lock);
}
