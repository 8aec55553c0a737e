/* DPDK's pool driver is not instrumented, so a buffer that one thread frees and another takes would
 * look like a race. A TSan build uses this driver: the same ring, where TSan can see it. */
#include <rte_mbuf.h>
#include <rte_ring.h>

#include <errno.h>

static int open_ring(struct rte_mempool *pool)
{
    pool->pool_data = rte_ring_create(pool->name, pool->size, pool->socket_id, RING_F_EXACT_SZ);
    return pool->pool_data != NULL ? 0 : -ENOMEM;
}

static void close_ring(struct rte_mempool *pool)
{
    rte_ring_free(pool->pool_data);
}

static int put(struct rte_mempool *pool, void *const *buffers, unsigned count)
{
    return rte_ring_enqueue_bulk(pool->pool_data, buffers, count, NULL) == count ? 0 : -ENOBUFS;
}

static int take(struct rte_mempool *pool, void **buffers, unsigned count)
{
    return rte_ring_dequeue_bulk(pool->pool_data, buffers, count, NULL) == count ? 0 : -ENOBUFS;
}

static unsigned count_free(const struct rte_mempool *pool)
{
    return rte_ring_count(pool->pool_data);
}

static const struct rte_mempool_ops visible_ring = {
    .name = "visible_ring",
    .alloc = open_ring,
    .free = close_ring,
    .enqueue = put,
    .dequeue = take,
    .get_count = count_free,
};
RTE_MEMPOOL_REGISTER_OPS(visible_ring)

/* Takes the place of DPDK's function. */
struct rte_mempool *rte_pktmbuf_pool_create(const char *name, unsigned n, unsigned cache_size,
                                            uint16_t priv_size, uint16_t data_room_size,
                                            int socket_id)
{
    return rte_pktmbuf_pool_create_by_ops(name, n, cache_size, priv_size, data_room_size, socket_id,
                                          visible_ring.name);
}
