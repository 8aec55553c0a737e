#include <crumb/base/log/dpdk.h>
#include <crumb/config/value.h>
#include <crumb/router/eal.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <rte_pci.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define OWN_MEMORY_MIB 16
#define MOST_USER_ARGUMENTS 128
#define MOST_ARGUMENTS (MOST_USER_ARGUMENTS + CRUMB_MAX_PORTS + 16)

struct crumb_eal {
    struct crumb_eal_log *log;
    bool chose_cores;
    /* DPDK keeps pointers into its arguments. */
    int argument_count;
    char *arguments[MOST_ARGUMENTS + 1];
    struct crumb_string own_arguments[MOST_ARGUMENTS - MOST_USER_ARGUMENTS];
};

/* Whether the user gave one of `flags`, which spaces part, with its value attached or not. */
static bool given(const struct crumb_eal_options *options, const char *flags)
{
    for (; *flags != '\0'; flags += strspn(flags, " ")) {
        size_t size = strcspn(flags, " ");
        for (int i = 0; i < options->argument_count; i++) {
            const char *argument = options->arguments[i];
            if (strncmp(argument, flags, size) == 0 &&
                (size == 2 || argument[size] == '\0' || argument[size] == '='))
                return true;
        }
        flags += size;
    }
    return false;
}

bool crumb_port_pci_address(const struct crumb_port_config *port, struct crumb_string *address)
{
    struct rte_pci_addr parsed;
    int size = (int)strcspn(port->device, ",");
    if (port->is_xdp ||
        rte_pci_addr_parse(crumb_sprintf("%.*s", size, port->device).text, &parsed) != 0)
        return false;
    rte_pci_device_name(&parsed, address->text, sizeof(address->text));
    return true;
}

static bool is_on_pci(const struct crumb_port_config *port)
{
    return crumb_port_pci_address(port, &(struct crumb_string){""});
}

/* Before the EAL, which would complain of huge pages first. */
static bool find_pci_devices(const struct crumb_eal_options *options, struct crumb_error *error)
{
    for (unsigned i = 0; i < options->port_count; i++) {
        struct crumb_string name;
        if (crumb_port_pci_address(&options->ports[i], &name) &&
            access(crumb_sprintf("/sys/bus/pci/devices/%s", name.text).text, F_OK) != 0)
            return crumb_fail(error, "there is no PCI device %s; `lspci -D` lists them", name.text);
    }
    return true;
}

static bool needs_pci(const struct crumb_eal_options *options)
{
    for (unsigned i = 0; i < options->port_count; i++) {
        if (is_on_pci(&options->ports[i]))
            return true;
    }
    return given(options, "-a --allow -b --block");
}

bool crumb_eal_needs_huge_pages(const struct crumb_eal_options *options)
{
    return !given(options, "--no-huge") &&
           (needs_pci(options) ||
            given(options, "--huge-dir --huge-unlink --in-memory --socket-mem --socket-limit "
                           "--single-file-segments --match-allocations"));
}

uint64_t crumb_eal_memory_bytes(const struct crumb_eal_options *options)
{
    return options->memory_bytes + ((uint64_t)OWN_MEMORY_MIB << 20);
}

static void add(struct crumb_eal *eal, struct crumb_string argument)
{
    eal->own_arguments[eal->argument_count] = argument;
    eal->arguments[eal->argument_count] = eal->own_arguments[eal->argument_count].text;
    eal->argument_count++;
}

static void add_unless(struct crumb_eal *eal, const char *argument, bool clashes)
{
    if (!clashes)
        add(eal, crumb_sprintf("%s", argument));
}

static void add_memory(struct crumb_eal *eal, const struct crumb_eal_options *options)
{
    bool shares = given(options, "--file-prefix --proc-type --in-memory --no-shconf");
    if (crumb_eal_needs_huge_pages(options)) {
        bool needs_files = given(options, "--huge-dir --huge-unlink --legacy-mem");
        add_unless(eal, needs_files ? "--no-shconf" : "--in-memory", shares);
        return;
    }
    add_unless(eal, "--no-huge", given(options, "--no-huge"));
    add_unless(eal, "--no-shconf", shares);
    add_unless(eal, "--iova-mode=va", given(options, "--iova-mode"));
    if (!given(options, "-m --socket-mem"))
        add(eal, crumb_sprintf("-m%" PRIu64, crumb_eal_memory_bytes(options) >> 20));
}

static void add_devices(struct crumb_eal *eal, const struct crumb_eal_options *options)
{
    add_unless(eal, "--no-pci", needs_pci(options) || given(options, "--no-pci"));
    if (given(options, "-b --block"))
        return;
    for (unsigned i = 0; i < options->port_count; i++) {
        if (is_on_pci(&options->ports[i]))
            add(eal, crumb_sprintf("-a%s", options->ports[i].device));
    }
}

static void make_arguments(struct crumb_eal *eal, const struct crumb_eal_options *options)
{
    add(eal, crumb_sprintf("crumb"));
    eal->chose_cores = given(options, "-l -c --lcores");
    if (!eal->chose_cores) /* one lcore, so no idle threads, on a CPU that we may use */
        add(eal, crumb_sprintf("--lcores=0@%d", CRUMB_MAX(sched_getcpu(), 0)));
    add_unless(eal, "--log-level=error", given(options, "--log-level"));
    add_unless(eal, "--no-telemetry",
               options->telemetry || given(options, "--telemetry --no-telemetry"));
    add_memory(eal, options);
    add_devices(eal, options);
    for (int i = 0; i < options->argument_count; i++)
        eal->arguments[eal->argument_count++] = options->arguments[i];
}

bool crumb_eal_explain(struct crumb_eal *eal, struct crumb_error *error)
{
    crumb_eal_log_explain(eal->log, error);
    return false;
}

/* DPDK maps memory for a device as it is allocated, and only logs a failure. */
bool crumb_eal_check_dma(struct crumb_eal *eal, struct crumb_error *error)
{
    return !crumb_eal_log_has_dma_failure(eal->log) ||
           crumb_fail(error, "the NIC cannot reach the packet buffers; raise the limit on locked "
                             "memory (`ulimit -l`, or LimitMEMLOCK for a service)");
}

bool crumb_eal_confirm(struct crumb_eal *eal, struct crumb_error *error)
{
    if (!crumb_eal_check_dma(eal, error))
        return crumb_eal_explain(eal, error);
    crumb_eal_log_show(eal->log, true);
    return true;
}

void crumb_eal_mute(struct crumb_eal *eal)
{
    if (eal != NULL)
        crumb_eal_log_show(eal->log, false);
}

/* After a wrong argument DPDK prints all of its usage, to where only results belong. */
static int init_muted(struct crumb_eal *eal, bool muted)
{
    fflush(stdout);
    int saved = muted ? dup(STDOUT_FILENO) : -1;
    int nowhere = saved >= 0 ? open("/dev/null", O_WRONLY | O_CLOEXEC) : -1;
    if (nowhere >= 0) {
        dup2(nowhere, STDOUT_FILENO);
        close(nowhere);
    }
    int used = rte_eal_init(eal->argument_count, eal->arguments);
    if (saved >= 0) {
        fflush(stdout);
        dup2(saved, STDOUT_FILENO);
        close(saved);
    }
    return used;
}

static bool reject_start(const struct crumb_eal_options *options, struct crumb_error *error)
{
    if (rte_errno == EINVAL && options->argument_count > 0)
        return crumb_reject(error, "DPDK does not take the arguments after --; "
                                   "`crumb run -- --help` lists those that it knows");
    if (crumb_eal_needs_huge_pages(options))
        return crumb_fail(error,
                          "cannot start DPDK with %s of huge pages; `crumb run --check` "
                          "says what this machine lacks",
                          crumb_size_format(crumb_eal_memory_bytes(options)).text);
    return crumb_fail(error, "cannot start DPDK with %s of memory for packets: %s",
                      crumb_size_format(options->memory_bytes).text, rte_strerror(rte_errno));
}

static bool init(struct crumb_eal *eal, const struct crumb_eal_options *options,
                 struct crumb_error *error)
{
    cpu_set_t affinity;
    bool has_affinity = sched_getaffinity(0, sizeof(affinity), &affinity) == 0;
    make_arguments(eal, options);
    /* getopt and DPDK's alerts go past its log, to stderr, which glibc lets a program replace. */
    FILE *errors = stderr;
    stderr = crumb_eal_log_stream(eal->log);
    rte_openlog_stream(stderr);
    int used = init_muted(eal, options->argument_count > 0 && !given(options, "-h --help"));
    stderr = errors;
    if (has_affinity)
        sched_setaffinity(0, sizeof(affinity), &affinity);
    if (used < 0)
        return reject_start(options, error) || crumb_eal_explain(eal, error);
    if (used + 1 < eal->argument_count)
        return crumb_reject(error, "\"%s\" is no EAL argument; crumb's own flags go before --",
                            eal->arguments[used + 1]);
    /* Without devices, it has only complained of what an ordinary user is not allowed. */
    if (!needs_pci(options))
        crumb_eal_log_clear(eal->log);
    return true;
}

static void release(struct crumb_eal *eal)
{
    rte_openlog_stream(NULL);
    crumb_eal_log_close(eal->log);
    free(eal);
}

struct crumb_eal *crumb_eal_start(const struct crumb_eal_options *options,
                                  struct crumb_error *error)
{
    if (options->argument_count > MOST_USER_ARGUMENTS) {
        crumb_reject(error, "more than %d EAL arguments; use fewer", MOST_USER_ARGUMENTS);
        return NULL;
    }
    if (!find_pci_devices(options, error))
        return NULL;
    struct crumb_eal *eal = calloc(1, sizeof(*eal));
    if (eal != NULL)
        eal->log = crumb_eal_log_open(given(options, "--log-level") ? stderr : NULL);
    if (eal == NULL || eal->log == NULL) {
        free(eal);
        crumb_fail(error, "no memory to start DPDK");
        return NULL;
    }
    if (!init(eal, options, error)) {
        release(eal);
        return NULL;
    }
    return eal;
}

void crumb_eal_stop(struct crumb_eal *eal)
{
    if (eal == NULL)
        return;
    rte_eal_cleanup();
    release(eal);
}

static uint32_t first_cpu(unsigned lcore)
{
    rte_cpuset_t cpus = rte_lcore_cpuset(lcore);
    uint32_t cpu = 0;
    while (cpu + 1 < CPU_SETSIZE && !CPU_ISSET(cpu, &cpus))
        cpu++;
    return cpu;
}

unsigned crumb_eal_cores(const struct crumb_eal *eal, uint32_t *cores, unsigned capacity)
{
    unsigned count = 0;
    for (unsigned lcore = 0; eal->chose_cores && lcore < RTE_MAX_LCORE; lcore++) {
        if (rte_lcore_is_enabled(lcore) && count < capacity)
            cores[count++] = first_cpu(lcore);
    }
    return count;
}
