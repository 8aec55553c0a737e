"""Each policy, in `lab` against its formula and in a running router."""

import math

import pytest
from pytest import approx

from harness import crumb, crumb_json
from scenarios import write

NAMES, RATE = 1000, 500
WEIGHTS = [(rank + 1)**-0.8 for rank in range(NAMES)]
SHARES = [weight / sum(WEIGHTS) for weight in WEIGHTS]


def scenario(folder, policy, **keys):
    return write(folder, policy=policy, requests=60000, warm_up="20s",
                 workload={"names": NAMES, "zipf": 0.8, "rate": RATE}, **keys)


def hit_rate(chance_cached):
    return sum(share * chance_cached(share * RATE) for share in SHARES)


def characteristic_seconds(objects):
    """Che's approximation: the refreshed timer under which that many names are cached."""
    low, high = 0, 1000
    for _ in range(50):
        middle = (low + high) / 2
        if sum(1 - math.exp(-share * RATE * middle) for share in SHARES) < objects:
            low = middle
        else:
            high = middle
    return low


@pytest.mark.parametrize("objects", [20, 300])
def test_lru_is_within_a_hundredth_of_ches_approximation(tmp_path, objects):
    report = crumb_json("lab", scenario(tmp_path, {"kind": "lru"}, store={"objects": objects}))
    seconds = characteristic_seconds(objects)
    assert report["hit_rate"] == approx(hit_rate(lambda rate: 1 - math.exp(-rate * seconds)),
                                        abs=0.01)
    assert report["tiers"][0]["stored"] == approx(objects)


@pytest.mark.parametrize("timer, formula", [
    ("refresh", lambda rate: 1 - math.exp(-rate * 2)),
    ("exponential", lambda rate: rate / (rate + 1 / 2)),
])
def test_a_timer_is_within_a_hundredth_of_its_formula(tmp_path, timer, formula):
    report = crumb_json("lab", scenario(tmp_path, {"kind": "ttl", "ttl": "2s", "timer": timer}))
    assert report["hit_rate"] == approx(hit_rate(formula), abs=0.01)


def test_static_keeps_the_listed_ranks(tmp_path):
    report = crumb_json("lab", scenario(tmp_path, {"kind": "static", "names": [1, "5..20", 6]}))
    assert report["hit_rate"] == approx(SHARES[0] + sum(SHARES[4:20]), abs=0.01)
    assert report["tiers"][0]["stored"] == approx(17)


def times_fetched(start_router, producer, connect, letters, **settings):
    consumer = connect(start_router(upstream=producer.uri, **settings))
    for letter in letters:
        assert consumer.ask(f"/{letter}").name == f"/{letter}"
    return {name[1:]: count for name, count in producer.asked.items()}


def test_a_router_with_lru_evicts_the_least_recent(start_router, producer, connect):
    assert times_fetched(start_router, producer, connect, "abacab", policy={"kind": "lru"},
                         store={"size": "1MiB", "objects": 2}) == {"a": 1, "b": 2, "c": 1}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_router_with_static_keeps_only_its_names(start_router, producer, connect, workers):
    assert times_fetched(start_router, producer, connect, "abcabcabc", workers=workers,
                         policy={"kind": "static", "names": ["/a", "/c"]}
                         ) == {"a": 1, "b": 3, "c": 1}


def test_a_router_with_a_timer_lets_content_lapse(start_router, producer, connect):
    router = start_router(upstream=producer.uri, policy={"kind": "ttl", "ttl": "1s"})
    connect(router).ask("/a")
    stats = router.wait_for(lambda stats: stats["store"]["decayed"] == 1)
    assert stats["store"]["objects"] == 0


def test_a_router_exports_the_rate_that_it_chose(start_router, producer, connect):
    router = start_router(upstream=producer.uri, store={"size": "1MiB", "objects": 4})
    first = router.stats()["policy"]["decay_rate"]
    consumer = connect(router)
    for number in range(400):
        consumer.ask(f"/{number % 7}")
    router.wait_for(lambda stats: stats["policy"]["decay_rate"] > first)


@pytest.mark.parametrize("policy, message", [
    ("{kind: lfu}", "counter, lru, ttl or static"),
    ("{kind: lru, upper: 2}", "policy.upper is for kind counter, and this policy is lru"),
    ("{ttl: 2s}", "policy.ttl is for kind ttl, and this policy is counter"),
    ("{kind: ttl}", "policy has no ttl; add one"),
    ("{kind: ttl, ttl: 2}", "with its unit"),
    ("{kind: static}", "policy has no names"),
    ("{kind: static, names: [/]}", "policy.names[0]"),
    ("{rate: automatic}", "or auto"),
])
@pytest.mark.parametrize("command", [["lab"], ["run", "--check", "-c"]], ids=["scenario", "router"])
def test_a_bad_policy_is_explained(tmp_path, command, policy, message):
    path = tmp_path / "file.yaml"
    path.write_text(f"policy: {policy}\n")
    error = crumb(*command, path, expect=2).stderr
    assert "file.yaml:1: " in error and message in error
