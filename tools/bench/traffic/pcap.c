/* crumb bench pcap: Interests in a file, for a generator to replay. */
#include "requests.h"
#include "tools/bench/bench.h"

#include <crumb/cli/flags.h>
#include <crumb/study/workload/zipf.h>
#include <crumb/wire/checksum.h>

#include <pcap/pcap.h>

#include <arpa/inet.h>
#include <errno.h>

/* So that RSS spreads the requests, and two for one name come from different faces. */
#define FIRST_PORT 16384
#define PORTS 8192

struct workload {
    uint32_t names;
    uint32_t count;
    double zipf;
    bool in_order;
};

static bool write_requests(pcap_dumper_t *file, const struct workload *workload,
                           struct crumb_error *error)
{
    struct crumb_zipf popularity;
    if (!crumb_zipf_init(&popularity, workload->names, workload->zipf, error))
        return false;
    struct crumb_traffic traffic;
    crumb_traffic_init(&traffic, CRUMB_BENCH_LEAST_PAYLOAD);
    uint8_t bytes[128];
    struct crumb_writer frame = crumb_writer_on(bytes, sizeof(bytes));
    crumb_write_bench_request(&frame, &traffic, &(struct crumb_framing){0}, false);
    uint8_t *interest = bytes + frame.size - CRUMB_BENCH_INTEREST_BYTES;
    struct crumb_random random = {1};
    for (uint32_t i = 0; i < workload->count; i++) {
        const struct pcap_pkthdr header = {{i / 1000000, i % 1000000}, frame.size, frame.size};
        uint64_t id =
            workload->in_order ? i % workload->names : crumb_zipf_draw(&popularity, &random);
        crumb_traffic_aim(interest, id, (uint32_t)crumb_random_next(&random));
        crumb_store16(interest - CRUMB_UDP_BYTES, htons(FIRST_PORT + i % PORTS));
        pcap_dump((u_char *)file, &header, bytes);
    }
    crumb_zipf_free(&popularity);
    return true;
}

bool crumb_bench_pcap_main(int argc, char **argv, struct crumb_error *error)
{
    const char *path = NULL;
    struct workload workload = {.names = 10000, .count = 50000, .zipf = 0.8};
    const struct crumb_flag flags[] = {
        {"FILE", NULL, CRUMB_TEXT(&path), "The file to write"},
        {"--names", "N", CRUMB_INTEGER(&workload.names, 1, 1e8), "Different names"},
        {"--count", "N", CRUMB_INTEGER(&workload.count, 1, 1e8), "Interests"},
        {"--zipf", "S", CRUMB_NUMBER(&workload.zipf, 0, 10), "Exponent of the names' popularity"},
        {"--in-order", NULL, CRUMB_BOOL(&workload.in_order), "Ask for each name in turn instead"},
    };
    const struct crumb_usage usage = {
        "bench pcap",
        "Writes Interests from 198.18.0.1 (02:00:00:00:00:01) to 198.18.0.2 (02:00:00:00:00:02).",
        flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    pcap_t *format = pcap_open_dead(DLT_EN10MB, UINT16_MAX);
    if (format == NULL)
        return crumb_fail(error, "no memory to write %s", path);
    pcap_dumper_t *file = pcap_dump_open(format, path);
    bool good = file != NULL ? write_requests(file, &workload, error)
                             : crumb_fail(error, "cannot write %s", pcap_geterr(format));
    if (good && (pcap_dump_flush(file) != 0 || ferror(pcap_dump_file(file))))
        good = crumb_fail(error, "cannot write %s: %s", path, strerror(errno));
    if (file != NULL)
        pcap_dump_close(file);
    pcap_close(format);
    return good;
}
