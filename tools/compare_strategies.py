#!/usr/bin/python3
"""Prints the table of docs/reference/strategies.md, or for a graph that of papers.md beside it: one
workload and one amount of memory, with one line of the scenario changed for each row."""

import argparse
import json
import pathlib
import re
import subprocess
import sys
import tempfile

ROOT = pathlib.Path(__file__).resolve().parents[1]
# Each row is a line that replaces the one of the scenario with the same key.
ON_TIERS = [
    "policy: {kind: lru}",
    "policy: {kind: counter, rate: auto}",
    "placement: edge",
    "placement: down",
    "placement: {kind: probabilistic, probability: 0.1}",
    "search: {kind: walk, hops: 6}",
    "search: {kind: walk, hops: 2, walkers: 3}",
    "search: {kind: ring}",
    "search: {kind: trail}",
    "search: {kind: summary, period: 100ms}",
]
# For a map, whose neighbours are fewer than a domain's peers.
ON_A_MAP = [f"search: {{kind: {search}}}" for search in (
    "none", "walk, hops: 1", "walk, hops: 4", "walk, hops: 4, upward_after: 0s",
    "walk, hops: 2, walkers: 2", "ring, hops: 1", "ring, hops: 2", "trail", "summary, period: 1s")]


def measure(arguments: argparse.Namespace, change: str) -> str:
    """The cells of one row."""
    text = arguments.scenario.read_text()
    for line in [change] + [f"requests: {arguments.requests}"] * bool(arguments.requests):
        # A key takes with it the indented lines that follow.
        text = re.sub(rf"(?m)^{line.partition(':')[0]}:.*(\n[ -].*)*", "", text) + f"\n{line}\n"
    # A map or a trace is found beside the scenario.
    folder = arguments.scenario.parent if re.search(r"\b(file|trace):", text) else None
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", dir=folder) as file:
        file.write(text)
        file.flush()
        done = subprocess.run([arguments.crumb, "lab" if arguments.lab else "sim", file.name,
                               "--json"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"with {change}: {done.stderr.strip()}")
    report = json.loads(done.stdout)
    time = "overloaded" if report["mean_time"] is None else f"{1000 * report['mean_time']:.2f}"
    return (f"{report['hit_rate']:.3f} | {report['mean_hops']:.2f} | "
            f"{report['search_messages']:.2f} | {report['origin_load']:.0f} | {time}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", type=pathlib.Path,
                        default=ROOT / "docs/examples/strategies.yaml",
                        help="a scenario in UTF-8, with each top-level key on a new line")
    parser.add_argument("--crumb", default=ROOT / "build/crumb", help="the program")
    parser.add_argument("--requests", type=int, help="to measure for each row")
    parser.add_argument("--lab", action="store_true", help="use real routers, not the simulator")
    arguments = parser.parse_args()
    is_graph = re.search(r"(?m)^topology:", arguments.scenario.read_text())
    print("| Strategy | Hit rate | Hops | Messages | Origin load (/s) | Time (ms) |")
    print("|---|---|---|---|---|---|")
    for change in ON_A_MAP if is_graph else ON_TIERS:
        print(f"| `{change}` | {measure(arguments, change)} |", flush=True)


if __name__ == "__main__":
    try:
        main()
    except (OSError, UnicodeError) as failure:
        sys.exit(str(failure))
