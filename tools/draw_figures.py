#!/usr/bin/python3
"""Redraws the main figures of the four papers from Crumb's own runs, for docs/reference/papers.md.
Each figure is an SVG file, drawn by gnuplot, with its points in a CSV file beside it."""

import argparse
import csv
import dataclasses
import json
import pathlib
import re
import shutil
import subprocess
import sys
import tempfile
from typing import Any, Callable, Iterable

ROOT = pathlib.Path(__file__).resolve().parents[1]
Report = dict[str, Any]
Points = list[tuple[float, float | None]]


@dataclasses.dataclass
class Panel:
    title: str
    x_label: str
    y_label: str
    logarithmic: str = ""  # its axes: "x", "y" or "xy"
    # A series is predicted or measured, and the two of one label share a colour.
    predicted: dict[str, Points] = dataclasses.field(default_factory=dict)
    measured: dict[str, Points] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass
class Crumb:
    program: pathlib.Path
    effort: float  # scales the requests and runs of every simulation

    def scaled(self, count: int) -> int:
        return max(round(count * self.effort), 1)

    def run(self, *arguments: Any) -> Report:
        done = subprocess.run([self.program, *map(str, arguments), "--json"], capture_output=True,
                              text=True, check=False)
        if done.returncode != 0:
            sys.exit(done.stderr.strip())
        report: Report = json.loads(done.stdout)
        return report

    def answer(self, command: str, scenario: Report | str, *flags: str) -> Report:
        with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
            file.write(scenario if isinstance(scenario, str) else json.dumps(scenario))
            file.flush()
            return self.run(command, file.name, *flags)

    def both(self, scenarios: dict[float, Report]) -> list[dict[float, Report]]:
        """The model's report and the simulator's, for each x."""
        return [{x: self.answer(command, {**scenario, "requests": self.scaled(30000)})
                 for x, scenario in scenarios.items()} for command in ("model", "sim")]


def add(panel: Panel, label: str, reports: list[dict[float, Report]],
        value: Callable[[float, Report], Any]) -> None:
    for series, answers in zip((panel.predicted, panel.measured), reports):
        series[label] = [(x, value(x, report)) for x, report in answers.items()]


def key(name: str) -> Callable[[float, Report], Any]:
    return lambda _, report: report[name]


def domingues(crumb: Crumb) -> list[Panel]:
    load = Panel("Figure 4a", "Time of a walk (ms)", "Share that reaches the origin")
    time = Panel("Figure 4b", "Time of a walk (ms)", "Mean time to content (s)")
    for label, file in (("One tier", "one-tier"), ("Three tiers", "three-tiers")):
        text = (ROOT / f"docs/examples/scenario-paper-{file}.yaml").read_text()
        text = re.sub(r"(?m)^requests:.*", f"requests: {crumb.scaled(20000)}", text)
        sweeps = [crumb.answer("model", text, "--sweep", "search.time=1ms..30ms", "--points", "30"),
                  crumb.answer("sim", text, "--sweep", "search.time=1ms,3ms,7ms,14ms,30ms")]
        reports = [{1000 * point["value"]: point for point in sweep["points"]} for sweep in sweeps]
        add(load, label, reports, key("origin_share"))
        add(time, label, reports, key("mean_time"))
    return [load, time]


def timed(width: int, ttl: float, rate: float = 1, **keys: Any) -> Report:
    """Azimdoost's grid, in which each of 10 names is asked for `rate` times a second."""
    return {"topology": {"kind": "grid", "width": width}, "placement": "edge",
            "workload": {"names": 10, "zipf": 0, "rate": 10 * rate},
            "warm_up": f"{5 / (rate + 1 / ttl):.6f}s",
            "policy": {"kind": "ttl", "ttl": f"{ttl:.6f}s", "timer": "exponential"}, **keys}


def refreshed(width: int, ttl: float) -> Report:
    return timed(width, ttl, placement="everywhere", warm_up=f"{4 * ttl}s",
                 policy={"kind": "ttl", "ttl": f"{ttl}s", "timer": "refresh"})


def azimdoost_timers(crumb: Crumb) -> list[Panel]:
    size = Panel("Figure 3a: refreshed timers", "Nodes", "Capacity", "xy")
    add(size, "Rate x ttl = 1", crumb.both({w * w: refreshed(w, 1) for w in (7, 15, 31)}),
        key("capacity"))
    product = Panel("Figure 3b: refreshed timers", "Rate x ttl", "Capacity", "y")
    add(product, "441 nodes", crumb.both({ttl: refreshed(21, ttl) for ttl in (0.5, 1, 2, 3, 4)}),
        key("capacity"))
    by_rate = Panel("Figure 4: ttl = 1 s", "Requests a second for a name", "For each router", "xy")
    by_ttl = Panel("Figure 5: one request a second", "Mean ttl (s)", "For each router", "xy")
    steps = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)
    for panel, scenarios in ((by_rate, {x: timed(21, 1, x) for x in steps}),
                             (by_ttl, {x: timed(21, x) for x in steps})):
        reports = crumb.both(scenarios)
        rates = {x: scenario["workload"]["rate"] / 10 for x, scenario in scenarios.items()}
        add(panel, "Requests sent on", reports,
            lambda x, report: rates[x] * (1 - report["tiers"][0]["stored"] / 10))
        add(panel, "Data on links", reports, lambda x, report: rates[x] * report["mean_hops"])
    return [size, product, by_rate, by_ttl]


def azimdoost_capacity(crumb: Crumb) -> list[Panel]:
    def cases(width: int, presence: float) -> dict[str, Report]:
        ttl = presence / (1 - presence)
        scattered = {"kind": "random", "routers": width * width - 1, "unreachable": "drop"}
        return {"Grid, on the path": timed(width, ttl),
                "Grid, nearest copy": timed(width, ttl, search={"kind": "ring", "hops": 255}),
                "Random, neighbours": timed(width, ttl, topology=scattered,
                                            search={"kind": "ring", "hops": 1})}

    size = Panel("Figure 6a: presence 7/8", "Nodes", "Capacity", "xy")
    presence = Panel("Figure 6b: 441 nodes", "Presence", "Capacity", "xy")
    widths = (11, 21, 41)
    for label in cases(3, 0.5):
        add(size, label, crumb.both({w * w: cases(w, 7 / 8)[label] for w in widths}),
            key("capacity"))
        add(presence, label, crumb.both({p: cases(21, p)[label] for p in (0.01, 0.05, 0.2, 0.8)}),
            key("capacity"))
    add(size, "Grid, no caches", crumb.both({w * w: timed(w, 1, store="none") for w in widths}),
        key("capacity"))
    return [size, presence]


def kurose(crumb: Crumb) -> list[Panel]:
    """The paper draws no results. This tests its claim for the fixed point, on LRU caches."""
    network = {"topology": {"kind": "grid", "width": 5}, "policy": {"kind": "lru"},
               "origins": [{"at": "r1c1"}, {"at": "r5c5"}, {"at": "r1c5"}],
               "workload": {"names": 2000, "zipf": 0.8, "rate": 100}, "links": {"delay": "5ms"}}
    hits = Panel("The fixed point, with three origins", "Objects in a store", "Hit rate", "x")
    time = Panel("Download time", "Objects in a store", "Mean time (s)", "x")
    for placement in ("everywhere", "down"):
        reports = crumb.both({size: {**network, "store": {"objects": size}, "placement": placement}
                              for size in (20, 50, 150, 400)})
        add(hits, placement, reports, key("hit_rate"))
        add(time, placement, reports, key("mean_time"))
    return [hits, time]


def liu(crumb: Crumb) -> list[Panel]:
    def cases(**keys: Any) -> list[Report]:
        selection = {"runs": crumb.scaled(30), **keys}
        found: list[Report] = crumb.answer("sim", {"selection": selection})["cases"]
        return found

    undecided = Panel("Figure 2: window 20", "Step", "Share of users undecided")
    for users in (1, 10, 20):
        case, = cases(window=20, servers=1000 // users, capacity=2 * users)
        undecided.measured[f"{users} for each server"] = list(enumerate(case["undecided"][:100], 1))
    window = Panel("Figure 3", "Window", "Share of runs; steps / 100")
    by_window = cases(window=[2, 4, 6, 8, 10, 12, 15, 20])
    window.measured["Failure rate"] = [(c["window"], c["failure_rate"]) for c in by_window]
    window.measured["Time to converge"] = [
        (c["window"], c["convergence_steps"] / 100) for c in by_window if c["convergence_steps"]]
    spread = Panel("Figure 5: window 20", "Spread", "Steps to converge")
    spread.measured["1000 servers"] = [(c["spread"], c["convergence_steps"]) for c in cases(
        spread=[2, 3, 4, 5, 6], window=20, steps=1000, runs=crumb.scaled(10))]
    order = Panel("Figure 6: window 10", "Mean spread", "Hit rate")
    by_spread = cases(spread=[1, 1.2, 1.4, 1.6, 1.7, 1.8, 1.9, 2], window=10)
    for rank, label in (("min", "Lowest"), ("p1", "1%"), ("p5", "5%"), ("median", "Median")):
        order.measured[label] = [(c["spread"], c["hit_rates"][rank]) for c in by_spread]
    worst = Panel("Figure 7: window 20", "Step", "Hit rate of the worst-off user")
    for case in cases(zipf=[0, 0.65, 1.5], window=20):
        worst.measured[f"Zipf {case['zipf']:g}"] = list(enumerate(case["minmax_hit_rate"][:100], 1))
    return [undecided, window, spread, order, worst]


FIGURES = {"domingues": domingues, "azimdoost-timers": azimdoost_timers,
           "azimdoost-capacity": azimdoost_capacity, "kurose": kurose, "liu": liu}


def plot(panel: Panel) -> Iterable[str]:
    """Lines for what is predicted and points for what is measured, or lines if that is all."""
    yield f"set title '{panel.title}'; set xlabel '{panel.x_label}'; set ylabel '{panel.y_label}'"
    yield "unset logscale" + (f"; set logscale {panel.logarithmic}" if panel.logarithmic else "")
    series = []
    for colour, (label, points) in enumerate(panel.measured.items(), 1):
        style = "points pt 7 ps 0.6" if panel.predicted else "lines lw 2"
        series.append((f"'-' with {style} lc {colour} title '{label}'", points))
        if panel.predicted:
            series.append((f"'-' with lines lc {colour} notitle", panel.predicted[label]))
    yield "plot " + ", ".join(command for command, _ in series)
    for _, points in series:
        yield from (f"{x} {y}" for x, y in points if y is not None)
        yield "e"


def draw(panels: list[Panel], path: pathlib.Path) -> None:
    rows = (len(panels) + 1) // 2
    script = [f"set terminal svg size 960,{380 * rows} font 'sans,13' background 'white'",
              "set termoption noenhanced", f"set multiplot layout {rows},2", "set grid",
              "set key below"]
    script += [line for panel in panels for line in plot(panel)]
    with path.with_suffix(".svg").open("w") as picture:
        subprocess.run(["gnuplot"], input="\n".join(script) + "\nunset multiplot\n", text=True,
                       stdout=picture, check=True)
    with path.with_suffix(".csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["panel", "series", "source", "x", "y"])
        for panel in panels:
            for source, series in (("model", panel.predicted), ("sim", panel.measured)):
                table.writerows([panel.title, label, source, f"{x:.6g}", f"{y:.4g}"]
                                for label in series for x, y in series[label] if y is not None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=FIGURES, help="draw just this figure")
    parser.add_argument("--to", type=pathlib.Path, default=ROOT / "docs/figures",
                        help="the folder to draw into")
    parser.add_argument("--crumb", type=pathlib.Path, default=ROOT / "build/crumb",
                        help="the program")
    parser.add_argument("--effort", type=float, default=1,
                        help="multiplies the requests and the runs of each simulation")
    arguments = parser.parse_args()
    if not 0 < arguments.effort <= 1000:
        parser.error("--effort must be above 0, and at most 1000")
    if shutil.which("gnuplot") is None:
        sys.exit("gnuplot is not installed; run `tools/setup.sh test`")
    arguments.to.mkdir(parents=True, exist_ok=True)
    crumb = Crumb(arguments.crumb.resolve(), arguments.effort)
    for name in arguments.only or FIGURES:
        draw(FIGURES[name](crumb), arguments.to / name)
        print(arguments.to / f"{name}.svg", flush=True)


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as failure:
        sys.exit(str(failure))
