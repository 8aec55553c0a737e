#include "server.h"
#include "tools/content/client/content.h"

#include <stdlib.h>

/* What a packet needs beside the file's name and the content: the version and segment components,
 * MetaInfo, the signature, headers, and an envelope with the longest token. */
#define OVERHEAD_BYTES 160
#define SEGMENT_FRESHNESS_MS 10000
/* How old a look may be, to deny that a version exists and to explain a Nack. */
#define DENIAL_AGE_NS (100 * CRUMB_MS)
#define PROBLEM_AGE_NS (2 * CRUMB_SECOND)
/* After a look of this length, consumers are told to be patient. */
#define LONG_LOOK_NS (500 * CRUMB_MS)

struct crumb_request {
    struct crumb_channel *channel;
    struct crumb_sender sender;
    uint64_t arrived_ns;
    struct crumb_packet interest;
    bool has_waited;
    uint8_t bytes[]; /* of one that waits: what `interest` points into */
};

enum wish { WISH_METADATA, WISH_PROBLEM, WISH_PRESENT_VERSION, WISH_SEGMENT };

struct question {
    enum wish wish;
    struct crumb_bytes file; /* its name, with the prefix */
    uint64_t version;
    uint64_t segment;
    char path[CRUMB_MAX_FILE_NAME_BYTES]; /* empty if the name stands for none */
};

static void find_path(struct crumb_bytes components, char *path)
{
    char *end = path;
    for (struct crumb_tlv step; components.size > 0;) {
        if (!crumb_tlv_next(&components, &step) || step.type != CRUMB_TLV_GENERIC ||
            !crumb_is_file_name(step.value)) {
            end = path;
            break;
        }
        if (end != path)
            *end++ = '/';
        end = mempcpy(end, step.value.at, step.value.size);
    }
    *end = '\0';
}

static bool understand(const struct crumb_server *server, const struct crumb_packet *interest,
                       struct question *question)
{
    struct crumb_bytes *name = &question->file;
    *name = interest->name;
    question->segment = 0;
    bool is_exact = crumb_name_pop_number(name, CRUMB_TLV_SEGMENT, &question->segment);
    if (crumb_name_pop_number(name, CRUMB_TLV_VERSION, &question->version))
        question->wish = WISH_SEGMENT;
    else if (is_exact)
        return false;
    else if (crumb_name_pop_keyword(name, CRUMB_METADATA_KEYWORD))
        question->wish = WISH_METADATA;
    else if (crumb_name_pop_keyword(name, CRUMB_PROBLEM_KEYWORD))
        question->wish = WISH_PROBLEM;
    else
        question->wish = WISH_PRESENT_VERSION;
    if ((!is_exact && !interest->interest.can_be_prefix) ||
        name->size > CRUMB_MAX_FILE_NAME_BYTES || !crumb_bytes_start_with(*name, server->prefix))
        return false;
    size_t skipped = server->prefix.size;
    find_path((struct crumb_bytes){name->at + skipped, name->size - skipped}, question->path);
    return true;
}

/* The functions that reply return true: the request has been dealt with. */

/* No store keeps a Nack, and a router that has another replica asks that one. */
static bool nack(const struct crumb_request *request, enum crumb_nack_reason reason)
{
    struct crumb_envelope envelope = crumb_reply_envelope(&request->interest.envelope);
    envelope.nack = (uint8_t)reason;
    crumb_channel_send(request->channel, &request->sender, &envelope, request->interest.wire);
    return true;
}

/* The Data is named `stem`/v=`version`/seg=`segment`. */
static bool reply(const struct crumb_request *request, struct crumb_bytes stem, uint64_t version,
                  uint64_t segment, struct crumb_data_spec spec)
{
    uint8_t name_storage[CRUMB_MAX_FILE_NAME_BYTES + OVERHEAD_BYTES];
    struct crumb_writer name = crumb_writer_on(name_storage, sizeof(name_storage));
    crumb_write_bytes(&name, stem);
    crumb_write_integer(&name, CRUMB_TLV_VERSION, version);
    crumb_write_integer(&name, CRUMB_TLV_SEGMENT, segment);
    spec.name = crumb_written(&name);

    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer wire = crumb_writer_on(storage, sizeof(storage));
    crumb_write_data(&wire, &spec);
    const struct crumb_packet data = {.wire = crumb_written(&wire), .name = spec.name};
    if (wire.overflowed || !crumb_satisfies(&data, &request->interest))
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    struct crumb_envelope envelope = crumb_reply_envelope(&request->interest.envelope);
    crumb_channel_send(request->channel, &request->sender, &envelope, data.wire);
    return true;
}

/* It has no FreshnessPeriod, so no store gives it to a later consumer. */
static bool reply_problem(const struct crumb_request *request, const char *problem)
{
    struct crumb_data_spec spec = {.content = crumb_text_bytes(problem),
                                   .content_type = CRUMB_CONTENT_NACK};
    return reply(request, request->interest.name, 0, 0, spec);
}

static bool reply_metadata(const struct crumb_server *server, const struct crumb_request *request,
                           const struct question *question, const struct crumb_item *item)
{
    uint8_t storage[CRUMB_MAX_FILE_NAME_BYTES + OVERHEAD_BYTES];
    struct crumb_writer content = crumb_writer_on(storage, sizeof(storage));
    crumb_write_bytes(&content, question->file);
    crumb_write_integer(&content, CRUMB_TLV_VERSION, item->version);
    crumb_write_wrap(&content, CRUMB_TLV_NAME, 0);
    struct crumb_data_spec spec = {.content = crumb_written(&content),
                                   .freshness_ms = server->freshness_ns / CRUMB_MS};
    return reply(request, request->interest.name, item->version, 0, spec);
}

static bool reply_segment(struct crumb_server *server, const struct crumb_request *request,
                          const struct question *question, struct crumb_item *item)
{
    uint64_t last = item->size_bytes > 0 ? (item->size_bytes - 1) / item->segment_bytes : 0;
    if (question->segment > last)
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    uint64_t offset = question->segment * item->segment_bytes;
    uint8_t content[CRUMB_MAX_PACKET_BYTES];
    size_t size = CRUMB_MIN(item->size_bytes - offset, item->segment_bytes);
    if (crumb_catalog_read(&server->catalog, item, offset, size, content) != CRUMB_READ_DONE)
        return false;
    uint8_t storage[2 + sizeof(last)];
    struct crumb_writer final_block = crumb_writer_on(storage, sizeof(storage));
    crumb_write_integer(&final_block, CRUMB_TLV_SEGMENT, last);
    struct crumb_data_spec spec = {.content = {content, size},
                                   .final_block = crumb_written(&final_block),
                                   .freshness_ms = SEGMENT_FRESHNESS_MS};
    return reply(request, question->file, item->version, question->segment, spec);
}

static bool has_wanted_version(const struct question *question, const struct crumb_item *item)
{
    return question->wish == WISH_SEGMENT && item->has_version &&
           item->version == question->version;
}

/* Whether the item's last look is recent enough to answer by. */
static bool is_known(const struct crumb_server *server, const struct crumb_request *request,
                     const struct question *question, const struct crumb_item *item)
{
    if (has_wanted_version(question, item))
        return true;
    if (item->is_looking || item->look_ended_ns == 0)
        return false;
    uint64_t age_ns = question->wish == WISH_SEGMENT   ? DENIAL_AGE_NS
                      : question->wish == WISH_PROBLEM ? PROBLEM_AGE_NS
                                                       : 0;
    /* Those who were put off come back after the look, and another would put them off again. Only
     * a folder's second look at a file takes no time. */
    uint64_t took_ns = item->look_ended_ns - item->look_started_ns;
    if (item->has_put_off && (!item->has_version || server->catalog.source->read != NULL))
        age_ns += took_ns + CRUMB_SECOND;
    return item->look_ended_ns + age_ns >= request->arrived_ns;
}

/* A long look outlasts a consumer's patience, so a request that comes during one is Nacked. */
static bool put_off(const struct crumb_request *request, struct crumb_item *item)
{
    if (request->has_waited || request->arrived_ns < item->look_started_ns + LONG_LOOK_NS)
        return false;
    item->has_put_off = true;
    return nack(request, CRUMB_NACK_CONGESTION);
}

/* Returns false if the request must wait. */
static bool answer(struct crumb_server *server, const struct crumb_request *request)
{
    struct crumb_catalog *catalog = &server->catalog;
    struct question question;
    if (!understand(server, &request->interest, &question))
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    if (question.path[0] == '\0')
        return question.wish == WISH_PROBLEM ? reply_problem(request, "the name is of no file")
                                             : nack(request, CRUMB_NACK_UNSPECIFIED);
    uint32_t room = CRUMB_MAX_PACKET_BYTES - OVERHEAD_BYTES - (uint32_t)question.file.size;
    struct crumb_item *item =
        crumb_catalog_find(catalog, question.path, CRUMB_MIN(server->segment_bytes, room));
    if (item == NULL)
        return nack(request, CRUMB_NACK_CONGESTION);
    if (!is_known(server, request, &question, item)) {
        if (!item->is_looking && !crumb_catalog_look(catalog, item))
            return nack(request, CRUMB_NACK_CONGESTION);
        if (item->is_looking)
            return put_off(request, item);
    }
    if (question.wish == WISH_PROBLEM)
        return reply_problem(request, item->has_version ? "its present version is another"
                                                        : item->problem.text);
    if (!item->has_version || (question.wish == WISH_SEGMENT && item->version != question.version))
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    if (question.wish == WISH_METADATA)
        return reply_metadata(server, request, &question, item);
    return reply_segment(server, request, &question, item);
}

static struct crumb_request *copy_of(const struct crumb_request *request)
{
    const struct crumb_packet *interest = &request->interest;
    struct crumb_envelope envelope = crumb_reply_envelope(&interest->envelope);
    size_t capacity = interest->wire.size + OVERHEAD_BYTES;
    struct crumb_request *copy = malloc(sizeof(*copy) + capacity);
    if (copy == NULL)
        return NULL;
    *copy = *request;
    copy->has_waited = true;
    struct crumb_writer frame = crumb_writer_on(copy->bytes, capacity);
    crumb_write_envelope(&frame, &envelope, NULL, interest->wire.size);
    crumb_write_bytes(&frame, interest->wire);
    crumb_parse(crumb_written(&frame), &copy->interest);
    return copy;
}

static bool has_expired(const struct crumb_request *request, uint64_t now_ns)
{
    return request->arrived_ns + request->interest.interest.lifetime_ms * CRUMB_MS < now_ns;
}

void crumb_server_take(struct crumb_server *server, struct crumb_channel *channel,
                       const struct crumb_sender *sender, const struct crumb_packet *interest)
{
    uint64_t now_ns = server->catalog.now_ns;
    const struct crumb_request request = {channel, *sender, now_ns, *interest, false};
    if (answer(server, &request))
        return;
    bool is_full = server->waiting_count == CRUMB_PUBLISH_WAITING;
    struct crumb_request *copy = is_full ? NULL : copy_of(&request);
    if (copy != NULL)
        server->waiting[server->waiting_count++] = copy;
    else
        nack(&request, CRUMB_NACK_CONGESTION);
    if (is_full && has_expired(server->waiting[0], now_ns))
        server->catalog.has_news = true;
}

void crumb_server_resume(struct crumb_server *server)
{
    if (!server->catalog.has_news)
        return;
    server->catalog.has_news = false;
    unsigned kept = 0;
    for (unsigned i = 0; i < server->waiting_count; i++) {
        struct crumb_request *request = server->waiting[i];
        if (has_expired(request, server->catalog.now_ns) || answer(server, request))
            free(request);
        else
            server->waiting[kept++] = request;
    }
    server->waiting_count = kept;
}

void crumb_server_clear(struct crumb_server *server)
{
    while (server->waiting_count > 0)
        free(server->waiting[--server->waiting_count]);
    crumb_catalog_clear(&server->catalog);
}
