#!/usr/bin/python3
"""Prints the tables of docs/strategies.md: one workload and one amount of memory, with one line of
the scenario changed for each row."""

import argparse
import json
import pathlib
import re
import subprocess
import sys
import tempfile

ROOT = pathlib.Path(__file__).resolve().parents[1]
# Each row is the lines that replace those of the scenario with the same keys.
TABLES = {
    "Policy": [
        ["policy: {kind: lru}"],
        ["policy: {kind: counter, rate: auto}"],
        ["policy: {kind: counter, upper: 2, rate: auto}"],
        ["policy: {kind: ttl, ttl: 1s, timer: refresh}"],
        ["policy: {kind: ttl, ttl: 1s, timer: exponential}"],
        ["policy: {kind: static, names: 1..100}"],
    ],
    "Placement": [
        ["placement: everywhere"],
        ["placement: edge"],
        ["placement: down"],
        ["placement: {kind: probabilistic, probability: 0.1}"],
    ],
    "Search": [
        ["search: {kind: none}"],
        ["search: {kind: walk, hops: 2}"],
        ["search: {kind: walk, hops: 6}"],
        ["search: {kind: walk, hops: 2, walkers: 3}"],
        ["search: {kind: ring}"],
        ["search: {kind: trail}"],
        ["search: {kind: summary, period: 100ms}"],
        ["search: {kind: summary, period: 1s}"],
    ],
    "Together": [
        ["placement: down", "search: {kind: summary, period: 1s}"],
        ["policy: {kind: counter, rate: auto}", "search: {kind: summary, period: 1s}"],
    ],
}


def measure(arguments: argparse.Namespace, lines: list[str]) -> str:
    """The cells of one row."""
    text = arguments.scenario.read_text()
    for line in lines + [f"requests: {arguments.requests}"] * bool(arguments.requests):
        # A key takes with it the indented lines that follow.
        text = re.sub(rf"(?m)^{line.partition(':')[0]}:.*(\n[ -].*)*", "", text) + f"\n{line}\n"
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        file.write(text)
        file.flush()
        done = subprocess.run([arguments.crumb, "lab" if arguments.lab else "sim", file.name,
                               "--json"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"with {' and '.join(lines)}: {done.stderr.strip()}")
    report = json.loads(done.stdout)
    time = "overloaded" if report["mean_time"] is None else f"{1000 * report['mean_time']:.2f}"
    return (f"{report['hit_rate']:.3f} | {report['mean_hops']:.2f} | "
            f"{report['search_messages']:.2f} | {report['origin_load']:.0f} | {time}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", type=pathlib.Path,
                        default=ROOT / "docs/examples/strategies.yaml",
                        help="a scenario of tiers, in UTF-8, with each top-level key on a new line")
    parser.add_argument("--crumb", default=ROOT / "build/crumb", help="the program")
    parser.add_argument("--requests", type=int, help="to measure for each row")
    parser.add_argument("--lab", action="store_true", help="use real routers, not the simulator")
    arguments = parser.parse_args()
    for title, rows in TABLES.items():
        print(f"| {title} | Hit rate | Hops | Messages | Origin load (/s) | Time (ms) |")
        print("|---|---|---|---|---|---|")
        for lines in rows:
            label = " and ".join(f"`{line}`" for line in lines)
            print(f"| {label} | {measure(arguments, lines)} |", flush=True)
        print()


if __name__ == "__main__":
    try:
        main()
    except (OSError, UnicodeError) as failure:
        sys.exit(str(failure))
