"""The disk in `model`, `sim`, `plan` and `bench`."""

import pytest

import scenarios
from harness import crumb, crumb_json

LOAD = {"names": 5000, "zipf": 0.8, "rate": 100}


def write(folder, **keys):
    return scenarios.write(folder, **{"workload": LOAD, "policy": None, "requests": 60000, **keys})


@pytest.mark.parametrize("keys", [
    {"store": {"objects": 50, "disk": {"objects": 500}}},
    {"store": {"objects": 50, "disk": {"objects": 2000, "upper": 3}}},
    {"store": {"objects": 50, "disk": {"objects": 500, "upper": 1}}, "policy": {"kind": "lru"}},
    {"store": {"objects": 30, "disk": {"objects": 300}}, "tiers": scenarios.tiers((1, 3))},
])
def test_the_model_agrees_with_the_simulator(tmp_path, keys):
    predicted, measured = (crumb_json(command, write(tmp_path, **keys))["tiers"][0]
                           for command in ("model", "sim"))
    assert measured["disk_hit_rate"] > 0.1
    for key in "local_hit_rate", "disk_hit_rate", "search_hit_rate":
        assert predicted[key] == pytest.approx(measured[key], abs=0.02)
    assert predicted["disk_stored"] == pytest.approx(measured["disk_stored"], rel=0.03)


@pytest.mark.parametrize("command", ["model", "sim"])
def test_names_of_equal_popularity_hit_by_the_share_that_the_disk_holds(tmp_path, command):
    report = crumb_json(command, write(
        tmp_path, workload={**LOAD, "zipf": 0, "object_size": "1KiB"},
        store={"objects": 1, "disk": {"size": "1MiB", "upper": 1}}))
    assert report["hit_rate"] == pytest.approx(1024 / 5000, abs=0.015)


def test_a_plan_sizes_memory_for_the_disks_reads_and_the_disk_for_the_target(tmp_path):
    plan = crumb_json("plan", write(tmp_path), "--hit-rate", 0.7, "--disk-reads", 30, "-o",
                      tmp_path / "plan")
    tier = plan["tiers"][0]
    assert tier["disk"]["objects"] > 5 * tier["objects"]
    crumb("run", "-c", tmp_path / "plan/tier1.yaml", "--check")
    measured = crumb_json("sim", tmp_path / "plan/planned.yaml")
    assert 0.69 < measured["hit_rate"] < 0.73
    assert 25 < measured["tiers"][0]["disk_hit_rate"] * LOAD["rate"] < 31


def test_a_disk_with_no_bound_and_one_in_the_lab_are_refused(tmp_path):
    assert "objects" in crumb("sim", write(tmp_path, store={"disk": {"size": "1GiB"}}),
                              expect=2).stderr
    assert "crumb sim" in crumb("lab", write(tmp_path, store={"disk": {"objects": 9}}),
                                expect=2).stderr


def test_the_benchmark_measures_each_figure_and_leaves_no_file(tmp_path):
    figures = crumb_json("bench", "disk", "--path", tmp_path, "--store", "2MiB", "--runs", 1,
                         "--time", "100ms", "--restart-objects", 20000)
    assert figures["fio_rate"] > 0 and figures["restart_objects"] == 20000
    assert figures["index_bytes"] <= 24
    assert list(tmp_path.iterdir()) == []
