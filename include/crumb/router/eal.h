/* Starting DPDK's environment (EAL), once in a process. By default it needs no root, huge pages or
 * NIC, prints nothing, shares nothing with other processes, and leaves CPU affinity as it was. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/config/value.h>

struct crumb_eal_options {
    /* What pools, rings and devices will take. DPDK's own needs are added. Pages that are never
     * touched cost nothing. */
    uint64_t memory_bytes;
    /* A port on PCI turns on huge pages, and the bus for that device alone. */
    const struct crumb_port_config *ports;
    unsigned port_count;
    /* The user's EAL arguments. Each replaces the default that it would clash with. */
    char **arguments;
    int argument_count;
    bool telemetry; /* opens the socket that dpdk-telemetry.py connects to */
};

struct crumb_eal;

/* The calling thread becomes DPDK's main one. Any other that uses a pool calls rte_thread_register.
 */
struct crumb_eal *crumb_eal_start(const struct crumb_eal_options *options,
                                  struct crumb_error *error);
/* Optional. Ports must be closed and pools freed before. */
void crumb_eal_stop(struct crumb_eal *eal);

bool crumb_eal_needs_huge_pages(const struct crumb_eal_options *options);
/* With DPDK's own needs. */
uint64_t crumb_eal_memory_bytes(const struct crumb_eal_options *options);

/* Whether the port is a PCI device, and if so its address as sysfs writes it. */
bool crumb_port_pci_address(const struct crumb_port_config *port, struct crumb_string *address);

/* Fails if a device cannot reach the memory that has been allocated so far. Ask before starting a
 * device too: virtio would wait for ever for an answer in such memory. */
bool crumb_eal_check_dma(struct crumb_eal *eal, struct crumb_error *error);
/* For when pools and ports are open. Fails if a device cannot reach its memory. Otherwise the
 * errors that DPDK has logged, and those that it logs until crumb_eal_mute, become warnings. */
bool crumb_eal_confirm(struct crumb_eal *eal, struct crumb_error *error);
/* Takes NULL too. */
void crumb_eal_mute(struct crumb_eal *eal);

/* Adds to `error` what DPDK has logged since it started, if anything. Returns false. */
bool crumb_eal_explain(struct crumb_eal *eal, struct crumb_error *error);

/* The CPUs that the user's -l, -c or --lcores named, in order, and their number: 0 without one. */
unsigned crumb_eal_cores(const struct crumb_eal *eal, uint32_t *cores, unsigned capacity);
