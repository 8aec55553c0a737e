#include "nic.h"
#include "drivers.h"
#include "tools/run/checklist/support/system.h"

#include <rte_config.h>

#include <fcntl.h>
#include <glob.h>
#include <linux/capability.h>
#include <net/if.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#define NVIDIA 0x15b3
#define VFIO_PARAMETERS "/sys/module/vfio/parameters"
#define NO_IOMMU "enable_unsafe_noiommu_mode"

struct nic {
    const char *address;
    struct crumb_string folder, driver;
    struct crumb_string group; /* of the IOMMU, or nothing if there is none */
};

static bool equal(const char *a, const char *b)
{
    return strcmp(a, b) == 0;
}

/* driverctl binds a device now and at every boot. */
static void bind_to(struct crumb_diagnosis *findings, const char *address, const char *driver)
{
    if (findings->has_systemd) {
        if (!crumb_system_has("/usr/sbin", "driverctl"))
            crumb_mend(findings, "# apt-get install driverctl");
        crumb_mend(findings, "# driverctl set-override %s %s", address, driver);
        return;
    }
    if (!crumb_system_has("/usr/bin", "dpdk-devbind.py"))
        crumb_mend(findings, "# apt-get install dpdk");
    crumb_mend(findings, "# modprobe %s", driver);
    crumb_mend(findings, "# dpdk-devbind.py --force --bind %s %s", driver, address);
}

/* vfio gives a group to one process, and only if no kernel driver has a device in it. */
static void check_group(struct crumb_diagnosis *findings, const struct nic *nic)
{
    glob_t members = {0};
    bool is_free = true;
    glob(crumb_sprintf("%s/iommu_group/devices/*", nic->folder.text).text, 0, NULL, &members);
    for (size_t i = 0; is_free && i < members.gl_pathc; i++) {
        const char *other = strrchr(members.gl_pathv[i], '/') + 1;
        const struct crumb_string driver = crumb_system_link(members.gl_pathv[i], "driver");
        is_free = equal(other, nic->address) || equal(driver.text, "") ||
                  equal(driver.text, "vfio-pci") || equal(driver.text, "pcieport") ||
                  equal(driver.text, "pci-stub");
        if (is_free)
            continue;
        crumb_diagnose(
            findings, "iommu", CRUMB_SEVERITY_LIKELY,
            "%s shares its IOMMU group with %s, which the kernel's %s drives; use another "
            "slot, or if nothing needs that device take it from the kernel too",
            nic->address, other, driver.text);
        bind_to(findings, other, "vfio-pci");
    }
    globfree(&members);
    if (is_free)
        crumb_diagnose(findings, "iommu", CRUMB_SEVERITY_GOOD, "%s is in IOMMU group %s",
                       nic->address, nic->group.text);
}

static bool iommu_is_switched_off(void)
{
    static const char tables[] = "/sys/firmware/acpi/tables";
    return crumb_system_first("/sys/class/iommu", "*").text[0] == '\0' &&
           crumb_system_has(tables, "DMAR");
}

/* Debian's kernel cannot. */
static bool vfio_can_do_without_iommu(void)
{
    struct utsname kernel;
    return crumb_system_has(VFIO_PARAMETERS, NO_IOMMU) ||
           (uname(&kernel) == 0 &&
            crumb_system_search("/boot", crumb_sprintf("config-%s", kernel.release).text,
                                "CONFIG_VFIO_NOIOMMU=y"));
}

/* Returns the driver to bind the NIC to, or NULL if none will work before a reboot. */
static const char *check_iommu(struct crumb_diagnosis *findings, const struct nic *nic,
                               bool is_on_uio)
{
    const bool vfio_does_without = crumb_system_line(VFIO_PARAMETERS, NO_IOMMU).text[0] == 'Y';
    if (nic->group.text[0] != '\0') {
        check_group(findings, nic);
        return "vfio-pci";
    }
    if (!is_on_uio && !vfio_does_without && iommu_is_switched_off()) {
        crumb_diagnose(findings, "iommu", CRUMB_SEVERITY_FATAL,
                       "the IOMMU is off, and %s needs it; reboot after the command", nic->address);
        crumb_mend(findings, "# mkdir -p /etc/default/grub.d");
        crumb_mend(findings, "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX intel_iommu=on "
                             "iommu=pt\"' | # tee /etc/default/grub.d/crumb.cfg");
        crumb_mend(findings, "# update-grub");
        return NULL;
    }
    const bool uses_vfio = !is_on_uio && vfio_can_do_without_iommu();
    const bool must_allow = uses_vfio && !vfio_does_without;
    crumb_diagnose(findings, "iommu", must_allow ? CRUMB_SEVERITY_LIKELY : CRUMB_SEVERITY_ADVICE,
                   "%s has no IOMMU, so nothing keeps it from writing to any memory%s",
                   nic->address, must_allow ? ", and vfio must be told to allow that" : "");
    if (must_allow) {
        crumb_mend(findings,
                   "echo 'options vfio " NO_IOMMU "=1' | # tee /etc/modprobe.d/crumb.conf");
        crumb_mend(findings, "# modprobe vfio");
        crumb_mend(findings, "echo 1 | # tee " VFIO_PARAMETERS "/" NO_IOMMU);
    }
    return uses_vfio ? "vfio-pci" : "uio_pci_generic";
}

static void check_access(struct crumb_diagnosis *findings, const char *subject, const char *file)
{
    if (faccessat(AT_FDCWD, file, R_OK | W_OK, AT_EACCESS) == 0) {
        crumb_diagnose(findings, subject, CRUMB_SEVERITY_GOOD, "this user may open %s", file);
    } else if (access(file, F_OK) == 0) {
        crumb_diagnose(findings, subject, CRUMB_SEVERITY_FATAL, "this user may not open %s", file);
        crumb_mend(findings, "# chown %u %s", geteuid(), file);
    } else {
        crumb_diagnose(findings, subject, CRUMB_SEVERITY_FATAL,
                       "this process sees no %s; a service or a container must be given it", file);
    }
}

/* The kernel's name for the NIC if it is up, as the one that carries this login would be. */
static struct crumb_string interface_in_use(const struct nic *nic)
{
    static const char *const places[] = {"net", "virtio*/net"};
    for (size_t i = 0; i < CRUMB_LENGTH(places); i++) {
        const struct crumb_string name =
            crumb_system_first(nic->folder.text, crumb_sprintf("%s/*", places[i]).text);
        const struct crumb_string folder = crumb_sprintf("/sys/class/net/%s", name.text);
        if (name.text[0] != '\0' && (crumb_system_number(folder.text, "flags", 0) & IFF_UP) != 0)
            return crumb_sprintf("; its interface %s is up, and the command removes it", name.text);
    }
    return (struct crumb_string){""};
}

static void check_binding(struct crumb_diagnosis *findings, const struct nic *nic, bool is_on_uio,
                          const char *wanted)
{
    const bool is_on_vfio = equal(nic->driver.text, "vfio-pci");
    if (!is_on_vfio && !is_on_uio) {
        crumb_diagnose(findings, "driver", CRUMB_SEVERITY_FATAL, "%s is bound to %s, not to %s%s",
                       nic->address, nic->driver.text[0] != '\0' ? nic->driver.text : "no driver",
                       wanted, interface_in_use(nic).text);
        bind_to(findings, nic->address, wanted);
        return;
    }
    const bool lasts =
        !findings->has_systemd ||
        crumb_system_has("/etc/driverctl.d", crumb_sprintf("pci-%s", nic->address).text);
    crumb_diagnose(findings, "driver", lasts ? CRUMB_SEVERITY_GOOD : CRUMB_SEVERITY_ADVICE,
                   "%s is bound to %s%s", nic->address, nic->driver.text,
                   lasts ? "" : ", but perhaps only until a reboot");
    if (!lasts)
        bind_to(findings, nic->address, nic->driver.text);
    if (is_on_vfio)
        check_access(findings, "vfio",
                     crumb_sprintf("/dev/vfio/%s%s", nic->group.text[0] != '\0' ? "" : "noiommu-",
                                   crumb_system_link(nic->folder.text, "iommu_group").text)
                         .text);
    else
        check_access(
            findings, "uio",
            crumb_sprintf("/dev/%s", crumb_system_first(nic->folder.text, "uio/*").text).text);
}

/* DPDK reaches these NICs through the kernel's driver and its verbs device. */
static void check_kernel_driver(struct crumb_diagnosis *findings, const struct nic *nic)
{
    const struct crumb_string verbs = crumb_system_first(nic->folder.text, "infiniband_verbs/*");
    if (strncmp(nic->driver.text, "mlx", strlen("mlx")) != 0) {
        crumb_diagnose(findings, "driver", CRUMB_SEVERITY_FATAL,
                       "%s must keep its kernel driver, but is bound to %s", nic->address,
                       nic->driver.text[0] != '\0' ? nic->driver.text : "none");
        if (crumb_system_has("/etc/driverctl.d", crumb_sprintf("pci-%s", nic->address).text))
            crumb_mend(findings, "# driverctl unset-override %s", nic->address);
        else
            crumb_mend(findings, "# modprobe mlx5_core && # dpdk-devbind.py --bind mlx5_core %s",
                       nic->address);
    } else if (verbs.text[0] == '\0') {
        crumb_diagnose(findings, "driver", CRUMB_SEVERITY_LIKELY, "%s has no verbs device",
                       nic->address);
        crumb_mend(findings, "# apt-get install rdma-core");
        crumb_mend(findings, "# modprobe -a ib_uverbs %.4s_ib", nic->driver.text);
    } else {
        crumb_diagnose(findings, "driver", CRUMB_SEVERITY_GOOD, "%s keeps its kernel driver, %s",
                       nic->address, nic->driver.text);
        check_access(findings, "verbs", crumb_sprintf("/dev/infiniband/%s", verbs.text).text);
    }
}

static void check_firmware(struct crumb_diagnosis *findings, const struct nic *nic)
{
    const struct crumb_string id =
        crumb_sprintf("[%d, %d, ", (int)crumb_system_number(nic->folder.text, "vendor", 0),
                      (int)crumb_system_number(nic->folder.text, "device", 0));
    if (!crumb_system_search(RTE_EAL_PMD_PATH, "librte_net_ice.so.*.*", id.text) ||
        crumb_system_has("/lib/firmware", "intel/ice/ddp/ice.pkg") ||
        crumb_system_has("/lib/firmware", "updates/intel/ice/ddp/ice.pkg"))
        return;
    crumb_diagnose(findings, "firmware", CRUMB_SEVERITY_LIKELY,
                   "%s needs intel/ice/ddp/ice.pkg, which Debian has in non-free-firmware",
                   nic->address);
    crumb_mend(findings, "# apt-get install firmware-misc-nonfree");
}

static void check_cores(struct crumb_diagnosis *findings, const struct crumb_config *config,
                        const struct nic *nic)
{
    const int node = crumb_node_of_device(nic->address);
    if (node == CRUMB_NO_NODE)
        return;
    bool are_near = config->core_count > 0;
    for (unsigned i = 0; i < config->core_count; i++)
        are_near = are_near && crumb_node_of_cpu(config->cores[i]) == node;
    if (are_near)
        crumb_diagnose(findings, "cores", CRUMB_SEVERITY_GOOD,
                       "the workers are on node %d, as %s is", node, nic->address);
    else
        crumb_diagnose(findings, "cores", CRUMB_SEVERITY_SLOW,
                       "%s is on NUMA node %d, but %s; choose `cores` from %s", nic->address, node,
                       config->core_count > 0 ? "a worker is not" : "the workers may run anywhere",
                       crumb_system_line(nic->folder.text, "local_cpulist").text);
}

void crumb_check_nic(struct crumb_diagnosis *findings, const struct crumb_config *config,
                     const char *address, struct crumb_nics *nics)
{
    struct nic nic = {.address = address, .folder = crumb_device_folder(address)};
    if (!crumb_system_has(nic.folder.text, ".")) {
        crumb_diagnose(findings, "device", CRUMB_SEVERITY_FATAL,
                       "there is no PCI device %s; `lspci -D` lists them", address);
        return;
    }
    /* No command is offered that would take a disk from the kernel. */
    if (crumb_system_number(nic.folder.text, "class", 0x020000) >> 16 != 0x02) {
        crumb_diagnose(findings, "device", CRUMB_SEVERITY_FATAL,
                       "the PCI device %s is no NIC; `lspci -D` lists them", address);
        return;
    }
    nic.driver = crumb_system_link(nic.folder.text, "driver");
    if (!equal(crumb_system_line(nic.folder.text, "iommu_group/name").text, "vfio-noiommu"))
        nic.group = crumb_system_link(nic.folder.text, "iommu_group");
    const bool is_on_uio = strstr(nic.driver.text, "uio") != NULL;
    const bool keeps_driver = crumb_system_number(nic.folder.text, "vendor", 0) == NVIDIA;
    const bool lacks_iommu = !keeps_driver && (is_on_uio || nic.group.text[0] == '\0');
    nics->any = true;
    nics->keep_driver |= keeps_driver;
    nics->lack_iommu |= lacks_iommu;
    nics->pin_memory |= !lacks_iommu;
    nics->are_in_use |= is_on_uio || keeps_driver
                            ? crumb_system_has("/run", "crumb") /* the service's folder */
                            : equal(nic.driver.text, "vfio-pci") &&
                                  crumb_system_number(nic.folder.text, "enable", 0) > 0;
    crumb_check_pci_driver(findings, address, nic.folder.text);
    check_firmware(findings, &nic);
    if (keeps_driver) {
        check_kernel_driver(findings, &nic);
    } else {
        const char *wanted = check_iommu(findings, &nic, is_on_uio);
        if (wanted != NULL)
            check_binding(findings, &nic, is_on_uio, wanted);
    }
    check_cores(findings, config, &nic);
}

void crumb_check_process(struct crumb_diagnosis *findings, const struct crumb_nics *nics,
                         uint64_t locked_bytes)
{
    if (nics->lack_iommu &&
        !(crumb_has_capability(CAP_SYS_ADMIN) && crumb_has_capability(CAP_SYS_RAWIO)))
        crumb_diagnose(findings, "user", CRUMB_SEVERITY_LIKELY,
                       "a NIC without an IOMMU needs root, or CAP_SYS_ADMIN and CAP_SYS_RAWIO");
    if (nics->keep_driver && !crumb_has_capability(CAP_NET_RAW))
        crumb_diagnose(findings, "user", CRUMB_SEVERITY_LIKELY,
                       "a NIC on its kernel driver needs root, or CAP_NET_RAW and CAP_NET_ADMIN");
    struct rlimit limit;
    if (!nics->pin_memory || getrlimit(RLIMIT_MEMLOCK, &limit) != 0)
        return;
    if (limit.rlim_cur >= locked_bytes || crumb_has_capability(CAP_IPC_LOCK)) {
        crumb_diagnose(findings, "memlock", CRUMB_SEVERITY_GOOD, "this process may lock %s",
                       crumb_size_format(locked_bytes).text);
        return;
    }
    crumb_diagnose(findings, "memlock", CRUMB_SEVERITY_FATAL,
                   "this process may lock %s of memory, but the NIC needs %s",
                   crumb_size_format(limit.rlim_cur).text, crumb_size_format(locked_bytes).text);
    crumb_mend(findings, "# prlimit --memlock=unlimited --pid $$");
}
