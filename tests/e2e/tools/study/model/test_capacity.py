"""Mean hops and throughput capacity, after Azimdoost, Westphal and Sadjadpour."""

import math

import pytest
from pytest import approx

from harness import ROOT, crumb, crumb_json
from scenarios import tier_shares, write

EXAMPLES = ROOT / "docs" / "examples"
NEAREST = {"kind": "ring", "hops": 255}
NEIGHBOURS = {"kind": "ring", "hops": 1}


def timer(p):
    """For a name that is asked for once a second."""
    return {"kind": "ttl", "ttl": f"{p / (1 - p):.6f}s", "timer": "exponential"}


def grid(width):
    return {"kind": "grid", "width": width}


def independent(folder, topology, p, **keys):
    caches = {"policy": timer(p)} if p > 0 else {"store": "none"}
    return write(folder, **{"topology": topology, "tiers": None, "placement": "edge", **caches,
                            "workload": {"names": 5, "zipf": 0, "rate": 5}, "requests": 20000,
                            **keys})


def diamond(folder, levels):
    """The paper's grid, with 4i routers i links from the origin."""
    def inside(x, y):
        return abs(x) + abs(y) <= levels
    span = range(-levels, levels + 1)
    (folder / "diamond").write_text("".join(
        f"{x}:{y} {x + dx}:{y + dy}\n" for x in span for y in span for dx, dy in ((1, 0), (0, 1))
        if inside(x, y) and inside(x + dx, y + dy)))
    return {"file": "diamond", "origin": "0:0"}


def equation_3(held):
    """`held[i]` is the chance that a router of level i holds the content; level 0 is the origin."""
    levels = range(1, len(held))
    total = sum(4 * i * (i - j) * held[j] * math.prod(1 - p for p in held[j + 1:i + 1])
                for i in levels for j in range(i))
    return total / sum(4 * i for i in levels)


def slope(xs, ys):
    return math.log(ys[1] / ys[0]) / math.log(xs[1] / xs[0])


def test_the_model_gives_equation_3_with_a_chance_for_each_level(tmp_path):
    held = [1, 0.5, 0, 0.2, 0.1, 0.1, 0.1]
    tiers = [{"depth": 1, "policy": timer(0.5)}, {"depth": 2, "store": "none"},
             {"depth": 3, "policy": timer(0.2)}]
    report = crumb_json("model", independent(tmp_path, diamond(tmp_path, 6), 0.1, tiers=tiers))
    assert report["mean_hops"] == approx(equation_3(held), rel=1e-4)


def test_the_model_gives_equation_11_away_from_the_edges(tmp_path):
    q = 0.95
    hops = sum(q ** (2 * k * k - 2 * k + 1) for k in range(1, 50))
    wide = crumb_json("model", independent(tmp_path, grid(151), 1 - q, search=NEAREST))
    assert wide["mean_hops"] == approx(hops, rel=0.015)


def test_the_model_gives_the_example_with_a_timer_for_each_level(tmp_path):
    """Equations 48 and 49, into equation 3."""
    ttls = [None, 0.05, 0.1, 0.2, 0.3, 0.3, 0.3]
    held, passed = [1.0] * len(ttls), 0.0
    for level in range(len(ttls) - 1, 0, -1):
        held[level] = 1 - math.exp(-ttls[level] * (1 + passed))
        passed = (1 - held[level]) * (1 + passed) * level / max(level - 1, 1)
    path = write(tmp_path, topology=diamond(tmp_path, 6), requests=100000,
                 workload={"names": 5, "zipf": 0, "rate": 5},
                 policy={"kind": "ttl", "ttl": "0.3s", "timer": "refresh"},
                 tiers=[{"depth": i, "policy": {"ttl": f"{ttls[i]}s"}} for i in (1, 2, 3)])
    predicted, measured = crumb_json("model", path), crumb_json("sim", path)
    assert predicted["by_levels"]["mean_hops"] == approx(equation_3(held), rel=1e-6)
    assert measured["mean_hops"] == approx(predicted["mean_hops"], rel=0.03)


@pytest.mark.parametrize("p", [0.05, 0.3])
@pytest.mark.parametrize("topology, search", [
    (grid(15), None), (grid(15), NEAREST), (grid(15), {"kind": "ring", "hops": 2}),
    ({"kind": "random", "routers": 300}, NEIGHBOURS),
], ids=["path", "ring", "short rings", "random"])
def test_the_simulator_agrees_with_the_model(tmp_path, topology, search, p):
    path = independent(tmp_path, topology, p, search=search, links={"delay": "1us"}, requests=25000)
    measured, predicted = crumb_json("sim", path), crumb_json("model", path)
    assert measured.keys() == predicted.keys()
    assert tier_shares(measured) == approx(tier_shares(predicted), abs=0.01)
    for key in ("mean_hops", "mean_time"):
        assert measured[key] == approx(predicted[key], rel=0.03)


@pytest.mark.parametrize("search, chances, order", [(None, (0.1, 0.2), -1),
                                                    (NEAREST, (0.03, 0.12), -0.5)])
def test_hops_fall_with_the_chance_to_hold_a_copy(tmp_path, search, chances, order):
    """Less the router's own hits, which the paper's orders leave out."""
    hops = [crumb_json("sim", independent(tmp_path, grid(31 if search else 71), p, search=search,
                                          warm_up="0.7s", requests=8000,
                                          workload={"names": 1, "rate": 1}))["mean_hops"] / (1 - p)
            for p in chances]
    assert slope(chances, hops) == approx(order, abs=0.1)


@pytest.mark.parametrize("command", ["model", "sim"])
@pytest.mark.parametrize("p, order", [(0.5, -0.5), (0, -1)])
def test_capacity_falls_more_slowly_with_caches(tmp_path, command, p, order):
    widths = (15, 45)
    capacities = [crumb_json(command, independent(tmp_path, grid(width), p))["capacity"]
                  for width in widths]
    assert slope([width**2 for width in widths], capacities) == approx(order, abs=0.05)


def test_a_random_networks_capacity_falls_only_with_the_logarithm(tmp_path):
    sizes = (500, 8000)
    capacities = [crumb_json("model", independent(tmp_path, {"kind": "random", "routers": size},
                                                  7 / 8, search=NEIGHBOURS))["capacity"]
                  for size in sizes]
    assert slope([math.log(size) for size in sizes], capacities) == approx(-1, abs=0.05)


@pytest.mark.parametrize("keys, words", [
    ({"policy": {"kind": "lru"}}, "timer: exponential"),
    ({"search": {"kind": "trail"}}, "kind: ring"),
    ({"search": {**NEAREST, "time": "1ms"}, "links": {"delay": "1ms"}}, "search.time"),
    ({"store": {"objects": 1}}, "room enough"),
])
def test_routers_that_depend_on_each_other_are_left_to_the_simulator(tmp_path, keys, words):
    message = crumb("model", independent(tmp_path, grid(5), 0.5, **keys), expect=2).stderr
    assert words in message and "crumb sim" in message


def test_the_examples_are_the_papers_cases():
    assert crumb_json("model", EXAMPLES / "scenario-level-timers.yaml")["by_levels"]
    report = crumb_json("model", EXAMPLES / "scenario-grid.yaml")
    assert report["tiers"][0]["stored"] == approx(10 * 0.1 / 1.1)
