"""The fuzz targets, on their seeds and on every input that once made one fail."""

import os
import pathlib
import subprocess

import pytest

import seeds
from harness import CRUMB

REPLAY = pathlib.Path(CRUMB).parent / "tests/fuzz/fuzz"


def replay(target, paths):
    return subprocess.run([REPLAY, *paths], env={**os.environ, "CRUMB_FUZZ_TARGET": target},
                          capture_output=True, text=True, errors="replace", check=False)


@pytest.mark.parametrize("target", seeds.SEEDS)
def test_the_target_holds(target, tmp_path):
    paths = seeds.write(target, tmp_path)
    done = replay(target, paths)
    assert (done.returncode, done.stderr.splitlines()) == (0, list(map(str, paths)))


def test_every_target_has_seeds():
    assert replay("none", []).stderr.partition(":")[2].split() == list(seeds.SEEDS)
