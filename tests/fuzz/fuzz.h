/* Fuzz targets. Each takes any bytes, and aborts if Crumb breaks a promise on them. They are one
 * program, in which CRUMB_FUZZ_TARGET picks the target. A target reaches no real file and no name
 * server, and the bounds on files are made small enough for it to meet. Besides memory safety:
 *
 * - packet: Interests, Data and LpPackets. A packet reads the same when sent on, and its name when
 *   written as text.
 * - fragments: Fragments from several faces. What is reassembled is whole, and the table empties.
 * - stream: Bytes on a connection. The same packets come out however they are cut.
 * - handshake, websocket: A WebSocket's request, and its frames. Only whole packets come out, and
 *   answers do not amplify.
 * - response, exclude: A web server's headers and packed bodies; --exclude patterns. Nothing that
 *   may not be stored is fresh; hiding a folder hides its files.
 * - walker: The walker field. Every walk ends.
 * - command: Commands, responses and prefix announcements. Parameters read the same when echoed.
 * - router: All of those, every search's messages and reloads, in any order, at a whole router. All
 *   that is sent parses; no Data is invented; /localhost stays local; each request has one outcome;
 *   no buffer is lost.
 * - frame: Ethernet, VLAN, IP, UDP, ARP and ICMP. Answers do not amplify.
 * - port: The same at a port, with IP reassembly. No buffer is lost.
 * - fetch: Metadata, listings, and HTTP targets and fields. No path leaves the prefix, no range
 *   leaves the file, and no name becomes markup.
 * - disk: Records and lists of the disk's format. A record holds only in its own place, and the
 *   entry after damage is found.
 * - text: Names, addresses, values and URLs. Refusals are one printable line.
 * - config, scenario, topology, trace: Those files. Refusals are one printable line, and what is
 *   accepted is consistent.
 */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

#define FUZZ_TARGETS(X)                                                                            \
    X(packet)                                                                                      \
    X(fragments)                                                                                   \
    X(stream)                                                                                      \
    X(handshake)                                                                                   \
    X(websocket)                                                                                   \
    X(response)                                                                                    \
    X(exclude)                                                                                     \
    X(walker)                                                                                      \
    X(command)                                                                                     \
    X(router)                                                                                      \
    X(frame)                                                                                       \
    X(port)                                                                                        \
    X(text)                                                                                        \
    X(fetch)                                                                                       \
    X(config)                                                                                      \
    X(scenario)                                                                                    \
    X(disk)                                                                                        \
    X(topology)                                                                                    \
    X(trace)

#define FUZZ_DECLARE(name) void fuzz_##name(struct crumb_bytes input);
FUZZ_TARGETS(FUZZ_DECLARE)

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

__attribute__((noreturn)) void fuzz_fail(const char *file, int line, const char *promise);
#define FUZZ_CHECK(promise) ((promise) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #promise))

/* A refusal blames the input, in one line that cannot steer a terminal. */
void fuzz_check_refusal(const struct crumb_error *error);

static inline bool fuzz_inside(struct crumb_bytes whole, const uint8_t *at, size_t size)
{
    return at == NULL || (at >= whole.at && at + size <= whole.at + whole.size);
}

/* A target that takes a sequence reads records: a byte of choices, two of length, and the bytes.
 * Those are copied, so that a read past their end is caught. Starts as zeros. */
struct fuzz_record {
    uint8_t choices;
    struct crumb_bytes bytes;
};

/* Frees the last record, and takes the next off `input`. Call it until it returns false. */
bool fuzz_next(struct crumb_bytes *input, struct fuzz_record *record);

/* While a target runs it reaches no real file and no name server. Each fopen reads the next of
 * these, and the last one again after that. */
void fuzz_set_files(struct crumb_bytes first, struct crumb_bytes later);

/* Starts DPDK on the first call. The pool is of large buffers. */
struct rte_mempool *fuzz_pool(void);
