#include <crumb/base/memory/buffer.h>

#include <rte_eal.h>
#include <rte_errno.h>

#include <stdio.h>

static struct rte_mempool *create(const char *name, unsigned count, unsigned cache,
                                  unsigned room_bytes, int socket)
{
    struct rte_pktmbuf_pool_private layout = {(uint16_t)(RTE_PKTMBUF_HEADROOM + room_bytes),
                                              sizeof(struct crumb_metadata), 0};
    if (rte_eal_has_hugepages() || rte_eal_has_pci())
        return rte_pktmbuf_pool_create(name, count, cache, layout.mbuf_priv_size,
                                       layout.mbuf_data_room_size, socket);
    /* For a NIC's sake DPDK would start each buffer on a small page of its own, where the buffers
     * of a burst all compete for the same few cache sets. No NIC can be here. */
    return rte_mempool_create(
        name, count, sizeof(struct rte_mbuf) + layout.mbuf_priv_size + layout.mbuf_data_room_size,
        cache, sizeof(layout), rte_pktmbuf_pool_init, &layout, rte_pktmbuf_init, NULL, socket,
        RTE_MEMPOOL_F_NO_IOVA_CONTIG);
}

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
    struct rte_mempool *pool = create(name, count, cache, room_bytes, socket);
    if (pool == NULL && socket != SOCKET_ID_ANY)
        pool = create(name, count, cache, room_bytes, SOCKET_ID_ANY);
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
    size_t each = sizeof(struct rte_mbuf) + sizeof(struct crumb_metadata) + RTE_PKTMBUF_HEADROOM +
                  room_bytes + overhead_bytes;
    return count * each + fixed_bytes;
}
