"""Files across links with a real MTU, with loss and with short queues, in private namespaces."""

import pathlib
import subprocess

import pytest

from content import noise
from harness import free_port, udp_uri
from namespaces import ip

SERVER = {4: "10.0.1.1", 6: "fd00:1::1"}


def run(command):
    subprocess.run(command.split(), check=True)


class Path:
    """A server, an IP router in the middle and a client. Only the client's link is narrow, so the
    server can learn its MTU only from the router's ICMP."""

    def __init__(self, new_namespace, mtu):
        self.server, self.middle, self.client = (new_namespace() for _ in range(3))
        for number, end, link_mtu in ((1, self.server, max(mtu, 1500)), (2, self.client, mtu)):
            has_ipv6 = link_mtu >= 1280
            with self.middle.entered():
                ip(f"link add to{number} mtu {link_mtu} type veth peer name out mtu {link_mtu} "
                   f"netns {end.path}", *self.addresses(f"to{number}", number, 2, has_ipv6))
            with end.entered():
                ip(*self.addresses("out", number, 1, has_ipv6),
                   f"route add default via 10.0.{number}.2",
                   *[f"route add default via fd00:{number}::2"] * has_ipv6)
        with self.middle.entered():
            for setting in ("ipv4/ip_forward", "ipv6/conf/all/forwarding"):
                pathlib.Path("/proc/sys/net", setting).write_text("1")

    @staticmethod
    def addresses(link, number, host, has_ipv6):
        """Each datagram crosses by itself, as on a wire."""
        return [f"link set {link} gso_max_segs 1 up",
                f"address add 10.0.{number}.{host}/24 dev {link}",
                *[f"address add fd00:{number}::{host}/64 dev {link} nodad"] * has_ipv6]

    def ip_fragments(self):
        """How many have been made on the way."""
        count = 0
        for namespace in (self.server, self.middle, self.client):
            with namespace.entered():
                folder = pathlib.Path("/proc/thread-self/net")
                names, values = (folder / "snmp").read_text().splitlines()[:2]
                words = (folder / "snmp6").read_text().split()
            count += int(dict(zip(names.split(), values.split()))["FragCreates"])
            count += int(words[words.index("Ip6FragCreates") + 1])
        return count


@pytest.fixture
def cross(new_namespace, start_router, start_publisher, get, folder):
    """cross(path, size) fetches a file from the far end, and gives the report."""
    def fetch(path, size, version=4, server="router", options="", name="f"):
        body = noise(size)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(body)
        uri = udp_uri(SERVER[version], free_port())
        with path.server.entered():
            if server == "router":
                start_router(listen=[uri + options], upstream=start_publisher(folder).uri)
            else:
                start_publisher(folder, "--listen", uri + options)
        with path.client.entered():
            via = start_router(upstream=uri) if server == "publisher behind a router" else uri
            copy, report = get(f"/files/{name}", via)
        is_same = copy == body
        assert is_same
        return report
    return fetch


@pytest.mark.parametrize("server, version, mtu", [
    ("router", 4, 1500), ("router", 6, 1280), ("publisher", 4, 576), ("publisher", 6, 1400),
    ("publisher behind a router", 4, 1400)])
def test_no_ip_fragment_is_sent_even_for_long_names(new_namespace, cross, server, version, mtu):
    path = Path(new_namespace, mtu)
    cross(path, 500_000, version, server, name="/".join(["n" * 200] * 10))
    assert path.ip_fragments() == 0


def test_an_mtu_that_the_user_gives_holds(new_namespace, cross):
    path = Path(new_namespace, 1500)
    cross(path, 100_000, options="?mtu=4000")
    assert path.ip_fragments() > 0


def test_100_mb_come_at_mtu_1500_with_1_percent_loss_each_way(new_namespace, cross):
    path = Path(new_namespace, 1500)
    with path.middle.entered():
        subprocess.run(["nft", "-f", "-"], text=True, check=True, input="""table inet loss {
            chain lose { type filter hook forward priority 0; numgen random mod 100 0 drop; }
        }""")
    report = cross(path, 100_000_000)
    # A segment takes an Interest and six fragments.
    assert report["retransmissions"] > 0.8 * (1 - 0.99**7) * report["segments"]
    assert path.ip_fragments() == 0


def test_a_file_comes_through_a_short_queue(new_namespace, cross):
    path = Path(new_namespace, 1500)
    with path.middle.entered():
        run("tc qdisc add dev to2 root tbf rate 100mbit burst 16kb latency 5ms")
    cross(path, 10_000_000)
    assert path.ip_fragments() == 0
