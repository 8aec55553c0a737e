/* What comes by HTTP: a WebSocket client's bytes, and a web server's responses to `publish`. */
#include "dataplane/face/stream/websocket/handshake.h"
#include "tests/fuzz/fuzz.h"
#include "tools/content/publish/names/exclude.h"
#include "tools/content/publish/origin/http/decoder.h"

#include <crumb/face/stream/websocket.h>

#include <stdlib.h>
#include <strings.h>
#include <sys/socket.h>
#include <unistd.h>

#define MOST_PLAIN_BYTES (1 << 22)

void fuzz_handshake(struct crumb_bytes input)
{
    static const struct crumb_websocket_config configs[] = {{.origin_count = 0},
                                                            {{"https://app.example"}, 1}};
    for (size_t i = 0; input.size > 0 && i < CRUMB_LENGTH(configs); i++) {
        struct crumb_handshake handshake;
        if (!crumb_handshake_answer(input, &configs[i], &handshake)) {
            FUZZ_CHECK(input.size < CRUMB_WEBSOCKET_REQUEST_BYTES);
            continue;
        }
        bool is_accepted = handshake.refusal == CRUMB_OK;
        FUZZ_CHECK(is_accepted == (strncmp(handshake.response, "HTTP/1.1 101", 12) == 0));
        FUZZ_CHECK(strlen(handshake.response) + 1 < sizeof(handshake.response));
        FUZZ_CHECK(!is_accepted || i == 0 || handshake.may_be_proxied);
    }
}

/* The first byte sets the size of the pieces in which the frames arrive. */
void fuzz_websocket(struct crumb_bytes input)
{
    int ends[2];
    if (input.size == 0)
        return;
    FUZZ_CHECK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    struct crumb_connection *connection = crumb_connection_create(ends[0]);
    struct crumb_websocket *websocket = crumb_websocket_create(connection);
    size_t step = CRUMB_MIN(1 + input.at[0] + input.size / 32, 4000);
    enum crumb_stat outcome = CRUMB_OK;
    for (size_t at = 1; at < input.size && outcome == CRUMB_OK; at += step) {
        FUZZ_CHECK(write(ends[1], input.at + at, CRUMB_MIN(step, input.size - at)) > 0);
        outcome = crumb_websocket_read(websocket);
        struct crumb_bytes packet;
        while (crumb_connection_next(connection, &packet) == CRUMB_CUT_PACKET)
            FUZZ_CHECK(crumb_websocket_queue(websocket, packet) || outcome != CRUMB_OK);
        FUZZ_CHECK(connection->input_start == connection->input_end);
    }
    /* Pongs, and the packets sent back, take no more than what came; then there is one Close. */
    FUZZ_CHECK(connection->queue_size <= input.size + 4);
    crumb_websocket_free(websocket);
    crumb_connection_free(connection);
    close(ends[1]);
}

/* The headers are "Name:value" and a zero each, and end with an empty one. */
static const char *get_header(void *lines, const char *name, size_t index)
{
    size_t size = strlen(name);
    for (const char *line = lines; *line != '\0'; line += strlen(line) + 1) {
        if (strncasecmp(line, name, size) == 0 && line[size] == ':' && index-- == 0)
            return line + size + 1;
    }
    return NULL;
}

static void decode(enum crumb_coding coding, struct crumb_bytes body)
{
    struct crumb_decoder *decoder = crumb_decoder_create(coding);
    struct crumb_bytes plain;
    for (size_t total = 0; total < MOST_PLAIN_BYTES; total += plain.size) {
        size_t before = body.size;
        if (!crumb_decoder_step(decoder, &body, &plain) || plain.size + body.size == 0)
            break;
        FUZZ_CHECK(plain.size > 0 || body.size < before);
    }
    crumb_decoder_free(decoder);
}

/* A byte for the status, the headers, and the body. */
void fuzz_response(struct crumb_bytes input)
{
    if (input.size == 0)
        return;
    char *lines = calloc(1, input.size + 1);
    memcpy(lines, input.at + 1, input.size - 1);
    const struct crumb_headers headers = {200 + input.at[0] % 8, get_header,       lines,
                                          CRUMB_SECOND,          2 * CRUMB_SECOND, 1700000000};
    struct crumb_response response = crumb_response_read(&headers);
    const struct crumb_caching *caching = &response.facts.caching;
    FUZZ_CHECK(caching->fresh_until_ns == 0 || (caching->has_lifetime && !caching->no_store));
    FUZZ_CHECK(!response.is_range ||
               (response.first_byte <= response.last_byte &&
                response.last_byte < response.size_bytes && response.coding == CRUMB_CODING_NONE));
    FUZZ_CHECK(crumb_retry_after_ns(&headers) <= CRUMB_ORIGIN_MOST_PAUSE_SECONDS * CRUMB_SECOND);
    const uint8_t *end = memmem(input.at + 1, input.size - 1, "\0\0", 2);
    if (end != NULL && response.coding != CRUMB_CODING_NONE &&
        response.coding != CRUMB_CODING_UNKNOWN)
        decode(response.coding,
               (struct crumb_bytes){end + 2, input.size - (size_t)(end + 2 - input.at)});
    free(lines);
}

/* A pattern, a zero, and a path. What hides a folder hides all that is in it. */
void fuzz_exclude(struct crumb_bytes input)
{
    char *pattern = calloc(1, input.size + sizeof("0/f"));
    memcpy(pattern, input.at, input.size);
    char *path = strchr(pattern, '\0') + 1;
    const struct crumb_exclusions exclusions = {{{pattern}, 1}, 0};
    bool is_excluded = crumb_is_excluded(&exclusions, path);
    memcpy(strchr(path, '\0'), "/f", sizeof("/f"));
    FUZZ_CHECK(!is_excluded || crumb_is_excluded(&exclusions, path));
    free(pattern);
}
