"""--sweep, its tables and pictures, and the paper's equations."""

import csv
import io
import math
from xml.etree import ElementTree

import pytest
from pytest import approx

from harness import ROOT, crumb, crumb_json
from scenarios import counter, tiers, write

# One name at rho = 1 / policy.rate, cached for rho / (1 + rho) of the time.
ONE = {"workload": {"names": 1, "zipf": 0, "rate": 1}, "policy": counter(upper=1, cap=1),
       "requests": 20000}
SVG = "{http://www.w3.org/2000/svg}"


def rows(*arguments):
    return list(csv.DictReader(io.StringIO(crumb(*arguments, "--csv").stdout)))


@pytest.mark.parametrize("flags, values", [
    (["policy.upper=1..4"], [1, 2, 3, 4]),
    (["workload.zipf=0..1"], [i / 10 for i in range(11)]),
    (["store.objects=10..1000", "--log", "--points", 5], [10, 32, 100, 316, 1000]),
    (["links.delay=500us..2ms", "--points", 4], [0.0005, 0.001, 0.0015, 0.002]),
    (["tiers[0].routers=1..3", "--points", 9], [1, 2, 3]),
    (["policy.decay=periodic,exponential"], ["periodic", "exponential"]),
    (["policy.rate=3..3"], [3]),
], ids=str)
def test_a_range_has_the_values_that_its_key_takes(tmp_path, flags, values):
    path = write(tmp_path, workload={"names": 100})
    assert [point["value"] for point in crumb_json("model", path, "--sweep", *flags)["points"]] \
        == values


@pytest.mark.parametrize("command", ["sim", "lab"])
def test_a_sweep_measures_each_value_beside_its_prediction(tmp_path, command):
    table = rows(command, write(tmp_path, **ONE), "--sweep", "policy.rate=1..3", "--points", 3)
    exact = [1 / 2, 1 / 3, 1 / 4]
    assert [float(row["predicted_hit_rate"]) for row in table] == approx(exact, abs=1e-5)
    assert [float(row["hit_rate"]) for row in table] == approx(exact, abs=0.02)
    assert all(0 < float(row["hit_rate_margin"]) < 0.02 for row in table)


def test_an_overloaded_origin_has_no_time_in_any_form(tmp_path):
    arguments = ["model", write(tmp_path, **ONE), "--sweep", "origin.service_rate=0.5,1"]
    assert [row["mean_time"] and float(row["mean_time"]) for row in rows(*arguments)] \
        == ["", approx(2, rel=1e-4)]
    assert ["overloaded" in line for line in crumb(*arguments).stdout.splitlines()] \
        == [False, True, False]


def test_what_has_no_prediction_is_still_measured(tmp_path):
    path = write(tmp_path, **ONE)
    points = crumb_json("sim", path, "--sweep", "placement=everywhere,probabilistic")
    assert [point["predicted"] is None for point in points["points"]] == [False, True]


def test_a_plot_puts_measured_points_on_predicted_lines_and_keeps_text_as_text(tmp_path):
    path = write(tmp_path, **ONE).rename(tmp_path / '=a<b>&",.yaml')
    done = crumb("sim", path.name, write(tmp_path, **ONE), "--sweep", "policy.rate=0.5..4", "--csv",
                 "--points", 4, "--plot", "plot.svg", "--show", "hit_rate", cwd=tmp_path)
    assert next(csv.DictReader(io.StringIO(done.stdout)))["file"] == "'" + path.name
    picture = ElementTree.parse(tmp_path / "plot.svg")
    assert path.name in [text.text for text in picture.iter(SVG + "text")]
    steps = picture.find(f".//{SVG}path[@class='predicted']").get("d")[1:].split("L")
    line = dict(map(float, step.split()) for step in steps)
    circles = list(picture.iter(SVG + "circle"))
    assert len(circles) == 8 and len(line) > 30 and max(line.values()) - min(line.values()) > 100
    for circle in circles:
        assert float(circle.get("cy")) == approx(line[float(circle.get("cx"))], abs=6)


@pytest.mark.parametrize("flags, words", [
    (["--sweep", "policy.rate"], "KEY=A..B"),
    (["--sweep", "policy.rat=1..2"], "did you mean"),
    (["--sweep", "policy.rate=2..1"], "backwards"),
    (["--sweep", "policy.rate=a..b"], "A,B,C"),
    (["--sweep", "policy.rate=1,,2"], "empty"),
    (["--sweep", "policy.upper=1..3"], "policy.upper=2"),
    (["--sweep", "workload.zipf=0..1", "--log"], "above 0"),
    (["--sweep", "policy.rate=1..2", "--plot", "scenario.yaml"], ".svg"),
    (["--sweep", "policy.rate=1..2", "--plot", "missing/a.svg"], "cannot write"),
    (["--sweep", "policy.rate=1..2", "--plot", "a.svg", "--show", "hitrate"], "hit_rate"),
    (["--plot", "a.svg"], "--sweep"),
    (["--json", "--csv"], "choose one"),
], ids=str)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, flags, words):
    done = crumb("sim", write(tmp_path, **ONE), *flags, expect=2, cwd=tmp_path)
    assert words in done.stderr and not done.stdout and not (tmp_path / "a.svg").exists()


def test_the_papers_equations_are_given_as_printed(tmp_path):
    rate, mu, k, gamma, limit, service = 0.5, 2, 3, 1000, 0.01, 50
    shape = [(6, 10), (2, 8)]
    path = write(tmp_path, workload={"names": 1, "rate": rate}, policy=counter(upper=k, rate=mu),
                 search={"time": "10ms", "jump_rate": gamma}, tiers=tiers(*shape),
                 origin={"service_rate": service})
    psi, time = 1, 0
    for domains, n in shape:
        pi = (60 * rate * psi / (domains * n) / mu) ** k
        missed = [(math.exp(-gamma * limit * step / 2000 / n) * pi + 1 - pi) ** n
                  for step in range(2001)]
        time += psi * sum(missed[1::2]) * limit / 1000
        psi *= missed[-1]
    report = crumb_json("model", path, "--paper")
    assert report["origin_share"] == approx(psi, rel=1e-6)
    assert report["mean_time"] == approx(time + psi / (service - 60 * rate * psi), rel=1e-5)


def test_the_papers_walk_of_some_jumps_is_its_equation_1(tmp_path):
    path = write(tmp_path, **ONE, search={"hops": 2}, tiers=tiers((1, 4)))
    missed = sum(math.comb(4, m) / 16 * (1 - m / 4) ** 2 for m in range(5))
    assert crumb_json("model", path, "--paper")["origin_share"] == approx(missed)


@pytest.mark.parametrize("keys", [{}, {"policy": None, "search": {"hops": 1}}], ids=str)
def test_the_papers_equations_need_a_walk_and_a_fixed_rate(tmp_path, keys):
    assert "paper" in crumb("model", write(tmp_path, **keys), "--paper", expect=2).stderr


def test_in_figure_4_time_falls_and_then_rises_on_three_tiers_only():
    one, three = (rows("model", ROOT / f"docs/examples/scenario-paper-{name}.yaml", "--sweep",
                       "search.time=1ms,6ms,40ms") for name in ("one-tier", "three-tiers"))
    assert all(float(row["origin_share"]) > 0.99 for row in one)
    assert float(three[-1]["origin_share"]) < 0.01
    short, best, long = (float(row["mean_time"]) for row in three)
    assert short > best < long
