"""Each search between router processes: a copy off the path, a stale hint, a dead peer."""

import contextlib

import pytest

import ndn
from apps import Consumer
from harness import free_port, udp_uri

NAMES = [f"/film/{number}" for number in range(20)]
KEY = "0123456789abcdef0123456789abcdef"
PATIENT = "10s"
# The content outlasts the test, or is pushed out by one more name.
KEEPS = {"kind": "lru"}
ONE_OBJECT = {"size": "1MiB", "objects": 1}


@pytest.fixture
def start_network(start_router, producer):
    """Starts a router for each of `routers`, a dict of its own settings. `links` are the pairs that
    are peers, and `parents` maps a router to its upstream, if that is not the producer."""
    def start(routers, links, search, parents=None, key=None):
        ports = {name: free_port() for name in routers}
        uris = {name: udp_uri("127.0.0.1", port) for name, port in ports.items()}
        started = []
        for name, settings in routers.items():
            peers = [uris[link.replace(name, "")] for link in links.split() if name in link]
            domain = {"peers": peers, **({"key": key} if key else {})}
            started.append(start_router(
                port=ports[name], upstream=uris.get((parents or {}).get(name), producer.uri),
                **{"domain": domain, "search": search, "policy": KEEPS, **settings}))
        return started
    return start


def plain(names):
    return dict.fromkeys(names, {})


def fetch(router, names=NAMES):
    with contextlib.closing(Consumer(router.address)) as consumer:
        consumer.fetch(names)


def wait_for_summary(sender, peers):
    """Until it has sent its one piece to each of its peers twice more, so the first has arrived."""
    due = sender.stats()["search"]["pieces_sent"] + 2 * peers
    sender.wait_for(lambda stats: stats["search"]["pieces_sent"] >= due)


def test_several_walkers_ask_each_peer_once_and_find_its_copy(start_network, producer):
    search = {"kind": "walk", "walkers": 2, "hops": 2, "time": PATIENT}
    entry, holder, *others = start_network(plain("abcd"), "ab ac ad bc bd cd", search)
    fetch(holder)
    assert holder.settled(20)["search"]["ended"] == 20
    assert [peer.stats()["search"]["walkers_received"] for peer in (entry, *others)] == [20] * 3
    fetch(entry)
    assert entry.settled(20)["search_hits"] == 20
    assert producer.total == 20


def test_a_second_walker_finds_the_copy_when_the_first_meets_a_dead_peer(start_network, producer):
    search = {"kind": "walk", "walkers": 2, "hops": 1, "time": PATIENT}
    hasty = {"search": {**search, "time": "20ms"}}
    entry, holder, victim = start_network({"a": {}, "b": hasty, "c": {}}, "ab ac bc", search)
    victim.kill()
    fetch(holder)
    assert holder.settled(20)["search"]["timed_out"] == 20
    fetch(entry)
    assert entry.settled(20)["search_hits"] == 20
    assert producer.total == 20


@pytest.mark.parametrize("key", [None, KEY], ids=["bare", "keyed"])
def test_a_walk_round_a_ring_of_routers_brings_a_far_copy_back_along_its_path(start_network,
                                                                              producer, key):
    search = {"kind": "walk", "hops": 3, "time": PATIENT}
    entry, b, c, holder, e, f = start_network(plain("abcdef"), "ab bc cd de ef fa", search, key=key)
    fetch(holder)
    assert holder.settled(20)["search"]["ended"] == 20
    fetch(entry)
    assert entry.settled(20)["search_hits"] == 20
    assert producer.total == 20
    assert holder.stats()["search"]["walkers_answered"] == 20
    assert [router.stats()["store"]["objects"] for router in (b, c, e, f)] == [0] * 4


def test_a_ring_brings_a_far_copy_back_along_the_path_between_workers(start_network, producer):
    """A square, whose far corner d is asked from two sides, and e behind it."""
    routers = dict.fromkeys("abcde", {"workers": 2})
    search = {"kind": "ring", "hops": 3, "time": PATIENT}
    entry, *between, holder = start_network(routers, "ab ac bd cd de", search, key=KEY)
    fetch(holder)
    assert holder.settled(20)["search"]["ended"] == 20
    assert entry.stats()["search"]["duplicates"] == 20

    fetch(entry)
    assert entry.settled(20)["search_hits"] == 20
    assert producer.total == 20
    assert between[-1].stats()["search"]["duplicates"] == 20
    assert holder.stats()["search"]["walkers_answered"] == 20
    for router in between:
        stats = router.stats()
        assert stats["requests"] == stats["counters"] == stats["store"]["objects"] == 0


def test_a_ring_goes_no_further_than_its_hops(start_network, producer):
    search = {"kind": "ring", "hops": 1, "time": PATIENT}
    entry, _, holder = start_network(plain("abc"), "ab bc", search)
    fetch(holder)
    fetch(entry)
    assert entry.settled(20)["search"]["ended"] == 20
    assert producer.total == 40


def test_a_ring_that_meets_a_dead_peer_still_answers_every_request(start_network, producer):
    search = {"kind": "ring", "hops": 2, "time": "20ms"}
    entry, victim, holder = start_network(plain("abc"), "ab bc", search)
    fetch(holder)
    victim.kill()
    fetch(entry)
    assert entry.settled(20)["search"]["timed_out"] == 20
    assert producer.total == 40


@pytest.fixture
def start_tree(start_network):
    """The root r keeps nothing, nor does m below it. Users are at a, below m, and at b."""
    def start(a=None, time=PATIENT, **search):
        search = {"kind": "trail", "time": time, **search}
        routers = {"r": {"store": "none"}, "m": {"store": "none"}, "a": a or {}, "b": {}}
        return start_network(routers, "rm ma rb", search, {"m": "r", "a": "m", "b": "r"})
    return start


def test_a_trail_leads_two_routers_down_to_the_copy(start_tree, producer):
    root, _, holder, other = start_tree()
    fetch(holder)
    fetch(other)
    assert root.settled(40)["search_hits"] == 20
    assert holder.stats()["search"]["walkers_answered"] == 20
    assert producer.total == 20


def test_a_stale_trail_is_reported_and_the_request_goes_upward(start_tree, producer):
    root, _, holder, other = start_tree(a={"store": ONE_OBJECT})
    fetch(holder)
    fetch(other)
    stats = root.settled(40)
    assert (stats["search_hits"], stats["search"]["timed_out"]) == (1, 0)
    assert holder.stats()["search"]["walkers_received"] == 20
    assert producer.total == 39


def test_a_trail_to_a_dead_peer_costs_one_wait(start_tree, producer):
    root, victim, holder, _ = start_tree(time="200ms")
    fetch(holder, NAMES[:2])
    victim.kill()
    fetch(root, NAMES[:2] * 3)
    stats = root.settled(8)
    assert stats["search"]["walkers_sent"] == 2 <= stats["search"]["timed_out"]
    assert producer.total == 8


SUMMARY = {"kind": "summary", "period": "1s", "size": "1KiB", "time": PATIENT}


def test_a_summary_of_all_workers_sends_a_miss_only_to_the_holder(start_network, producer):
    routers = {"a": {}, "b": {"workers": 2}, "c": {}}
    entry, holder, bystander = start_network(routers, "ab ac bc", SUMMARY, key=KEY)
    fetch(holder)
    wait_for_summary(holder, peers=2)
    fetch(entry, NAMES + ["/nowhere"])
    stats = entry.settled(21)
    assert stats["search_hits"] == stats["search"]["walkers_sent"] == 20
    assert bystander.stats()["search"]["walkers_received"] == 0
    assert producer.total == 21


def summary_of_everything(good_ms):
    """Step 8, and one piece with every bit set."""
    piece = bytes(8) + b"\0\1\0\0" + good_ms.to_bytes(4, "big") + b"\xff" * 1024
    return ndn.lp(ndn.data("/localhop/crumb/summary", piece), walker=b"\1\x80" + bytes(9))


def test_a_stale_summary_is_reported_and_the_request_goes_upward(start_router, start_producer,
                                                                 producer):
    def gone(asked):
        field = asked.link[ndn.WALKER]
        return ndn.lp(asked.wire, walker=b"\1\x60" + field[2:]) if field[1] == 0x50 else None

    peer = start_producer(gone)
    entry = start_router(upstream=producer.uri, domain={"peers": [peer.uri]}, search=SUMMARY)
    peer.socket.sendto(summary_of_everything(600000), entry.address)
    entry.wait_for(lambda stats: stats["search"]["pieces_received"] == 1)
    fetch(entry)
    assert entry.settled(20)["search"]["ended"] == 20
    assert peer.total == producer.total == 20


def test_a_dead_peers_summary_loses_no_request(start_network, producer):
    entry, victim = start_network(plain("ab"), "ab", {**SUMMARY, "time": "20ms"})
    fetch(victim)
    wait_for_summary(victim, peers=1)
    victim.kill()
    fetch(entry)
    stats = entry.settled(20)
    assert stats["search"]["timed_out"] >= stats["search"]["walkers_sent"] > 0
    assert producer.total == 40


def test_a_reload_changes_the_search_and_the_key_under_running_workers(start_network, producer):
    routers = dict.fromkeys("ab", {"workers": 2})
    entry, holder = start_network(routers, "ab", {"kind": "trail", "time": PATIENT})
    fetch(holder)
    fetch(entry, NAMES[:5])
    assert entry.settled(5)["search_hits"] == 0

    ring = {"kind": "ring", "time": PATIENT}
    entry.reload(search={**ring, "time": "20ms"}, domain={**entry.settings["domain"], "key": KEY})
    fetch(entry, NAMES[5:10])
    assert entry.settled(10)["search_hits"] == 0

    holder.reload(domain={**holder.settings["domain"], "key": KEY})
    entry.reload(search=ring)
    fetch(entry, NAMES[10:])
    assert entry.settled(20)["search_hits"] == 10
    assert producer.total == 30
