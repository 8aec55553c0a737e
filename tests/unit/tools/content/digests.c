/* Checking many digests at once gives what checking each alone does. */
#include "tools/content/fetch/flow/digests.h"

#include <crumb/base/random.h>

#include <criterion/criterion.h>

#include <stdlib.h>

#define MOST 40

Test(digests, exactly_the_damaged_packets_of_a_batch_fail)
{
    static const uint8_t name[] = {CRUMB_TLV_GENERIC, 1, 'a'};
    uint8_t(*storage)[CRUMB_MAX_PACKET_BYTES] = malloc(MOST * sizeof(*storage));
    uint8_t content[8192];
    struct crumb_random random = {1};
    struct crumb_digests digests = {0};
    for (size_t i = 0; i < sizeof(content); i++)
        content[i] = (uint8_t)crumb_random_next(&random);
    for (unsigned round = 0; round < 400; round++) {
        struct crumb_packet packets[MOST];
        bool is_whole[MOST];
        bool holds[MOST];
        unsigned count = round % (MOST + 1);
        for (unsigned i = 0; i < count; i++) {
            struct crumb_writer wire = crumb_writer_on(storage[i], sizeof(storage[i]));
            size_t size = 1 + crumb_random_below(&random, round % 2 == 0 ? 130 : sizeof(content));
            unsigned fate = crumb_random_below(&random, 8);
            if (fate == 0)
                crumb_write_interest(&wire, &(struct crumb_interest_spec){.name = {name, 3}});
            else
                crumb_write_data(&wire, &(struct crumb_data_spec){.name = {name, 3},
                                                                  .content = {content, size}});
            cr_assert_eq(crumb_parse(crumb_written(&wire), &packets[i]), CRUMB_OK);
            if (fate == 1)
                storage[i][packets[i].data.content.at - storage[i] + (ptrdiff_t)size - 1] ^= 1;
            is_whole[i] = fate > 1;
        }
        crumb_digests_check(&digests, packets, count, holds);
        for (unsigned i = 0; i < count; i++)
            cr_assert_eq(holds[i], is_whole[i], "packet %u of %u", i, count);
    }
    crumb_digests_clear(&digests);
    free(storage);
}
