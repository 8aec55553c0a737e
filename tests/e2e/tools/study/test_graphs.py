"""Walks, origins, links and central routers on graphs: against values worked out by hand, `lab`
against `sim`, and `model` against `sim`."""

import pytest
from pytest import approx

import scenarios
from harness import crumb, crumb_json

GRID = {"topology": {"kind": "grid", "width": 4, "height": 3}, "tiers": None}
SMALL = {"requests": 6000, "warm_up": "2s", "workload": {"names": 300, "zipf": 0.8, "rate": 100},
         "policy": {"kind": "lru"}, "store": {"objects": 15}, "links": {"delay": "200us"}}
SIZED = {**SMALL["workload"], "object_size": "10kB"}
CORNERS = [{"at": "r1c1", "share": 2}, {"at": "r3c4", "share": 1}]
# The origin, and then a line of four routers. A node has a delay, and Mbit/s, on its left.
LINE = "router\no\na\nb\nc\nd\nlink\n" + "".join(
    f"{left} {right} {rate}Mbps 1 {delay}ms 20\n" for left, right, delay, rate in
    [("o", "a", 1, 80), ("a", "b", 2, 8), ("b", "c", 4, 80), ("c", "d", 8, 80)])


def on_line(folder, **keys):
    """No stores, and so many names that no request waits for another. Only d has users."""
    (folder / "line.txt").write_text(LINE)
    topology = {"file": "line.txt", **({} if "origins" in keys else {"origin": "o"})}
    return scenarios.write(folder, **{
        "topology": topology, "tiers": [{"nodes": "d"}, {"users": False}], "store": "none",
        "workload": {"names": 1000000, "zipf": 0, "rate": 50}, "requests": 5000, "warm_up": "0s",
        **keys})


@pytest.mark.parametrize("command", ["model", "sim", "lab"])
def test_each_link_takes_its_own_delay_unless_the_scenario_gives_one(tmp_path, command):
    assert crumb_json(command, on_line(tmp_path))["mean_time"] == approx(0.030, rel=0.001)
    report = crumb_json(command, on_line(tmp_path, links={"delay": "1ms"}))
    assert report["mean_time"] == approx(0.008, rel=0.001)


@pytest.mark.parametrize("command", ["model", "sim"])
def test_a_link_with_a_bandwidth_is_a_queue_with_a_fixed_service_time(tmp_path, command):
    """10 ms on the narrow link at half its capacity, so Pollaczek and Khinchine give 5 ms more."""
    workload = {"names": 1000000, "zipf": 0, "rate": 50, "object_size": "10kB"}
    report = crumb_json(command, on_line(tmp_path, workload=workload, requests=40000))
    assert report["mean_time"] == approx(0.030 + 0.013 + 0.005, abs=0.0005)
    assert report["fullest_link"] == {"from": "a", "to": "b", "overloaded": False,
                                      "utilisation": approx(0.5, abs=0.01)}
    report = crumb_json(command, on_line(tmp_path, workload={**workload, "rate": 120}))
    assert report["fullest_link"]["overloaded"] and report["mean_time"] is None


@pytest.mark.parametrize("command", ["model", "sim"])
def test_requests_wait_for_the_one_that_is_under_way(tmp_path, command):
    """A fetch of 30 ms is joined by 3 more requests, which wait for half of it on average."""
    report = crumb_json(command, on_line(tmp_path, workload={"names": 1, "rate": 100},
                                         requests=30000))
    assert report["origin_share"] == approx(1 / 4, abs=0.005)
    assert report["tiers"][0]["aggregated_rate"] == approx(3 / 4, abs=0.005)
    assert report["mean_time"] == approx((0.030 + 3 * 0.015) / 4, rel=0.02)


@pytest.mark.parametrize("command", ["model", "sim"])
def test_each_origin_serves_its_share_of_the_names_from_its_own_router(tmp_path, command):
    origins = [{"at": "o", "share": 0.25}, {"at": "c", "share": 0.75}]
    report = crumb_json(command, on_line(tmp_path, origins=origins, requests=20000))
    assert report["origin_shares"] == approx([0.25, 0.75], abs=0.01)
    assert report["mean_hops"] == approx(0.25 * 5 + 0.75 * 2, abs=0.03)
    assert report["mean_time"] == approx(0.25 * 0.030 + 0.75 * 0.016, rel=0.01)


@pytest.mark.parametrize("update, hops", [("0s", (5 + 2) / 2), ("25s", (2 * 5 + 8 + 2) / 4)])
def test_an_origin_that_moves_is_reached_through_its_old_router_until_routes_follow(
        tmp_path, update, hops):
    """It moves halfway through the run. From d by way of o to c is 8 links, with the last."""
    origins = [{"at": "o", "moves": [{"after": "50s", "to": "c", "update": update}]}]
    report = crumb_json("sim", on_line(tmp_path, origins=origins))
    assert report["mean_hops"] == approx(hops, rel=0.02) and not report["warnings"]


def test_a_move_that_the_run_does_not_reach_is_warned_of(tmp_path):
    origins = [{"at": "o", "moves": [{"after": "500s", "to": "c"}]}]
    report = crumb_json("sim", on_line(tmp_path, origins=origins))
    assert [warning["kind"] for warning in report["warnings"]] == ["move"]


@pytest.mark.parametrize("command", ["sim", "lab"])
def test_only_the_most_central_router_on_the_way_keeps_a_copy(tmp_path, command):
    """That is b, the middle of five nodes. No name is asked for twice."""
    keys = {"store": {"objects": 5}, "requests": 100, "warm_up": "2s",
            "policy": {"kind": "lru"}, "placement": "central",
            "tiers": [{"nodes": "d"}, {"central": 1, "users": False}, {"users": False}]}
    report = crumb_json(command, on_line(tmp_path, **keys))
    assert [tier["stored"] for tier in report["tiers"]] == approx([0, 5, 0])


@pytest.mark.parametrize("command", ["sim", "lab"])
@pytest.mark.parametrize("after, seconds", [(None, 0.024 + 0.030), ("5ms", 0.035), ("0s", 0.030)])
def test_a_request_goes_upward_during_its_walk_after_the_given_time(tmp_path, command, after,
                                                                    seconds):
    """The walk to c and b, and back, takes 24 ms and finds nothing."""
    search = {"kind": "walk", "hops": 2, **({"upward_after": after} if after else {})}
    tiers = [{"nodes": "d", "search": search}, {"users": False}]
    report = crumb_json(command, on_line(tmp_path, tiers=tiers, requests=500))
    assert report["mean_time"] == approx(seconds, rel=0.01)
    assert report["origin_share"] == approx(1, abs=0.005)
    assert report["search_messages"] == approx(4, rel=0.01)


MOVES = [{"after": f"{2 + step}s", "to": ["r3c4", "r1c1"][step % 2], "update": f"{step}00ms"}
         for step in range(6)]


@pytest.mark.parametrize("keys", [
    pytest.param({"search": {"kind": "walk", "hops": 5}}, id="walk"),
    pytest.param({"search": {"hops": 4, "revisit": True, "walkers": 2}}, id="walkers"),
    pytest.param({"search": {"hops": 4, "upward_after": "500us"}}, id="upward_after"),
    pytest.param({"origins": CORNERS}, id="origins"),
    pytest.param({"origins": [{"at": "r1c1", "moves": MOVES}], "links": {"delay": "20ms"}},
                 id="moves"),
    pytest.param({"workload": SIZED, "links": {"bandwidth": "50Mbit/s"}}, id="bandwidth"),
    pytest.param({"placement": "central", "origins": CORNERS}, id="central"),
])
def test_real_routers_agree_with_the_simulator(tmp_path, keys):
    path = scenarios.write(tmp_path, **{**SMALL, **GRID, "requests": 10000, **keys})
    sim, lab = crumb_json("sim", path), crumb_json("lab", path)
    assert lab["hit_rate"] == approx(sim["hit_rate"], abs=0.01)
    for key in ("mean_hops", "search_messages", "mean_time"):
        assert lab[key] == approx(sim[key], rel=0.04), key


@pytest.mark.parametrize("keys", [
    pytest.param({**GRID, "origins": CORNERS}, id="origins"),
    pytest.param({**GRID, "placement": "down"}, id="down"),
    pytest.param({"tiers": scenarios.tiers((4, 1), (2, 1), (1, 1)), "placement": "down"},
                 id="down-tiers"),
    pytest.param({**GRID, "links": {"delay": "100ms"}}, id="delay"),
    pytest.param({"workload": {"names": 3000, "zipf": 0.9, "rate": 5000}, "policy": None,
                  "store": {"objects": 100}, "links": {"delay": "50ms"}, "warm_up": None,
                  "tiers": scenarios.tiers((2, 1), (1, 1))}, id="delay-tiers"),
])
def test_the_model_agrees_with_the_simulator(tmp_path, keys):
    path = scenarios.write(tmp_path, **{**SMALL, "store": {"objects": 30}, "requests": 40000,
                                        "warm_up": "20s", **keys})
    predicted, measured = crumb_json("model", path), crumb_json("sim", path)
    assert predicted["hit_rate"] == approx(measured["hit_rate"], abs=0.02)
    assert predicted["mean_time"] == approx(measured["mean_time"], rel=0.06)


@pytest.mark.parametrize("command, keys, words", [
    ("sim", {"origins": []}, "origins needs a router for each"),
    ("sim", {"origins": [{"at": "r1c1"}, {"at": "r1c11"}]}, "did you mean r1c1?"),
    ("sim", {"origins": [{"at": "r1c1", "share": 1}, {"at": "r1c2"}]}, "give each one"),
    ("sim", {"origins": CORNERS, "topology": None}, "add a `topology`"),
    ("sim", {"origins": CORNERS, "topology": {"width": 4, "origin": "r1c1"}}, "keep one"),
    ("sim", {"origins": [{"at": "r1c1", "moves": MOVES[::-1]}]}, "in order of time"),
    ("model", {"origins": [{"at": "r1c1", "moves": MOVES}]}, "use `crumb sim`"),
    ("sim", {"links": {"bandwidth": "1Gbit/s"}}, "set workload.object_size"),
    ("sim", {"links": {"bandwidth": "10MB/s"}, "workload": SIZED}, "as in 100Mbit/s"),
    ("sim", {"links": {"bandwidth": 100}, "workload": SIZED}, "as in 100Mbit/s"),
    ("sim", {"placement": "central", "topology": None}, "add `centrality: N`"),
    ("sim", {"tiers": [{"central": 12}]}, "1 to 11"),
])
def test_a_bad_scenario_says_how_to_mend_it(tmp_path, command, keys, words):
    assert words in crumb(command, scenarios.write(tmp_path, **{**GRID, **keys}), expect=2).stderr
