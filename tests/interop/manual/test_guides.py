"""The commands of each guide print what it shows. tests/nic follows the guide for a NIC server."""

import os

import pytest

from guide import Reader, first_missing
from namespaces import ip

pytestmark = pytest.mark.timeout(900)


@pytest.fixture
def new_reader(tmp_path, cleanup, new_namespace):
    return lambda **options: Reader(tmp_path, cleanup, {"": new_namespace()}, **options)


@pytest.mark.parametrize("shown, printed, exact, found", [
    ("hits 12", "hits   7", False, True),
    ("hits 12", "hits 0", False, False),
    ("hits 0", "hits 7", False, False),
    ("hits 12", "hits 7", True, False),
    ("ready ... now", "ready at last, now", True, True),
    ("ready", "not ready", False, False),
])
def test_output_is_compared(shown, printed, exact, found):
    assert (first_missing([shown], printed, exact) is None) == found


def test_the_readme(new_reader):
    assert new_reader().follow("README.md", only=lambda command: "make " not in command.line) > 2


def test_a_cooperative_cache_on_three_machines(tmp_path, cleanup, new_namespace):
    machines = {name: new_namespace() for name in "abc"}
    with new_namespace().entered():
        ip("link add switch up type bridge", *(
            f"link add {name}0 up master switch type veth peer name eth0 netns {machine.path}"
            for name, machine in machines.items()))
    for number, machine in enumerate(machines.values(), 1):
        with machine.entered():
            ip(f"address add 10.0.0.{number}/24 dev eth0", "link set eth0 up")
    assert Reader(tmp_path, cleanup, machines).follow("docs/guides/web-cache.md") > 8


def test_sizing_a_cache_from_a_log(new_reader):
    assert new_reader().follow("docs/guides/sizing.md", exact=True) > 2


def test_replacing_nfd(new_reader, ndn_tools):
    assert new_reader(programs=[ndn_tools]).follow("docs/guides/replacing-nfd.md") > 5


def test_the_benchmarks_that_need_no_generator(new_reader):
    assert new_reader().follow("docs/guides/pktgen.md",
                               only=lambda command: "$PKTGEN" not in command.line) > 0


@pytest.mark.skipif("PKTGEN" not in os.environ, reason="set PKTGEN to Pktgen-DPDK's program")
def test_the_pktgen_benchmark(new_reader):
    assert new_reader().follow("docs/guides/pktgen.md",
                               only=lambda command: "$PKTGEN" in command.line) > 0
