"""A domain of three router processes."""

import pytest

from apps import content_of
from harness import free_port, udp_uri


@pytest.fixture
def start_domain(start_router, producer):
    def start(search_time, **settings):
        ports = [free_port() for _ in range(3)]
        domain = {"peers": [udp_uri("127.0.0.1", port) for port in ports]}
        search = {"kind": "walk", "hops": 2, "time": search_time}
        policy = {"upper": 1, "lower": 0, "rate": 0.00001}
        return [start_router(port=port, upstream=producer.uri, domain=domain, search=search,
                             policy=policy, **settings) for port in ports]
    return start


def fetch_all(consumer, names):
    for name in names:
        assert consumer.ask(name).content == content_of(name)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_walk_finds_a_peers_copy_with_no_load_on_the_origin(start_domain, producer, connect,
                                                              workers):
    entry, holder, bystander = start_domain("10s", workers=workers)
    names = [f"/film/{number}" for number in range(40)]
    fetch_all(connect(holder), names)
    assert holder.settled(40)["search"]["ended"] == 40

    fetch_all(connect(entry), names)
    assert entry.settled(40)["search_hits"] == 40
    assert producer.asked == dict.fromkeys(names, 1)
    stats = bystander.stats()
    assert stats["search"]["walkers_received"] > 40
    assert stats["requests"] == stats["counters"] == stats["breadcrumbs"] == 0


def test_every_request_is_answered_after_a_peer_is_killed(start_domain, producer, connect):
    entry, victim, survivor = start_domain("20ms")
    names = [f"/film/{number}" for number in range(40)]
    fetch_all(connect(victim), names[:10])
    fetch_all(connect(survivor), names[10:20])
    victim.kill()

    fetch_all(connect(entry), names)
    stats = entry.settled(40)
    assert stats["search_hits"] + stats["forwarded"] == 40
    assert stats["search"]["timed_out"] >= 30
    assert all(producer.asked[name] == 2 for name in names[:10])
