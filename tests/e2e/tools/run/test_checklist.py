"""`crumb run --check` on made-up machines: /sys and /dev are replaced in a mount namespace.

tests/nic pastes the commands on a machine that has the devices.
"""

import glob
import os
import shutil
import subprocess

import pytest

from harness import crumb, crumb_json
from namespaces import skip_outside_ci

NIC = "0000:03:00.0"
DEVICE = f"sys/bus/pci/devices/{NIC}"
PAGES = "hugepages/hugepages-2048kB"
NODE_1_PAGES = f"sys/devices/system/node/node1/{PAGES}"
GIB_PAGES = 512


class Machine:
    """At first it is ready for an Intel 82574 on node 1, and has 2 GiB of huge pages there."""

    def __init__(self, root):
        self.root = root
        self.hidden = []
        self.user = []
        for name in "dev/null", "dev/vfio/12", "sys/devices/system/cpu/cpu0/node0":
            self.write(name, "")
        self.write("sys/devices/system/cpu/cpu1/node1", "")
        for name, value in {"vendor": "0x8086", "device": "0x10d3", "class": "0x020000",
                            "numa_node": 1, "local_cpulist": "1", "enable": 0}.items():
            self.write(f"{DEVICE}/{name}", value)
        self.link(f"{DEVICE}/driver", "vfio-pci")
        self.link(f"{DEVICE}/iommu_group", "/sys/kernel/iommu_groups/12")
        self.link(f"sys/kernel/iommu_groups/12/devices/{NIC}", f"/{DEVICE}")
        self.reserve(2 * GIB_PAGES)
        self.memory(8 << 20)

    def write(self, name, value):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(f"{value}\n")

    def link(self, name, target):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).unlink(missing_ok=True)
        if target:
            (self.root / name).symlink_to(target)

    def reserve(self, pages, node_1=None, free=None):
        for pool, count in (f"sys/kernel/mm/{PAGES}", pages), (
                NODE_1_PAGES, pages if node_1 is None else node_1):
            self.write(f"{pool}/nr_hugepages", count)
            self.write(f"{pool}/free_hugepages", count if free is None else free)

    def memory(self, available_kib):
        self.write("meminfo", f"MemAvailable: {available_kib} kB")

    def run(self, runner, *flags, store="256MiB", cores="[1]", device=NIC, **options):
        self.write("router.yaml", f'ports: [{{device: "{device}"}}]\ncores: {cores}\n'
                                  f"store: {{size: {store}}}")
        mounts = [(self.root / name, f"/{name}") for name in ("sys", "dev", "run")]
        mounts += [(self.root / "meminfo", path) for path in ["/proc/meminfo", *self.hidden]]
        (self.root / "run").mkdir(exist_ok=True)
        script = "".join(f"mount -n --bind {source} {target}; " for source, target in mounts)
        return runner("run", "-c", self.root / "router.yaml", *flags, **options,
                      prefix=["unshare", "--mount", "sh", "-ec", script + 'exec "$@"', "sh",
                              *self.user],
                      env={key: value for key, value in os.environ.items() if key != "SUDO_USER"})

    def problems(self, **settings):
        return {check["subject"]: check for check in self.run(crumb_json, "--check", **settings)[
            "checks"] if check["state"] != "ok"}

    def only_problem(self, subject, state="failed", **settings):
        problems = self.problems(**settings)
        assert {key: problem["state"] for key, problem in problems.items()} == {subject: state}
        return problems[subject]


@pytest.fixture
def machine(tmp_path):
    if subprocess.run(["unshare", "--mount", "true"], check=False).returncode != 0:
        skip_outside_ci("a mount namespace needs root")
    return Machine(tmp_path)


def drivers(name):
    return glob.glob(f"/usr/lib/*/dpdk/pmds-*/librte_net_{name}.so.*.*")


def test_a_machine_that_is_ready_passes_every_check(machine):
    checks = machine.run(crumb_json, "--check")["checks"]
    assert {check["subject"]: check["state"] for check in checks} == dict.fromkeys(
        ["package", "iommu", "driver", "vfio", "cores", "huge pages", "memlock"], "ok")


def test_a_nic_on_its_kernel_driver_fails_the_start_but_not_the_check(machine):
    machine.link(f"{DEVICE}/driver", "e1000e")
    machine.write(f"{DEVICE}/net/eth0", "")
    machine.write("sys/class/net/eth0/flags", "0x1003")
    problem = machine.only_problem("driver")
    assert "eth0 is up" in problem["text"] and f"--bind vfio-pci {NIC}" in problem["command"]
    assert f"\n          {problem['command']}\n" in machine.run(crumb, "--check").stdout
    said = machine.run(crumb, expect=1).stderr
    assert problem["command"] in said and "ready" not in said


def test_under_systemd_the_commands_outlast_a_reboot(machine):
    machine.write("run/systemd/system/unit", "")
    machine.reserve(0)
    problems = machine.problems()
    assert problems["driver"]["state"] == "warning"
    assert problems["driver"]["command"].endswith(f"driverctl set-override {NIC} vfio-pci")
    assert "/etc/tmpfiles.d/" in problems["huge pages"]["command"]


@pytest.mark.parametrize("pages, node_1, state", [(0, 0, "failed"), (2 * GIB_PAGES, 0, "warning")])
def test_the_command_reserves_enough_huge_pages_on_the_nics_node(machine, pages, node_1, state):
    machine.reserve(pages, node_1)
    command = machine.only_problem("huge pages", state)["command"]
    subprocess.run(command.replace("/sys/", f"{machine.root}/sys/"), shell=True, check=True)
    machine.reserve(int((machine.root / NODE_1_PAGES / "nr_hugepages").read_text()))
    assert machine.problems() == {}


def test_huge_pages_that_the_running_router_holds_are_not_asked_for_again(machine):
    machine.reserve(2 * GIB_PAGES, free=0)
    machine.only_problem("huge pages")
    machine.write(f"{DEVICE}/enable", 1)
    assert machine.problems() == {}


@pytest.mark.parametrize("pages, available_mib, fits", [
    (800, 1300, False), (800, 2500, True), (1400, 200, True)])
def test_the_store_must_fit_one_kind_of_memory(machine, pages, available_mib, fits):
    machine.reserve(pages)
    machine.memory(available_mib << 10)
    assert machine.run(crumb_json, "--check", store="1400MiB")["fits"] == fits
    if not fits:
        assert "lower store.size" in machine.run(crumb, store="1400MiB", expect=1).stderr


def test_cores_on_another_node(machine):
    assert "choose `cores` from 1" in machine.only_problem("cores", "warning", cores="[0]")["text"]


@pytest.mark.parametrize("file, subject, mend", [
    ("sys/firmware/acpi/tables/DMAR", "iommu", "intel_iommu=on"),
    ("sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "iommu", "noiommu_mode=1"),
    ("sys/nothing", "driver", "--bind uio_pci_generic")])
def test_no_iommu(machine, file, subject, mend):
    machine.link(f"{DEVICE}/iommu_group", None)
    machine.link(f"{DEVICE}/driver", None)
    machine.hidden = glob.glob("/boot/config-*")
    machine.write(file, "N")
    assert mend in machine.problems()[subject]["command"]


def test_a_group_that_holds_a_device_of_the_kernel(machine):
    machine.link("sys/kernel/iommu_groups/12/devices/0000:03:00.1/driver", "e1000e")
    assert machine.only_problem("iommu")["command"].endswith("0000:03:00.1")


def test_a_missing_package_is_named(machine):
    machine.hidden = drivers("e1000")
    machine.link(f"{DEVICE}/driver", "e1000e")
    owner = subprocess.check_output(["dpkg-query", "-S", *machine.hidden], text=True)
    package = owner.split(":")[0]
    assert machine.problems()["package"]["command"] == f"apt-get install {package}"


def test_memlock_and_access_without_capabilities(machine):
    shutil.chown(machine.root / "dev/vfio/12", 65534)
    machine.user = ["prlimit", "--memlock=65536", "setpriv", "--bounding-set=-all"]
    problems = machine.problems()
    assert problems.keys() == {"vfio", "memlock"}
    assert problems["vfio"]["command"] == "chown 0 /dev/vfio/12"
    assert "may lock 64KiB" in problems["memlock"]["text"]


def test_mlx5_is_not_sent_to_vfio(machine):
    machine.write(f"{DEVICE}/vendor", "0x15b3")
    machine.write(f"{DEVICE}/device", "0x1017")
    assert "--bind mlx5_core" in machine.only_problem("driver")["command"]
    machine.link(f"{DEVICE}/driver", "mlx5_core")
    machine.write(f"{DEVICE}/infiniband_verbs/uverbs0", "")
    machine.write("dev/infiniband/uverbs0", "")
    assert machine.problems() == {}


def test_no_command_is_offered_for_a_device_that_is_no_nic(machine):
    machine.write(f"{DEVICE}/class", "0x010802")
    machine.link(f"{DEVICE}/driver", "nvme")
    assert machine.only_problem("device")["command"] is None
