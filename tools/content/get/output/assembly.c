#include "assembly.h"

bool crumb_assembly_reset(struct crumb_assembly *assembly, struct crumb_error *error)
{
    if (assembly->size_bytes > 0 && !crumb_output_rewind(assembly->output, error))
        return false;
    assembly->first = assembly->size_bytes = 0;
    assembly->count = CRUMB_NEVER;
    memset(assembly->is_held, 0, sizeof(assembly->is_held));
    return true;
}

/* The first segment goes alone, since it mostly tells how many there are. */
struct crumb_wanted crumb_assembly_wanted(const struct crumb_assembly *assembly)
{
    uint64_t span = assembly->first == 0 ? 1 : CRUMB_GET_SPAN;
    return (struct crumb_wanted){assembly->first,
                                 CRUMB_MIN(assembly->first + span, assembly->count)};
}

bool crumb_assembly_lacks(const struct crumb_assembly *assembly, uint64_t segment)
{
    struct crumb_wanted wanted = crumb_assembly_wanted(assembly);
    return segment >= wanted.first && segment < wanted.end &&
           !assembly->is_held[segment % CRUMB_GET_SPAN];
}

bool crumb_assembly_add(struct crumb_assembly *assembly, uint64_t segment,
                        struct crumb_bytes content, struct crumb_error *error)
{
    size_t place = segment % CRUMB_GET_SPAN;
    if (segment != assembly->first) {
        assembly->is_held[place] = true;
        assembly->held_bytes[place] = (uint16_t)content.size;
        if (content.size > 0)
            memcpy(assembly->held[place], content.at, content.size);
        return true;
    }
    do {
        if (!crumb_output_append(assembly->output, content, error))
            return false;
        assembly->is_held[place] = false;
        assembly->size_bytes += content.size;
        place = ++assembly->first % CRUMB_GET_SPAN;
        content = (struct crumb_bytes){assembly->held[place], assembly->held_bytes[place]};
    } while (assembly->is_held[place] && assembly->first < assembly->count);
    return true;
}
