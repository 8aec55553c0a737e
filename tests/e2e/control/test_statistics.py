"""/stats.json, /metrics and `crumb stats`."""

import http.client
import json
import os
import re
import socket
import subprocess

import pytest

from apps import content_of
from harness import CRUMB, PATIENCE_SECONDS, ROOT, crumb, crumb_json, free_port, udp_uri

LABEL = r'\w+="[^"\\\n]+"'


@pytest.fixture
def used(start_router, producer, connect):
    """A router that has had one malformed packet, one miss and two hits."""
    router = start_router(upstream=producer.uri)
    consumer = connect(router)
    consumer.send(b"\x05\x7f")
    for _ in range(3):
        consumer.ask("/a")
    router.settled(3)
    return router


def test_json_counts_what_happened(used):
    stats = used.stats()
    assert (stats["hits"], stats["forwarded"], stats["counters"]) == (2, 1, 1)
    assert stats["store"]["objects"] == 1 and stats["store"]["bytes"] > len(content_of("/a"))
    assert {reason: count for reason, count in stats["drops"].items() if count} == {"malformed": 1}
    assert stats["model"]["state"] == "warming"
    assert {"predicted_hit_rate", "measured_hit_rate"} <= set(stats["model"])


def test_metrics_follow_the_prometheus_text_format(used):
    types, samples = {}, {}
    for line in used.get("/metrics").splitlines():
        if declared := re.fullmatch(r"# TYPE (crumb_[a-z0-9_]+) (counter|gauge)", line):
            assert declared[1] not in types
            assert declared[1].endswith("_total") == (declared[2] == "counter")
            types[declared[1]] = declared[2]
        elif not line.startswith("# HELP crumb_"):
            sample = re.fullmatch(rf"((\w+)(?:\{{{LABEL}(?:,{LABEL})*\}})?) (\S+)", line)
            assert sample, line
            series, name, value = sample.groups()
            assert name == list(types)[-1] and series not in samples
            samples[series] = float(value)
    assert samples["crumb_hits_total"] == 2 and samples["crumb_store_objects"] == 1
    assert samples['crumb_model_state{state="warming"}'] == 1
    for reason, count in used.stats()["drops"].items():
        assert samples[f'crumb_drops_total{{reason="{reason}"}}'] == count


def dotted_keys(figures):
    for key, value in figures.items():
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in dotted_keys(value))
        else:
            yield key


def test_the_manual_lists_every_figure(used):
    stats = used.stats()
    keys = [*stats.pop("drops"), *dotted_keys(stats)]
    manual = (ROOT / "docs/reference/statistics.md").read_text()
    assert [key for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.parametrize("method, path, status", [
    ("POST", "/stats.json", 405), ("GET", "/nothing", 404), ("HEAD", "/metrics", 200)])
def test_http_only_reads(start_router, method, path, status):
    connection = http.client.HTTPConnection("127.0.0.1", start_router().http_port)
    connection.request(method, path)
    assert connection.getresponse().status == status
    connection.close()


def test_stats_prints_a_summary_or_json_and_uses_no_proxy(used):
    address = f"127.0.0.1:{used.http_port}"
    proxied = {**os.environ, "http_proxy": f"http://127.0.0.1:{used.port}", "no_proxy": ""}
    summary = crumb("stats", address, env=proxied).stdout
    assert re.search(r"hits +2 +66\.7%", summary) and re.search(r"malformed +1", summary)
    assert crumb_json("stats", address)["requests"] == 3


def test_watch_refreshes_until_it_is_told_to_stop(used, connect, cleanup):
    watcher = cleanup.enter_context(subprocess.Popen(
        [CRUMB, "stats", f"127.0.0.1:{used.http_port}", "--watch", "--json", "--interval=20ms"],
        stdout=subprocess.PIPE))
    cleanup.callback(watcher.kill)
    counts = (json.loads(line)["requests"] for line in watcher.stdout)
    assert next(counts) == 3
    connect(used).ask("/a")
    assert 4 in counts
    watcher.terminate()
    watcher.communicate(timeout=PATIENCE_SECONDS)
    assert watcher.returncode == 0


def test_stats_fails_plainly_where_no_router_listens():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = crumb("stats", f"127.0.0.1:{deaf.getsockname()[1]}", expect=1)
    assert "is a router running" in done.stderr and done.stdout == ""


def test_stalled_http_clients_hold_up_no_walk(start_router, producer, connect, cleanup):
    ports = [free_port(), free_port()]
    entry, holder = (
        start_router(port=port, upstream=producer.uri, search={"hops": 1, "time": "20s"},
                     domain={"peers": [udp_uri("127.0.0.1", each) for each in ports]})
        for port in ports)
    names = [f"/held/{number}" for number in range(20)]
    for name in names:
        connect(holder).ask(name)
    unfinished = []
    for router in (entry, holder) * 10:
        half, deaf = (cleanup.enter_context(socket.socket()) for _ in range(2))
        # Small buffers at both ends, so that the server stalls after a few pages, not megabytes.
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        deaf.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 536)
        for client in (half, deaf):
            client.settimeout(PATIENCE_SECONDS)
            client.connect(("127.0.0.1", router.http_port))
        half.sendall(b"GET /metrics HTTP/1.1\r\nHost: crumb\r\n")
        deaf.sendall(b"GET /metrics HTTP/1.1\r\nHost: crumb\r\n\r\n" * 600)
        unfinished.append(half)
    for name in names:
        assert connect(entry).ask(name).content == content_of(name)
    assert entry.settled(len(names))["search_hits"] == len(names)
    # Still open, so no walk had waited for the server to give up on them.
    for half in unfinished:
        half.sendall(b"\r\n")
        assert half.recv(12) == b"HTTP/1.1 200"
