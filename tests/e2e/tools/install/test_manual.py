"""Man pages and bash completion, which both come from --help."""

import re
import subprocess
import sys

import pytest

from harness import CRUMB, ROOT, crumb


def complete(line):
    """What bash offers for the last word of `line`."""
    script = '''source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                compopt() { echo "<files>"; }
                _crumb "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"'''
    return set(subprocess.run(
        ["bash", "-c", script, ROOT / "tools/install/completion.sh", CRUMB, *line.split(" ")],
        capture_output=True, text=True, check=True).stdout.split())


@pytest.mark.parametrize("line, offered", [
    ("ru", {"run"}),
    ("--", {"--help", "--version"}),
    ("run --cap", {"--capture", "--capture-size"}),
    ("run --check --con", {"--config"}),
    ("run -c ", {"<files>"}),
    ("run --config ", {"<files>"}),
    ("run --capture-size ", set()),
    ("run -- --", set()),
    ("model --json ", {"<files>"}),
    ("bench hi", {"hit"}),
    ("bench hit --nam", {"--names", "--name-bytes"}),
])
def test_bash_completes(line, offered):
    assert complete(line) == offered


def test_every_command_flag_and_key_has_its_place_in_a_man_page(tmp_path):
    subprocess.run([sys.executable, ROOT / "tools/install/manual.py", CRUMB,
                    ROOT / "docs/reference/configuration.md", "/etc", "/doc", tmp_path / "1",
                    tmp_path / "5"], check=True)
    commands = re.findall(r'X\((\w+), "', (ROOT / "include/crumb/cli/commands.h").read_text())
    assert complete("") == set(commands)
    for command in commands:
        page = (tmp_path / f"1/crumb-{command}.1").read_text().replace("\\-", "-")
        flags = set(re.findall(r"--[a-z][a-z-]*", crumb(command, "--help").stdout))
        assert flags and [flag for flag in flags if flag not in page] == []
    keys = (tmp_path / "5/crumb.5").read_text()
    assert "\\fBstore.size\\fR" in keys and "\\fBhttp\\fR" in keys
