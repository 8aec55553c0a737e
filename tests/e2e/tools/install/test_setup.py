"""tools/setup.sh, with stand-ins for the package database and for sudo."""

import os
import shutil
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


def test_the_drivers_are_named_as_this_system_names_them(tmp_path):
    (tmp_path / "dpkg-query").write_text(
        "#!/bin/sh\necho 'librte-eal25 (= 24.11), librte-net-tap25t64 (= 24.11), libbsd-dev'\n")
    (tmp_path / "dpkg-query").chmod(0o755)
    listed = subprocess.check_output([ROOT / "tools/setup.sh", "--list"], text=True,
                                     env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert [name for name in listed.split() if name.startswith("librte")] == ["librte-net-tap25t64"]


def test_on_a_system_without_apt_it_lists_what_is_needed(tmp_path):
    for tool in "grep", "sort":
        (tmp_path / tool).symlink_to(shutil.which(tool))
    done = subprocess.run([ROOT / "tools/setup.sh"], check=True, env={"PATH": str(tmp_path)},
                          capture_output=True, text=True)
    assert {"libdpdk-dev", "meson"} <= set(done.stderr.split())
