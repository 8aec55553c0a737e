"""Stock NDNts programs through Crumb."""

import contextlib
import pathlib
import random
import subprocess

import pytest

from harness import free_port, udp_uri
from nfd import management
from streams import Stream


@pytest.mark.parametrize("producer_kind", ["udp", "unix"])
def test_ndnts_registers_fetches_and_fetches_again_from_the_store(
        start_router, start_process, ndnts, socket_path, tmp_path, producer_kind):
    port = free_port()
    uris = {"udp": udp_uri("127.0.0.1", port), "unix": f"unix://{socket_path}"}
    router = start_router(port=port, listen=list(uris.values()), store={"size": "64MiB"},
                          policy={"rate": 0.00001})
    content = random.Random(1).randbytes(1_000_000)
    segments = -(-len(content) // 4096)
    (tmp_path / "source").write_bytes(content)
    for kind in uris:
        start_process(*ndnts, "serve", uris[producer_kind], f"/{kind}", tmp_path / "source")
    router.wait_for(lambda stats: stats["registration"]["routes"] == 2, "two registrations")

    def fetch(kind):
        copy = tmp_path / "copy"
        subprocess.run([*ndnts, "fetch", uris[kind], f"/{kind}", copy, str(segments)],
                       check=True, timeout=60)
        assert copy.read_bytes() == content
        copy.unlink()
        return router.stats()

    for done, kind in enumerate(uris):
        first = fetch(kind)
        assert first["store"]["objects"] == (done + 1) * segments
        second = fetch(kind)
        assert second["hits"] - first["hits"] >= segments
        assert second["forwarded"] == first["forwarded"]


@pytest.mark.parametrize("chosen_by", ["file", "command"])
def test_eight_svs_members_each_get_every_update(start_router, start_process, ndnts, socket_path,
                                                 cleanup, chosen_by):
    routes = [{"prefix": "/group", "select": "all"}] if chosen_by == "file" else None
    router = start_router(listen=[f"unix://{socket_path}"], routes=routes, workers=2)
    if chosen_by == "command":
        admin = management.Client(cleanup.enter_context(contextlib.closing(Stream(socket_path))))
        admin.do("strategy-choice/set", name="/group", strategy=management.MULTICAST)
    group = start_process(*ndnts[:-1], pathlib.Path(__file__).with_name("svs.mjs"), socket_path,
                          "/group", 8, 7, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    router.wait_for(lambda stats: stats["registration"]["routes"] == 8, "eight registrations")
    assert sorted(group.communicate(timeout=60)[0].splitlines()) == [
        f"{member} {other} {number}" for member in range(8) for other in range(8)
        for number in range(1, 8) if other != member]
