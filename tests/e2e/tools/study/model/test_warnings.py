"""The model warns where a scenario leaves its assumptions, and only there."""

import random

import pytest

from harness import crumb, crumb_json
from scenarios import write

BASE = {"workload": {"names": 500, "zipf": 0.8, "rate": 100}, "policy": {"kind": "lru"},
        "store": {"objects": 50}, "requests": 5000}


def kinds(path):
    return [warning["kind"] for warning in crumb_json("model", path)["warnings"]]


def with_trace(folder, names):
    (folder / "trace").write_text("".join(f"/{name}\n" for name in names))
    return write(folder, **{**BASE, "workload": {"trace": "trace"}, "requests": None})


def test_a_bursty_trace_gets_a_warning_with_the_hit_rate_of_its_replay(tmp_path):
    path = with_trace(tmp_path, [step // 4 for step in range(4000)])
    assert kinds(path) == ["trace"]
    for flags in [], ["--json"], ["--sweep", "store.objects=20,30"]:
        assert crumb("model", path, *flags).stderr.count("hit rate of 75.00%") == 1


def test_a_trace_of_independent_requests_gets_none(tmp_path):
    draw = random.Random(1)
    assert not kinds(with_trace(tmp_path, [int(200 * draw.random()**2) for _ in range(20000)]))


@pytest.mark.parametrize("keys, kind", [
    ({}, None),
    ({"links": {"delay": "1ms"}, "origin": {"service_rate": 1000}}, None),
    ({"store": {"objects": 4}}, "small_store"),
    ({"warm_up": "0s", "store": None, "policy": {"rate": 0.01}}, "warm_up"),
    ({"origin": {"service_rate": 70}}, "busy_origin"),
], ids=str)
def test_each_assumption_has_its_warning(tmp_path, keys, kind):
    found = kinds(write(tmp_path, **{**BASE, **keys}))
    assert kind in found if kind else not found
