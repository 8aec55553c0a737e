"""Placements and searches in scenarios: `sim` against `lab` and formulas, and the comparison."""

import subprocess
import sys

import pytest

import scenarios
from harness import CRUMB, ROOT, crumb, crumb_json

SMALL = {"requests": 6000, "warm_up": "2s", "workload": {"names": 300, "zipf": 0.8, "rate": 100},
         "policy": {"kind": "lru"}, "store": {"objects": 15}, "links": {"delay": "200us"}}
TIERS = {"tiers": scenarios.tiers((2, 3), (1, 2), (1, 1))}
GRID = {"topology": {"kind": "grid", "width": 4, "height": 3}, "tiers": None}
SUMMARY = {"kind": "summary", "period": "100ms"}


def search_hit_rate(report):
    return sum(tier["search_hit_rate"] for tier in report["tiers"])


@pytest.mark.parametrize("keys", [
    pytest.param({**TIERS, "placement": "edge"}, id="edge"),
    pytest.param({**GRID, "placement": "down"}, id="down"),
    pytest.param({"placement": "down", "tiers": [{"routers": 3}, {"store": "none"}, {}]},
                 id="down-past-no-store"),
    pytest.param({**TIERS, "placement": {"probability": 0.2}}, id="probabilistic"),
    pytest.param({**TIERS, "search": {"walkers": 2, "hops": 1}}, id="walkers"),
    pytest.param({**GRID, "search": {"kind": "ring", "hops": 2}}, id="ring"),
    pytest.param({**TIERS, "search": {"kind": "trail"}}, id="trail-tiers"),
    pytest.param({**GRID, "search": {"kind": "trail"}}, id="trail-grid"),
    pytest.param({**TIERS, "search": SUMMARY}, id="summary"),
])
def test_sim_and_lab_agree_and_the_strategy_makes_a_difference(tmp_path, keys):
    file = scenarios.write(tmp_path, **SMALL, **keys)
    sim, lab = crumb_json("sim", file), crumb_json("lab", file)
    assert scenarios.tier_shares(lab) == pytest.approx(scenarios.tier_shares(sim), abs=0.02)
    assert search_hit_rate(lab) == pytest.approx(search_hit_rate(sim), abs=0.015)
    for key in ("mean_hops", "search_messages", "mean_time"):
        assert lab[key] == pytest.approx(sim[key], rel=0.05), key
    plain = crumb_json("sim", scenarios.write(
        tmp_path, **SMALL, **{**keys, "placement": None, "search": None}))
    assert abs(plain["hit_rate"] - sim["hit_rate"]) > 0.025


@pytest.mark.parametrize("search, asked", [
    ({"walkers": 3, "hops": 2}, 6), ({"walkers": 5, "hops": 3}, 8), ({"kind": "ring"}, 8)], ids=str)
def test_a_search_that_asks_n_peers_hits_as_often_as_a_walk_of_n_hops(tmp_path, search, asked):
    keys = {"workload": {"names": 200, "zipf": 0, "rate": 20}, "requests": 40000,
            "policy": scenarios.counter(upper=1, rate=1), "tiers": scenarios.tiers((1, 9))}
    report = crumb_json("sim", scenarios.write(tmp_path, search=search, **keys))
    # A counter that is an M/M/1 queue is busy for rho of the time.
    assert report["hit_rate"] == pytest.approx(1 - 0.9**(1 + asked), abs=0.015)


def test_a_trail_is_forgotten_after_its_time(tmp_path):
    def found(remember):
        search = {"kind": "trail", "remember": remember}
        return search_hit_rate(crumb_json("sim", scenarios.write(
            tmp_path, **SMALL, **TIERS, search=search)))
    assert found("2ms") < 0.01 < 0.1 < found("1min")


@pytest.mark.parametrize("command, keys, complaint", [
    ("model", {"placement": {"probability": 0.5}}, "use `crumb sim`"),
    ("model", {"search": SUMMARY}, "use `crumb sim`"),
    ("sim", {"tiers": [{}, {"placement": "edge"}]}, "store: none"),
    ("sim", {"tiers": [{"search": SUMMARY}, {"search": {"kind": "trail"}}]}, "kind: none"),
    ("sim", {"search": {"kind": "ring"}, "tiers": [{"routers": 258}]}, "at most 256"),
])
def test_what_cannot_be_answered_is_refused(tmp_path, command, keys, complaint):
    assert complaint in crumb(command, scenarios.write(tmp_path, **keys), expect=2).stderr


def rows_of(text):
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    return {row[0]: [float(cell) for cell in row[1:]] for row in cells
            if len(row) == 6 and row[1].startswith("0.")}


def test_the_manuals_comparison_is_what_its_command_gives():
    printed = subprocess.run(
        [sys.executable, ROOT / "tools/compare_strategies.py", "--crumb", CRUMB],
        capture_output=True, text=True, check=True).stdout
    measured = rows_of(printed)
    manual = rows_of((ROOT / "docs/reference/strategies.md").read_text())
    assert list(measured) == list(manual) != []
    for strategy, (hit_rate, *others) in manual.items():
        assert measured[strategy][0] == pytest.approx(hit_rate, abs=0.01), strategy
        assert measured[strategy][1:] == pytest.approx(others, rel=0.03, abs=0.015), strategy
