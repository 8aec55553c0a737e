#include "handshake.h"

#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <strings.h>

#define KEY_CHARACTERS 24 /* 16 bytes in base64 */
#define KEY_SUFFIX "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"

struct fields {
    struct crumb_bytes key, version, origin; /* `at` is NULL in one that is absent */
    bool wants_websocket, wants_upgrade, is_forwarded, is_broken;
};

static bool is_blank(uint8_t byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r';
}

/* Takes what comes before `mark` off `text`, with the mark, and gives it without its blanks. */
static struct crumb_bytes take_until(struct crumb_bytes *text, char mark)
{
    const uint8_t *end = memchr(text->at, mark, text->size);
    struct crumb_bytes piece = {text->at, end != NULL ? (size_t)(end - text->at) : text->size};
    size_t taken = piece.size + (end != NULL);
    *text = (struct crumb_bytes){text->at + taken, text->size - taken};
    while (piece.size > 0 && is_blank(piece.at[0]))
        piece = (struct crumb_bytes){piece.at + 1, piece.size - 1};
    while (piece.size > 0 && is_blank(piece.at[piece.size - 1]))
        piece.size--;
    return piece;
}

static bool is_word(struct crumb_bytes text, const char *word)
{
    return text.size == strlen(word) && strncasecmp((const char *)text.at, word, text.size) == 0;
}

static bool lists_word(struct crumb_bytes list, const char *word)
{
    while (list.size > 0) {
        if (is_word(take_until(&list, ','), word))
            return true;
    }
    return false;
}

static bool set_once(struct crumb_bytes *field, struct crumb_bytes value)
{
    bool is_first = field->at == NULL;
    *field = value;
    return is_first;
}

static void read_field(struct crumb_bytes line, struct fields *fields)
{
    struct crumb_bytes name = take_until(&line, ':');
    struct crumb_bytes value = take_until(&line, '\n');
    if (is_word(name, "Sec-WebSocket-Key"))
        fields->is_broken |= !set_once(&fields->key, value);
    else if (is_word(name, "Sec-WebSocket-Version"))
        fields->is_broken |= !set_once(&fields->version, value);
    else if (is_word(name, "Origin"))
        fields->is_broken |= !set_once(&fields->origin, value);
    fields->wants_websocket |= is_word(name, "Upgrade") && lists_word(value, "websocket");
    fields->wants_upgrade |= is_word(name, "Connection") && lists_word(value, "upgrade");
    fields->is_forwarded |= is_word(name, "Forwarded") || is_word(name, "X-Forwarded-For") ||
                            is_word(name, "X-Real-IP") || is_word(name, "Via");
}

static struct fields read_fields(struct crumb_bytes request)
{
    struct fields fields = {0};
    struct crumb_bytes line = take_until(&request, '\n');
    fields.is_broken = !crumb_bytes_equal(take_until(&line, ' '), crumb_text_bytes("GET"));
    take_until(&line, ' '); /* any path will do */
    fields.is_broken |= !is_word(line, "HTTP/1.1");
    while (request.size > 0)
        read_field(take_until(&request, '\n'), &fields);
    return fields;
}

/* Whether an origin is that of a page which this machine serves on loopback, on any port. */
static bool is_loopback_page(struct crumb_bytes origin)
{
    struct crumb_bytes scheme = take_until(&origin, '/');
    if ((!is_word(scheme, "http:") && !is_word(scheme, "https:")) ||
        take_until(&origin, '/').size != 0)
        return false;
    if (origin.size > 0 && origin.at[0] == '[')
        return is_word(take_until(&origin, ']'), "[::1");
    struct crumb_bytes host = take_until(&origin, ':');
    char text[sizeof("127.255.255.255")];
    struct crumb_ip ip;
    struct crumb_error error;
    if (host.size >= sizeof(text))
        return false;
    snprintf(text, sizeof(text), "%.*s", (int)host.size, (const char *)host.at);
    return is_word(host, "localhost") ||
           (crumb_ip_parse(text, &ip, &error) && crumb_ip_is_loopback(&ip));
}

/* Every browser sends an Origin. Any other program could send whichever it liked. */
static bool is_admitted(struct crumb_bytes origin, const struct crumb_websocket_config *config)
{
    for (unsigned i = 0; origin.at != NULL && i < config->origin_count; i++) {
        if (strcmp(config->origins[i], "*") == 0 || is_word(origin, config->origins[i]))
            return true;
    }
    return origin.at == NULL || (config->origin_count == 0 && is_loopback_page(origin));
}

/* Pages from elsewhere reach a router through a web server, which need not say so. */
static bool admits_other_sites(const struct crumb_websocket_config *config)
{
    for (unsigned i = 0; i < config->origin_count; i++) {
        if (!is_loopback_page(crumb_text_bytes(config->origins[i])))
            return true;
    }
    return false;
}

static void refuse(struct crumb_handshake *handshake, enum crumb_stat refusal, const char *status,
                   const char *why)
{
    handshake->refusal = refusal;
    snprintf(handshake->response, sizeof(handshake->response),
             "HTTP/1.1 %s\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
             "Connection: Upgrade, close\r\nContent-Type: text/plain\r\nContent-Length: %zu\r\n\r\n"
             "%s\n",
             status, strlen(why) + 1, why);
}

static void welcome(struct crumb_handshake *handshake, struct crumb_bytes key)
{
    uint8_t keyed[KEY_CHARACTERS + sizeof(KEY_SUFFIX)];
    memcpy(mempcpy(keyed, key.at, KEY_CHARACTERS), KEY_SUFFIX, sizeof(KEY_SUFFIX));
    uint8_t digest[SHA_DIGEST_LENGTH];
    uint8_t proof[2 * SHA_DIGEST_LENGTH];
    SHA1(keyed, sizeof(keyed) - 1, digest);
    EVP_EncodeBlock(proof, digest, sizeof(digest));
    handshake->refusal = CRUMB_OK;
    snprintf(handshake->response, sizeof(handshake->response),
             "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
             "Sec-WebSocket-Accept: %s\r\n\r\n",
             (const char *)proof);
}

bool crumb_handshake_answer(struct crumb_bytes request, const struct crumb_websocket_config *config,
                            struct crumb_handshake *handshake)
{
    const enum crumb_stat refused = CRUMB_DROP_WEBSOCKET_REFUSED;
    const uint8_t *end =
        memmem(request.at, CRUMB_MIN(request.size, CRUMB_WEBSOCKET_REQUEST_BYTES), "\r\n\r\n", 4);
    /* What starts otherwise, such as TLS or a bare packet, is told so at once. */
    bool may_be_get = memcmp(request.at, "GET ", CRUMB_MIN(request.size, 4)) == 0;
    if (end == NULL && may_be_get && request.size < CRUMB_WEBSOCKET_REQUEST_BYTES)
        return false;
    if (end == NULL && may_be_get) {
        refuse(handshake, refused, "431 Request Header Fields Too Large", "Send fewer cookies.");
        return true;
    }
    struct fields fields = read_fields(request);
    handshake->may_be_proxied = fields.is_forwarded || admits_other_sites(config);
    bool is_websocket =
        fields.wants_websocket && fields.wants_upgrade && is_word(fields.version, "13");
    /* A client must wait for the response before it sends more (section 4.1). */
    if (fields.is_broken || end == NULL || end + 4 != request.at + request.size ||
        (is_websocket && fields.key.size != KEY_CHARACTERS))
        refuse(handshake, refused, "400 Bad Request", "That is no WebSocket handshake.");
    else if (!is_websocket)
        refuse(handshake, refused, "426 Upgrade Required", "This port is for NDN over WebSocket.");
    else if (!is_admitted(fields.origin, config))
        refuse(handshake, CRUMB_DROP_WEBSOCKET_ORIGIN, "403 Forbidden",
               "The page's Origin is not in the router's websocket.origins.");
    else
        welcome(handshake, fields.key);
    return true;
}
