/* A search message is an LpPacket with field 952. Its packet is the Interest that is searched for,
 * except in steps 7 and 8. The field must fit one frame, which takes an MTU of 1,200 bytes at the
 * most. Numbers are in network order, and a router's id is crumb_peer_id of its address and port.
 *
 *   1 byte   The version, which is 1.
 *   1        The crumb_search_step times 16, plus flags: 1 the walker is back at the entry router,
 *            2 it may revisit, 4 its list is a plan, 8 a MAC follows.
 *   1        The hops left after this one. In steps 1 to 4, the round.
 *   4        The time left, in microseconds. Each router takes off the time that it held it.
 *   4        In steps 0 and 9, the entry router's id, and 0 on the first hop. Otherwise the
 * search's number. On its last link a walker's answer has number 0, or with no key is bare Data. 4
 * each   Up to 255 ids: the routers that a walker has visited, or in a router's first step 1 its
 *            peers, which need not be asked again. A plan is the walker's remaining stops, the next
 *            one last. It may start with all the walkers' stops and a 0, for use once it is done.
 *   16       With a key, the start of HMAC-SHA256 over the size of all the above (2 bytes), all the
 *            above, and the packet. It covers no time, sender or receiver.
 */
#include <crumb/wire/walker.h>

#include <endian.h>

#define WALKER_VERSION 1
#define FLAG_ENDED 1
#define FLAG_REVISIT 2
#define FLAG_PLANNED 4
#define STEP_SHIFT 4

void crumb_walker_init(struct crumb_walker *walker, enum crumb_search_step step, uint32_t search,
                       uint32_t hops)
{
    memset(walker, 0, offsetof(struct crumb_walker, visited));
    walker->step = (uint8_t)step;
    walker->hops_left = (uint8_t)CRUMB_MIN(hops, CRUMB_MAX_HOPS);
    walker->search = search;
}

void crumb_walker_start(struct crumb_walker *walker, const struct crumb_search_config *search)
{
    crumb_walker_init(walker, CRUMB_STEP_WALK, 0, search->hops);
    walker->revisit = search->revisit;
}

static uint32_t read_word(const uint8_t *at)
{
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

static void write_word(uint8_t *at, uint32_t word)
{
    word = htobe32(word);
    memcpy(at, &word, sizeof(word));
}

bool crumb_walker_parse(struct crumb_bytes field, struct crumb_walker *walker)
{
    if (field.size < CRUMB_WALKER_HEADER_BYTES || field.at[0] != WALKER_VERSION ||
        (field.size - CRUMB_WALKER_HEADER_BYTES) % 4 != 0)
        return false;
    size_t visited_count = (field.size - CRUMB_WALKER_HEADER_BYTES) / 4;
    walker->ended = (field.at[1] & FLAG_ENDED) != 0;
    walker->revisit = (field.at[1] & FLAG_REVISIT) != 0;
    walker->planned = (field.at[1] & FLAG_PLANNED) != 0;
    walker->step = field.at[1] >> STEP_SHIFT;
    walker->hops_left = field.at[2];
    /* Each hop that a walk has left may add a router to the list. */
    bool walks = walker->step == CRUMB_STEP_WALK || walker->step == CRUMB_STEP_BACK;
    size_t growth = walks ? walker->hops_left : 0;
    if (walker->step >= CRUMB_STEPS || visited_count + growth > CRUMB_MAX_HOPS)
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
    uint8_t *at =
        crumb_write_room(writer, CRUMB_WALKER_HEADER_BYTES + (size_t)4 * walker->visited_count);
    if (at == NULL)
        return;
    at[0] = WALKER_VERSION;
    at[1] = (uint8_t)((walker->ended ? FLAG_ENDED : 0) | (walker->revisit ? FLAG_REVISIT : 0) |
                      (walker->planned ? FLAG_PLANNED : 0) | walker->step << STEP_SHIFT);
    at[2] = walker->hops_left;
    write_word(at + 3, walker->time_left_us);
    write_word(at + 7, walker->entry);
    for (size_t i = 0; i < walker->visited_count; i++)
        write_word(at + CRUMB_WALKER_HEADER_BYTES + 4 * i, walker->visited[i]);
}

bool crumb_walker_lists(const struct crumb_walker *walker, uint32_t router)
{
    for (size_t i = 0; i < walker->visited_count; i++) {
        if (walker->visited[i] == router)
            return true;
    }
    return false;
}

static bool may_visit(const struct crumb_walker *walker, uint32_t peer)
{
    return peer != walker->entry && !crumb_walker_lists(walker, peer);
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
    int next = choose(walker, peers, count, walker->revisit && walker->entry != 0, random);
    walker->hops_left -= next != CRUMB_WALK_ENDS;
    if (next >= 0 && !walker->revisit)
        walker->visited[walker->visited_count++] = peers[next];
    return next;
}
