#include <crumb/base/config/router.h>
#include <crumb/config/file.h>
#include <crumb/config/yaml/document.h>

#include <criterion/criterion.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static struct crumb_config load(const char *yaml)
{
    char path[] = "/tmp/crumb-config-XXXXXX";
    int file = mkstemp(path);
    cr_assert_eq(write(file, yaml, strlen(yaml)), (ssize_t)strlen(yaml));
    close(file);
    struct crumb_config config;
    struct crumb_error error;
    bool good = crumb_config_load(path, &config, &error);
    unlink(path);
    cr_assert(good, "%s", error.text);
    return config;
}

Test(config, an_empty_file_gives_a_loopback_router)
{
    struct crumb_config config = load("# nothing\n");
    cr_expect(config.listen_count == 1 && config.listen[0].port == 6363);
    cr_expect(crumb_ip_is_loopback(&config.listen[0].ip));
    cr_expect(crumb_ip_is_loopback(&config.http.ip) && config.http.port == 9363);
    cr_expect(config.policy.upper == 1 && config.policy.lower == 0 && config.policy.cap == 16);
    cr_expect(config.search.hops == 3 && config.search.time_ns == 5000000);
}

Test(config, each_key_reaches_its_setting)
{
    struct crumb_config config =
        load("cores: [3, 1]\nidle: poll\nhttp: off\n"
             "store: {size: 1MiB, objects: 7}\n"
             "policy: {upper: 3, lower: 2, cap: 9, decay: exponential, rate: 2.5}\n"
             "routes: [{prefix: /a, via: &up [udp://127.0.0.1:7000]}, {prefix: /, via: *up}]\n"
             "domain: {peers: udp://127.0.0.1:7001}\n"
             "search: {hops: 2, time: 250us, revisit: true}\n");
    cr_expect(config.workers == 2 && config.cores[0] == 3 && config.cores[1] == 1);
    cr_expect(config.idle == CRUMB_IDLE_POLL && config.http.ip.version == 0);
    cr_expect(config.store.size_bytes == 1048576 && config.store.objects == 7);
    cr_expect(config.policy.upper == 3 && config.policy.lower == 2 && config.policy.cap == 9);
    cr_expect(config.policy.decay == CRUMB_DECAY_EXPONENTIAL && config.policy.rate == 2.5);
    cr_assert(config.route_count == 2 && config.peer_count == 1);
    cr_expect_arr_eq(config.routes[0].prefix, "\x08\x01\x61", 3);
    cr_expect(config.routes[1].prefix_size == 0 && config.routes[1].via[0].port == 7000);
    cr_expect_eq(config.peers[0].port, 7001);
    cr_expect(config.search.hops == 2 && config.search.time_ns == 250000 && config.search.revisit);
    crumb_config_free(&config);
}

Test(config, a_search_with_only_a_time_has_the_most_hops)
{
    cr_expect_eq(load("search: {time: 2ms}").search.hops, 255);
}

Test(config, a_port_takes_the_place_of_the_default_listener)
{
    cr_expect_eq(load("ports: [{device: net_ring0}]").listen_count, 0);
}

Test(document, a_path_replaces_or_adds_a_value)
{
    static const char yaml[] = "tiers: [{routers: 1}, {routers: 2}]";
    struct crumb_error error;
    struct crumb_document *document =
        crumb_document_parse("f", (struct crumb_bytes){(const void *)yaml, strlen(yaml)}, &error);
    cr_assert(crumb_document_set(document, "tiers[1].routers", "5", &error));
    cr_assert(crumb_document_set(document, "policy.rate", "fast", &error));
    cr_expect_not(crumb_document_set(document, "tiers.2.routers", "5", &error));

    const struct crumb_entry *root = crumb_document_root(document);
    const struct crumb_entry *tiers = crumb_entry_find(root, "tiers");
    cr_expect_str_eq(crumb_entry_find(tiers->first, "routers")->text, "1");
    cr_expect_str_eq(crumb_entry_find(tiers->last, "routers")->text, "5");
    double rate;
    const struct crumb_value value = CRUMB_NUMBER(&rate, 0, 1);
    const struct crumb_entry *entry = crumb_entry_find(crumb_entry_find(root, "policy"), "rate");
    cr_assert_not(crumb_entry_read(entry, &value, &error));
    cr_expect_not_null(strstr(error.text, "command line: policy.rate is \"fast\""));
    crumb_document_free(document);
}

static bool allows(const struct crumb_config *config, const char *address)
{
    struct crumb_ip ip;
    struct crumb_error error;
    cr_assert(crumb_ip_parse(address, &ip, &error));
    return crumb_networks_hold(&config->guard.allow, &ip);
}

Test(config, beyond_loopback_the_guard_allows_private_networks_and_those_of_ports)
{
    cr_expect_not(load("listen: [udp://127.0.0.1, unix:///a]").guard.exposed);
    cr_expect(load("listen: udp://0.0.0.0").guard.exposed);
    struct crumb_config config = load("ports: [{device: net_tap0, address: 192.0.2.1/24}]");
    cr_expect(config.guard.exposed && config.guard.screens && config.guard.rate == 10000);
    cr_expect(allows(&config, "192.0.2.9") && allows(&config, "172.31.0.1"));
    cr_expect(allows(&config, "fd00::1") && !allows(&config, "2001:db8::1"));
    cr_expect_not(allows(&config, "203.0.113.1") || allows(&config, "172.32.0.1"));

    config = load("guard: {allow: 203.0.113.0/24, rate: off, face_share: 0.5}");
    cr_expect(allows(&config, "203.0.113.1") && !allows(&config, "10.0.0.1"));
    cr_expect(config.guard.screens && config.guard.rate == 0 && config.guard.face_share == 0.5);
    config = load("guard: off");
    cr_expect(!config.guard.screens && config.guard.face_share == 1);
}
