"""ndn-tools directly on Crumb, and through NFD on either side of it, in a private network."""

import random

import pytest

from harness import free_port, udp_uri, wait_until

CONTENT = random.Random(1).randbytes(1_000_000)
SEGMENTS = len(CONTENT) // 8000
NFD_PORT = 6363


@pytest.fixture
def nfd(start_nfd):
    """It keeps no content, so that every request reaches Crumb."""
    return start_nfd(objects=0)


def start_producers(tools, folder):
    (folder / "content").write_bytes(CONTENT)
    with (folder / "content").open("rb") as content:
        return [tools.start("ndnserve", "--quiet", "-f", "600000", "/lab/file", stdin=content),
                tools.start("ndnpingserver", "--quiet", "/lab")]


def wait_for_producers(routes):
    wait_until(lambda: b"/lab/file " in routes() and b"/lab/ping " in routes(), "two registrations")


def check_consumers(tools, router):
    assert b"5 packets transmitted, 5 received" in tools.run(
        "ndnping", "-c5", "-i10", "-o20000", "/lab").stdout
    assert tools.run("ndnget", "--quiet", "/lab/file").stdout == CONTENT
    first = router.stats()
    assert tools.run("ndnget", "--quiet", "/lab/file").stdout == CONTENT
    second = router.stats()
    assert second["hits"] - first["hits"] >= SEGMENTS
    # ndnserve makes its metadata stale at once, so that alone is asked for again.
    assert second["data_received"] - first["data_received"] <= 1
    segment = tools.run("ndnpeek", "--prefix", "--payload", "/lab/file").stdout
    assert len(segment) == 8000 and segment in CONTENT
    # Exit code 4 is a Nack.
    assert b"NoRoute" in tools.run("ndnpeek", "--payload", "/elsewhere", expect=4).stdout


@pytest.mark.parametrize("scheme, workers", [("unix", 1), ("tcp", 3)])
def test_ndn_tools_work_directly_against_crumb(start_crumb, tools_on, tmp_path, scheme, workers):
    router = start_crumb(workers=workers)
    tools = tools_on(router.uris[scheme])
    producers = start_producers(tools, tmp_path)
    router.wait_for(lambda stats: stats["registration"]["routes"] == 2, "two registrations")
    check_consumers(tools, router)
    for producer in producers:
        assert producer.poll() is None
        producer.kill()
    router.wait_for(lambda stats: stats["registration"]["routes"] == 0, "the routes to go")
    tools.run("ndnpeek", "/lab/ping/1", expect=4)


@pytest.mark.parametrize("upstream", ["udp://127.0.0.1:6363", "tcp://127.0.0.1:6363"])
def test_nfd_is_the_upstream(nfd, start_crumb, tools_on, tmp_path, upstream):
    start_producers(nfd, tmp_path)
    wait_for_producers(lambda: nfd.run("nfdc", "fib").stdout)
    router = start_crumb(upstream=upstream)
    check_consumers(tools_on(router.uris["unix"]), router)
    assert router.stats()["nacks_received"] == 1


@pytest.mark.parametrize("scheme", ["udp", "tcp"])
def test_nfd_is_downstream(nfd, start_crumb, tools_on, tmp_path, scheme):
    router = start_crumb()
    start_producers(tools_on(router.uris["unix"]), tmp_path)
    router.wait_for(lambda stats: stats["registration"]["routes"] == 2, "two registrations")
    nfd.run("nfdc", "face", "create", router.uris[scheme])
    nfd.run("nfdc", "route", "add", "/", router.uris[scheme])
    check_consumers(nfd, router)


def test_crumb_reassembles_what_nfd_fragments(nfd, start_crumb, tools_on, tmp_path):
    start_producers(nfd, tmp_path)
    wait_for_producers(lambda: nfd.run("nfdc", "fib").stdout)
    router = start_crumb(upstream=udp_uri("127.0.0.1", NFD_PORT))
    nfd.run("nfdc", "face", "create", router.uri, "mtu", "1400")
    check_consumers(tools_on(router.uris["unix"]), router)
    assert router.stats()["packets"]["received"] > 6 * SEGMENTS


def test_nfd_reassembles_what_crumb_fragments(nfd, start_crumb, tools_on, start_router, tmp_path):
    router = start_crumb()
    start_producers(tools_on(router.uris["unix"]), tmp_path)
    router.wait_for(lambda stats: stats["registration"]["routes"] == 2, "two registrations")
    port = free_port()
    narrow = start_router(port=port, listen=[udp_uri("127.0.0.1", port) + "?mtu=1400"],
                          upstream=router.uri, policy={"rate": 0.00001})
    nfd.run("nfdc", "face", "create", narrow.uri)
    nfd.run("nfdc", "route", "add", "/", narrow.uri)
    check_consumers(nfd, narrow)
    assert narrow.stats()["packets"]["sent"] > 12 * SEGMENTS
