"""Prometheus, dpdk-telemetry.py and Wireshark, each reading a running router."""

import json
import os
import pathlib
import shutil
import subprocess
import tempfile
import time
import urllib.parse

import pytest

from harness import ROOT, free_port, http_get, udp_uri, wait_until

EXAMPLES = ROOT / "docs/examples"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_promtool_accepts_the_examples_and_the_metrics(start_router):
    assert "6 rules found" in run("promtool", "check", "config", EXAMPLES / "prometheus.yml")
    run("promtool", "test", "rules", pathlib.Path(__file__).with_name("prometheus-alerts-test.yml"))
    nobody = [udp_uri("127.0.0.1", free_port()) for _ in range(2)]
    router = start_router(domain={"peers": nobody}, routes=[{"prefix": "/", "via": nobody}])
    router.wait_for(lambda stats: stats["peers"])
    run("promtool", "check", "metrics", input=router.get("/metrics"))


@pytest.fixture
def start_prometheus(tmp_path, start_process):
    """Runs the example files, but scrapes faster. Gives a function that answers a query."""
    def start(router):
        port = free_port()
        shutil.copy(EXAMPLES / "prometheus-alerts.yml", tmp_path)
        (tmp_path / "prometheus.yml").write_text((EXAMPLES / "prometheus.yml").read_text().replace(
            ":9363", f":{router.http_port}").replace("15s", "1s"))
        start_process("prometheus", f"--web.listen-address=127.0.0.1:{port}", "--log.level=warn",
                      "--config.file=prometheus.yml", "--storage.tsdb.path=data", cwd=tmp_path)

        def query(text):
            try:
                reply = http_get(port, "/api/v1/query?query=" + urllib.parse.quote(text))
            except (ConnectionError, AssertionError):  # it is still starting
                return []
            return json.loads(reply)["data"]["result"]
        return query
    return start


def test_prometheus_scrapes_a_router_and_raises_each_alert(start_router, start_producer, connect,
                                                           start_prometheus):
    dead_peer, silent, good = udp_uri("127.0.0.1", free_port()), start_producer(
        lambda asked: None), start_producer()
    router = start_router(routes=[{"prefix": "/", "via": [silent.uri, good.uri]}],
                          domain={"peers": [dead_peer]}, policy={"rate": 5})
    query, consumer = start_prometheus(router), connect(router)
    alerts = {}

    def has_raised_four():
        # Bursts for a name that is never asked for again: the model expects far fewer hits.
        name = f"/burst/{time.monotonic_ns()}"
        for _ in range(20):
            consumer.ask(name)
            consumer.send(b"\x05\x7f")
        alerts.update((each["metric"]["alertname"], each["metric"]) for each in query("ALERTS"))
        return len(alerts) == 4

    wait_until(has_raised_four, "four alerts", 90)
    assert alerts["CrumbPeerDead"]["peer"] == dead_peer
    assert alerts["CrumbUpstreamDown"]["upstream"] == silent.uri
    assert alerts["CrumbDropsPackets"]["reason"] == "malformed" and "CrumbModelDiverges" in alerts
    hits = str(router.stats()["hits"])
    wait_until(lambda: query("crumb_hits_total")[0]["value"][1] == hits, "the last hits")
    router.stop()
    wait_until(lambda: query('ALERTS{alertname="CrumbRouterDown"}'), "the router to be missed")


def leaves(value, path=()):
    if not isinstance(value, (dict, list)):
        return ["/".join(path)]
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return [leaf for key, inner in items for leaf in leaves(inner, (*path, str(key)))]


def test_dpdk_telemetry_has_the_statistics(start_router, producer, connect, cleanup, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", cleanup.enter_context(tempfile.TemporaryDirectory()))
    router = start_router(upstream=producer.uri)
    for _ in range(3):
        connect(router).ask("/a")
    stats = router.wait_for(lambda stats: stats["top_names"] and stats["hits"] == 2)
    paths = ("", ",top_names", ",routes/0", ",store/objects", ",routes/7")
    lines = run("dpdk-telemetry.py", input="".join(f"/crumb/stats{path}\n" for path in paths))
    whole, names, route, one, none = (
        json.loads(line)["/crumb/stats"] for line in lines.splitlines()[-len(paths):])
    figures = leaves({key: value for key, value in stats.items() if not isinstance(value, list)})
    assert sorted(whole) == sorted(figures)
    assert (whole["requests"], whole["hits"], whole["model/state"]) == (3, 2, "warming")
    assert names["0/name"] == "/a" and float(names["0/share"]) == 1
    assert route["upstreams/0/address"] == producer.uri
    assert one == {"store/objects": 1} and none is None
    router.stop()
    assert os.listdir(os.environ["RUNTIME_DIRECTORY"] + "/dpdk/rte") == []


def test_wireshark_reads_a_capture(start_router, producer, connect, tmp_path):
    router = start_router(upstream=producer.uri, arguments=["--capture", tmp_path / "a.pcap"])
    consumer = connect(router)
    data = consumer.ask("/a")
    rows = [line.split("\t") for line in run(
        "tshark", "-n", "-r", tmp_path / "a.pcap", "-T", "fields", "-e", "udp.srcport", "-e",
        "udp.dstport", "-e", "udp.payload").splitlines()]
    asker, upstream = str(consumer.socket.getsockname()[1]), str(producer.address[1])
    assert [row[:2] for row in rows] == [[asker, "6363"], ["6363", upstream], [upstream, "6363"],
                                         ["6363", asker]]
    assert bytes.fromhex(rows[3][2]) == data.wire
