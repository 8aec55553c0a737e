#include "drivers.h"
#include "tools/run/checklist/support/system.h"

#include <rte_config.h>

#include <ctype.h>
#include <inttypes.h>

/* Debian's package names end in DPDK's ABI number, which goes up with each November's release. */
#define ABI (RTE_VER_YEAR + (RTE_VER_MONTH == 11))
#define INTEL 0x8086

/* Where a vendor has several, the kernel's driver tells which. */
static const struct {
    uint16_t vendor;
    const char *kernel_driver, *name;
} known[] = {
    {INTEL, "e1000", "e1000"}, {INTEL, "igb", "e1000"},  {INTEL, "igc", "igc"},
    {INTEL, "ixgbe", "ixgbe"}, {INTEL, "i40e", "i40e"},  {INTEL, "iavf", "iavf"},
    {INTEL, "ice", "ice"},     {0x15b3, "mlx4", "mlx4"}, {0x15b3, "", "mlx5"},
    {0x1af4, "", "virtio"},    {0x15ad, "", "vmxnet3"},  {0x1d0f, "", "ena"},
    {0x1ae0, "", "gve"},       {0x14e4, "bnxt", "bnxt"}, {0x1425, "", "cxgbe"},
    {0x1137, "", "enic"},      {0x1924, "", "sfc"},      {0x19ee, "", "nfp"},
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* A DPDK that has its drivers linked in has no such folder. */
static bool has_plugins(void)
{
    return crumb_system_has(RTE_EAL_PMD_PATH, ".");
}

static void install(struct crumb_diagnosis *findings, const char *name)
{
    struct crumb_string package = crumb_sprintf(
        "librte-net-%s%s%d", name, isdigit((unsigned char)name[strlen(name) - 1]) ? "-" : "", ABI);
    for (char *at = package.text; (at = strchr(at, '_')) != NULL;)
        *at = '-';
    crumb_mend(findings, "# apt-get install %s", package.text);
}

/* Each driver lists the devices that it takes, in JSON, for dpdk-pmdinfo.py. */
static bool is_taken(int64_t vendor, int64_t device)
{
    return crumb_system_search(RTE_EAL_PMD_PATH, "librte_net_*.so.*.*",
                               crumb_sprintf("[%" PRId64 ", %" PRId64 ", ", vendor, device).text);
}

void crumb_check_pci_driver(struct crumb_diagnosis *findings, const char *address,
                            const char *folder)
{
    const int64_t vendor = crumb_system_number(folder, "vendor", 0);
    const int64_t device = crumb_system_number(folder, "device", 0);
    const struct crumb_string kernel_driver = crumb_system_link(folder, "driver");
    if (!has_plugins())
        return;
    if (is_taken(vendor, device) || is_taken(vendor, UINT16_MAX)) {
        crumb_diagnose(findings, "package", CRUMB_SEVERITY_GOOD, "DPDK has a driver for %s",
                       address);
        return;
    }
    const char *name = NULL;
    for (size_t i = 0; name == NULL && i < CRUMB_LENGTH(known); i++) {
        if (known[i].vendor == vendor && starts_with(kernel_driver.text, known[i].kernel_driver))
            name = known[i].name;
    }
    const bool is_unknown_model =
        name != NULL &&
        crumb_system_search(RTE_EAL_PMD_PATH, crumb_sprintf("librte_net_%s.so*", name).text,
                            "PMD_INFO_STRING");
    crumb_diagnose(findings, "package", CRUMB_SEVERITY_LIKELY,
                   "no DPDK driver that is installed takes %s (%04" PRIx64 ":%04" PRIx64 ")%s",
                   address, vendor, device, is_unknown_model ? "; use it as an `xdp` port" : "");
    if (name == NULL)
        crumb_mend(findings, "# apt-get install librte-meta-net");
    else if (!is_unknown_model)
        install(findings, name);
}

void crumb_check_virtual_driver(struct crumb_diagnosis *findings, const char *device)
{
    static const char *const names[] = {"af_packet", "af_xdp", "failsafe", "memif", "null",
                                        "pcap",      "ring",   "tap",      "vhost"};
    for (size_t i = 0; has_plugins() && i < CRUMB_LENGTH(names); i++) {
        const struct crumb_string driver = crumb_sprintf("net_%s", names[i]);
        const struct crumb_string files = crumb_sprintf("librte_%s.so*", driver.text);
        if (starts_with(device, driver.text) &&
            crumb_system_first(RTE_EAL_PMD_PATH, files.text).text[0] == '\0') {
            crumb_diagnose(findings, "package", CRUMB_SEVERITY_LIKELY,
                           "DPDK's driver %s is not installed", driver.text);
            install(findings, names[i]);
        }
    }
}
