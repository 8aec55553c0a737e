"""What version 0.1.0 offered still holds. It is built from the repository's history."""

import fcntl
import itertools
import json
import pathlib
import re
import subprocess

import pytest

from apps import content_of
from harness import CRUMB, ROOT, crumb, http_get, wait_until

RELEASE = "5ec8d37"
pytestmark = pytest.mark.timeout(1200)


@pytest.fixture(scope="module")
def released():
    """Its tree, with the program in build/."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True,
                             check=False)
    if archive.returncode != 0:
        pytest.skip(f"this checkout does not have commit {RELEASE}")
    tree = pathlib.Path(CRUMB).parent / f"release-{RELEASE}"
    tree.mkdir(exist_ok=True)
    with (tree / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (tree / "build/build.ninja").exists():
            subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
            subprocess.run(["meson", "setup", "build", "-Doptimization=0", "-Ddebug=false"],
                           cwd=tree, check=True)
        subprocess.run(["ninja", "-C", "build", "crumb"], cwd=tree, check=True)
    return tree


def keys(value, path=""):
    if isinstance(value, list):
        return set().union(*(keys(item, path) for item in value))
    if isinstance(value, dict):
        return set().union({path}, *(keys(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def stats(number):
    try:
        return json.loads(http_get(9363 + number, "/stats.json"))
    except ConnectionError:
        return None


@pytest.fixture
def mixed_domain(released, private_network, tmp_path, start_process, start_producer):
    """The domain of its example, in which routers 0 and 2 are old and router 1 is new."""
    start_producer(port=7000)
    text = (released / "docs/examples/router-edge.yaml").read_text()
    for number, program in enumerate([released / "build/crumb", CRUMB, released / "build/crumb"]):
        file = tmp_path / f"{number}.yaml"
        file.write_text(text.replace("listen: [udp://127.0.0.1:6363]",
                                     f"listen: [udp://127.0.0.1:{6363 + number}]")
                        .replace(":9363", f":{9363 + number}"))
        start_process(program, "run", "-c", file)
    wait_until(lambda: all(map(stats, range(3))), "the routers to answer")


@pytest.mark.parametrize("holder, asker", [(0, 1), (1, 0), (0, 2)])
def test_old_and_new_routers_find_each_others_copies(mixed_domain, connect, holder, asker):
    consumers = [connect(("127.0.0.1", 6363 + number)) for number in range(3)]
    names = (f"/film/{number}" for number in itertools.count())

    def finds_some():
        # The example keeps a name at its second request, and gives a walk only 5 ms.
        name = next(names)
        for router in (holder, holder, holder, asker):
            assert consumers[router].ask(name).content == content_of(name)
        return stats(asker)["search_hits"] >= 20

    wait_until(finds_some, "twenty copies from the domain", 120)
    assert all(stats(number)["drops"]["bad_walker"] == 0 for number in range(3))


def test_every_statistic_and_metric_is_still_served(mixed_domain):
    assert keys(stats(0)) - keys(stats(1)) == set()
    old, new = (set(re.findall(r"^# TYPE (\S+ \S+)", http_get(port, "/metrics"), re.M))
                for port in (9363, 9364))
    assert old and old - new == set()


def test_every_command_and_flag_is_still_taken(released):
    def help_of(program, words):
        return subprocess.run([program, *words, "--help"], capture_output=True, text=True,
                              check=True).stdout

    old = released / "build/crumb"
    commands = [[word] for word in re.findall(r"^  ([a-z]+)  ", help_of(old, []), re.M)]
    commands += [["bench", word] for word in re.findall(r"^  ([a-z]+)  ", help_of(old, ["bench"]),
                                                        re.M)]
    assert len(commands) > 15
    for words in commands:
        before, now = (set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", help_of(program, words)))
                       for program in (old, CRUMB))
        assert before - now == set(), words


def test_its_router_files_still_open(released):
    files = sorted(released.glob("docs/examples/router-*.yaml"))
    assert files and all(crumb("run", "--check", "-c", file) for file in files)


@pytest.mark.parametrize("command, name", [
    ("model", "two-tiers"), ("sim", "two-tiers"), ("lab", "one-cache"), ("sim", "trace"),
    ("sim", "backbone"), ("model", "level-timers"), ("plan", "plan")])
def test_its_scenarios_still_give_every_key(released, command, name):
    old, new = (json.loads(subprocess.run(
        [program, command, released / f"docs/examples/scenario-{name}.yaml", "--json"],
        stdout=subprocess.PIPE, check=True).stdout)
        for program in (released / "build/crumb", CRUMB))
    assert keys(old) - keys(new) == set()
