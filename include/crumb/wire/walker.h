/* A search message, as a value: its wire form, and a walker's choice of the next peer. Every search
 * sends its messages in the walker field. Routers are known by 32-bit ids, none of them 0.
 * docs/reference/search.md gives the wire format. */
#pragma once

#include <crumb/base/config/search.h>
#include <crumb/base/limits.h>
#include <crumb/base/random.h>
#include <crumb/wire/tlv.h>

enum crumb_search_step {
    CRUMB_STEP_WALK,
    CRUMB_STEP_ASK,     /* ring: is it within `hops_left` rings of the entry router? */
    CRUMB_STEP_MORE,    /* not this way so far, but there are routers further out */
    CRUMB_STEP_SPENT,   /* not this way, and nobody is left to ask */
    CRUMB_STEP_HAVE,    /* it is this way */
    CRUMB_STEP_FETCH,   /* send it, or follow your own lead to it */
    CRUMB_STEP_GONE,    /* that lead was stale */
    CRUMB_STEP_FOUND,   /* comes with the Data */
    CRUMB_STEP_SUMMARY, /* comes with a piece of a summary */
    CRUMB_STEP_BACK,    /* a walker that returns the way it came */
    CRUMB_STEPS,
};

/* Whether the message comes with a Data packet. Any other comes with the Interest. */
static inline bool crumb_step_has_data(unsigned step)
{
    return step == CRUMB_STEP_FOUND || step == CRUMB_STEP_SUMMARY;
}

struct crumb_walker {
    uint8_t step; /* a crumb_search_step */
    bool ended;   /* this is the notice to the entry router that the walk found nothing */
    bool revisit;
    bool planned; /* `visited` holds the routers that it is still to visit, the next one last */
    uint8_t hops_left;
    uint8_t visited_count;
    uint32_t time_left_us;
    union {
        uint32_t entry;  /* a walk's: 0 on the first jump, whose sender is the entry router */
        uint32_t search; /* any other's: the number that the entry router drew for it */
    };
    uint32_t visited[CRUMB_MAX_HOPS]; /* routers that need not be asked */
};

#define CRUMB_WALKER_HEADER_BYTES 11
#define CRUMB_WALKER_FLAGS_AT 1
#define CRUMB_WALKER_SEALED 8 /* the flag for a MAC at the end of the field */
#define CRUMB_WALKER_MAC_BYTES 16
#define CRUMB_MAX_WALKER_BYTES                                                                     \
    (CRUMB_WALKER_HEADER_BYTES + 4 * CRUMB_MAX_HOPS + CRUMB_WALKER_MAC_BYTES)

/* A message with no flags and an empty list, which it is not worth clearing. */
void crumb_walker_init(struct crumb_walker *walker, enum crumb_search_step step, uint32_t search,
                       uint32_t hops);
void crumb_walker_start(struct crumb_walker *walker, const struct crumb_search_config *search);
/* The field is without its MAC. */
bool crumb_walker_parse(struct crumb_bytes field, struct crumb_walker *walker);
void crumb_walker_write(struct crumb_writer *writer, const struct crumb_walker *walker);
bool crumb_walker_lists(const struct crumb_walker *walker, uint32_t router);

#define CRUMB_WALK_ENDS (-1)
#define CRUMB_WALK_STAYS (-2)

/* Spends one hop, if it can. `peers` are the `count` peers of the walker's holder. Returns the
 * index of the next one, or CRUMB_WALK_ENDS. With revisits every router but the
 * entry is equally likely, the holder included: that is CRUMB_WALK_STAYS. */
int crumb_walker_jump(struct crumb_walker *walker, const uint32_t *peers, uint32_t count,
                      struct crumb_random *random);
