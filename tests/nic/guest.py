"""A Debian server under QEMU's software emulation, whose NICs end in taps of this namespace."""

import base64
import dataclasses
import json
import socket
import subprocess

import harness
from namespaces import ip

# Emulation is slow, and slower still on a loaded machine.
PATIENCE_SECONDS = 900


@dataclasses.dataclass(frozen=True)
class Nic:
    name: str  # also that of its tap
    model: str
    number: int
    bus: str

    @property
    def pci(self):
        return f"0000:{BUS_NUMBERS[self.bus] + self.slot + 1:02x}:00.0"

    @property
    def slot(self):
        return [nic for nic in ALL if nic.bus == self.bus].index(self)

    @property
    def mac(self):
        return f"52:54:00:00:00:{self.number:02x}"

    def host(self, version=4):
        return f"198.18.{self.number}.1" if version == 4 else f"fd18:{self.number}::1"

    def guest(self, version=4):
        return self.host(version)[:-1] + "2"


VIRTIO = "virtio-net-pci,disable-legacy=on,iommu_platform=on"
BUS_NUMBERS = {"near": 0x40, "bare": 0x80}  # on NUMA node 1; without an IOMMU
NICS = [Nic("e1000e", "e1000e", 1, "near"), Nic("vmxnet3", "vmxnet3", 2, "near"),
        Nic("virtio", VIRTIO, 3, "near")]
LOGIN = Nic("login", VIRTIO, 4, "near")  # stays with the kernel
BARE = Nic("bare", "e1000e", 5, "bare")
ALL = [*NICS, LOGIN, BARE]


def make_taps():
    for nic in ALL:
        ip(f"tuntap add {nic.name} mode tap", f"link set {nic.name} up",
           f"address add {nic.host(4)}/24 dev {nic.name}",
           f"address add {nic.host(6)}/64 dev {nic.name} nodad")


def qemu_command(folder):
    words = """
        qemu-system-x86_64 -nodefaults -display none -accel tcg,thread=multi -cpu max
        -smp 3,sockets=3
        -M q35,kernel-irqchip=split -device intel-iommu,intremap=on,caching-mode=on -m 4G
        -object memory-backend-ram,id=far,size=1G -numa node,nodeid=0,cpus=0,memdev=far
        -object memory-backend-ram,id=near,size=3G -numa node,nodeid=1,cpus=1-2,memdev=near
        -device virtio-blk-pci,bus=pcie.0,drive=disk -device virtio-serial-pci,bus=pcie.0
        -device virtserialport,chardev=agent,name=agent
        -device pxb-pcie,id=near,bus=pcie.0,bus_nr=0x40,numa_node=1
        -device pxb-pcie,id=bare,bus=pcie.0,bus_nr=0x80,numa_node=1,bypass_iommu=on""".split()
    for nic in ALL:
        words += [
            "-device", f"pcie-root-port,id=slot{nic.number},bus={nic.bus},chassis={nic.number}",
            "-netdev", f"tap,id={nic.name},ifname={nic.name},script=no,downscript=no",
            "-device", f"{nic.model},bus=slot{nic.number},netdev={nic.name},mac={nic.mac},romfile="]
    return words + [
        "-drive", f"if=none,id=disk,format=raw,cache=unsafe,file={folder}/disk",
        "-kernel", f"{folder}/kernel", "-initrd", f"{folder}/initrd",
        "-append", "rw quiet console=ttyS0 intel_iommu=on iommu=pt mitigations=off "
                   "cryptomgr.notests systemd.default_timeout_start_sec=600",
        "-serial", f"file:{folder}/console",
        "-chardev", f"socket,id=agent,path={folder}/agent,server=on,wait=off",
        "-qmp", f"unix:{folder}/monitor,server=on,wait=off"]


def open_socket(path):
    def attempt():
        opened = socket.socket(socket.AF_UNIX)
        return opened if opened.connect_ex(str(path)) == 0 else opened.close()
    return harness.wait_until(attempt, f"QEMU to make {path}")


class Guest:
    """The way to a guest that QEMU runs from `folder`."""

    def __init__(self, folder):
        self.folder = folder
        self.agent = open_socket(folder / "agent")
        self.unread = b""
        self.scripts = 0

    def call(self, script, seconds):
        self.scripts += 1
        self.agent.settimeout(seconds)
        self.agent.sendall(b"%d %s\n" % (self.scripts, base64.b64encode(script.encode())))
        while True:
            while b"\n" not in self.unread:
                received = self.agent.recv(65536)
                assert received, f"QEMU has ended: {(self.folder / 'console').read_text()}"
                self.unread += received
            line, self.unread = self.unread.split(b"\n", 1)
            number, status, output = line.split(b" ")
            if number == b"%d" % self.scripts:
                return int(status), base64.b64decode(output).decode(errors="replace")

    def run(self, script, expect=0):
        """Runs it under `bash -e` as root, and returns its output."""
        status, output = self.call(script, PATIENCE_SECONDS)
        print(f"guest$ {script}\n{output}")  # shown if the test fails
        assert status == expect, f"exit code {status}: {output}"
        return output

    def boot_id(self):
        """None if the question was lost, as it is during a reboot."""
        try:
            return self.call("cat /proc/sys/kernel/random/boot_id", 60)[1]
        except TimeoutError:
            return None

    def wait_for_boot(self, other_than=None):
        harness.wait_until(lambda: self.boot_id() not in (None, other_than), "the guest to boot",
                           PATIENCE_SECONDS)
        self.run(f"""systemctl is-system-running --wait || true
                     ip address replace {LOGIN.guest()}/24 dev {self.interface(LOGIN)}
                     ip link set {self.interface(LOGIN)} up""")

    def reboot(self):
        before = self.run("cat /proc/sys/kernel/random/boot_id")
        self.run("systemd-run --on-active=1 --timer-property=AccuracySec=1ms systemctl reboot")
        self.wait_for_boot(other_than=before)

    def interface(self, nic):
        """The kernel's name for it."""
        return self.run(f"until name=$(find /sys/bus/pci/devices/{nic.pci}/ -maxdepth 3 "
                        "-path '*/net/en*' -prune -printf %f) && [ $name ]; do sleep 1; done; "
                        "echo $name").strip()

    def plug(self, nic, is_in):
        with open_socket(self.folder / "monitor") as monitor, monitor.makefile("rw") as lines:
            for request in ({"execute": "qmp_capabilities"},
                            {"execute": "set_link", "arguments": {"name": nic.name, "up": is_in}}):
                print(json.dumps(request), file=lines, flush=True)
                while "return" not in (reply := json.loads(lines.readline())):
                    assert "error" not in reply, reply

    def close(self):
        self.agent.close()


def start(folder):
    """Starts QEMU, whose process the caller ends."""
    make_taps()
    return subprocess.Popen(qemu_command(folder), stdin=subprocess.DEVNULL)
