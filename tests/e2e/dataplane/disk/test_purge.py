"""`crumb purge`, and NFD's cs/erase under it."""

import os

import pytest

import disks
import ndn
from disks import KEEP_ALL, fetch, names, served, store, wait_for_disk
from harness import crumb, crumb_json, free_port, udp_uri
from namespaces import ip

GONE, KEPT = names("/a/b", 100) + ["/a/b"], names("/a/bc", 50) + ["/a"]


@pytest.fixture
def origin(start_producer):
    return start_producer(disks.answer)


def purge(prefix, *routers, flags=()):
    vias = [word for router in routers for word in ("--via", router.uri)]
    return crumb_json("purge", prefix, *vias, *flags)["purged"]


def erase(prefix, count=None):
    parameters = ndn.tlv(104, ndn.tlv(7, ndn.components(prefix)) + ndn.tlv(132, count))
    return ndn.interest(ndn.components("/localhop/nfd/cs/erase") + ndn.tlv(8, parameters),
                        nonce=os.urandom(4))


def count_and_capacity(consumer, command):
    consumer.send(command)
    response = dict(ndn.elements(ndn.read_element(consumer.receive().content)[1]))
    assert response[102] == bytes([200])
    body = dict(ndn.elements(response[104]))
    return tuple(int.from_bytes(body[kind], "big") if kind in body else None for kind in (132, 131))


@pytest.mark.parametrize("policy", [KEEP_ALL, {"kind": "lru"}, {"kind": "ttl", "ttl": "1000s"}])
def test_a_prefix_leaves_memory_and_nothing_else_does(start_router, origin, connect, policy):
    router = start_router(upstream=origin.uri, workers=2, policy=policy)
    fetch(connect(router), GONE + KEPT)
    assert crumb("purge", "/a/b", "--via", router.uri).stdout == (
        f"Purged 101 objects under /a/b at {router.uri}\n")
    stats = router.stats()["store"]
    assert (stats["objects"], stats["purged"]) == (51, 101)
    assert purge("/a/b", router) == 0
    fetch(connect(router), GONE + KEPT)
    assert origin.asked == {**dict.fromkeys(GONE, 2), **dict.fromkeys(KEPT, 1)}
    assert purge("/", router) == 152


def test_lru_has_all_its_room_and_its_order_after_a_purge(start_router, origin, connect):
    router = start_router(upstream=origin.uri, policy={"kind": "lru"},
                          store={"size": "8MiB", "objects": 152})
    consumer = connect(router)
    for name in KEPT + GONE:
        fetch(consumer, [name])
    assert purge("/a/b", router) == 101
    fetch(consumer, names("/new", 102))
    router.reload(routes=None)
    assert served(consumer, KEPT + names("/new", 102)) == set(KEPT[1:] + names("/new", 102))


@pytest.mark.parametrize("upper", [1, 15])
def test_a_purge_counts_each_object_once_and_holds_after_a_crash(start_router, origin, connect,
                                                                 tmp_path, upper):
    settings = {"store": store(tmp_path / "cache", "256KiB" if upper == 1 else "8MiB", upper=upper),
                "policy": KEEP_ALL, "workers": 2}
    router = start_router(upstream=origin.uri, **settings)
    fetch(connect(router), GONE[:50] + KEPT)
    router.stop()
    router = start_router(upstream=origin.uri, **settings)
    wait_for_disk(router)
    fetch(connect(router), GONE[50:])
    assert purge("/a/b", router) == 101
    router.kill()
    router = start_router(upstream=origin.uri, **settings)
    fetch(connect(router), GONE[:1])
    router.stop()
    assert served(connect(start_router(**settings)), GONE + KEPT) == {GONE[0], *KEPT}


def test_older_versions_and_copies_under_a_shorter_key_go_too(start_router, start_producer, connect,
                                                              tmp_path):
    origin = start_producer(lambda asked: ndn.data("/a/v=1", bytes([origin.total])))
    router = start_router(upstream=origin.uri, store=store(tmp_path / "cache"))
    for _ in range(3):
        connect(router).ask("/a", can_be_prefix=True, must_be_fresh=True)
    assert purge("/a/v=1", router) == 2
    router.kill()
    consumer = connect(start_router(store=store(tmp_path / "cache")))
    assert consumer.ask("/a", can_be_prefix=True).kind == consumer.ask("/a/v=1").kind == "nack"


def test_a_count_bounds_an_erase_and_a_repeated_command_is_done_once(start_router, origin, connect,
                                                                     tmp_path):
    router = start_router(upstream=origin.uri, store=store(tmp_path / "cache"), workers=2)
    wanted, manager = names("/a", 400), connect(router)
    fetch(connect(router), wanted)
    router.reload(routes=None)
    for command, answer, left in ((erase("/a", 3), (3, None), 397),
                                  (erase("/a", 1000), (256, 256), 141),
                                  (erase("/a", 1000), (141, None), 0)):
        assert [count_and_capacity(manager, command) for _ in range(2)] == [answer] * 2
        assert len(served(connect(router), wanted)) == left


@pytest.fixture
def domain(start_router, origin, connect):
    ports = [free_port() for _ in range(3)]
    routers = [start_router(port=port, upstream=origin.uri, search={"time": "10s"},
                            domain={"peers": [udp_uri("127.0.0.1", peer) for peer in ports]})
               for port in ports]
    for router in routers:
        fetch(connect(router), ["/a/b", "/a/c"] if router is not routers[0] else ["/a/b"])
    assert origin.total == 2
    return routers


def test_peers_do_not_bring_a_purged_object_straight_back(domain, origin, connect):
    assert "--domain" in crumb("purge", "/a/b", "--via", domain[0].uri).stderr
    fetch(connect(domain[0]), ["/a/b", "/a/c"])
    assert origin.asked == {"/a/b": 2, "/a/c": 1}


def test_one_command_purges_a_domain_and_names_a_router_that_it_missed(domain):
    assert purge("/a/b", domain[0], flags=["--domain"]) == 3
    assert [router.stats()["store"]["objects"] for router in domain] == [0, 1, 1]
    domain[2].kill()
    done = crumb("purge", "/a", "--via", domain[0].uri, "--domain", "--timeout", "20s", expect=1)
    assert f"{domain[2].uri}: " in done.stderr and "1 of 3 routers" in done.stderr
    assert domain[1].stats()["store"]["objects"] == 0


def test_only_those_who_may_manage_may_purge(private_network, start_router, origin, connect):
    ip("address add 198.18.0.1/32 dev lo")
    port = free_port()
    remote = udp_uri("198.18.0.1", port)
    router = start_router(port=port, upstream=origin.uri, guard={"allow": "198.18.0.0/24"},
                          listen=[udp_uri("127.0.0.1", port), remote])
    fetch(connect(router), ["/a"])
    assert "registration.manage" in crumb("purge", "/a", "--via", remote, expect=1).stderr
    assert router.stats()["store"]["objects"] == 1
    router.reload(registration={"manage": "198.18.0.0/24"})
    assert crumb_json("purge", "/a", "--via", remote)["purged"] == 1


def test_it_works_over_a_unix_socket_and_refuses_an_empty_prefix(start_router, origin, connect,
                                                                 socket_path):
    port, via = free_port(), f"unix://{socket_path}"
    router = start_router(port=port, upstream=origin.uri, listen=[udp_uri("127.0.0.1", port), via])
    fetch(connect(router), ["/a"])
    assert "write /" in crumb("purge", "", "--via", via, expect=2).stderr
    assert crumb_json("purge", "/", "--via", via)["routers"] == [
        {"via": via, "purged": 1, "error": None}]
