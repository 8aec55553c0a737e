#include "router_file.h"

#include <inttypes.h>

static void write_routes(FILE *file, const struct crumb_bench_router *router)
{
    const struct crumb_string origin = crumb_bench_address(CRUMB_BENCH_ORIGIN, &router->framing);
    fputs("routes:\n", file);
    for (uint32_t i = 0; i < router->routes; i++) {
        const uint16_t bytes = crumb_traffic_route_bytes(i);
        const struct crumb_string prefix =
            crumb_sprintf("/bench/crumb-objec%%%02X%%%02X", bytes & 0xff, bytes >> 8);
        fprintf(file, "  - {prefix: \"%s\", via: [\"%s\"]}\n",
                router->routes > 1 ? prefix.text : "/", origin.text);
    }
}

void crumb_write_router_file(FILE *file, const struct crumb_bench_router *router)
{
    fprintf(file,
            "workers: %u\nhttp: off\nports:\n  - device: \"%s\"\n    address: %s\n    mac: "
            "\"02:00:00:00:00:02\"\n    mtu: %u\n    queues: %u\n",
            router->workers, router->device,
            router->framing.kind == CRUMB_FACE_UDP6 ? "fd00::2/64" : "198.18.0.2/24",
            router->mtu_bytes, router->workers);
    if (router->framing.vlan != 0)
        fprintf(file, "    vlan: %u\n", router->framing.vlan);
    fprintf(file, "store:\n  size: %" PRIu64 "\n", router->store_bytes);
    if (router->objects != 0)
        fprintf(file, "  objects: %u\n", router->objects);
    write_routes(file, router);
    if (router->has_peers)
        fputs("domain:\n  peers:\n", file);
    for (unsigned i = 0; router->has_peers && i < CRUMB_BENCH_PEERS; i++)
        fprintf(file, "    - \"%s\"\n",
                crumb_bench_address(CRUMB_BENCH_FIRST_PEER + i, &router->framing).text);
    if (router->takes_producers)
        fputs("registration: {allow: [198.18.0.1/32, \"fd00::1/128\"]}\n", file);
    if (router->guard_is_off)
        fputs("guard: off\n", file);
}
