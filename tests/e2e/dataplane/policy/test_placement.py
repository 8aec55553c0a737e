"""Where a chain of three router processes keeps content."""

import pytest

from apps import content_of
from harness import crumb


@pytest.fixture
def start_chain(start_router, producer):
    """Returns the routers with the user's own first. `middle` changes the second."""
    def start(placement, **middle):
        chain, upstream = [], producer.uri
        for settings in ({}, middle, {}):
            chain.insert(0, start_router(upstream=upstream, placement=placement,
                                         policy={"kind": "lru"}, **settings))
            upstream = chain[0].uri
        return chain
    return start


def stored_after(consumer, names, chain):
    for name in names:
        assert consumer.ask(name).content == content_of(name)
    return [router.stats()["store"]["objects"] for router in chain]


def test_everywhere_leaves_a_copy_in_each_router_that_has_a_store(start_chain, connect):
    chain = start_chain("everywhere", store="none")
    assert stored_after(connect(chain[0]), ["/a"], chain) == [1, 0, 1]
    assert stored_after(connect(chain[1]), ["/a", "/a"], chain) == [1, 0, 1]
    stats = chain[1].settled(3)
    assert stats["hits"] == stats["counters"] == stats["store"]["capacity_bytes"] == 0


def test_edge_leaves_a_copy_only_where_a_user_asked(start_chain, connect):
    chain = start_chain("edge")
    assert stored_after(connect(chain[0]), ["/a", "/a"], chain) == [1, 0, 0]
    assert stored_after(connect(chain[1]), ["/b"], chain) == [1, 1, 0]


def test_down_moves_a_copy_one_router_with_each_hit(start_chain, connect, producer):
    chain = start_chain("down")
    consumer = connect(chain[0])
    steps = [stored_after(consumer, ["/a"], chain) for _ in range(3)]
    assert steps == [[0, 0, 1], [0, 1, 1], [1, 1, 1]]
    assert producer.total == 1


def test_down_passes_over_a_router_with_no_store(start_chain, connect):
    chain = start_chain("down", store="none")
    consumer = connect(chain[0])
    assert [stored_after(consumer, ["/a"], chain) for _ in range(2)] == [[0, 0, 1], [1, 0, 1]]


def test_probabilistic_leaves_a_copy_in_each_router_with_its_probability(start_chain, connect):
    chain = start_chain({"kind": "probabilistic", "probability": 0.25})
    for objects in stored_after(connect(chain[0]), [f"/{n}" for n in range(600)], chain):
        assert objects == pytest.approx(150, abs=55)  # five standard deviations


@pytest.mark.parametrize("line, complaint", [
    ("placement: egde", "edge, down, probabilistic or central"),
    ("placement: {probability: 1.5}", "placement.probability"),
    ("placement: [edge]", "placement"),
    ("store: nothing", "store"),
    ("search: {kind: rign}", "ring, trail or summary"),
    ("search: rnig", "ring, trail or summary"),
    ("search: {walkers: 17}", "from 1 to 16"),
    ("search: {kind: summary, size: 2MiB}", "at most 1MiB"),
])
def test_a_bad_strategy_is_refused_with_its_line(tmp_path, line, complaint):
    file = tmp_path / "router.yaml"
    file.write_text(f"workers: 1\n{line}\n")
    message = crumb("run", "--check", "-c", file, expect=2).stderr
    assert "router.yaml:2:" in message and complaint in message
