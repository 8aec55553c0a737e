"""From a bare server to traffic on its NICs, by the guide. The tests are steps, in order."""

import contextlib
import json
import os
import pathlib
import re
import tempfile
import urllib.error
import urllib.request

import pytest

import apps
import frames
import guest as machine
import harness
import namespaces
import ndn
from debian_package import build_package, run
from guest import BARE, LOGIN, NICS
from namespaces import ip

pytestmark = pytest.mark.timeout(3600)
each_nic = pytest.mark.parametrize("nic", NICS, ids=lambda nic: nic.name)

FILE = "/etc/crumb/router.yaml"
MANUAL = (harness.ROOT / "docs/guides/nic-server.md").read_text()
INSTALL, CHECK, START = re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL)
GROUP = frames.mac("01:00:5e:00:17:aa")
VLAN = 7
LARGE = os.urandom(8000)


@pytest.fixture(scope="module")
def guest():
    image = harness.ROOT / "tests/nic/image.sh"
    root = pathlib.Path(os.environ.get("BUILD", harness.ROOT / "build")).resolve() / "guest-root"
    with contextlib.ExitStack() as stack:
        folder = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if not root.exists():
            run(image, "base", root)
        run(image, "disk", root, build_package(folder), folder)
        network = stack.enter_context(contextlib.closing(namespaces.Namespace()))
        stack.enter_context(network.entered())
        stack.callback(harness.end, machine.start(folder))
        booted = stack.enter_context(contextlib.closing(machine.Guest(folder)))
        booted.wait_for_boot()
        yield booted


@pytest.fixture(autouse=True)
def origins(guest, start_producer):
    """One behind each NIC for each version of IP. A name that has "large" gets 8000 bytes."""
    def answer(asked):
        return ndn.data(asked.name, LARGE if "large" in asked.name else apps.content_of(asked.name))
    return {(nic, version): start_producer(answer, host=nic.host(version), port=7000)
            for nic in machine.ALL for version in (4, 6)}


def port(nic, **keys):
    return {"device": nic.pci, "address": [f"{nic.guest(4)}/24", f"{nic.guest(6)}/64"], **keys}


def write(guest, ports, **keys):
    routes = [{"prefix": f"/{nic.name}/{version}",
               "via": [harness.udp_uri(nic.host(version), 7000)]}
              for nic in machine.ALL for version in (4, 6)]
    settings = {"ports": ports, "routes": routes, "cores": [1, 2], "store": {"size": "32MiB"},
                "breadcrumbs": 4096, "http": "0.0.0.0:9363", **keys}
    guest.run(f"cat >{FILE} <<'END'\n{json.dumps(settings)}\nEND")


def follow_the_check(guest):
    """Pastes its commands until there are none, and returns them and the last report."""
    pasted = []
    for _ in range(3):
        report = guest.run(CHECK)
        commands = re.findall(r"(?m)^ {10}(.*)", report)
        if not commands:
            assert not re.search(r"(?m)^failed", report)
            return "\n".join(pasted), report
        guest.run("\n".join(commands))
        pasted += commands
    pytest.fail(f"the commands do not mend it: {report}")


def get(route):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://{LOGIN.guest()}:9363{route}", timeout=60) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()
    except OSError as failure:
        return None, str(failure)


def wait_for_health(status=200):
    harness.wait_until(lambda: get("/healthz")[0] == status, f"/healthz to say {status}", 600)


def device(nic):
    return next(each for each in json.loads(get("/stats.json")[1])["devices"]
                if each["name"] == nic.pci)


def restart(guest, ports, **keys):
    guest.run("systemctl stop crumb; systemctl reset-failed")
    write(guest, ports, **keys)
    follow_the_check(guest)
    guest.run("systemctl start crumb || { journalctl -u crumb -n 30; false; }")
    wait_for_health()


def log(guest):
    """Of the service's last start."""
    return guest.run("journalctl --sync; journalctl -o cat "
                     "_SYSTEMD_INVOCATION_ID=$(systemctl show -P InvocationID crumb)")


def again(attempt):
    """An emulated link may lose frames as it comes up, and the emulated router may be slow."""
    for _ in range(11):
        with contextlib.suppress(TimeoutError):
            return attempt()
    return attempt()


def fresh(prefix):
    return f"{prefix}/{os.urandom(4).hex()}"


def over_udp(nic, version, name):
    def attempt():
        with contextlib.closing(apps.Consumer((nic.guest(version), 6363))) as consumer:
            consumer.send(ndn.interest(name))
            return consumer.receive(5).content
    return again(attempt)


def over_ethernet(nic, name, to=None, vlan=None):
    """The content, and how many frames carried it."""
    def attempt():
        with contextlib.closing(frames.Wire(nic.name)) as wire:
            wire.socket.settimeout(5)
            wire.send(frames.ether(to or frames.mac(nic.mac), wire.mac, frames.NDN,
                                   ndn.interest(name), vlan))
            reassembler, packet, count = ndn.Reassembler(), None, 0
            while packet is None:
                payload, _, tag = wire.receive(frames.NDN)
                assert tag == vlan
                packet, count = reassembler.take(payload), count + 1
            return packet.content, count
    return again(attempt)


def forwards(nic):
    name = fresh(f"/{nic.name}/4")
    return over_udp(nic, 4, name) == apps.content_of(name)


def test_xdp_starts_on_the_kernels_drivers(guest):
    guest.run(INSTALL)
    names = [guest.interface(nic) for nic in NICS]
    for nic, name in zip(NICS, names):
        guest.run(f"""ip address replace {nic.guest(4)}/24 dev {name}
                      ip address replace {nic.guest(6)}/64 dev {name} nodad
                      ip link set {name} up""")
    restart(guest, [{"xdp": name} for name in names])


@each_nic
def test_xdp_takes_udp_and_the_multicast_group(nic):
    name = fresh(f"/{nic.name}/6")
    assert forwards(nic) and over_udp(nic, 6, name) == apps.content_of(name)
    assert over_ethernet(nic, name, to=GROUP)[0] == apps.content_of(name)


def test_the_service_does_not_start_on_a_machine_that_is_not_ready(guest):
    guest.run("systemctl stop crumb; rm -rf /etc/systemd/system/crumb.service.d")
    guest.run("systemctl daemon-reload")
    write(guest, [port(nic) for nic in NICS])
    guest.run("systemctl start crumb", expect=1)
    guest.run("systemctl stop crumb; systemctl reset-failed")
    assert "not to vfio-pci" in guest.run("journalctl --sync; journalctl -u crumb -n 20")


def test_the_manual_leads_to_a_running_service(guest):
    pasted, report = follow_the_check(guest)
    for step in "librte-net-e1000", "driverctl", "node1/hugepages", "service-nic.conf":
        assert step in pasted
    assert "warning" not in report
    assert NICS[0].pci in guest.run(START)
    wait_for_health()
    assert "warning" not in log(guest)


def test_all_huge_pages_are_on_the_nics_node(guest):
    mappings = guest.run("grep ' huge ' /proc/$(systemctl show -P MainPID crumb)/numa_maps")
    assert " N1=" in mappings and " N0=" not in mappings


@each_nic
@pytest.mark.parametrize("version", [4, 6])
def test_udp_is_forwarded_and_cached(origins, nic, version):
    run("ping", "-c1", "-w60", nic.guest(version))
    for kind in "small", "large":
        name = fresh(f"/{nic.name}/{version}/{kind}")
        content = LARGE if kind == "large" else apps.content_of(name)
        assert over_udp(nic, version, name) == content
        asked = origins[nic, version].total
        assert over_udp(nic, version, name) == content and origins[nic, version].total == asked


@each_nic
def test_ethernet_faces_and_the_multicast_group(nic):
    for to in None, GROUP:
        assert over_ethernet(nic, fresh(f"/{nic.name}/4/large"), to) == (LARGE, 6)


@each_nic
def test_two_workers_serve_many_senders(nic, connect):
    before = device(nic)
    for consumer in [connect((nic.guest(), 6363)) for _ in range(8)]:
        names = {fresh(f"/{nic.name}/4") for _ in range(16)}
        for name in names:
            consumer.send(ndn.interest(name, lifetime_ms=30000))
        assert {consumer.receive().content for _ in names} == set(map(apps.content_of, names))
    after = device(nic)
    for count in "packets_received", "packets_sent":
        assert after[count] - before[count] >= 2 * 8 * 16
    assert after["bytes_sent"] > before["bytes_sent"]


@each_nic
def test_a_link_flap(guest, nic):
    guest.plug(nic, False)
    try:
        wait_for_health(503)
        assert f"port {nic.pci} is down" in get("/healthz")[1]
    finally:
        guest.plug(nic, True)
    wait_for_health()
    assert device(nic)["link_losses"] >= 1 and forwards(nic)
    assert re.search(rf"(?s)port {nic.pci}: the link is down.*port {nic.pci}: the link is up",
                     log(guest))


def test_the_service_comes_back_after_sigkill(guest):
    guest.run("""killed=$(systemctl show -P MainPID crumb); kill -KILL $killed
                 while [ -e /proc/$killed ]; do sleep 1; done""")
    wait_for_health()
    assert all(map(forwards, NICS))


def test_the_set_up_survives_a_reboot(guest):
    guest.reboot()
    wait_for_health()
    assert all(map(forwards, NICS))
    assert "warning" not in log(guest)
    assert follow_the_check(guest)[0] == ""


def test_a_failed_dma_mapping_ends_the_start(guest):
    guest.run("systemctl stop crumb")
    limited = "timeout -s KILL 600 prlimit --memlock=8388608"
    said = guest.run(f"{limited} setpriv --bounding-set=-ipc_lock crumb run -c {FILE}", expect=1)
    assert "ready" not in said and "prlimit --memlock=unlimited" in said
    # In a user namespace it seems to have CAP_IPC_LOCK, so only DPDK finds out.
    said = guest.run(f"{limited} unshare --map-root-user crumb run -c {FILE}", expect=1)
    assert "ready" not in said and "cannot reach the packet buffers" in said


def test_vlans_jumbo_frames_and_other_addresses_are_taken(guest):
    restart(guest, [port(nic, vlan=VLAN, mtu=9000, mac=f"02:00:00:00:01:0{nic.number}")
                    for nic in NICS])


@each_nic
def test_a_vlan_carries_jumbo_frames_both_ways(nic):
    ip(f"link set {nic.name} mtu 9000")
    name = fresh("/login/4/large") + "/" + "n" * 400
    to = frames.mac(f"02:00:00:00:01:0{nic.number}")
    assert over_ethernet(nic, name, to, VLAN) == (LARGE, 1)
    with contextlib.closing(frames.Wire(nic.name)) as wire:
        padded = ndn.interest(name).ljust(9000, b"\0")
        wire.send(frames.ether(to, wire.mac, frames.NDN, padded, VLAN))
        assert ndn.decode(wire.receive(frames.NDN)[0]).content == LARGE
    ip(f"link set {nic.name} mtu 1500")


def test_the_devices_get_their_addresses_back_and_a_store_on_small_pages_is_a_warning(guest):
    guest.run("systemctl stop crumb")
    write(guest, [port(nic) for nic in NICS], store={"size": "1GiB"})
    guest.run("systemctl start crumb")
    wait_for_health()
    assert "the store is not on reserved huge pages" in log(guest)
    for nic in NICS:
        assert over_ethernet(nic, fresh("/login/4/large"))[0] == LARGE


def test_a_nic_without_an_iommu(guest):
    restart(guest, [port(BARE)])
    assert "uio_pci_generic" in guest.run(CHECK) and forwards(BARE)
    guest.run("systemctl stop crumb")
    assert "buffers were lost" not in guest.run("journalctl --sync; journalctl -u crumb")
