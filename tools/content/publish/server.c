#include "server.h"
#include "tools/content/publish/names/question.h"

#include <crumb/face/guard/challenge.h>

#include <stdlib.h>
#include <time.h>

/* What a packet needs beside the file's name and the content: the version and segment components,
 * MetaInfo, the signature, headers, and an envelope with the longest token. */
#define OVERHEAD_BYTES 160
#define SEGMENT_FRESHNESS_MS 10000
/* Of metadata, if nobody has said: it only joins the discoveries that come at once. */
#define DEFAULT_FRESHNESS_NS (10 * CRUMB_MS)
/* How old a look may be, to deny that a version exists and to explain a Nack. */
#define DENIAL_AGE_NS (100 * CRUMB_MS)
#define PROBLEM_AGE_NS (2 * CRUMB_SECOND)
/* After a look or a read of this length, consumers are told to be patient. */
#define LONG_LOOK_NS (500 * CRUMB_MS)
#define LONG_READ_NS CRUMB_SECOND

struct crumb_request {
    struct crumb_channel *channel;
    struct crumb_sender sender;
    uint64_t arrived_ns;
    struct crumb_packet interest;
    bool has_waited;
    uint8_t bytes[]; /* of one that waits: what `interest` points into */
};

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
                  uint64_t segment, struct crumb_data_spec spec, bool no_store)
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
    envelope.no_cache = no_store;
    crumb_channel_send(request->channel, &request->sender, &envelope, data.wire);
    return true;
}

/* It has no FreshnessPeriod, so no store gives it to a later consumer. */
static bool refuse(const struct crumb_request *request, const struct crumb_question *question,
                   const struct crumb_failure *failure)
{
    if (question->wish != CRUMB_WISH_PROBLEM)
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    struct crumb_data_spec spec = {.content = crumb_text_bytes(failure->why.text),
                                   .content_type = CRUMB_CONTENT_NACK};
    return reply(request, request->interest.name, failure->kind, 0, spec, true);
}

/* For how much longer a version may be taken for the present one. */
static uint64_t freshness_ns(const struct crumb_server *server, const struct crumb_version *version)
{
    const struct crumb_caching *caching = &version->facts.caching;
    if (caching->no_store)
        return 0;
    if (server->freshness_ns != 0)
        return server->freshness_ns;
    if (!caching->has_lifetime)
        return DEFAULT_FRESHNESS_NS;
    return caching->fresh_until_ns - CRUMB_MIN(caching->fresh_until_ns, server->catalog.now_ns);
}

static bool reply_metadata(const struct crumb_server *server, const struct crumb_request *request,
                           const struct crumb_question *question,
                           const struct crumb_version *version)
{
    uint8_t name_storage[CRUMB_MAX_FILE_NAME_BYTES + OVERHEAD_BYTES];
    struct crumb_writer name = crumb_writer_on(name_storage, sizeof(name_storage));
    crumb_write_bytes(&name, question->file);
    crumb_write_integer(&name, CRUMB_TLV_VERSION, version->number);
    const struct crumb_facts *facts = &version->facts;
    uint64_t fresh_ns = freshness_ns(server, version);
    uint64_t fresh_seconds = fresh_ns / CRUMB_SECOND;
    const struct crumb_file_info info = {
        .versioned = crumb_written(&name),
        .has_size = version->size_bytes != CRUMB_NEVER,
        .size_bytes = version->size_bytes,
        .segment_bytes = version->item->segment_bytes,
        .modified_seconds = facts->modified_seconds,
        .expires_seconds = fresh_seconds > 0 ? (uint64_t)time(NULL) + fresh_seconds : 0,
        .media_type = crumb_text_bytes(facts->media_type),
        .is_listing = facts->is_listing,
        .no_store = facts->caching.no_store,
        .must_revalidate = facts->caching.must_revalidate,
    };
    uint8_t storage[CRUMB_MAX_FILE_NAME_BYTES + CRUMB_METADATA_EXTRA_BYTES];
    struct crumb_writer content = crumb_writer_on(storage, sizeof(storage));
    crumb_file_info_write(&content, &info);
    struct crumb_data_spec spec = {.content = crumb_written(&content)};
    if (question->wish == CRUMB_WISH_METADATA)
        spec.freshness_ms = fresh_ns / CRUMB_MS;
    return reply(request, request->interest.name, version->number, 0, spec, info.no_store);
}

/* A version's bytes never change. But a store also gives the first segment to those who ask for the
 * file by its prefix, so that one is no fresher than its source allows. */
static uint64_t segment_freshness_ms(const struct crumb_server *server,
                                     const struct crumb_version *version, uint64_t segment)
{
    if (segment != 0 || !version->facts.caching.has_lifetime)
        return SEGMENT_FRESHNESS_MS;
    return CRUMB_MIN(freshness_ns(server, version) / CRUMB_MS, SEGMENT_FRESHNESS_MS);
}

static bool reply_segment(struct crumb_server *server, const struct crumb_request *request,
                          const struct crumb_question *question, struct crumb_version *version)
{
    struct crumb_catalog *catalog = &server->catalog;
    uint32_t segment_bytes = version->item->segment_bytes;
    uint64_t size_bytes = CRUMB_MIN(version->size_bytes, INT64_MAX);
    uint64_t last = size_bytes > 0 ? (size_bytes - 1) / segment_bytes : 0;
    if (question->segment > last)
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    uint64_t offset = question->segment * segment_bytes;
    uint8_t content[CRUMB_MAX_PACKET_BYTES];
    size_t size = CRUMB_MIN(size_bytes - offset, segment_bytes);
    version->used_ns = catalog->now_ns;
    enum crumb_read outcome = catalog->source->read(catalog, version, offset, size, content);
    if (outcome == CRUMB_READ_FAILED)
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    if (outcome == CRUMB_READ_LATER)
        return question->wish == CRUMB_WISH_SEGMENT &&
               catalog->now_ns >= request->arrived_ns + LONG_READ_NS &&
               nack(request, CRUMB_NACK_CONGESTION);
    uint8_t storage[2 + sizeof(last)];
    struct crumb_writer final_block = crumb_writer_on(storage, sizeof(storage));
    crumb_write_integer(&final_block, CRUMB_TLV_SEGMENT, last);
    struct crumb_data_spec spec = {.content = {content, size},
                                   .freshness_ms =
                                       segment_freshness_ms(server, version, question->segment)};
    if (version->size_bytes != CRUMB_NEVER)
        spec.final_block = crumb_written(&final_block);
    return reply(request, question->file, version->number, question->segment, spec,
                 version->facts.caching.no_store);
}

/* Whether the source has said that its last answer still holds. */
static bool is_fresh(const struct crumb_server *server, const struct crumb_item *item)
{
    if (item->present == NULL)
        return server->catalog.now_ns < item->failure.until_ns;
    const struct crumb_caching *caching = &item->present->facts.caching;
    return server->freshness_ns == 0 && server->catalog.now_ns < caching->fresh_until_ns;
}

/* Whether the item's last look is recent enough to answer by. */
static bool is_known(const struct crumb_server *server, const struct crumb_request *request,
                     const struct crumb_question *question, const struct crumb_item *item)
{
    if (item->is_looking || item->look_ended_ns == 0)
        return false;
    /* Who names a version may have it from a replica that has looked since. */
    bool names_version =
        question->wish == CRUMB_WISH_SEGMENT || question->wish == CRUMB_WISH_SUCCESSOR;
    if ((!names_version || item->present == NULL) && is_fresh(server, item))
        return true;
    uint64_t age_ns = names_version                          ? DENIAL_AGE_NS
                      : question->wish == CRUMB_WISH_PROBLEM ? PROBLEM_AGE_NS
                                                             : 0;
    /* Those who were put off come back after the look, and another would put them off again. Only
     * a folder's second look at a file takes no time. */
    uint64_t took_ns = item->look_ended_ns - item->look_started_ns;
    if (item->has_put_off && (item->present == NULL || server->catalog.source->is_remote))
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

/* For a question that the item's last look settles. Returns false if the request must wait. */
static bool reply_present(struct crumb_server *server, const struct crumb_request *request,
                          const struct crumb_question *question, const struct crumb_item *item)
{
    if (item->present == NULL)
        return refuse(request, question, &item->failure);
    crumb_warn_of_secret(&server->exclusions, item->path);
    if (question->wish == CRUMB_WISH_METADATA || question->wish == CRUMB_WISH_SUCCESSOR)
        return reply_metadata(server, request, question, item->present);
    if (question->wish == CRUMB_WISH_FIRST_SEGMENT ||
        (question->wish == CRUMB_WISH_SEGMENT && item->present->number == question->version))
        return reply_segment(server, request, question, item->present);
    return refuse(request, question, CRUMB_FAILURE(CHANGED, "its present version is another"));
}

/* Returns false if the request must wait. */
static bool answer(struct crumb_server *server, const struct crumb_request *request)
{
    struct crumb_catalog *catalog = &server->catalog;
    struct crumb_question question;
    if (!crumb_question_read(server->prefix, &request->interest, &question))
        return nack(request, CRUMB_NACK_UNSPECIFIED);
    if (question.file.size == server->prefix.size)
        return refuse(request, &question, CRUMB_FAILURE(FOLDER, "it is a folder"));
    if (question.path[0] == '\0')
        return refuse(request, &question, CRUMB_FAILURE(MISSING, "the name is of no file"));
    if (crumb_is_excluded(&server->exclusions, question.path))
        return refuse(request, &question, CRUMB_FAILURE(MISSING, "no such file"));
    uint32_t room = CRUMB_MAX_PACKET_BYTES - OVERHEAD_BYTES - (uint32_t)question.file.size;
    struct crumb_item *item =
        crumb_catalog_find(catalog, question.path, CRUMB_MIN(server->segment_bytes, room));
    if (item == NULL)
        return nack(request, CRUMB_NACK_CONGESTION);
    struct crumb_version *held =
        question.wish == CRUMB_WISH_SEGMENT ? crumb_item_version(item, question.version) : NULL;
    if (held != NULL)
        return reply_segment(server, request, &question, held);
    if (!is_known(server, request, &question, item)) {
        if (!item->is_looking && !crumb_catalog_look(catalog, item))
            return nack(request, CRUMB_NACK_CONGESTION);
        if (item->is_looking)
            return put_off(request, item);
    }
    return reply_present(server, request, &question, item);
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
    /* A publisher asks routers for nothing, so a guard's challenge to it comes from a forgery. */
    if (crumb_is_challenge(interest->name))
        return;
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
    if (!server->catalog.has_news && server->catalog.now_ns < server->due_ns)
        return;
    server->due_ns = server->catalog.now_ns + LONG_READ_NS / 4;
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
