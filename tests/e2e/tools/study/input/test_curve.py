"""`crumb curve`, against a plain LRU and against the simulator."""

import collections
import csv
import random
from xml.etree import ElementTree

import pytest
from pytest import approx

from harness import crumb, crumb_json
from scenarios import tiers, write

CHANCE = random.Random(3)
NAMES = [int(80 * CHANCE.random()**2) for _ in range(1500)]
SIZES = [100 + name * 37 % 60 for name in range(80)]


@pytest.fixture(name="trace")
def write_trace(tmp_path):
    path = tmp_path / "trace.txt"
    path.write_text("".join(f"{time} {name} {SIZES[name]}\n" for time, name in enumerate(NAMES)))
    return path


def lru(room, weights, first=0):
    """The hit rate and the byte hit rate, from request `first` on."""
    store, used, hits = collections.OrderedDict(), 0, []
    for index, name in enumerate(NAMES):
        if name not in store:
            used += weights[name]
        elif index >= first:
            hits.append(name)
        store[name] = True
        store.move_to_end(name)
        while used > room:
            used -= weights[store.popitem(last=False)[0]]
    return (len(hits) / len(NAMES[first:]),
            sum(SIZES[name] for name in hits) / sum(SIZES[name] for name in NAMES[first:]))


def test_lru_is_exact_at_every_size(trace):
    points = crumb_json("curve", trace)["points"]
    assert [point["objects"] for point in points] == list(range(1, len(set(NAMES)) + 1))
    for point in points:
        assert (point["lru_hit_rate"], point["lru_byte_hit_rate"]) == approx(
            lru(point["objects"], [1] * 80))


def test_sizes_may_be_in_bytes_and_a_warm_up_is_left_out(tmp_path, trace):
    path = write(tmp_path, workload={"trace": trace.name}, store={"size": "1KiB"},
                 policy={"kind": "lru"}, warm_up="500s", requests=None)
    points = crumb_json("curve", path)["points"]
    assert points[-1]["size_bytes"] == sum(SIZES[name] for name in set(NAMES))
    simulated = [point for point in points
                 if point["hit_rate"] is not None and point["size_bytes"] >= max(SIZES)]
    assert len(simulated) >= 10
    for point in simulated:
        expected = approx(lru(point["size_bytes"], SIZES, first=500))
        assert (point["lru_hit_rate"], point["lru_byte_hit_rate"]) == expected
        assert (point["hit_rate"], point["byte_hit_rate"]) == expected


def test_the_policy_does_as_in_the_simulator(tmp_path, trace):
    rows = csv.DictReader(crumb("curve", trace, "--csv", "--points", 4).stdout.splitlines())
    simulated = [row for row in rows if row["hit_rate"]]
    assert len(simulated) == 4
    for row in simulated:
        path = write(tmp_path, workload={"trace": trace.name}, policy=None, requests=None,
                     store={"objects": int(row["objects"])})
        assert float(row["hit_rate"]) == approx(crumb_json("sim", path)["hit_rate"], abs=0.02)


def test_the_picture_has_a_rising_line_and_the_policys_points_in_two_panels(tmp_path, trace):
    table = crumb("curve", trace, "--points", 5, "--plot", tmp_path / "curve.svg").stdout
    assert f"{100 * (1 - len(set(NAMES)) / len(NAMES)):.2f}%" in table.splitlines()[-2]
    picture = ElementTree.parse(tmp_path / "curve.svg")
    lines = picture.findall(".//{*}path[@class='lru']")
    heights = [float(step.split()[1]) for step in lines[0].get("d")[1:].split("L")]
    assert len(lines) == 2 and heights == sorted(heights, reverse=True) and len(heights) > 70
    assert len(picture.findall(".//{*}circle")) == 10


@pytest.mark.parametrize("keys, flags, words", [
    ({}, [], "has none"),
    ({"workload": {"trace": "trace.txt"}, "tiers": tiers((1, 2))}, [], "one store"),
    ({"workload": {"trace": "trace.txt", "columns": {"size": "none"}}}, ["--bytes"], "with sizes"),
], ids=["no trace", "two routers", "no sizes"])
def test_what_has_no_curve_is_refused(trace, keys, flags, words):
    assert words in crumb("curve", write(trace.parent, **keys), *flags, expect=2).stderr
