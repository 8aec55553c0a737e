/* The breadcrumb table, against a plain array of deadlines. */
#include "tests/unit/support/wire.h"

#include <crumb/forward/breadcrumbs/breadcrumbs.h>

#include <criterion/criterion.h>

#include <stdio.h>

struct trail {
    struct crumb_breadcrumbs table;
    struct crumb_memory memory;
};

static void open_trail(struct trail *trail, uint32_t limit)
{
    struct crumb_error error;
    trail->memory = (struct crumb_memory){0};
    crumb_breadcrumbs_place(&trail->table, limit, &trail->memory);
    cr_assert(crumb_memory_map(&trail->memory, false, &error));
    crumb_breadcrumbs_place(&trail->table, limit, &trail->memory);
}

/* Adds a breadcrumb that is due at `due_ns`, or only looks for one if that is 0. */
static struct crumb_breadcrumb *visit(struct trail *trail, uint64_t hash, struct wire interest,
                                      uint64_t due_ns)
{
    struct crumb_packet packet;
    crumb_parse(wire_bytes(&interest), &packet);
    if (due_ns == 0)
        return crumb_breadcrumb_find(&trail->table, hash, &packet);
    packet.interest.nonce = (const uint8_t *)"once";
    packet.interest.lifetime_ms = 0;
    return crumb_breadcrumb_add(&trail->table, hash, &packet, &(struct crumb_face){0}, due_ns);
}

Test(breadcrumbs, only_the_same_name_digest_selectors_and_hint_share_one)
{
    struct wire one = DATA("/a"), other = DATA("/a", .content_bytes = 1);
    const struct wire interests[] = {
        INTEREST("/a"),
        INTEREST("/b"),
        INTEREST("/a/b"),
        INTEREST("/a", .can_be_prefix = true),
        INTEREST("/a", .must_be_fresh = true),
        INTEREST("/a", .hint = "/x"),
        INTEREST("/a", .hint = "/y"),
        INTEREST("/a", .digest_of = &one),
        INTEREST("/a", .digest_of = &other),
    };
    struct crumb_breadcrumb *added[CRUMB_LENGTH(interests)];
    struct trail trail;
    open_trail(&trail, 16);
    for (size_t i = 0; i < CRUMB_LENGTH(interests); i++) {
        cr_assert_null(visit(&trail, 7, interests[i], 0), "%zu", i);
        added[i] = visit(&trail, 7, interests[i], 1);
    }
    for (size_t i = 0; i < CRUMB_LENGTH(interests); i++) {
        cr_assert_eq(visit(&trail, 7, interests[i], 0), added[i]);
        ASSERT_WIRE(((struct crumb_bytes){added[i]->wire, added[i]->wire_size}), interests[i]);
    }
    cr_assert_eq(visit(&trail, 7, INTEREST("/a", .nonce = 5, .lifetime_ms = 9), 0), added[0]);
    crumb_memory_unmap(&trail.memory);
}

Test(breadcrumbs, any_history_leaves_the_same_names_and_first_deadline_as_a_plain_array)
{
    enum { NAMES = 100, LIMIT = 60 };
    uint64_t due_ns[NAMES] = {0};
    unsigned count = 0;
    struct crumb_random random = {1};
    struct trail trail;
    open_trail(&trail, LIMIT);
    for (unsigned step = 0; step < 30000; step++) {
        unsigned name = crumb_random_below(&random, NAMES);
        char uri[16];
        snprintf(uri, sizeof(uri), "/%u", name);
        uint64_t time_ns = 1 + crumb_random_below(&random, 1000);
        struct crumb_breadcrumb *found = visit(&trail, name % 13, INTEREST(uri), 0);
        bool good = (found != NULL) == (due_ns[name] != 0);
        if (found == NULL) {
            good &= (visit(&trail, name % 13, INTEREST(uri), time_ns) != NULL) == (count < LIMIT);
            due_ns[name] = count < LIMIT ? time_ns : 0;
            count += count < LIMIT;
        } else if (step % 2 == 0) {
            crumb_timer_set(&trail.table.timers, &found->timer, time_ns);
            due_ns[name] = time_ns;
        } else {
            crumb_breadcrumb_remove(&trail.table, found);
            due_ns[name] = 0;
            count--;
        }
        uint64_t first_ns = CRUMB_NEVER;
        for (name = 0; name < NAMES; name++)
            first_ns = due_ns[name] != 0 ? CRUMB_MIN(first_ns, due_ns[name]) : first_ns;
        /* Until the timers are sorted, the deadline may only be early. */
        const struct crumb_timers *timers = &trail.table.timers;
        good &= crumb_timers_deadline(timers) <= first_ns;
        if (step % 7 == 0 && count > 0) {
            crumb_timers_sort(&trail.table.timers, first_ns);
            good &= crumb_timers_deadline(timers) == first_ns &&
                    crumb_breadcrumbs_due(&trail.table, first_ns - 1) == NULL &&
                    crumb_breadcrumbs_due(&trail.table, first_ns)->timer.due_ns == first_ns;
        }
        if (!good)
            cr_assert_fail("step %u", step);
    }
    crumb_memory_unmap(&trail.memory);
}

/* Adds long Interests with several askers until there is no room, then removes them all. */
static unsigned fill_and_empty(struct trail *trail, struct wire interest)
{
    unsigned added = 0;
    for (struct crumb_breadcrumb *next; (next = visit(trail, added, interest, 1)) != NULL;
         added++) {
        struct crumb_packet again = {.interest.nonce = (const uint8_t *)"anew",
                                     .envelope.token = interest.at};
        for (uint16_t port = 0; port < 20; port++) {
            again.envelope.token_size = (uint8_t)(port * 7 % CRUMB_MAX_TOKEN_BYTES);
            crumb_breadcrumb_note_in(&trail->table, next, &again,
                                     &(struct crumb_face){.port = port % 10}, 1);
        }
        cr_assert_leq(next->in_count, 10);
    }
    while (crumb_timers_sort(&trail->table.timers, 1) > 0)
        continue;
    for (struct crumb_breadcrumb *due; (due = crumb_breadcrumbs_due(&trail->table, 1)) != NULL;)
        crumb_breadcrumb_remove(&trail->table, due);
    return added;
}

Test(breadcrumbs, long_interests_meet_a_bound_in_bytes_and_give_all_of_it_back)
{
    char uri[8000] = "/";
    memset(uri + 1, 'x', sizeof(uri) - 2);
    struct trail trail;
    open_trail(&trail, 4096);
    unsigned added = fill_and_empty(&trail, INTEREST(uri));
    cr_assert(added >= (size_t)4096 * CRUMB_BREADCRUMB_BYTES / sizeof(uri) && added < 4096);
    cr_assert_eq(fill_and_empty(&trail, INTEREST(uri)), added);
    crumb_memory_unmap(&trail.memory);
}
