#include "blocks.h"
#include "versions.h"

/* After a failure, a version's other ranges are not asked for until this has passed. */
#define FAILURE_NS CRUMB_SECOND

static bool begin(struct crumb_transfer *transfer, const struct crumb_response *response)
{
    struct crumb_block *block = (struct crumb_block *)transfer;
    struct crumb_origin *origin = crumb_origin_of(transfer);
    struct crumb_web_version *version = block->version;
    uint64_t size_bytes = version->version.size_bytes;
    block->position = transfer->first_byte - block->first_byte;
    block->surplus_bytes = transfer->first_byte - response->first_byte;
    bool matches = crumb_response_is_of(response, version);
    /* A cache that lacks the file may answer a range with all of it. One download is then better
     * than one for each block, if there is room for it. */
    bool is_usable =
        response->is_range
            ? response->first_byte <= transfer->first_byte
            : response->is_whole && response->size_bytes == size_bytes &&
                  (size_bytes == block->size_bytes || size_bytes > origin->spool_bytes);
    block->is_wrong = !matches || !is_usable;
    if (block->is_wrong && response->size_bytes != size_bytes &&
        response->size_bytes != CRUMB_NEVER) {
        crumb_versions_lose(origin, version);
    } else if (block->is_wrong) {
        version->needs_download = true;
        version->rival = matches ? version->rival : response->validator;
    }
    return !block->is_wrong;
}

static bool take(struct crumb_transfer *transfer, struct crumb_bytes bytes)
{
    struct crumb_block *block = (struct crumb_block *)transfer;
    size_t skipped = CRUMB_MIN(bytes.size, block->surplus_bytes);
    block->surplus_bytes -= skipped;
    bytes = (struct crumb_bytes){bytes.at + skipped, bytes.size - skipped};
    size_t size = CRUMB_MIN(bytes.size, block->size_bytes - block->position);
    memcpy(block->bytes + block->position, bytes.at, size);
    block->position += size;
    block->filled_bytes = CRUMB_MAX(block->filled_bytes, block->position);
    struct crumb_catalog *catalog = crumb_origin_of(transfer)->catalog;
    block->used_ns = catalog->now_ns;
    catalog->has_news = true;
    return size == bytes.size;
}

static bool ask_for_rest(struct crumb_block *block, struct crumb_failure *failure)
{
    block->transfer.first_byte = block->first_byte + block->filled_bytes;
    block->transfer.wanted_bytes = block->size_bytes - block->filled_bytes;
    return crumb_transfer_start(&block->transfer, 0, failure);
}

static void free_block(struct crumb_block *block)
{
    crumb_transfer_cancel(&block->transfer);
    block->version = NULL;
    block->used_ns = 0;
}

static void fail(struct crumb_block *block, const struct crumb_failure *failure)
{
    struct crumb_origin *origin = crumb_origin_of(&block->transfer);
    struct crumb_web_version *version = block->version;
    bool is_refused =
        failure->kind == CRUMB_PROBLEM_MISSING || failure->kind == CRUMB_PROBLEM_FORBIDDEN;
    if (version->location != NULL && is_refused) { /* the name may lead elsewhere by now */
        crumb_versions_lose(origin, version);
        return;
    }
    version->failed_until_ns = CRUMB_MAX(failure->until_ns, origin->catalog->now_ns + FAILURE_NS);
    crumb_version_fail(origin->catalog, &version->version, failure);
}

static void end(struct crumb_transfer *transfer, const struct crumb_failure *failure)
{
    struct crumb_block *block = (struct crumb_block *)transfer;
    crumb_origin_of(transfer)->catalog->has_news = true;
    block->round = block->version->round;
    if (block->filled_bytes == block->size_bytes)
        return;
    struct crumb_failure own = *CRUMB_FAILURE(FAILED, "the origin sends an empty range");
    if (failure == NULL && !block->is_wrong) {
        /* A server may give less than the range. */
        bool has_advanced = block->first_byte + block->filled_bytes > transfer->first_byte;
        if (has_advanced && ask_for_rest(block, &own))
            return;
        failure = &own;
    }
    if (failure != NULL)
        fail(block, failure);
    free_block(block);
}

static const struct crumb_receiver receiver = {begin, take, end};

/* The block that has or will have `first_byte`. NULL while no transfer can be added. */
static struct crumb_block *block_for(struct crumb_origin *origin, struct crumb_web_version *version,
                                     uint64_t first_byte, size_t size_bytes)
{
    struct crumb_block *oldest = NULL;
    unsigned transfers = 0;
    for (struct crumb_block *block = origin->blocks; block < origin->blocks + CRUMB_ORIGIN_BLOCKS;
         block++) {
        bool is_running = block->transfer.curl != NULL;
        if (block->version == version && block->first_byte == first_byte &&
            (is_running || block->round == version->round))
            return block;
        if (is_running)
            transfers += block->version == version;
        else if (oldest == NULL || block->used_ns < oldest->used_ns)
            oldest = block;
    }
    if (oldest == NULL || transfers >= CRUMB_ORIGIN_FILE_TRANSFERS || version->needs_download ||
        origin->catalog->now_ns < version->failed_until_ns)
        return NULL;
    memset(oldest, 0, offsetof(struct crumb_block, bytes));
    oldest->transfer = (struct crumb_transfer){.web = &origin->web,
                                               .receiver = &receiver,
                                               .path = version->version.item->path,
                                               .location = version->location};
    oldest->version = version;
    oldest->first_byte = first_byte;
    oldest->size_bytes = size_bytes;
    struct crumb_failure failure;
    if (ask_for_rest(oldest, &failure))
        return oldest;
    fail(oldest, &failure);
    free_block(oldest);
    return NULL;
}

enum crumb_read crumb_blocks_read(struct crumb_origin *origin, struct crumb_web_version *version,
                                  uint64_t offset, size_t size, uint8_t *into)
{
    uint64_t now_ns = origin->catalog->now_ns;
    uint64_t step =
        CRUMB_ORIGIN_BLOCK_BYTES - CRUMB_ORIGIN_BLOCK_BYTES % version->version.item->segment_bytes;
    uint64_t first_byte = offset - offset % step;
    struct crumb_block *block = block_for(
        origin, version, first_byte, CRUMB_MIN(step, version->version.size_bytes - first_byte));
    if (block == NULL && now_ns < version->failed_until_ns)
        return CRUMB_READ_FAILED;
    if (block == NULL || offset - first_byte + size > block->filled_bytes)
        return CRUMB_READ_LATER;
    block->used_ns = now_ns;
    memcpy(into, block->bytes + (offset - first_byte), size);
    return CRUMB_READ_DONE;
}

void crumb_blocks_forget(struct crumb_origin *origin, const struct crumb_web_version *version)
{
    for (unsigned i = 0; i < CRUMB_ORIGIN_BLOCKS; i++) {
        if (origin->blocks[i].version == version)
            free_block(&origin->blocks[i]);
    }
}
