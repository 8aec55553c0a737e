#include "origin.h"

static bool is_current(const struct crumb_block *block)
{
    return block->item->has_version && block->item->version == block->version;
}

/* Every response is held against the version, so that no byte of another is served under it. */
static bool begin(struct crumb_transfer *transfer, const struct crumb_response *response)
{
    struct crumb_block *block = (struct crumb_block *)transfer;
    block->position = transfer->first_byte - block->first_byte;
    block->has_changed = response->status == 416 || response->validator != block->item->validator ||
                         response->size_bytes != block->item->size_bytes;
    /* A cache that lacks the file may answer a range with all of it. */
    block->surplus_bytes = transfer->first_byte - response->first_byte;
    if (!block->has_changed && response->first_byte > transfer->first_byte)
        block->problem = "the origin sends other bytes than were asked for";
    return is_current(block) && !block->has_changed && block->problem == NULL;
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

static const char *ask_for_rest(struct crumb_block *block)
{
    block->transfer.first_byte = block->first_byte + block->filled_bytes;
    block->transfer.wanted_bytes = block->size_bytes - block->filled_bytes;
    return crumb_transfer_start(&block->transfer, block->item->path, 0);
}

static void end(struct crumb_transfer *transfer, const char *problem)
{
    struct crumb_block *block = (struct crumb_block *)transfer;
    struct crumb_catalog *catalog = crumb_origin_of(transfer)->catalog;
    catalog->has_news = true;
    if (block->filled_bytes == block->size_bytes)
        return;
    if (problem == NULL)
        problem = block->problem;
    if (problem == NULL && !block->has_changed && is_current(block)) {
        /* A server may give less than the range. */
        bool has_advanced = block->first_byte + block->filled_bytes > transfer->first_byte;
        problem = has_advanced ? ask_for_rest(block) : "the origin sends an empty range";
        if (problem == NULL)
            return;
    }
    if (is_current(block))
        crumb_item_lose(catalog, block->item, problem);
    block->item = NULL;
    block->used_ns = 0;
}

static const struct crumb_receiver receiver = {begin, take, end};

/* The block that has or will have `first_byte`. NULL while no transfer can be added. */
static struct crumb_block *block_for(struct crumb_origin *origin, struct crumb_item *item,
                                     uint64_t first_byte, size_t size_bytes)
{
    struct crumb_block *oldest = NULL;
    unsigned transfers = 0;
    for (struct crumb_block *block = origin->blocks; block < origin->blocks + CRUMB_ORIGIN_BLOCKS;
         block++) {
        if (block->item == item && block->version == item->version &&
            block->first_byte == first_byte)
            return block;
        if (block->transfer.curl != NULL)
            transfers += block->item == item;
        else if (oldest == NULL || block->used_ns < oldest->used_ns)
            oldest = block;
    }
    if (oldest == NULL || transfers >= CRUMB_ORIGIN_FILE_TRANSFERS)
        return NULL;
    memset(oldest, 0, offsetof(struct crumb_block, bytes));
    oldest->transfer = (struct crumb_transfer){.web = &origin->web, .receiver = &receiver};
    oldest->item = item;
    oldest->version = item->version;
    oldest->first_byte = first_byte;
    oldest->size_bytes = size_bytes;
    if (ask_for_rest(oldest) == NULL)
        return oldest;
    oldest->item = NULL;
    return NULL;
}

enum crumb_read crumb_blocks_read(struct crumb_catalog *catalog, struct crumb_item *item,
                                  uint64_t offset, size_t size, uint8_t *into)
{
    uint64_t step = CRUMB_ORIGIN_BLOCK_BYTES - CRUMB_ORIGIN_BLOCK_BYTES % item->segment_bytes;
    uint64_t first_byte = offset - offset % step;
    struct crumb_block *block = block_for((struct crumb_origin *)catalog->source, item, first_byte,
                                          CRUMB_MIN(step, item->size_bytes - first_byte));
    if (block == NULL || offset - first_byte + size > block->filled_bytes)
        return CRUMB_READ_LATER;
    block->used_ns = catalog->now_ns;
    memcpy(into, block->bytes + (offset - first_byte), size);
    return CRUMB_READ_DONE;
}

void crumb_blocks_forget(struct crumb_source *source, struct crumb_item *item)
{
    struct crumb_origin *origin = (struct crumb_origin *)source;
    for (unsigned i = 0; i < CRUMB_ORIGIN_BLOCKS; i++) {
        struct crumb_block *block = &origin->blocks[i];
        if (block->item != item)
            continue;
        origin->catalog->has_news |= block->transfer.curl != NULL;
        crumb_transfer_cancel(&block->transfer);
        block->item = NULL;
        block->used_ns = 0;
    }
}
