#include <crumb/buffer.h>

#include <rte_errno.h>

#include <stdio.h>

struct rte_mempool *crumb_pool_create(unsigned count, unsigned room_bytes,
                                      struct crumb_error *error)
{
    return crumb_pool_create_near(SOCKET_ID_ANY, count, room_bytes, error);
}

struct rte_mempool *crumb_pool_create_near(int socket, unsigned count, unsigned room_bytes,
                                           struct crumb_error *error)
{
    /* DPDK wants a name that no other pool of the process has. */
    char name[RTE_MEMPOOL_NAMESIZE];
    unsigned number = 0;
    do
        snprintf(name, sizeof(name), "crumb%u", number++);
    while (rte_mempool_lookup(name) != NULL);

    unsigned cache = CRUMB_MIN(CRUMB_POOL_CACHE, count / 4);
    const uint16_t room = (uint16_t)(RTE_PKTMBUF_HEADROOM + room_bytes);
    struct rte_mempool *pool =
        rte_pktmbuf_pool_create(name, count, cache, sizeof(struct crumb_note), room, socket);
    if (pool == NULL && socket != SOCKET_ID_ANY)
        pool = rte_pktmbuf_pool_create(name, count, cache, sizeof(struct crumb_note), room,
                                       SOCKET_ID_ANY);
    if (pool == NULL)
        crumb_fail(error, "no memory for %u packet buffers (%zu MiB): %s; give DPDK more memory",
                   count, crumb_pool_bytes(count, room_bytes) >> 20, rte_strerror(rte_errno));
    return pool;
}

unsigned crumb_pool_free(struct rte_mempool *pool)
{
    unsigned lost = pool != NULL ? rte_mempool_in_use_count(pool) : 0;
    rte_mempool_free(pool);
    return lost;
}

size_t crumb_pool_bytes(unsigned count, unsigned room_bytes)
{
    /* The pool's own header, padding and ring entry; and the per-core caches, once. */
    const size_t overhead_bytes = 384;
    const size_t fixed_bytes = (size_t)2 << 20;
    size_t each = sizeof(struct rte_mbuf) + sizeof(struct crumb_note) + RTE_PKTMBUF_HEADROOM +
                  room_bytes + overhead_bytes;
    /* No buffer may straddle two pages, unless it is longer than one. */
    const size_t page_bytes = 4096;
    if (each < page_bytes)
        each = page_bytes / (page_bytes / each);
    return count * each + fixed_bytes;
}
