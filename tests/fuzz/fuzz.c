/* libFuzzer's entry points, and what the targets share. */
#include "fuzz.h"

#include <crumb/base/memory/buffer.h>
#include <crumb/router/eal.h>

#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>

#define POOL_BUFFERS 2047

static void (*target)(struct crumb_bytes input);
static bool running, files_unread;
static struct crumb_bytes files[2];

// NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer sets the type
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    const char *wanted = getenv("CRUMB_FUZZ_TARGET");
#define CHOOSE(name)                                                                               \
    if (wanted != NULL && strcmp(wanted, #name) == 0)                                              \
        target = fuzz_##name;
    FUZZ_TARGETS(CHOOSE)
    if (target != NULL)
        return 0;
#define LIST(name) " " #name
    fputs("set CRUMB_FUZZ_TARGET to one of:" FUZZ_TARGETS(LIST) "\n", stderr);
    exit(2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    running = true;
    target((struct crumb_bytes){data, size});
    FUZZ_CHECK(!files_unread);
    running = false;
    return 0;
}

void fuzz_fail(const char *file, int line, const char *promise)
{
    fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, promise);
    abort();
}

void fuzz_check_refusal(const struct crumb_error *error)
{
    FUZZ_CHECK(error->exit_code == CRUMB_EXIT_BAD_INPUT && error->text[0] != '\0');
    for (const char *at = error->text; *at != '\0'; at++)
        FUZZ_CHECK((uint8_t)*at >= ' ' && *at != 0x7f);
}

bool fuzz_next(struct crumb_bytes *input, struct fuzz_record *record)
{
    free((void *)record->bytes.at);
    if (input->size < 4)
        return false;
    size_t size = 1 + (size_t)(input->at[1] << 8 | input->at[2]) % CRUMB_MAX_MTU_BYTES;
    size = CRUMB_MIN(size, input->size - 3);
    uint8_t *copy = malloc(size);
    FUZZ_CHECK(copy != NULL);
    *record = (struct fuzz_record){input->at[0], {memcpy(copy, input->at + 3, size), size}};
    *input = (struct crumb_bytes){input->at + 3 + size, input->size - 3 - size};
    return true;
}

void fuzz_set_files(struct crumb_bytes first, struct crumb_bytes later)
{
    files[0] = first;
    files[1] = later;
    files_unread = true;
}

/* The linker sends the program's calls here: see meson.build. With large files, as
 * meson builds, fopen is fopen64. */
// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
__typeof__(fopen) __real_fopen64, __wrap_fopen64;
__typeof__(getaddrinfo) __real_getaddrinfo, __wrap_getaddrinfo;

FILE *__wrap_fopen64(const char *path, const char *mode)
{
    if (!running)
        return __real_fopen64(path, mode);
    struct crumb_bytes file = files[0];
    files[0] = files[1];
    files_unread = false;
    return fmemopen((void *)file.at, file.size, "r");
}

int __wrap_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                       struct addrinfo **found)
{
    struct addrinfo numeric = *hints;
    numeric.ai_flags |= AI_NUMERICHOST;
    return __real_getaddrinfo(strcmp(host, "localhost") == 0 ? "127.0.0.1" : host, service,
                              &numeric, found);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

struct rte_mempool *fuzz_pool(void)
{
    static struct crumb_eal *eal;
    static struct rte_mempool *pool;
    if (eal == NULL) {
        struct crumb_error error;
        eal = crumb_eal_start(&(struct crumb_eal_options){.memory_bytes = 128 << 20}, &error);
        FUZZ_CHECK(eal != NULL);
        pool = crumb_pool_create(POOL_BUFFERS, CRUMB_LARGE_BUFFER_BYTES, &error);
        FUZZ_CHECK(pool != NULL);
    }
    return pool;
}
