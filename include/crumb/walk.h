/* The random walk through a domain, as a value: its wire form and its choice of the next peer.
 * Routers are known by 32-bit ids, none of them 0. docs/search.md gives the wire format. */
#pragma once

#include <crumb/limits.h>
#include <crumb/random.h>
#include <crumb/tlv.h>

enum crumb_search_kind { CRUMB_SEARCH_NONE, CRUMB_SEARCH_WALK };

struct crumb_search_config {
    enum crumb_search_kind kind;
    uint32_t hops;    /* 0 .. CRUMB_MAX_HOPS; a walk that only `time` ends has the most */
    uint64_t time_ns; /* the entry router waits no longer */
    bool revisit;
    double jump_rate; /* each jump takes an exponential time at this rate; 0 for none */
};

struct crumb_walker {
    bool ended; /* this is the notice to the entry router that the walk found nothing */
    bool revisit;
    uint8_t hops_left;
    uint8_t visited_count;
    uint32_t time_left_us;
    uint32_t entry;                   /* 0 on the first jump, whose sender is the entry router */
    uint32_t visited[CRUMB_MAX_HOPS]; /* kept only without revisits */
};

#define CRUMB_WALKER_HEADER_BYTES 11
#define CRUMB_MAX_WALKER_BYTES (CRUMB_WALKER_HEADER_BYTES + 4 * CRUMB_MAX_HOPS)

void crumb_walker_start(struct crumb_walker *walker, const struct crumb_search_config *search);
bool crumb_walker_parse(struct crumb_bytes field, struct crumb_walker *walker);
void crumb_walker_write(struct crumb_writer *writer, const struct crumb_walker *walker);

#define CRUMB_WALK_ENDS (-1)
#define CRUMB_WALK_STAYS (-2)

/* Spends one hop. `peers` are the `count` other routers of the domain, as the walker's holder knows
 * them. Returns the index of the next one, or CRUMB_WALK_ENDS. With revisits every router but the
 * entry is equally likely, the holder included: that is CRUMB_WALK_STAYS. */
int crumb_walker_jump(struct crumb_walker *walker, const uint32_t *peers, uint32_t count,
                      struct crumb_random *random);

/* Jumps until the walker leaves its holder or ends, and gives the time that those jumps take. */
int crumb_walker_move(struct crumb_walker *walker, const uint32_t *peers, uint32_t count,
                      double jump_rate, struct crumb_random *random, uint64_t *wait_ns);
