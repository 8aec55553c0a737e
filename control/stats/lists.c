#include "lists.h"

#include <arpa/inet.h>

static json_t *name_json(const struct crumb_short_name *name)
{
    char text[CRUMB_SHOWN_NAME_CHARACTERS + 1];
    return json_string(
        crumb_name_format((struct crumb_bytes){name->bytes, name->size}, text, sizeof(text)));
}

static json_t *face_json(const struct crumb_face *face)
{
    const uint8_t *at = face->address;
    if (face->kind == CRUMB_FACE_ETHER)
        return json_sprintf("ether://%02x:%02x:%02x:%02x:%02x:%02x", at[0], at[1], at[2], at[3],
                            at[4], at[5]);
    if (face->kind == CRUMB_FACE_UNIX) {
        uint32_t number;
        memcpy(&number, at, sizeof(number));
        return json_sprintf("unix:%u", number);
    }
    struct crumb_ip ip = crumb_face_ip(face);
    return json_sprintf(ip.version == 4 ? "%s://%s:%u" : "%s://[%s]:%u",
                        crumb_face_is_stream(face) ? "tcp" : "udp", crumb_ip_format(&ip).text,
                        ntohs(face->port));
}

/* Takes both. */
static json_t *append(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

json_t *crumb_names_json(const struct crumb_lists *lists)
{
    json_t *names = json_array();
    for (const struct crumb_top_name *top = lists->names; top < lists->names + lists->name_count;
         top++)
        names = append(names, json_pack("{so sf sf}", "name", name_json(&top->name), "rate",
                                        top->rate, "share", top->share));
    return names;
}

json_t *crumb_files_json(const struct crumb_lists *lists)
{
    json_t *files = json_array();
    for (const struct crumb_top_file *file = lists->files; file < lists->files + lists->file_count;
         file++)
        files = append(files, json_pack("{so sb sf sf sf}", "name", name_json(&file->top.name),
                                        "segmented", file->has_segments, "rate", file->top.rate,
                                        "share", file->top.share, "byte_rate",
                                        file->top.rate * file->packet_bytes));
    return files;
}

json_t *crumb_peers_json(const struct crumb_lists *lists)
{
    static const char *const states[] = {CRUMB_PEER_WORDS};
    json_t *peers = json_array();
    for (unsigned i = 0; i < lists->peer_count; i++) {
        const struct crumb_peer_view *peer = &lists->peers[i];
        peers = append(peers, json_pack("{so ss sf}", "address", face_json(&peer->face), "state",
                                        states[peer->state], "silent_seconds",
                                        (double)peer->silent_ns / CRUMB_SECOND));
    }
    return peers;
}

static json_t *upstreams_json(const struct crumb_route_view *route)
{
    static const char *const states[] = {CRUMB_UPSTREAM_WORDS};
    json_t *upstreams = json_array();
    for (unsigned i = 0; i < route->via_count; i++) {
        const struct crumb_upstream_report *report = &route->reports[i];
        upstreams =
            append(upstreams, json_pack("{so ss sf sb}", "address", face_json(&route->via[i]),
                                        "state", states[report->state], "round_trip_seconds",
                                        (double)report->round_trip_ns / CRUMB_SECOND, "winner",
                                        report->is_winner));
    }
    return upstreams;
}

json_t *crumb_routes_json(const struct crumb_lists *lists)
{
    json_t *routes = json_array();
    for (unsigned i = 0; i < lists->route_count; i++)
        routes = append(routes, json_pack("{so so}", "prefix", name_json(&lists->routes[i].prefix),
                                          "upstreams", upstreams_json(&lists->routes[i])));
    return routes;
}
