"""`crumb model` against `crumb sim`, on a part of the grid of accuracy.py and beyond it."""

import pytest
from pytest import approx

from accuracy import SHAPES, STORES, WALKS, ZIPFS, gap
from harness import crumb, crumb_json
from scenarios import tier_shares, tiers, write

SMALL = {"requests": 100000, "workload": {"names": 1000, "zipf": 0.8, "rate": 100}}


@pytest.mark.parametrize("depth", range(len(SHAPES)))
@pytest.mark.parametrize("number, store", list(enumerate(STORES)))
def test_the_model_keeps_to_the_simulator_in_each_tier(tmp_path, number, store, depth):
    """Each store meets every exponent, depth and walk once."""
    zipf, walk = ZIPFS[(number + depth) % 3], list(WALKS)[(number + 2 * depth) % 3]
    bound = 0.02 if "store" in STORES[store] else 0.01
    assert gap(tmp_path, store, zipf, SHAPES[depth], walk, 150000) < bound


def both(folder, **keys):
    path = write(folder, **{**SMALL, "policy": {"rate": 1}, **keys})
    return crumb_json("model", path), crumb_json("sim", path)


@pytest.mark.parametrize("search", [
    {"hops": 3}, {"hops": 2, "revisit": True}, {"time": "20us", "jump_rate": 1e5, "revisit": True},
], ids=str)
def test_several_walkers_find_and_cost_what_is_predicted(tmp_path, search):
    predicted, measured = both(tmp_path, tiers=tiers((1, 9)), search={**search, "walkers": 3},
                               links=None if "time" in search else {"delay": "10us"})
    assert predicted["hit_rate"] == approx(measured["hit_rate"], abs=0.01)
    for key in "mean_time", "mean_hops", "search_messages":
        assert predicted[key] == approx(measured[key], rel=0.03), key


@pytest.mark.parametrize("keys", [
    {"placement": "edge"},
    {"tiers": [{"domains": 2, "routers": 2, "store": "none"}, {"routers": 1}]},
    {"policy": {"kind": "ttl", "ttl": "1s"}},
    {"policy": {"kind": "ttl", "ttl": "1s", "timer": "exponential"}},
    {"policy": None, "tiers": [{"routers": 2, "policy": {"kind": "static", "names": ["2..30"]}},
                               {"policy": {"kind": "static", "names": [1, "20..200"]}}]},
], ids=str)
def test_other_policies_and_placements_are_predicted(tmp_path, keys):
    predicted, measured = both(tmp_path, **{"tiers": tiers((2, 2), (1, 1)), **keys})
    assert tier_shares(predicted) == approx(tier_shares(measured), abs=0.01)


@pytest.mark.parametrize("policy", [{"kind": "lru"}, None], ids=str)
def test_a_grid_of_full_stores_is_predicted(tmp_path, policy):
    predicted, measured = both(tmp_path, policy=policy, tiers=None, store={"objects": 50},
                               topology={"kind": "grid", "width": 4, "height": 4})
    assert predicted["hit_rate"] == approx(measured["hit_rate"], abs=0.02)
    assert predicted["mean_hops"] == approx(measured["mean_hops"], rel=0.03)


@pytest.mark.parametrize("keys", [
    {"search": {"kind": "summary"}}, {"search": {"kind": "trail"}},
    {"placement": {"centrality": 1}}, {"search": {"hops": 2, "upward_after": "1ms"}},
    {"placement": {"probability": 0.5}}, {"search": {"hops": 2, "walkers": 2, "jump_rate": 100}},
    {"policy": {"kind": "static", "names": ["1..20"]}, "store": {"objects": 10}},
], ids=str)
def test_what_the_model_does_not_cover_is_left_to_the_simulator(tmp_path, keys):
    done = crumb("model", write(tmp_path, tiers=tiers((2, 4), (1, 2)), **keys), expect=2)
    assert "crumb sim" in done.stderr and not done.stdout
