"""`crumb model` against values and formulas that were worked out apart from it."""

import math

import pytest
from pytest import approx

from harness import ROOT, crumb, crumb_json
from scenarios import counter, model, tier_shares, tiers, write

RHOS = [0.1, 0.5, 0.9, 1, 1.5]
# decay, upper, lower, cap, and P(cached) at each of RHOS
COUNTERS = [
    ("exponential", 1, 0, 1, [0.090909, 0.333333, 0.473684, 0.500000, 0.600000]),
    ("exponential", 1, 0, 16, [0.100000, 0.499996, 0.879985, 0.941176, 0.999492]),
    ("exponential", 3, 0, 16, [0.002703, 0.214280, 0.768384, 0.882353, 0.998850]),
    ("exponential", 3, 2, 60, [0.001000, 0.125000, 0.728561, 0.950820, 1.000000]),
    ("exponential", 4, 1, 8, [0.000270, 0.105396, 0.553217, 0.666667, 0.941315]),
    ("periodic", 1, 0, 1, [0.048374, 0.213061, 0.340633, 0.367879, 0.482087]),
    ("periodic", 1, 0, 16, [0.053462, 0.351279, 0.832125, 0.947400, 0.999999]),
    ("periodic", 3, 0, 16, [0.000445, 0.092061, 0.689674, 0.897025, 0.999998]),
    ("periodic", 3, 2, 60, [0.000063, 0.030503, 0.557053, 0.953040, 1.000000]),
    ("periodic", 4, 1, 8, [0.000014, 0.026428, 0.476355, 0.678460, 0.994444]),
]
# decay, routers, hops, revisit, hit rate, stored
DOMAINS = [
    ("exponential", 1, 0, False, 0.475366, 587.15),
    ("exponential", 4, 2, False, 0.537677, 587.15),
    ("exponential", 4, 2, True, 0.529604, 587.15),
    ("exponential", 8, 7, False, 0.601735, 587.15),
    ("periodic", 1, 0, False, 0.451402, 445.82),
    ("periodic", 4, 2, False, 0.491975, 445.82),
    ("periodic", 4, 2, True, 0.486615, 445.82),
    ("periodic", 8, 7, False, 0.535943, 445.82),
]
# One name that a router holds a third of the time: rho / (1 + rho) at rho = 0.5.
THIRD = {"workload": {"names": 1, "zipf": 0, "rate": 1}, "policy": counter(upper=1, cap=1)}
P, Q = 1 / 3, 2 / 3


@pytest.mark.parametrize("decay, upper, lower, cap, expected", COUNTERS)
def test_one_name_is_cached_as_the_reference_says(tmp_path, decay, upper, lower, cap, expected):
    for rho, cached in zip(RHOS, expected):
        report = model(tmp_path, workload={"names": 1, "zipf": 0.8, "rate": 2 * rho},
                       policy=counter(decay, upper, lower, cap))
        assert report["hit_rate"] == approx(cached, abs=2e-6)


@pytest.mark.parametrize("decay, routers, hops, revisit, hit_rate, stored", DOMAINS)
def test_a_domain_hits_as_the_reference_says(tmp_path, decay, routers, hops, revisit, hit_rate,
                                             stored):
    report = model(tmp_path, policy=counter(decay), tiers=tiers((1, routers)),
                   search={"kind": "walk", "hops": hops, "revisit": revisit})
    assert report["hit_rate"] == approx(hit_rate, abs=2e-6)
    assert report["tiers"][0]["stored"] == approx(stored, abs=0.006)


@pytest.mark.parametrize("routers, jump_rate", [(2, 300), (5, 1000), (3000, 1000), (4, 200000)])
def test_a_timed_walk_follows_its_formula_and_lasts_its_integral(tmp_path, routers, jump_rate):
    def missed(seconds):
        return Q * (P * math.exp(-jump_rate * seconds / (routers - 1)) + Q) ** (routers - 1)

    report = model(tmp_path, **THIRD, tiers=tiers((1, routers)),
                   search={"kind": "walk", "time": "5ms", "jump_rate": jump_rate, "revisit": True})
    assert report["origin_share"] == approx(missed(0.005), abs=1e-6)
    integral = sum(missed((step + 0.5) * 1e-6) for step in range(5000)) * 1e-6
    assert report["mean_time"] == approx(integral, rel=1e-4)


def test_peers_are_not_searched_without_a_search_key(tmp_path):
    assert model(tmp_path, **THIRD, tiers=tiers((1, 8)))["hit_rate"] == approx(P)


def test_time_adds_up_over_links_walks_and_the_origin(tmp_path):
    report = model(tmp_path, **THIRD, tiers=tiers((1, 4)), search={"kind": "walk", "hops": 2},
                   links={"delay": "10ms"}, origin={"service_rate": 5})
    found_at_first, found_at_second, missed = Q * P, Q * Q * P, Q**3
    links = 2 * found_at_first + 3 * found_at_second + (3 + 2) * missed
    assert report["origin_load"] == approx(4 * missed)
    assert report["mean_time"] == approx(0.01 * links + missed / (5 - 4 * missed))


def test_an_overloaded_origin_has_no_mean_time(tmp_path):
    path = write(tmp_path, origin={"service_rate": 2000})
    report = crumb_json("model", path)
    assert report["origin_overloaded"] and report["mean_time"] is None
    assert "overloaded" in crumb("model", path).stdout


def test_domains_are_dealt_to_parents_in_turn(tmp_path):
    """5 domains under 3 under 2: the top ones serve 2 + 1 and 2. Lower tiers here keep nothing."""
    shape = tiers((5, 1), (3, 1), (2, 1))
    for tier in shape[:2]:
        tier["policy"] = counter(upper=16, rate=1000)
    report = model(tmp_path, **THIRD, tiers=shape)
    assert tier_shares(report) == approx([0, 0, 3 / 5 * 1.5 / 2.5 + 2 / 5 * 1 / 2], abs=1e-3)


def test_misses_that_keep_apart_hit_less_than_poisson_ones(tmp_path):
    """Two routers in a row with cap 1 have four states, whose balance gives the second 1/9 of the
    requests at rho = 0.5. Poisson misses would give it 1/6."""
    report = model(tmp_path, **THIRD, tiers=tiers((1, 1), (1, 1)))
    assert tier_shares(report) == approx([P, 1 / 9], abs=0.01)


def test_shares_add_up_for_the_most_names_on_many_tiers(tmp_path):
    report = model(tmp_path, workload={"names": 10**9, "zipf": 1.2, "rate": 10**6},
                   policy=counter(cap=1024), search={"kind": "walk", "hops": 2},
                   tiers=tiers((100, 8), (7, 4), (3, 3), (1, 2)))
    assert min(tier_shares(report)) > 0
    assert sum(tier_shares(report)) + report["origin_share"] == approx(1)


@pytest.mark.parametrize("objects, stored", [(500, 500), (700, 587.15)])
def test_a_store_holds_what_it_would_with_room_enough_or_else_is_full(tmp_path, objects, stored):
    report = model(tmp_path, store={"objects": objects})
    assert report["tiers"][0]["stored"] == approx(stored, rel=0.03)
    assert report["tiers"][0]["stored"] <= objects


def test_lru_of_equally_popular_names_hits_as_often_as_they_fit(tmp_path):
    report = model(tmp_path, workload={"names": 1000, "zipf": 0}, policy={"kind": "lru"},
                   store={"objects": 300})
    assert report["hit_rate"] == approx(0.3, abs=0.001)


@pytest.mark.parametrize("timer, cached", [("refresh", 1 - math.exp(-2)), ("exponential", 2 / 3)])
def test_a_timer_follows_its_formula(tmp_path, timer, cached):
    report = model(tmp_path, workload=THIRD["workload"],
                   policy={"kind": "ttl", "ttl": "2s", "timer": timer})
    assert report["hit_rate"] == approx(cached)


def test_too_few_counters_are_left_to_the_simulator(tmp_path):
    done = crumb("model", write(tmp_path, store={"counters": 500}), expect=2)
    assert "500 of the" in done.stderr and "crumb sim" in done.stderr


@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/examples/scenario-*.yaml")), ids=str)
def test_the_example_scenarios_are_valid(path):
    assert 0 < crumb_json("model", path)["hit_rate"] < 1


@pytest.mark.parametrize("keys, words", [
    ({"workload": {"names": 0}}, "workload.names"),
    ({"workload": {"zipf": -1}}, "workload.zipf"),
    ({"workload": {"rate": 0}}, "workload.rate"),
    ({"worklaod": {}}, "worklaod"),
    ({"requests": 0}, "requests"),
    ({"tiers": []}, "tiers"),
    ({"tiers": tiers(*[(1, 1)] * 33)}, "32"),
    ({"tiers": tiers((1, 0))}, "routers"),
    ({"tiers": tiers((2, 1), (3, 1))}, "domains"),
    ({"tiers": tiers((10**6, 10**5))}, "routers"),
    ({"tiers": [{"policy": {"lower": 3}}]}, "lower"),
    ({"search": {"kind": "walk", "time": "10s", "jump_rate": 10**6}}, "jump_rate"),
    ({"store": {"size": "1MiB"}}, "objects"),
    ({"origin": {"service_rate": 0}}, "service_rate"),
    ({"links": {"delay": "soon"}}, "delay"),
])
def test_a_bad_scenario_is_refused_with_file_line_and_key(tmp_path, keys, words):
    done = crumb("model", write(tmp_path, **keys), expect=2)
    assert "scenario.yaml:1:" in done.stderr and words in done.stderr and not done.stdout
