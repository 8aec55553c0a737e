/* Segments in any order, read through buffers of any size. */
#include "tools/content/fetch/flow/assembly.h"

#include <crumb/base/random.h>

#include <criterion/criterion.h>

#include <stdlib.h>

#define SEGMENTS 5000
#define MOST_BYTES 20

Test(assembly, the_reader_gets_every_byte_once_from_where_it_seeks)
{
    static uint8_t file[SEGMENTS * MOST_BYTES];
    static uint8_t copy[sizeof(file) + (size_t)3 * MOST_BYTES];
    static size_t starts[SEGMENTS + 1];
    struct crumb_random random = {1};
    for (size_t i = 0; i < sizeof(file); i++)
        file[i] = (uint8_t)crumb_random_next(&random);
    for (size_t i = 0; i < SEGMENTS; i++)
        starts[i + 1] = starts[i] + (i == 7 ? 5 : crumb_random_next(&random) % MOST_BYTES);
    struct crumb_assembly *assembly = calloc(1, sizeof(*assembly));
    for (unsigned span = 1; span <= CRUMB_GET_SPAN; span *= 2) {
        assembly->span = span;
        assembly->count = SEGMENTS;
        crumb_assembly_seek(assembly, (struct crumb_position){7, 3}, CRUMB_NEVER);
        size_t size = 0;
        while (!crumb_assembly_is_done(assembly)) {
            struct crumb_writer out = crumb_writer_on(copy + size, crumb_random_next(&random) % 60);
            struct crumb_wanted wanted = crumb_assembly_wanted(assembly);
            uint64_t segment =
                wanted.first +
                crumb_random_next(&random) % (1 + crumb_random_next(&random) % CRUMB_MIN(span, 40));
            if (crumb_assembly_lacks(assembly, segment))
                crumb_assembly_add(assembly, segment,
                                   (struct crumb_bytes){file + starts[segment],
                                                        starts[segment + 1] - starts[segment]},
                                   &out);
            else
                crumb_assembly_drain(assembly, &out);
            size += out.size;
        }
        cr_assert_leq(assembly->used_count, span);
        cr_assert_eq(size, starts[SEGMENTS] - starts[7] - 3);
        cr_assert_arr_eq(copy, file + starts[7] + 3, size);
    }
    free(assembly);
}
