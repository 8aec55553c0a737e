"""Host names among peers and upstreams, in a private network with an /etc/hosts of its own."""

import os
import socket

import pytest

import ndn
from harness import Router, crumb, wait_until

# Any name service cache is hidden too, so that no look-up leaves the namespace.
MOUNT = """for file in hosts nsswitch.conf resolv.conf; do
    mount --bind "$0/$file" "/etc/$file" || exit
done
[ ! -d /run/nscd ] || mount -t tmpfs none /run/nscd || exit
exec "$@"
"""


class Names:
    """Starts routers that know only these names."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup
        self.prefix = ["unshare", "--mount", "sh", "-c", MOUNT, folder]
        (folder / "hosts").touch()
        (folder / "nsswitch.conf").write_text("hosts: files dns\n")
        (folder / "resolv.conf").write_text("nameserver 127.0.0.53\noptions timeout:30\n")

    def set(self, **addresses):
        """In one write of one size, so that no reader finds the file empty."""
        text = "".join(f"{ip} {name}.test\n" for name, ips in addresses.items() for ip in ips)
        with (self.folder / "hosts").open("r+b") as file:
            os.pwrite(file.fileno(), text.encode().ljust(2048, b"\n"), 0)

    def start(self, host="127.0.0.1", port=6363, **settings):
        settings.setdefault("listen", [f"udp://{host}:{port}"])
        router = Router(self.folder, resolve="50ms", prefix=self.prefix, **settings)
        self.cleanup.callback(router.stop)
        router.prefix, router.address = [], (host, port)
        wait_until(router.answers, "the router to answer")
        return router

    def change(self, router, **addresses):
        changes = router.stats()["hosts"]["changes"]
        self.set(**addresses)
        router.wait_for(lambda stats: stats["hosts"]["changes"] > changes, "new addresses")


@pytest.fixture
def names(private_network, tmp_path, cleanup):
    return Names(tmp_path, cleanup)


def wait_for_peers(router, *hosts):
    expected = [f"udp://{host}:6363" for host in hosts]
    router.wait_for(lambda stats: [peer["address"] for peer in stats["peers"]] == expected)


def test_a_domain_follows_its_name_and_walks_reach_a_new_peer(names, producer, connect):
    hosts = ["127.0.0.2", "127.0.0.3", "127.0.0.4"]
    names.set(edge=hosts[:2])
    first, second, third = (
        names.start(host, upstream=producer.uri, search={"time": "20s", "hops": 2},
                    domain={"peers": "udp://edge.test"}) for host in hosts)
    wait_for_peers(first, hosts[1])
    wait_for_peers(second, hosts[0])

    names.set(edge=[hosts[2], hosts[0]])
    wait_for_peers(first, hosts[2])
    wait_for_peers(third, hosts[0])
    connect(third).fetch(["/a"])
    connect(first).fetch(["/a"])
    assert first.settled(1)["search_hits"] == 1 and producer.total == 1


def test_a_wildcard_listener_knows_itself_among_peers_and_replicas(names, producer, connect):
    names.set(fleet=["127.0.0.2", "192.0.2.9"])
    router = names.start(listen=["udp://0.0.0.0:6363"], search={"kind": "none"},
                         domain={"peers": "udp://fleet.test"},
                         routes=[{"prefix": "/", "via": [producer.uri, "udp://fleet.test"]}])
    wait_for_peers(router, "192.0.2.9")
    assert router.get("/stats.json").count("127.0.0.2") == 0
    connect(router).fetch(["/a"])


def test_workers_use_every_address_of_an_upstream_and_follow_it(names, start_producer, connect):
    origins = [start_producer(host=f"127.0.0.{host}", port=7000) for host in (2, 3, 4)]
    names.set(origin=["127.0.0.2", "127.0.0.3", "::1"])
    router = names.start(workers=2, routes=[
        {"prefix": "/", "via": "udp://origin.test:7000", "select": "random"}])
    connect(router).fetch(f"/before/{number}" for number in range(60))
    assert origins[0].total > 10 and origins[1].total > 10 and origins[2].total == 0
    assert "[::1]" not in router.get("/stats.json")

    names.change(router, origin=["127.0.0.4"])
    connect(router).fetch(["/before/0", *(f"/after/{number}" for number in range(10))])
    assert origins[2].total == 10 and router.stats()["hits"] == 1


def test_a_name_that_does_not_resolve_is_a_warning(names, producer, connect):
    router = names.start(upstream=f"udp://origin.test:{producer.address[1]}")
    router.wait_for(lambda stats: stats["hosts"]["unresolved"] == 1)
    assert connect(router).ask("/a").nack_reason == ndn.NO_ROUTE
    names.change(router, origin=["127.0.0.1"])
    assert router.stats()["hosts"]["unresolved"] == 0
    connect(router).fetch(["/b"])

    names.set()
    router.wait_for(lambda stats: stats["hosts"]["unresolved"] == 1)
    assert router.reload(policy={"kind": "lru"}) == "crumb: reloaded"
    connect(router).fetch(["/c"])
    first, second = (line for line in router.log().splitlines() if "warning" in line)
    assert "origin.test" in first and "going on without it" in first
    assert "keeping its last addresses" in second


def test_a_reload_brings_names_and_forgets_them(names, producer, connect):
    names.set(origin=["127.0.0.1"])
    router = names.start()
    via = ["udp://absent.test", f"udp://origin.test:{producer.address[1]}"]
    assert router.reload(routes=[{"prefix": "/", "via": via}]) == "crumb: reloaded"
    connect(router).fetch(["/a"])
    assert router.stats()["hosts"] == {"changes": 0, "unresolved": 1}
    routes = [{"prefix": f"/{index}", "via": f"udp://host{index}.test"} for index in range(1025)]
    assert "more than 1024 host names" in router.reload(routes=routes)
    router.reload(routes=None)
    assert router.stats()["hosts"]["unresolved"] == 0


def test_addresses_past_the_bound_of_a_route_are_left_out(names):
    names.set(origin=[f"127.0.1.{host}" for host in range(40, 0, -1)])
    router = names.start(upstream="udp://origin.test:7000")
    wait_until(lambda: "127.0.1.32:" in router.get("/stats.json"))
    assert "127.0.1.33:" not in router.get("/stats.json") and "40 addresses" in router.log()


def test_a_silent_name_server_holds_up_no_other_name_and_no_exit(names, cleanup, producer, connect):
    server = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    server.bind(("127.0.0.53", 53))
    names.set(origin=["127.0.0.1"])
    router = names.start(routes=[
        {"prefix": "/", "via": ["udp://slow.test", f"udp://origin.test:{producer.address[1]}"]}])
    connect(router).fetch(["/a"])
    assert "udp://slow.test: the name server is slow" in router.log()
    router.stop()


def test_check_needs_no_name_to_resolve(names, tmp_path):
    (tmp_path / "edge.yaml").write_text("domain:\n  peers: udp://absent.test\n")
    assert "valid" in crumb("run", "--check", "-c", tmp_path / "edge.yaml",
                            prefix=names.prefix).stdout
