"""Routes with several upstreams, on running routers."""

import itertools

import pytest

import ndn
import streams
from apps import content_of
from harness import wait_until

KINDS = ["first", "random", "hash", "winner"]
ASK, MISS, HIT = 1, 2, 3


def route(upstreams, **keys):
    return [{"prefix": "/", "via": [upstream.uri for upstream in upstreams], **keys}]


def fetch(consumer, names):
    consumer.fetch(names, must_be_fresh=True)


@pytest.mark.parametrize("kind", KINDS)
def test_workers_lose_no_request_when_a_replica_dies_and_take_it_back(
        start_router, start_producer, connect, kind):
    replicas = [start_producer(), start_producer()]
    router = start_router(routes=route(replicas, select=kind), workers=2)
    consumer = connect(router)
    names = (f"/n/{number}" for number in itertools.count())

    def down_after_more_requests():
        fetch(consumer, itertools.islice(names, 5))
        return router.stats()["upstreams"]["down"]

    fetch(consumer, itertools.islice(names, 100))
    busiest = max(replicas, key=lambda replica: replica.total)
    busiest.close()
    wait_until(down_after_more_requests, "the replica to be found down")
    returned = start_producer(port=busiest.address[1])
    wait_until(lambda: not down_after_more_requests(), "the replica to be taken back")
    next(replica for replica in replicas if replica is not busiest).close()
    fetch(consumer, [f"/last/{number}" for number in range(10)])
    assert returned.asked["/last/9"] == 1 and router.stats()["expired"] == 0


def test_hash_keeps_a_file_on_one_replica_whichever_router_asks(
        start_router, start_producer, connect):
    replicas = [start_producer() for _ in range(3)]
    files = [f"/file{number}" for number in range(45)]
    routers = [start_router(routes=route(order, select="hash"))
               for order in (replicas, replicas[::-1])]
    for router in routers:
        for end in ("32=metadata", "v=1/seg=0", "v=2/seg=7"):
            fetch(connect(router), [f"{file}/{end}" for file in files])
    homes = [{name.split("/")[1] for name in list(replica.asked)} for replica in replicas]
    assert all(homes)
    # On a busy machine an answer can be overdue, and then a second replica is asked.
    failovers = sum(router.stats()["upstreams"]["failovers"] for router in routers)
    assert len(files) <= sum(map(len, homes)) <= len(files) + 2 * failovers


def test_the_winner_is_the_cache_that_has_the_content(start_router, producer, connect):
    cold, warm = (start_router(upstream=producer.uri) for _ in range(2))
    names = [f"/n/{number}" for number in range(60)]
    for name in names:
        connect(warm).ask(name)
    consumer = connect(start_router(routes=route([cold, warm], select="winner", window=3)))
    for name in names:
        assert consumer.ask(name).content == content_of(name)
    assert warm.stats()["hits"] == len(names)
    assert 3 <= cold.stats()["requests"] < 15


def test_the_hit_mark_tells_a_hit_from_a_miss(start_router, producer, connect):
    consumer = connect(start_router(upstream=producer.uri))
    for mark in (MISS, HIT):
        consumer.send(ndn.lp(ndn.interest("/a"), hit_mark=ASK))
        assert consumer.receive().link == {ndn.HIT_MARK: bytes([mark])}
    assert consumer.ask("/a").link == {}


def announce(replica, router, verb="register"):
    """From the producer's own socket, which ignores the response."""
    commands = router.stats()["registration"]["commands"]
    replica.socket.sendto(ndn.interest(streams.command_name(verb, "/files/a", scope="localhop")),
                          router.address)
    router.wait_for(lambda stats: stats["registration"]["commands"] > commands)


@pytest.mark.parametrize("settings", [
    {"registration": {"select": "random"}},
    {"routes": [{"prefix": "/files", "select": "random"}]},
], ids=["registration", "route"])
def test_replicas_that_announce_themselves_share_the_load(
        start_router, start_producer, connect, settings):
    router = start_router(**settings)
    consumer = connect(router)
    assert consumer.ask("/files/a/early").nack_reason == ndn.NO_ROUTE
    replicas = [start_producer() for _ in range(3)]
    for replica in replicas:
        announce(replica, router)
    fetch(consumer, [f"/files/a/{number}" for number in range(120)])
    assert all(replica.total >= 15 for replica in replicas)

    announce(replicas[0], router, "unregister")
    router.wait_for(lambda stats: stats["registration"]["routes"] == 2)
    replicas[1].close()
    fetch(consumer, [f"/files/a/later/{number}" for number in range(30)])
    assert "/files/a/later/29" not in replicas[0].asked
    assert replicas[2].asked["/files/a/later/29"] == 1


def test_a_sole_upstream_is_down_only_if_it_ignores_probes_too(
        start_router, start_producer, connect):
    silent = start_producer(lambda asked: None)
    parent = start_router(upstream=silent.uri)
    child = start_router(upstream=parent.uri)
    consumer = connect(child)
    for number in range(3):
        consumer.send(ndn.interest(f"/missing/{number}", lifetime_ms=50))

    def state(stats):
        return stats["routes"][0]["upstreams"][0]["state"]
    parent.wait_for(lambda stats: state(stats) == "down" and stats["upstreams"]["down"] == 1)
    assert f'upstream="{silent.uri}"}} 0' in parent.get("/metrics")
    child.wait_for(lambda stats: stats["upstreams"]["probes"] > 0 and state(stats) == "up")
    silent.nacks_probes = True
    stats = parent.wait_for(lambda stats: state(stats) == "up" and stats["upstreams"]["returned"])
    assert stats["requests"] == 3
