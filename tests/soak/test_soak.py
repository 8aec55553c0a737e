"""Five routers, each in a network namespace of its own, under faults for SOAK_SECONDS.

    users -> edge1, edge2, edge3 (a domain) -> core1, core2 (a domain) -> origin

edge1 has two workers and a Unix socket, and edge3 is on a DPDK port. edge2, core2 and the origin
are killed and started again; the others run throughout, and are reloaded. edge1 and edge2 have
disks.

The switch loses 2% of frames, repeats 2%, and delays 5% by up to 30 ms. Every 3 s a peer or the
origin is killed or comes back, the routers reload, or a producer registers and vanishes. Users ask
100 times a second, and again until they are answered. The test fails on a wrong or missing reply, a
request with no outcome, a packet buffer that is not back in its pool, or memory that grows by over
512 KiB from the middle third of the run to the last.
"""

import contextlib
import itertools
import os
import pathlib
import signal
import statistics
import sys
import time

import pytest

import ends
import ndn
import streams
import switch
from harness import OUTCOMES, ROOT, udp_uri
from namespaces import ip

SECONDS = int(os.environ.get("SOAK_SECONDS", 600))
REQUESTS_A_SECOND = 100
FAULT_SECONDS = 3
MOST_GROWTH_KIB = 512
HOSTS = {name: f"198.18.0.{number}" for number, name in enumerate(
    ["users", "edge1", "edge2", "edge3", "core1", "core2", "origin"], 1)}
EDGES, CORES = ["edge1", "edge2", "edge3"], ["core1", "core2"]
LASTING = ["edge1", "edge3", "core1"]
WITH_DISKS = ["edge1", "edge2"]


def uris(names):
    return [udp_uri(HOSTS[name], 6363) for name in names]


def settings_of(name, edition=0):
    """What a reload may change."""
    upstreams = uris(CORES if name in EDGES else ["origin"])
    return {
        "routes": [{"prefix": "/soak", "via": upstreams[::-1 if edition % 2 else 1]}],
        "domain": {"peers": uris(EDGES if name in EDGES else CORES)},
        "search": {"hops": 1 + edition % 2, "time": "20ms"},
        "policy": {"upper": 1 + edition % 2, "rate": 0.05},
    }


def target_of(link):
    """Empty for a descriptor that has just been closed."""
    try:
        return os.readlink(link)
    except FileNotFoundError:
        return ""


class Network:
    def __init__(self, new_namespace, start_router, start_process, socket_path, folder):
        self.start_router, self.start_process = start_router, start_process
        self.socket_path, self.folder = socket_path, folder
        self.namespaces = {name: new_namespace() for name in HOSTS}
        self.routers, self.origin = {}, None
        self.faults = dict.fromkeys(["kills", "reloads", "bad reloads", "connections"], 0)
        self.descriptors = [self.plug(name) for name in HOSTS]

    def plug(self, name):
        """Starts the host, and returns its end of the switch."""
        with self.namespaces[name].entered():
            if name == "edge3":
                self.start(name)
                ip("link set crumb0 up")
                return switch.open_raw("crumb0")
            descriptor = switch.open_tap("eth0")
            ip(f"address add {HOSTS[name]}/24 dev eth0", "link set eth0 up")
        if name != "users":
            self.start(name)
        return descriptor

    def start(self, name):
        own = {"listen": uris([name]), "store": {"size": "1MiB", "objects": 300, "counters": 1000},
               "breadcrumbs": 1024}
        if name == "edge1":
            own.update(workers=2, listen=[*uris([name]), f"unix://{self.socket_path}"])
        if name in WITH_DISKS:
            own["store"]["disk"] = {"path": str(self.folder / name), "size": "1MiB", "objects": 700}
        if name == "edge3":
            own.update(listen=None, ports=[{"device": "net_tap0,iface=crumb0",
                                            "mac": "02:00:00:00:00:03",
                                            "address": f"{HOSTS[name]}/24"}])
        with self.namespaces[name].entered():
            if name == "origin":
                self.origin = self.start_process(
                    sys.executable, ends.__file__, HOSTS[name],
                    env={**os.environ, "PYTHONPATH": str(ROOT / "tests/support")})
            else:
                self.routers[name] = self.start_router(**own, **settings_of(name))

    def kill(self, name):
        (self.origin if name == "origin" else self.routers[name]).kill()
        self.faults["kills"] += 1

    def reload(self, name, edition):
        bad = edition % 5 == 4
        self.routers[name].write(**{**settings_of(name, edition), "unknown": 1 if bad else None})
        self.routers[name].process.send_signal(signal.SIGHUP)
        self.faults["bad reloads" if bad else "reloads"] += 1

    def visit(self):
        """A producer registers, and goes away in the middle of a request."""
        with contextlib.closing(streams.Stream(self.socket_path)) as producer, \
                contextlib.closing(streams.Stream(self.socket_path)) as consumer:
            streams.register(producer, "/visitor")
            name = f"/visitor/{self.faults['connections']}"
            consumer.send(ndn.interest(name))
            assert producer.receive().name == name
        self.faults["connections"] += 2

    def cause_faults(self):
        """Each step is one fault. After a step that yields True, every host is up."""
        for edition, victim in enumerate(itertools.cycle(["edge2", "core2", "origin"]), 1):
            self.kill(victim)
            yield False
            self.start(victim)
            yield True
            for name in LASTING:
                self.reload(name, edition)
            yield True
            self.visit()
            yield True

    def footprint(self, name):
        """Resident KiB and open descriptors, less those that the disk's files account for."""
        folder = pathlib.Path(f"/proc/{self.routers[name].process.pid}")
        resident = (folder / "smaps_rollup").read_text().split("Anonymous:")[1].split()[0]
        return int(resident), sum(
            not os.path.exists(path) or self.folder / name != pathlib.Path(path).parent
            for path in map(target_of, (folder / "fd").iterdir()))

    def final_stats(self, name):
        with self.namespaces[name].entered():
            return self.routers[name].wait_for(
                lambda stats: stats["breadcrumbs"] == stats["faces"]["streams"] == 0
                and stats["requests"] == sum(stats[key] for key in OUTCOMES),
                f"an outcome for each request at {name}")


def drive(network, users):
    """Returns the footprints of the lasting routers, taken at each fault."""
    footprints = {name: [] for name in LASTING}
    faults, all_up = network.cause_faults(), True
    end = time.monotonic() + SECONDS
    while time.monotonic() < end or not all_up:
        for name in LASTING:
            footprints[name].append(network.footprint(name))
        all_up = next(faults)
        start = time.monotonic()
        for step in range(1, FAULT_SECONDS * REQUESTS_A_SECOND + 1):
            users.request()
            users.run(start + step / REQUESTS_A_SECOND)
    end = time.monotonic() + 30
    while users.waiting and time.monotonic() < end:
        users.run(time.monotonic() + 0.05)
    return footprints


def thirds(samples):
    """The medians of the middle and the last third. The first is for filling the tables."""
    third = len(samples) // 3
    return [statistics.median_low(part) for part in (samples[third:-third], samples[-third:])]


@pytest.mark.timeout(SECONDS + 300)
def test_a_network_holds_up_under_faults(new_namespace, start_router, start_process, socket_path,
                                         cleanup, tmp_path):
    network = Network(new_namespace, start_router, start_process, socket_path, tmp_path)
    wires = cleanup.enter_context(contextlib.closing(switch.Switch(network.descriptors, seed=1)))
    with network.namespaces["users"].entered():
        users = cleanup.enter_context(
            contextlib.closing(ends.Users([(HOSTS[name], 6363) for name in EDGES], seed=1)))
    footprints = drive(network, users)
    stats = {name: network.final_stats(name) for name in network.routers}
    wires.close()
    memory, descriptors = ({name: thirds([sample[i] for sample in footprints[name]])
                            for name in LASTING} for i in (0, 1))
    print(f"\nusers {dict(users.tally)}\nswitch {dict(wires.done)}\nfaults {network.faults}")
    for name, router in network.routers.items():
        print(name, {key: stats[name][key] for key in ("requests", *OUTCOMES)},
              f"KiB {memory[name]}" if name in LASTING else "")
        router.stop()
        assert "buffers were lost" not in router.log()

    assert users.tally["wrong"] == 0
    assert users.tally["answered"] == users.tally["requests"] > 0
    assert all(wires.done[what] for what in ("lost", "repeated", "delayed"))
    disk = stats["edge1"]["store"]["disk"]
    assert disk["written"] and disk["errors"] == disk["damaged"] == 0
    assert stats["edge2"]["store"]["disk"]["objects"]
    for name in LASTING:
        assert stats[name]["hits"] and stats[name]["search_hits"] and stats[name]["forwarded"]
        assert memory[name][1] - memory[name][0] <= MOST_GROWTH_KIB
        assert descriptors[name][1] <= descriptors[name][0]
        assert stats[name]["reload"] == {"done": network.faults["reloads"] / len(LASTING),
                                         "failed": network.faults["bad reloads"] / len(LASTING)}
