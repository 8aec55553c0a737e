"""`crumb plan`: its files are valid, and real routers that follow them reach the target."""

import random

import pytest
from pytest import approx

from harness import ROOT, crumb, crumb_json
from scenarios import tiers, write

BASE = {"requests": 40000, "workload": {"names": 2000, "zipf": 0.9, "rate": 200}, "policy": None}
TWO = tiers((2, 2), (1, 1))


def plan(folder, *flags, expect=0, **keys):
    path = write(folder, **{**BASE, **keys})
    return crumb_json("plan", path, "-o", folder / "plan", *flags, expect=expect)


def lab(folder):
    return crumb_json("lab", folder / "plan/planned.yaml")


@pytest.mark.parametrize("keys, hit_rate", [
    ({}, 0.5),
    ({"tiers": tiers((1, 4))}, 0.6),
    ({"tiers": TWO}, 0.55),
    ({"tiers": TWO, "policy": {"kind": "lru"}}, 0.7),
    ({"policy": {"kind": "ttl", "ttl": "1s"}}, 0.5),
    ({"tiers": tiers((2, 1), (1, 1)), "policy": {"kind": "lru"}, "requests": 20000,
      "placement": {"probability": 0.5}}, 0.5),
], ids=str)
def test_real_routers_reach_a_planned_hit_rate_and_not_much_more(tmp_path, keys, hit_rate):
    made = plan(tmp_path, target={"hit_rate": hit_rate}, **keys)
    assert lab(tmp_path)["hit_rate"] == approx(hit_rate, abs=0.02)
    for number in range(1, len(made["tiers"]) + 1):
        crumb("run", "-c", tmp_path / f"plan/tier{number}.yaml", "--check")


def test_real_routers_leave_the_origin_its_planned_load(tmp_path):
    plan(tmp_path, "--origin-load", 300, target={"hit_rate": 0.1}, tiers=tiers((1, 3)))
    assert lab(tmp_path)["origin_share"] == approx(300 / 600, abs=0.02)


def test_real_routers_reach_a_planned_mean_time(tmp_path):
    plan(tmp_path, "--mean-time", "2ms", tiers=TWO, links={"delay": "1ms"},
         origin={"service_rate": 2000})
    assert lab(tmp_path)["mean_time"] == approx(0.002, rel=0.04)


def test_a_plan_for_a_trace_holds_when_it_is_replayed(tmp_path):
    """Each name is asked for in a burst, so the trace hits far more than its popularity says."""
    draw = random.Random(1)
    (tmp_path / "it's a trace").write_text(
        "".join(f"/{step // 10 + draw.randrange(100)}\n" for step in range(20000)))
    made = plan(tmp_path, "--hit-rate", 0.6, workload={"trace": "it's a trace"}, requests=None)
    assert made["objects"] < 600
    assert lab(tmp_path)["hit_rate"] == approx(0.6, abs=0.02)
    done = crumb("plan", tmp_path / "scenario.yaml", "--hit-rate", 0.95, expect=1)
    assert "first for their name" in done.stderr


@pytest.mark.parametrize("flags, code", [(["--hit-rate", 0.498], 0), (["--hit-rate", 0.5], 0),
                                         (["--hit-rate", 0.6], 1), (["--objects", 5000], 0)])
def test_a_plan_has_no_memory_that_gains_nothing(tmp_path, flags, code):
    """Each name is asked for twice in a row, so the least store hits half of the time."""
    (tmp_path / "trace").write_text("".join(f"/{step // 2}\n" for step in range(2000)))
    made = plan(tmp_path, *flags, expect=code, workload={"trace": "trace"}, requests=None,
                policy={"kind": "lru"})
    assert (made["objects"], made["expected"]["hit_rate"]) == (16, 0.5)


def test_a_store_with_a_size_is_planned_in_bytes(tmp_path):
    """Twenty small objects take turns among large ones that come once."""
    (tmp_path / "trace").write_text("url,size\n" + "".join(
        f"/small/{step % 20},1000\n/large/{step},9000\n" for step in range(500)))
    keys = {"workload": {"trace": "trace"}, "requests": None, "policy": {"kind": "lru"}}
    made = plan(tmp_path, "--hit-rate", 0.4, store={"size": "1MiB"}, **keys)
    assert 200000 <= made["memory"] < 230000
    assert crumb_json("sim", tmp_path / "plan/planned.yaml")["hit_rate"] == approx(0.48)
    crumb("run", "-c", tmp_path / "plan/tier1.yaml", "--check")
    by_count = crumb_json("plan", write(tmp_path, **keys), "--hit-rate", 0.4)
    assert by_count["objects"] == 40 and by_count["expected"]["warnings"][0]["kind"] == "sizes"


def test_a_total_is_shared_among_the_routers_of_a_graph_by_their_load(tmp_path):
    (tmp_path / "map").write_text("origin hub\nhub a\nhub b\n" + "".join(
        f'{parent} "leaf: {parent}{number}"\n' for parent in "ab" for number in range(3)))
    keys = {"topology": {"file": "map"}, "tiers": None, "policy": {"kind": "lru"}}
    made = plan(tmp_path, "--objects", 900, **keys)
    assert 880 <= made["objects"] <= 900
    assert made["tiers"][0]["nodes"] == ["hub"] and made["tiers"][0]["objects"] > 500
    planned = crumb_json("sim", tmp_path / "plan/planned.yaml")["hit_rate"]
    even = crumb_json("sim", write(tmp_path, **{**BASE, **keys}, store={"objects": 100}))
    assert planned == approx(made["expected"]["hit_rate"], abs=0.02)
    assert planned > even["hit_rate"] + 0.15


def test_a_graph_keeps_a_search_that_only_the_simulator_knows(tmp_path):
    made = plan(tmp_path, "--hit-rate", 0.6, topology={"kind": "grid", "width": 3}, tiers=None,
                policy={"kind": "lru"}, search={"kind": "ring", "hops": 1}, requests=5000,
                warm_up="3s")
    assert made["simulated"] and "kind: ring, hops: 1" in made["tiers"][0]["router_file"]
    assert crumb_json("sim", tmp_path / "plan/planned.yaml")["hit_rate"] == approx(0.6, abs=0.02)


def test_the_time_of_a_walk_is_tuned_to_the_least_mean_time(tmp_path):
    keys = {**BASE, "tiers": tiers((1, 20)), "policy": {"kind": "lru"}, "store": {"objects": 100},
            "search": {"time": "1s", "jump_rate": 2000, "revisit": True},
            "links": {"delay": "0s"}, "origin": {"service_rate": 2000}}
    made = plan(tmp_path, "--goal", "mean_time", **keys)
    swept = crumb_json("model", write(tmp_path, **keys), "--sweep", "search.time=1ms..200ms",
                       "--log", "--points", 30)["points"]
    best = min(swept, key=lambda point: point["mean_time"] or 1e9)
    assert best not in (swept[0], swept[-1]) and made["tiers"][0]["objects"] == 100
    assert made["expected"]["mean_time"] == approx(best["mean_time"], rel=0.02)
    assert made["tiers"][0]["time"] == approx(best["value"], rel=0.3)
    assert crumb_json("model", tmp_path / "plan/planned.yaml")["mean_time"] == approx(
        made["expected"]["mean_time"])
    crumb("run", "-c", tmp_path / "plan/tier1.yaml", "--check")


def test_a_budget_is_kept_and_does_better_than_the_defaults_spread_evenly(tmp_path):
    made = plan(tmp_path, "--objects", 500, tiers=TWO)
    even = crumb_json("model", write(tmp_path, **BASE, tiers=TWO, store={"objects": 100}))
    assert 490 <= made["objects"] <= 500
    assert made["expected"]["hit_rate"] > even["hit_rate"] + 0.05


def test_an_unreachable_target_gets_the_best_plan_and_the_reason(tmp_path):
    made = plan(tmp_path, "--hit-rate", 0.9, "--memory", "1MiB", "--object-size", "8KiB", expect=1)
    assert not made["reached"] and "budget" in made["reason"]
    assert 0.9 * 2**20 < made["memory"] <= 2**20
    assert made["objects"] * 8192 < made["memory"]
    assert lab(tmp_path)["hit_rate"] == approx(made["expected"]["hit_rate"], abs=0.02)


def test_the_plan_for_one_tier_is_a_router_file_as_printed(tmp_path):
    done = crumb("plan", write(tmp_path, **BASE), "--hit-rate", 0.5)
    (tmp_path / "router.yaml").write_text(done.stdout)
    assert "objects:" in done.stdout
    crumb("run", "-c", tmp_path / "router.yaml", "--check")


def test_a_plan_replaces_no_file(tmp_path):
    (tmp_path / "tier1.yaml").write_text("workers: 2\n")
    crumb("plan", write(tmp_path, **BASE), "--hit-rate", 0.5, "-o", tmp_path, expect=2)
    assert (tmp_path / "tier1.yaml").read_text() == "workers: 2\n"
    assert not (tmp_path / "planned.yaml").exists()


def test_the_example_is_within_reach():
    assert crumb_json("plan", ROOT / "docs/examples/scenario-plan.yaml")["reached"]


@pytest.mark.parametrize("keys, words", [
    ({}, "no target"),
    ({"target": {"hit_rate": 80}}, "target.hit_rate"),
    ({"target": {"hitrate": 0.8}}, "did you mean"),
    ({"target": {"hit_rate": 0.8, "mean_time": "1ms"}}, "keep one"),
    ({"target": {"memory": "1KiB"}}, "raise the budget"),
    ({"target": {"hit_rate": 0.5}, "policy": {"kind": "static", "names": [1]}}, "static"),
    ({"target": {"hit_rate": 0.5}, "tiers": tiers(*[(1, 1)] * 9)}, "8 tiers"),
    ({"target": {"mean_time": "1ms"}}, "links.delay"),
], ids=str)
def test_a_bad_target_is_refused(tmp_path, keys, words):
    done = crumb("plan", write(tmp_path, **keys), expect=2)
    assert words in done.stderr and not done.stdout
