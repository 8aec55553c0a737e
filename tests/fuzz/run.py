#!/usr/bin/python3
"""Runs fuzz targets one after another, and says how much work each got done."""

import argparse
import os
import pathlib
import re
import resource
import shutil
import subprocess
import sys
import time

sys.path.append(str(pathlib.Path(__file__).resolve().parents[1] / "support"))

import seeds  # noqa: E402


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def fuzz(build, target, seconds):
    """Returns whether the target held. Its corpus stays in the build folder, and grows."""
    corpus = build / "corpus" / target
    for path in seeds.write(target, corpus):
        if path.parent != corpus:
            shutil.copy(path, corpus)
    log_file = corpus.with_suffix(".log")
    started, cpu_before = time.monotonic(), cpu_seconds()
    with log_file.open("w") as log:
        code = subprocess.run(
            [build / "tests/fuzz/fuzz", corpus, f"-max_total_time={seconds}", "-max_len=12000",
             "-timeout=120", "-print_final_stats=1", f"-artifact_prefix={build}/{target}-"],
            env={**os.environ, "CRUMB_FUZZ_TARGET": target, "UBSAN_OPTIONS": "print_stacktrace=1",
                 "ASAN_OPTIONS": "quarantine_size_mb=32"},
            stdout=log, stderr=log, check=False).returncode
    text = log_file.read_text(errors="replace")
    runs, edges = (int((re.findall(pattern, text) or [0])[-1])
                   for pattern in (r"number_of_executed_units: (\d+)", r" cov: (\d+)"))
    took, cpu = time.monotonic() - started, cpu_seconds() - cpu_before
    print(f"{target:10} {took:5.0f} s {cpu:5.0f} s of CPU"
          f" {runs:12,} inputs {edges:6} edges  {'FAILED' if code else 'held'}", flush=True)
    if code:
        print(*(line for line in text.splitlines()[-80:] if not line.startswith("#")), sep="\n")
        print(f"Once it is mended, keep that input in tests/fuzz/found/{target}/", flush=True)
    return code == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=pathlib.Path, help="a build with libFuzzer")
    parser.add_argument("seconds", type=int, help="for each target")
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(seeds.SEEDS)}; all by default")
    arguments = parser.parse_args()
    if arguments.seconds < 1 or not set(arguments.targets) <= set(seeds.SEEDS):
        parser.error(f"give 1 second or more, and targets among {', '.join(seeds.SEEDS)}")
    held = [fuzz(arguments.build, target, arguments.seconds)
            for target in arguments.targets or seeds.SEEDS]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
