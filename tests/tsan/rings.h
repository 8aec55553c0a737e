/* Comes first in every file of a TSan build. On x86, DPDK's rings rely on the processor's order of
 * stores and its locks on assembly. TSan sees neither, so this makes both use atomics. */
#pragma once

#define RTE_USE_C11_MEM_MODEL
#define RTE_FORCE_INTRINSICS

#include <rte_config.h>
#include <rte_pause.h>

/* A producer waits for the one before it, then publishes the entries of both. */
#define rte_wait_until_equal_32(address, value, order)                                             \
    rte_wait_until_equal_32(address, value, __ATOMIC_ACQUIRE)

/* DPDK's short cut reads, with a plain load, what another writer has found. This always asks the
 * readers themselves. It comes after the macro above, which the rings in this header need. */
#include <rte_rcu_qsbr.h>
#define rte_rcu_qsbr_check __rte_rcu_qsbr_check_all
