"""`crumb sim` against formulas, the model and real routers."""

import math
import os
import pty
import subprocess

import pytest
from pytest import approx

from harness import CRUMB, crumb, crumb_json
from scenarios import counter, tier_shares, tiers, write

WORKLOAD = {"names": 2000, "zipf": 0.8, "rate": 600}
WALKS = {
    "hops": {"kind": "walk", "hops": 2, "revisit": False},
    "revisits": {"kind": "walk", "hops": 3, "revisit": True},
    "timed": {"kind": "walk", "time": "2ms", "jump_rate": 1000, "revisit": True},
}
# Hardly ever admits a name.
KEEPS_NOTHING = counter("periodic", upper=16, rate=10000)


def scenario(folder, **keys):
    return write(folder, **{"workload": WORKLOAD, "requests": 200000, **keys})


def sim(folder, **keys):
    return crumb_json("sim", scenario(folder, **keys))


@pytest.mark.parametrize("policy, cached", [
    (counter("exponential", lower=2, cap=64), 0.125),
    (counter("exponential"), 0.214),
    (counter("periodic"), 0.092),
    ({"kind": "ttl", "ttl": "500ms", "timer": "refresh"}, 1 - math.exp(-0.5)),
    ({"kind": "ttl", "ttl": "500ms", "timer": "exponential"}, 1 / 3),
])
def test_one_cache_holds_a_name_as_often_as_its_formula_says(tmp_path, policy, cached):
    report = sim(tmp_path, policy=policy, workload={"names": 500, "zipf": 0, "rate": 500},
                 requests=500000)
    assert report["hit_rate"] == approx(cached, abs=0.005)
    assert report["tiers"][0]["stored"] == approx(500 * cached, rel=0.15)


@pytest.mark.parametrize("policy", [{"kind": "lru"}, {"rate": "auto"}, counter(upper=1, rate=0.1)],
                         ids=str)
def test_a_full_store_of_equal_names_hits_in_proportion_to_its_size(tmp_path, policy):
    report = sim(tmp_path, policy=policy, workload={"names": 1000, "zipf": 0, "rate": 1000},
                 store={"objects": 250}, warm_up="20s")
    assert report["hit_rate"] == approx(0.25, abs=0.005)
    assert report["tiers"][0]["stored"] == approx(250)


@pytest.mark.parametrize("walk", WALKS)
def test_a_domain_agrees_with_the_model(tmp_path, walk):
    path = scenario(tmp_path, search=WALKS[walk], tiers=tiers((2, 4)), links={"delay": "100us"},
                    requests=400000)
    measured, predicted = crumb_json("sim", path), crumb_json("model", path)
    assert measured.keys() == predicted.keys()
    for key in ("local_hit_rate", "search_hit_rate"):
        assert measured["tiers"][0][key] == approx(predicted["tiers"][0][key], abs=0.01)
    for key in ("mean_time", "mean_hops", "search_messages"):
        assert measured[key] == approx(predicted[key], rel=0.03)


@pytest.mark.parametrize("keys", [
    {"policy": {"rate": "auto"}, "store": {"objects": 60}},
    {"policy": {"kind": "lru"}, "store": {"objects": 60}, "search": WALKS["revisits"]},
    {"policy": counter("periodic", upper=2), "search": WALKS["timed"]},
], ids=["auto", "lru", "counter"])
def test_it_agrees_with_real_routers(tmp_path, keys):
    path = scenario(tmp_path, requests=30000, warm_up="6s", tiers=tiers((2, 2), (1, 2)),
                    links={"delay": "200us"}, **keys)
    simulated, real = crumb_json("sim", path), crumb_json("lab", path)
    assert simulated.keys() == real.keys()
    assert tier_shares(simulated) == approx(tier_shares(real), abs=0.01)
    for key in ("mean_time", "mean_hops", "search_messages"):
        assert simulated[key] == approx(real[key], rel=0.03)


def test_the_origin_is_an_mm1_queue_behind_its_links(tmp_path):
    report = sim(tmp_path, policy=KEEPS_NOTHING, workload={"names": 10**5, "zipf": 0, "rate": 600},
                 tiers=tiers((1, 1), (1, 1)), links={"delay": "1ms"}, origin={"service_rate": 1000})
    assert report["mean_time"] == approx(4 * 0.001 + 1 / (1000 - 600), rel=0.02)
    assert report["mean_hops"] == approx(2, abs=0.001)


def test_an_overloaded_origin_is_reported(tmp_path):
    report = sim(tmp_path, requests=20000, origin={"service_rate": 20})
    assert report["origin_overloaded"] and report["mean_time"] is None


def test_requests_for_a_name_under_way_are_aggregated(tmp_path):
    report = sim(tmp_path, requests=50000, workload={"names": 1, "rate": 100},
                 links={"delay": "50ms"}, policy=KEEPS_NOTHING)
    assert report["tiers"][0]["aggregated_rate"] == approx(10 / 11, abs=0.005)


def test_the_seed_decides_the_result(tmp_path):
    first, again, other = (sim(tmp_path, seed=seed, requests=5000, warm_up="2s",
                               search=WALKS["timed"], tiers=tiers((2, 2), (1, 2)))
                           for seed in (7, 7, 8))
    assert first == again != other


def test_confidence_intervals_hold_the_true_value_and_are_not_too_wide(tmp_path):
    """An LRU store of a quarter of the names, all equally popular, hits with chance 0.25."""
    reports = [sim(tmp_path, seed=seed, requests=10000, warm_up="2s", policy={"kind": "lru"},
                   store={"objects": 25}, workload={"names": 100, "zipf": 0, "rate": 100})
               for seed in range(20)]
    margins = [report["margins"]["hit_rate"] for report in reports]
    assert sum(abs(report["hit_rate"] - 0.25) <= margin
               for report, margin in zip(reports, margins)) >= 17
    assert sum(margins) / 20 == approx(2.093 * math.sqrt(0.25 * 0.75 / 10000), rel=0.15)


def test_too_few_requests_give_no_interval(tmp_path):
    assert sim(tmp_path, requests=19)["margins"] is None


def test_20000_routers_take_memory_for_live_names_only(tmp_path):
    """A byte for each name at each router would be 20 GB."""
    path = scenario(tmp_path, workload={"names": 10**6, "rate": 1}, policy=counter("periodic", 1),
                    requests=40000, warm_up="0s", tiers=tiers((1900, 10), (100, 10)),
                    search=WALKS["hops"])
    with subprocess.Popen([CRUMB, "sim", path], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    assert usage.ru_maxrss < 1 << 20  # KiB, with room for a sanitizer


def test_progress_is_shown_only_on_a_terminal(tmp_path):
    path = scenario(tmp_path, requests=1000, warm_up="0s")
    assert crumb("sim", path).stderr == ""
    screen, terminal = pty.openpty()
    subprocess.run([CRUMB, "sim", path], stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"Measuring: 0% of 1000 requests" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize("keys, words", [
    ({"tiers": tiers((1000, 1000))}, "at most 200000"),
    ({"requests": 10**12, "workload": {"rate": 1}}, "virtual clock"),
    ({"requests": 10**8, "policy": counter(rate=10000)}, "periodic decay"),
])
def test_a_scenario_too_large_is_refused_before_it_starts(tmp_path, keys, words):
    assert words in crumb("sim", scenario(tmp_path, **keys), expect=2).stderr
