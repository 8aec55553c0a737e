"""The command that redraws the papers' figures."""

import csv
import subprocess
import sys
from xml.etree import ElementTree

from pytest import approx

from harness import CRUMB, ROOT


def test_a_figure_is_drawn_from_runs_whose_points_are_kept_beside_it(tmp_path):
    subprocess.run([sys.executable, ROOT / "tools/draw_figures.py", "--crumb", CRUMB, "--only",
                    "azimdoost-timers", "--effort", "0.1", "--to", tmp_path], check=True)
    picture = ElementTree.parse(tmp_path / "azimdoost-timers.svg").getroot()
    assert "Figure 4: ttl = 1 s" in "".join(picture.itertext())
    with (tmp_path / "azimdoost-timers.csv").open() as file:
        rows = [row for row in csv.DictReader(file)
                if row["panel"].startswith("Figure 4") and row["series"] == "Requests sent on"]
    assert {row["source"] for row in rows} == {"model", "sim"}
    # A router lacks a name for 1 / (1 + rate x ttl) of the time. A short run measures that well
    # only where it is not rare.
    measured = {(row["source"], float(row["x"])): float(row["y"]) for row in rows}
    for rate in (0.01, 0.1, 1):
        assert measured["sim", rate] == approx(rate / (1 + rate), rel=0.05)
    for rate in (0.01, 1, 30):
        assert measured["model", rate] == approx(rate / (1 + rate), rel=0.001)
