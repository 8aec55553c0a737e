"""tools/setup.sh, with stand-ins for the package database and for sudo."""

import os
import subprocess

import pytest

from harness import ROOT


@pytest.mark.parametrize("absent, installed", [("meson", ["meson"]), ("clang-tidy", None)])
def test_it_asks_sudo_only_for_what_the_build_lacks(tmp_path, absent, installed):
    asked = tmp_path / "asked"
    for name, script in {
        "id": "echo 1000",
        "dpkg-query": f'[ "$4" != {absent} ] && echo installed',
        "sudo": f'shift 4; echo "$@" >{asked}',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    subprocess.run([ROOT / "tools/setup.sh", "build"], check=True,
                   env={**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert (asked.read_text().split() if asked.exists() else None) == installed
