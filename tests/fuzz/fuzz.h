/* Fuzz targets. Each takes any bytes, and aborts if Crumb breaks a promise on them. They are one
 * program, in which CRUMB_FUZZ_TARGET picks the target. */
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
