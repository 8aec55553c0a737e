#include "assembly.h"

void crumb_assembly_seek(struct crumb_assembly *assembly, struct crumb_position start, uint64_t end)
{
    assembly->next = start;
    assembly->missing = start.segment;
    assembly->end = end;
    assembly->has_any = false;
    assembly->free_count = assembly->used_count = 0;
    memset(assembly->slots, 0, sizeof(assembly->slots));
}

/* While the count is unknown the first segment goes alone, since it mostly tells. */
struct crumb_wanted crumb_assembly_wanted(const struct crumb_assembly *assembly)
{
    uint64_t span = assembly->count == CRUMB_NEVER && !assembly->has_any ? 1 : assembly->span;
    uint64_t end = CRUMB_MIN(assembly->end, assembly->count);
    return (struct crumb_wanted){assembly->missing, CRUMB_MIN(assembly->next.segment + span, end)};
}

bool crumb_assembly_lacks(const struct crumb_assembly *assembly, uint64_t segment)
{
    struct crumb_wanted wanted = crumb_assembly_wanted(assembly);
    return segment >= wanted.first && segment < wanted.end &&
           assembly->slots[segment % CRUMB_GET_SPAN] == 0;
}

/* `content` is of the reader's segment. Returns whether the reader is now past it. */
static bool deliver(struct crumb_position *next, struct crumb_bytes content,
                    struct crumb_writer *out)
{
    size_t left = content.size - CRUMB_MIN(next->within, content.size);
    size_t size = CRUMB_MIN(left, out->capacity - out->size);
    if (size > 0)
        crumb_write_bytes(out, (struct crumb_bytes){content.at + next->within, size});
    next->within += size;
    if (size == left)
        *next = (struct crumb_position){next->segment + 1, 0};
    return size == left;
}

static void hold(struct crumb_assembly *assembly, uint64_t segment, struct crumb_bytes content)
{
    uint16_t slot = assembly->free_count > 0 ? assembly->free_slots[--assembly->free_count]
                                             : (uint16_t)++assembly->used_count;
    assembly->slots[segment % CRUMB_GET_SPAN] = slot;
    assembly->held_bytes[slot - 1] = (uint16_t)content.size;
    if (content.size > 0)
        memcpy(assembly->held[slot - 1], content.at, content.size);
}

void crumb_assembly_add(struct crumb_assembly *assembly, uint64_t segment,
                        struct crumb_bytes content, struct crumb_writer *out)
{
    assembly->has_any = true;
    if (segment != assembly->next.segment || !deliver(&assembly->next, content, out))
        hold(assembly, segment, content);
    if (segment != assembly->missing)
        return;
    do
        assembly->missing++;
    while (assembly->missing < assembly->next.segment + assembly->span &&
           assembly->slots[assembly->missing % CRUMB_GET_SPAN] != 0);
    crumb_assembly_drain(assembly, out);
}

void crumb_assembly_drain(struct crumb_assembly *assembly, struct crumb_writer *out)
{
    while (assembly->next.segment < assembly->missing && !crumb_assembly_is_done(assembly)) {
        uint16_t *slot = &assembly->slots[assembly->next.segment % CRUMB_GET_SPAN];
        const struct crumb_bytes content = {assembly->held[*slot - 1],
                                            assembly->held_bytes[*slot - 1]};
        if (!deliver(&assembly->next, content, out))
            return;
        assembly->free_slots[assembly->free_count++] = *slot;
        *slot = 0;
    }
}
