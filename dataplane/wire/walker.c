#include <crumb/walk.h>

#define WALKER_VERSION 1
#define FLAG_ENDED 1
#define FLAG_REVISIT 2

void crumb_walker_start(struct crumb_walker *walker, const struct crumb_search_config *search)
{
    walker->ended = false;
    walker->revisit = search->revisit;
    walker->hops_left = (uint8_t)CRUMB_MIN(search->hops, CRUMB_MAX_HOPS);
    walker->visited_count = 0;
    walker->time_left_us = (uint32_t)CRUMB_MIN(search->time_ns / CRUMB_US, UINT32_MAX);
    walker->entry = 0;
}

static uint32_t read_word(const uint8_t *at)
{
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

bool crumb_walker_parse(struct crumb_bytes field, struct crumb_walker *walker)
{
    if (field.size < CRUMB_WALKER_HEADER_BYTES || field.at[0] != WALKER_VERSION ||
        (field.size - CRUMB_WALKER_HEADER_BYTES) % 4 != 0)
        return false;
    size_t visited_count = (field.size - CRUMB_WALKER_HEADER_BYTES) / 4;
    walker->ended = (field.at[1] & FLAG_ENDED) != 0;
    walker->revisit = (field.at[1] & FLAG_REVISIT) != 0;
    walker->hops_left = field.at[2];
    /* Each hop that is left may add a router to the list. */
    if (visited_count + walker->hops_left > CRUMB_MAX_HOPS)
        return false;
    walker->visited_count = (uint8_t)visited_count;
    walker->time_left_us = read_word(field.at + 3);
    walker->entry = read_word(field.at + 7);
    for (size_t i = 0; i < visited_count; i++)
        walker->visited[i] = read_word(field.at + CRUMB_WALKER_HEADER_BYTES + 4 * i);
    return true;
}

void crumb_walker_write(struct crumb_writer *writer, const struct crumb_walker *walker)
{
    crumb_write_fixed(writer, WALKER_VERSION, 1);
    crumb_write_fixed(writer,
                      (walker->ended ? FLAG_ENDED : 0) | (walker->revisit ? FLAG_REVISIT : 0), 1);
    crumb_write_fixed(writer, walker->hops_left, 1);
    crumb_write_fixed(writer, walker->time_left_us, 4);
    crumb_write_fixed(writer, walker->entry, 4);
    for (size_t i = 0; i < walker->visited_count; i++)
        crumb_write_fixed(writer, walker->visited[i], 4);
}

static bool may_visit(const struct crumb_walker *walker, uint32_t peer)
{
    for (size_t i = 0; i < walker->visited_count; i++) {
        if (walker->visited[i] == peer)
            return false;
    }
    return peer != walker->entry;
}

/* Uniform among the peers that are left, or with `stay` also the holder. Drawing until one fits is
 * quick while most are left; counting them out is the bounded way when few are. */
static int choose(const struct crumb_walker *walker, const uint32_t *peers, uint32_t count,
                  bool stay, struct crumb_random *random)
{
    for (unsigned attempt = 0; attempt < 4 && count > 0; attempt++) {
        uint32_t index = crumb_random_below(random, count + stay);
        if (index == count)
            return CRUMB_WALK_STAYS;
        if (may_visit(walker, peers[index]))
            return (int)index;
    }
    int chosen = stay ? CRUMB_WALK_STAYS : CRUMB_WALK_ENDS;
    uint32_t candidates = stay;
    for (uint32_t index = 0; index < count; index++) {
        if (may_visit(walker, peers[index]) && crumb_random_below(random, ++candidates) == 0)
            chosen = (int)index;
    }
    return chosen;
}

int crumb_walker_jump(struct crumb_walker *walker, const uint32_t *peers, uint32_t count,
                      struct crumb_random *random)
{
    if (walker->hops_left == 0)
        return CRUMB_WALK_ENDS;
    walker->hops_left--;
    int next = choose(walker, peers, count, walker->revisit && walker->entry != 0, random);
    if (next >= 0 && !walker->revisit)
        walker->visited[walker->visited_count++] = peers[next];
    return next;
}

int crumb_walker_move(struct crumb_walker *walker, const uint32_t *peers, uint32_t count,
                      double jump_rate, struct crumb_random *random, uint64_t *wait_ns)
{
    int next;
    *wait_ns = 0;
    do { /* a jump to this router again costs a hop and its time, and finds nothing new */
        next = crumb_walker_jump(walker, peers, count, random);
        if (next != CRUMB_WALK_ENDS && jump_rate > 0)
            *wait_ns += (uint64_t)fmin(crumb_random_exponential(random, CRUMB_SECOND / jump_rate),
                                       (double)(CRUMB_MAX_LIFETIME_MS * CRUMB_MS));
    } while (next == CRUMB_WALK_STAYS);
    return next;
}
