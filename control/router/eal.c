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
    FILE *log;
    char logged[400]; /* the start of the log, as one line; under the lock of `log` */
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

static bool parse_pci(const struct crumb_port_config *port, struct rte_pci_addr *address)
{
    int size = (int)strcspn(port->device, ",");
    return !port->is_xdp &&
           rte_pci_addr_parse(crumb_sprintf("%.*s", size, port->device).text, address) == 0;
}

static bool is_on_pci(const struct crumb_port_config *port)
{
    return parse_pci(port, &(struct rte_pci_addr){0});
}

/* Before the EAL, which would complain of huge pages first. */
static bool find_pci_devices(const struct crumb_eal_options *options, struct crumb_error *error)
{
    for (unsigned i = 0; i < options->port_count; i++) {
        struct rte_pci_addr address;
        char name[PCI_PRI_STR_SIZE];
        if (!parse_pci(&options->ports[i], &address))
            continue;
        rte_pci_device_name(&address, name, sizeof(name));
        if (access(crumb_sprintf("/sys/bus/pci/devices/%s", name).text, F_OK) != 0)
            return crumb_fail(error, "there is no PCI device %s; `lspci -D` lists them", name);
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
        add(eal, crumb_sprintf("-m%" PRIu64, (options->memory_bytes >> 20) + OWN_MEMORY_MIB));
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

static ssize_t keep_log(void *cookie, const char *text, size_t size)
{
    struct crumb_eal *eal = cookie;
    size_t used = strlen(eal->logged);
    if (size > 1 && memmem(eal->logged, used, text, size - 1) != NULL)
        return (ssize_t)size; /* DPDK reads its arguments twice, and so complains twice */
    for (size_t i = 0; i < size && used + 1 < sizeof(eal->logged); i++)
        eal->logged[used++] = (char)(text[i] == '\n' ? ' ' : text[i]);
    eal->logged[used] = '\0';
    return (ssize_t)size;
}

bool crumb_eal_explain(struct crumb_eal *eal, struct crumb_error *error)
{
    flockfile(eal->log);
    int size = (int)strlen(eal->logged) - 1;
    enum crumb_exit exit_code = error->exit_code;
    if (size > 0)
        crumb_fail(error, "%s (DPDK said: %.*s)", error->text, size, eal->logged);
    error->exit_code = exit_code;
    funlockfile(eal->log);
    return false;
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
                          "cannot start DPDK on huge pages; reserve %s of them (dpdk-hugepages.py "
                          "--setup), and run as a user who may use them and the devices",
                          crumb_size_format(options->memory_bytes + (OWN_MEMORY_MIB << 20)).text);
    return crumb_fail(error, "cannot start DPDK with %s of memory for packets: %s",
                      crumb_size_format(options->memory_bytes).text, rte_strerror(rte_errno));
}

static bool init(struct crumb_eal *eal, const struct crumb_eal_options *options,
                 struct crumb_error *error)
{
    cpu_set_t affinity;
    bool has_affinity = sched_getaffinity(0, sizeof(affinity), &affinity) == 0;
    make_arguments(eal, options);
    setvbuf(eal->log, NULL, _IOLBF, 0);
    /* getopt and DPDK's alerts go past its log, to stderr, which glibc lets a program replace. */
    FILE *errors = stderr;
    stderr = given(options, "--log-level") ? errors : eal->log;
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
    flockfile(eal->log);
    eal->logged[0] = '\0';
    funlockfile(eal->log);
    return true;
}

static void release(struct crumb_eal *eal)
{
    rte_openlog_stream(NULL);
    fclose(eal->log);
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
        eal->log = fopencookie(eal, "w", (cookie_io_functions_t){.write = keep_log});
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
