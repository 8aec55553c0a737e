#!/usr/bin/python3
"""Runs suites of tests against one build, and ends with one line that counts them all."""

import argparse
import collections
import os
import pathlib
import re
import subprocess
import sys
from xml.etree import ElementTree

ROOT = pathlib.Path(__file__).resolve().parents[1]
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|runtime error:")


def count(results):
    """The outcomes in a JUnit file."""
    outcomes = collections.Counter()
    for case in ElementTree.parse(results).iter("testcase"):
        marks = {child.tag for child in case}
        failed = marks & {"failure", "error"}
        outcomes["failed" if failed else "skipped" if "skipped" in marks else "passed"] += 1
    return outcomes


def run_unit(build, results, only):
    command = [build / "tests" / "unit-tests", f"--xml={results}"]
    done = subprocess.run(command + ([f"--filter={only}"] if only else []), cwd=ROOT, check=False,
                          stderr=subprocess.PIPE, text=True, errors="replace")
    sys.stderr.write(done.stderr)
    # Criterion passes a test whose process is reported on only as it exits.
    return done.returncode == 0 and not SANITIZER_REPORT.search(done.stderr)


def run_pytest(build, results, only, folder):
    # Tests spend much of their time waiting, so there are more workers than cores.
    workers = min(len(os.sched_getaffinity(0)) + 1, 4)
    command = [sys.executable, "-m", "pytest", "-q", "-n", str(workers),
               f"--junitxml={results}", folder]
    environment = {**os.environ, "CRUMB": str(build / "crumb")}
    return subprocess.run(command + (["-k", only] if only else []), cwd=ROOT, env=environment,
                          check=False).returncode == 0


def run(build, suite, only):
    folder = ROOT / "tests" / suite
    if not folder.is_dir():
        print(f"there are no tests in {folder}", file=sys.stderr)
        return collections.Counter()
    results = build / f"results-{suite}.xml"
    results.unlink(missing_ok=True)
    if suite == "unit":
        good = run_unit(build, results, only)
    else:
        good = run_pytest(build, results, only, folder)
    outcomes = count(results) if results.exists() else collections.Counter()
    if not good or not outcomes:
        outcomes["failed"] = max(outcomes["failed"], 1)
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=lambda path: pathlib.Path(path).resolve())
    parser.add_argument("suites", nargs="*", metavar="SUITE[:FILTER]",
                        help="unit, e2e or interop; with none, count this build's last results")
    arguments = parser.parse_args()
    outcomes = collections.Counter()
    for suite in arguments.suites:
        name, _, only = suite.partition(":")
        outcomes += run(arguments.build, name, only)
    if not arguments.suites:
        outcomes = sum(map(count, arguments.build.glob("results-*.xml")), outcomes)
    print(", ".join(f"{outcomes[key]} {key}" for key in ("passed", "failed", "skipped")))
    return 1 if outcomes["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
