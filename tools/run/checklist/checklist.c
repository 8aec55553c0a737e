#include "checklist.h"
#include "machine/drivers.h"
#include "machine/memory.h"
#include "machine/nic.h"
#include "support/system.h"

#include "tools/run/service/threads.h"

#include <crumb/base/log/log.h>
#include <crumb/cli/machine.h>

#include <limits.h>
#include <linux/capability.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define DROP_INS "/etc/systemd/system/crumb.service.d"

static bool uses_kernel_interface(const struct crumb_port_config *port)
{
    static const char *const drivers[] = {"net_tap", "net_af_", "net_pcap"};
    for (size_t i = 0; i < CRUMB_LENGTH(drivers); i++) {
        if (strncmp(port->device, drivers[i], strlen(drivers[i])) == 0)
            return true;
    }
    return port->is_xdp;
}

static void check_xdp(struct crumb_diagnosis *findings, const struct crumb_port_config *port)
{
    const struct crumb_string name = crumb_escape_terminal(crumb_text_bytes(port->device));
    if (if_nametoindex(port->device) == 0)
        crumb_diagnose(findings, "device", CRUMB_SEVERITY_FATAL,
                       "there is no interface %s; `ip link` lists them", name.text);
    else if (!crumb_has_capability(CAP_NET_ADMIN))
        crumb_diagnose(
            findings, "user", CRUMB_SEVERITY_FATAL,
            "XDP on %s needs root, or CAP_BPF, CAP_PERFMON, CAP_NET_ADMIN, CAP_NET_RAW and "
            "CAP_IPC_LOCK",
            name.text);
}

/* The installation's prefix, such as /usr, if its unit runs the file at `path`; else nothing. */
static struct crumb_string prefix_of_service(const char *path)
{
    char program[PATH_MAX], file[PATH_MAX];
    if (path == NULL || realpath("/proc/self/exe", program) == NULL || realpath(path, file) == NULL)
        return (struct crumb_string){""};
    const struct crumb_string start = crumb_sprintf("ExecStart=%s run -c %s\n", program, file);
    const size_t size = strlen(program) - CRUMB_MIN(strlen(program), strlen("/bin/crumb"));
    const struct crumb_string prefix = crumb_sprintf("%.*s", (int)size, program);
    static const char unit[] = "lib/systemd/system/crumb.service";
    return crumb_system_search(prefix.text, unit, start.text) ||
                   crumb_system_search("", unit, start.text)
               ? prefix
               : (struct crumb_string){""};
}

/* The drop-in may have been edited or renamed, so it is known by a word that only it needs. */
static void check_drop_in(struct crumb_diagnosis *findings, const char *prefix, const char *name,
                          const char *word)
{
    if (crumb_system_search(DROP_INS, "*.conf", word)) {
        crumb_diagnose(findings, "service", CRUMB_SEVERITY_GOOD, "crumb.service has %s", name);
        return;
    }
    /* In the service itself, its lack explains every other finding, and so is the one to report. */
    const bool is_service =
        strstr(crumb_system_line("/proc/self", "cgroup").text, "/crumb.service");
    crumb_diagnose(findings, "service", is_service ? CRUMB_SEVERITY_FATAL : CRUMB_SEVERITY_ADVICE,
                   "crumb.service cannot use these ports without %s", name);
    crumb_mend(findings, "# install -D -m 644 -t " DROP_INS " %s/share/doc/crumb/examples/%s",
               prefix, name);
    crumb_mend(findings, "# systemctl daemon-reload");
}

/* Returns whether the router seems to be running already. */
static bool check_machine(struct crumb_diagnosis *findings, const char *path,
                          const struct crumb_config *config, const struct crumb_needs *needs,
                          bool may_be_running)
{
    struct crumb_nics nics = {0};
    bool uses_interfaces = false;
    crumb_diagnosis_init(findings);
    for (const struct crumb_port_config *port = config->ports;
         port < config->ports + config->port_count; port++) {
        struct crumb_string address;
        uses_interfaces |= uses_kernel_interface(port);
        if (crumb_port_pci_address(port, &address))
            crumb_check_nic(findings, config, address.text, &nics);
        else if (port->is_xdp)
            check_xdp(findings, port);
        else
            crumb_check_virtual_driver(findings, port->device);
    }
    const bool is_running = may_be_running && nics.are_in_use;
    crumb_check_memory(findings, needs, is_running);
    crumb_check_process(findings, &nics, crumb_eal_memory_bytes(&needs->eal));
    const struct crumb_string prefix = prefix_of_service(path);
    if (prefix.text[0] != '\0' && nics.any)
        check_drop_in(findings, prefix.text, "service-nic.conf", "vfio");
    if (prefix.text[0] != '\0' && nics.lack_iommu)
        check_drop_in(findings, prefix.text, "service-no-iommu.conf", "CAP_SYS_RAWIO");
    if (prefix.text[0] != '\0' && (uses_interfaces || nics.keep_driver))
        check_drop_in(findings, prefix.text, "service-ports.conf", "CAP_NET_ADMIN");
    return is_running;
}

bool crumb_checklist_allows_start(const char *path, const struct crumb_config *config,
                                  const struct crumb_needs *needs, struct crumb_error *error)
{
    struct crumb_diagnosis findings;
    check_machine(&findings, path, config, needs, false);
    return crumb_diagnosis_allow_start(&findings, error);
}

void crumb_checklist_print(const char *path, const struct crumb_config *config,
                           const struct crumb_needs *needs, bool json)
{
    struct crumb_diagnosis findings;
    struct crumb_error shortage;
    const bool fits =
        crumb_memory_fits(needs, check_machine(&findings, path, config, needs, true), &shortage);
    const bool huge_pages = crumb_eal_needs_huge_pages(&needs->eal);
    const unsigned polling = crumb_threads_polling(config);
    const unsigned cores = CRUMB_MAX(config->workers, polling);
    if (json) {
        json_t *report = json_pack(
            "{sI sI sI sb sb si si si so}", "memory_bytes", (json_int_t)crumb_needs_bytes(needs),
            "table_bytes", (json_int_t)needs->table_bytes, "packet_bytes",
            (json_int_t)needs->eal.memory_bytes, "huge_pages", huge_pages, "fits", fits, "workers",
            (int)config->workers, "cores", (int)cores, "polling_cores", (int)polling, "checks",
            crumb_diagnosis_json(&findings));
        json_dumpf(report, stdout, 0);
        putchar('\n');
        json_decref(report);
    } else {
        printf("The settings are valid.\n");
        printf("memory  %s: %s for the store and tables, %s for packets (%s huge pages)\n",
               crumb_size_format(crumb_needs_bytes(needs)).text,
               crumb_size_format(needs->table_bytes).text,
               crumb_size_format(needs->eal.memory_bytes).text, huge_pages ? "on" : "no");
        printf("cores   %u at full load, %u when idle; this process may use %u\n", cores, polling,
               crumb_machine_cores());
        crumb_diagnosis_print(&findings);
    }
    if (!fits)
        crumb_log_warning("%s", shortage.text);
}
