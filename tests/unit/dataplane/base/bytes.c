/* The tuned loops over bytes, beside plain ones. */
#include <crumb/base/random.h>
#include <crumb/base/simd.h>
#include <crumb/wire/checksum.h>

#include <criterion/criterion.h>
#include <rte_ip.h>

#include <stdlib.h>

#define MOST_BYTES 9600

/* Exactly that long, so that ASan sees a read past either end. */
static uint8_t *random_bytes(size_t size, struct crumb_random *random)
{
    uint8_t *bytes = malloc(CRUMB_MAX(size, 1));
    assert(bytes != NULL);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)crumb_random_next(random);
    return bytes;
}

Test(bytes, the_checksum_of_any_size_is_that_of_dpdk)
{
    struct crumb_random random = {1};
    for (size_t size = 0; size <= MOST_BYTES; size += size < 400 ? 1 : 397) {
        uint8_t *bytes = random_bytes(size, &random);
        cr_assert_eq(crumb_checksum((struct crumb_bytes){bytes, size}), rte_raw_cksum(bytes, size));
        memset(bytes, 0xff, size);
        cr_assert_eq(crumb_checksum((struct crumb_bytes){bytes, size}), rte_raw_cksum(bytes, size));
        free(bytes);
    }
}

Test(bytes, a_udp_checksum_completes_its_sum_and_is_never_zero)
{
    for (uint32_t sum = 1; sum < 8 * 0xffff; sum++) {
        uint16_t field = crumb_udp_checksum(sum);
        if (field == 0 || (sum + field) % 0xffff != 0)
            cr_assert_fail("%u gives %u", sum, field);
    }
    cr_assert_eq(crumb_udp_checksum(0xffff), 0xffff);
}

Test(bytes, a_copy_of_any_size_is_exact)
{
    struct crumb_random random = {2};
    for (size_t size = 0; size < 400; size++) {
        uint8_t *from = random_bytes(size, &random);
        uint8_t to[402] = {0};
        crumb_copy(to + 1, from, size);
        cr_assert(memcmp(to + 1, from, size) == 0 && to[0] == 0 && to[size + 1] == 0, "%zu", size);
        free(from);
    }
}

Test(bytes, a_compare_sees_a_difference_in_any_byte)
{
    struct crumb_random random = {3};
    for (size_t size = 1; size < 100; size++) {
        uint8_t *one = random_bytes(size, &random);
        uint8_t other[100];
        memcpy(other, one, size);
        cr_assert(crumb_same(one, other, size));
        for (size_t at = 0; at < size; at++) {
            other[at] ^= 0x10;
            cr_assert_not(crumb_same(one, other, size), "byte %zu of %zu", at, size);
            other[at] ^= 0x10;
        }
        free(one);
    }
}
