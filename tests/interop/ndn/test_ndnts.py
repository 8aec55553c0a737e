"""Stock NDNts programs through Crumb."""

import random
import subprocess

import pytest

from harness import free_port, udp_uri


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
