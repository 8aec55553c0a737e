"""Top names, peers and routes; the terminal's view; /healthz; the demo's page."""

import fcntl
import http.server
import json
import os
import pty
import re
import signal
import struct
import subprocess
import termios
import threading

import pytest

import ndn
import streams
from harness import CRUMB, PATIENCE_SECONDS, crumb, free_port, http_get, udp_uri, wait_until

MARKUP = ndn.tlv(ndn.GENERIC, b'<b id="x">\\"}\n\x1b[2J\xff')
MARKUP_URI = "/%3Cb%20id%3D%22x%22%3E%5C%22%7D%0A%1B%5B2J%FF"


def test_the_most_requested_names_are_listed_in_order(start_router, producer, connect):
    router = start_router(upstream=producer.uri)
    consumer = connect(router)
    for name in ["/a"] * 6 + ["/b"] * 3 + ["/" + "long" * 500]:
        consumer.ask(name)
    top = router.wait_for(lambda stats: len(stats["top_names"]) == 3)["top_names"]
    assert [entry["name"] for entry in top] == ["/a", "/b", ("/" + "long" * 500)[:124] + "..."]
    assert [entry["share"] for entry in top] == pytest.approx([0.6, 0.3, 0.1], abs=0.1)


def test_segments_are_grouped_by_file_and_bytes_are_counted(start_router, start_producer, connect):
    origin = start_producer(lambda asked: ndn.data(asked.name, bytes(1000)))
    router = start_router(upstream=origin.uri)
    consumer = connect(router)
    names = [f"/film/v={version}/seg={segment}" for version in (1, 2) for segment in range(5)]
    names += ["/page/v=1"] * 3
    for name in names:
        consumer.ask(name)
    stats = router.wait_for(lambda stats: stats["hits"] == 2 and len(stats["top_files"]) == 2
                            and all(file["byte_rate"] for file in stats["top_files"]))
    film, page = stats["top_files"]
    assert (film["name"], film["segmented"]) == ("/film", True)
    assert (page["name"], page["segmented"]) == ("/page/v=1", False)
    sizes = {name: len(ndn.data(name, bytes(1000))) for name in names}
    assert film["byte_rate"] / film["rate"] == pytest.approx(sizes[names[0]], rel=1e-3)
    router.wait_for(lambda stats: stats["traffic"] == {"hit_bytes": 2 * sizes["/page/v=1"],
                                                       "fetched_bytes": sum(sizes.values())})


def test_names_stay_text_in_json_metrics_and_the_terminal(start_router, connect):
    router = start_router()
    producers = [connect(router), connect(router)]
    for face in producers:
        streams.register(face, MARKUP)
    connect(router).send(ndn.interest(MARKUP))
    stats = router.wait_for(lambda stats: stats["top_names"] and stats["routes"]
                            and len(stats["routes"][0]["upstreams"]) == 2)
    assert stats["top_names"][0]["name"] == stats["routes"][0]["prefix"] == MARKUP_URI
    uri = udp_uri(*producers[0].socket.getsockname())
    series = f'crumb_upstream_up{{prefix="{MARKUP_URI}",upstream="{uri}"}}'
    assert f"\n{series} 1\n" in router.get("/metrics")
    summary = crumb("stats", f"127.0.0.1:{router.http_port}").stdout
    assert summary.count(MARKUP_URI) == 3 and "\x1b" not in summary + router.log()


def test_routes_past_the_bound_are_counted_and_no_series_repeats(start_router):
    via = ["udp://127.0.0.1:9", "udp://[::1]:9"]
    router = start_router(routes=[{"prefix": f"/{'p' * 200}/{number}", "via": via}
                                  for number in range(300)])
    stats = router.wait_for(lambda stats: stats["prefixes"] == 300 and stats["routes"])
    assert len(stats["routes"]) == 256
    assert [upstream["address"] for upstream in stats["routes"][0]["upstreams"]] == via
    assert router.get("/metrics").count("\ncrumb_upstream_up{") == 2


def test_a_peer_that_is_killed_is_shown_as_down(start_router):
    ports = [free_port() for _ in range(3)]
    peers = [udp_uri("127.0.0.1", port) for port in ports]
    watcher, stays, dies = (start_router(port=port, domain={"peers": peers}) for port in ports)

    def states(stats):
        return {peer["address"]: peer["state"] for peer in stats["peers"]}

    watcher.wait_for(lambda stats: states(stats) == {stays.uri: "up", dies.uri: "up"})
    dies.kill()
    watcher.wait_for(lambda stats: states(stats) == {stays.uri: "up", dies.uri: "down"})
    metrics = watcher.get("/metrics")
    assert f'crumb_peer_up{{peer="{stays.uri}"}} 1\n' in metrics
    assert f'crumb_peer_up{{peer="{dies.uri}"}} 0\n' in metrics
    assert watcher.get("/healthz") == "ok\n"

    watcher.write(domain={"peers": [dies.uri]})
    watcher.process.send_signal(signal.SIGHUP)
    assert states(watcher.wait_for(lambda stats: len(stats["peers"]) == 1)) == {dies.uri: "down"}


def test_watch_fits_its_terminal(start_router, producer, connect, start_process, cleanup):
    router = start_router(upstream=producer.uri)
    for number in range(30):
        connect(router).ask(f"/{number}/{'wide' * 30}")
    router.wait_for(lambda stats: len(stats["top_names"]) == 20)
    screen, terminal = pty.openpty()
    cleanup.callback(os.close, screen)
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 60, 0, 0))
    start_process(CRUMB, "stats", f"127.0.0.1:{router.http_port}", "--watch", stdout=terminal)
    os.close(terminal)
    drawn = b""
    while b"\x1b[J" not in drawn:
        drawn += os.read(screen, 4096)
    lines = re.sub(r"\x1b\[[HK]", "", drawn.split(b"\x1b[J")[0].decode()).splitlines()
    assert len(lines) == 23 and max(map(len, lines)) == 59
    assert any("not shown" in line for line in lines) and lines[-1].startswith("drops")


def test_stats_lets_no_server_steer_the_terminal(cleanup):
    escape = "\x1b]0;title\x07\x9b2J"
    reply = {"requests": 1, "model": {"state": escape}, "drops": {escape: 1},
             "top_names": [{"name": escape}], "peers": [{"address": escape, "state": escape}, 7],
             "routes": [{"prefix": escape, "upstreams": [{"address": escape}]}]}

    class Impostor(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(reply).encode())

    server = cleanup.enter_context(http.server.HTTPServer(("127.0.0.1", 0), Impostor))
    threading.Thread(target=server.serve_forever, args=(0.02,)).start()
    cleanup.callback(server.shutdown)
    for flags in ((), ("--json",)):
        shown = crumb("stats", f"127.0.0.1:{server.server_port}", *flags).stdout
        assert re.fullmatch(r"[ -~\n]+", shown) and shown.count("title") == 7


@pytest.mark.timeout(600)
def test_the_demo_runs_on_with_its_page(start_process):
    port = free_port()
    demo = start_process(CRUMB, "demo", "--serve", "--http", f"127.0.0.1:{port}",
                         stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert f"http://127.0.0.1:{port}/" in demo.stderr.readline()

    def stats():
        return json.loads(http_get(port, "/stats.json"))

    first = stats()
    wait_until(lambda: stats()["requests"] > first["requests"] + 100, "more requests")
    assert first["model"]["state"] == "agrees" and first["top_names"][0]["name"] == "/lab/0"
    assert [peer["state"] for peer in first["peers"]] == ["up"] * 3
    rates = [moment["requests"] for moment in json.loads(http_get(port, "/history.json"))[:60]]
    assert sum(rates) / 60 == pytest.approx(1500, rel=0.02)
    assert "<title>Crumb" in http_get(port, "/") and http_get(port, "/healthz") == "ok\n"
    demo.send_signal(signal.SIGINT)
    assert "Predicted" in demo.communicate(timeout=PATIENCE_SECONDS)[0] and demo.returncode == 0


@pytest.mark.parametrize("flags, mend", [(("--serve", "--http", "9363"), "an address and a port"),
                                         (("--http", "127.0.0.1:1"), "--serve")])
def test_the_demo_checks_its_address_first(flags, mend):
    done = crumb("demo", *flags, expect=2)
    assert mend in done.stderr and done.stdout == ""
