#include <crumb/config/file.h>
#include <crumb/config/sections/sections.h>

void crumb_config_defaults(struct crumb_config *config)
{
    const struct crumb_ip loopback = {.version = 4, .bytes = {127, 0, 0, 1}};
    *config = (struct crumb_config){
        .listen = {{CRUMB_UDP, loopback, .port = CRUMB_NDN_PORT, .text = "udp://127.0.0.1:6363"}},
        .listen_count = 1,
        .workers = 1,
        .idle = CRUMB_IDLE_SLEEP,
        .store = {.size_bytes = 256 << 20},
        .policy = crumb_policy_defaults(),
        .breadcrumbs = 65536,
        .registration = {.idle_ns = 600 * CRUMB_SECOND},
        .guard = {.face_share = 0.75},
        .search = {.kind = CRUMB_SEARCH_WALK, .hops = 3, .time_ns = 5 * CRUMB_MS},
        .resolve_ns = 10 * CRUMB_SECOND,
        .http = {CRUMB_TCP, loopback, .port = 9363, .text = CRUMB_DEFAULT_HTTP},
        .http_is_default = true,
    };
}
