"""The selection scenario, against Liu, Sitaraman and Towsley's results and against formulas."""

import json
import math

import pytest

from harness import ROOT, crumb, crumb_json


def example(name):
    return crumb_json("sim", ROOT / f"docs/examples/selection-{name}.yaml")["cases"]


def write(folder, seed=1, **keys):
    path = folder / "selection.yaml"
    path.write_text(f"seed: {seed}\nselection: {json.dumps(keys)}\n")
    return path


def simulate(folder, **keys):
    return crumb_json("sim", write(folder, **keys))["cases"]


def test_a_longer_window_fails_less_and_converges_later():
    cases = {case["window"]: case for case in example("window")}
    assert cases[4]["failure_rate"] > 0.97
    assert 0.17 < cases[8]["failure_rate"] < 0.35
    assert cases[11]["failure_rate"] < 0.08 and cases[15]["failure_rate"] < 0.02
    steps = [cases[window]["convergence_steps"] for window in (8, 11, 15, 20)]
    assert steps == sorted(steps)
    undecided = cases[20]["undecided"]
    assert undecided[4] == 1 and undecided[-1] < 1e-4 and undecided == sorted(undecided)[::-1]


def test_three_names_in_a_store_for_two_hit_two_times_in_three(tmp_path):
    [case] = simulate(tmp_path, users=3, servers=1, names=10**5, zipf=0, spread=1, window=60,
                      runs=50)
    assert case["hit_rates"]["median"] == pytest.approx(2 / 3, abs=0.02)
    assert case["hit_rates"]["min"] == case["minmax_hit_rate"][-1] < case["hit_rates"]["median"]


def test_the_worst_user_gains_sooner_where_demand_is_skewed(tmp_path):
    even, skewed = simulate(tmp_path, zipf=[0, 2], window=20, runs=10)
    assert (even["zipf"], skewed["zipf"]) == (0, 2)
    assert even["minmax_hit_rate"][0] == 0 and len(even["minmax_hit_rate"]) == 200
    assert sum(skewed["minmax_hit_rate"]) > sum(even["minmax_hit_rate"]) + 10
    assert skewed["minmax_hit_rate"][-1] == 1


def test_most_users_need_a_second_candidate():
    cases = example("spread")
    rates = {case["spread"]: case["hit_rates"] for case in cases}
    assert rates[1]["median"] == rates[1.7]["p5"] == 1 and rates[1.9]["p1"] > 0.99
    assert max(rates[1]["p5"], rates[1.7]["p1"], rates[1.9]["min"]) < 0.9 < rates[2]["min"]
    left = {case["spread"]: case["overbooked_users"] for case in cases}
    assert left[1] == pytest.approx(0.26, abs=0.01)
    assert left[1.7] == pytest.approx(0.02, abs=0.003)  # the paper: under 5%
    assert left[1.9] == pytest.approx(0.0017, abs=0.0007)  # the paper: under 1%
    assert left[2] < 0.001


def test_max_bit_rate_converges_in_a_few_steps_given_two_candidates():
    one, two = example("bit-rate")
    # With one, a user's server has a Poisson(1) number of others, and room for one of them.
    assert one["overbooked_users"] == pytest.approx(1 - 2 / math.e, abs=0.005)
    assert one["failure_rate"] == 1 and one["worst_bit_rate"] < 0.45
    assert two["failure_rate"] < 0.02 and 3 < two["convergence_steps"] < 6
    # With two, each has Poisson(2) others, and the first step fails if both have more than one.
    assert two["undecided"][0] == pytest.approx((1 - 3 / math.e**2)**2, abs=0.005)


def test_few_large_servers_need_no_long_window(tmp_path):
    case, = simulate(tmp_path, servers=50, capacity=40, window=5, runs=30)
    assert case["failed_runs"] == case["unfinished_runs"] == 0


def test_the_seed_decides_the_report(tmp_path):
    first, again, other = (simulate(tmp_path, seed=seed, runs=2) for seed in (1, 1, 2))
    assert first == again != other


def test_the_table_has_a_row_for_each_spread_and_window(tmp_path):
    table = crumb("sim", write(tmp_path, spread=[1, 2], window=[3, 5], runs=1)).stdout
    assert [row.split()[:2] for row in table.splitlines()[3:]] == [
        ["1", "3"], ["1", "5"], ["2", "3"], ["2", "5"]]


@pytest.mark.parametrize("command, keys, said", [
    ("sim", {"servers": 3, "spread": 4}, "from 1 to 3"),
    ("sim", {"window": [4, 0]}, "selection.window[1]"),
    ("sim", {"goal": "bit_rate", "window": 4}, "has no effect"),
    ("sim", {"user": 5}, "did you mean users?"),
    ("model", {}, "run it with crumb sim"),
])
def test_a_bad_scenario_is_refused_with_its_line(tmp_path, command, keys, said):
    message = crumb(command, write(tmp_path, **keys), expect=2).stderr
    assert "selection.yaml:2: " in message and said in message
