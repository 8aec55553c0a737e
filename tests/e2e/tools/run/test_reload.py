"""SIGHUP, and what a router tells systemd."""

import concurrent.futures
import itertools
import signal
import socket
import threading
import time

import pytest

import ndn
import streams
from apps import content_of
from harness import PATIENCE_SECONDS, Router, free_port, udp_uri, wait_until

HOT_NAMES = [f"/hot/{number}" for number in range(50)]
POLICIES = [
    {"kind": "lru"},
    {"upper": 3, "lower": 2, "rate": 0.000001},
    {"kind": "ttl", "ttl": "1h"},
    {"kind": "static", "names": HOT_NAMES},
    {"decay": "exponential", "rate": 0.000001},
    {},
]
SEARCHES = [{"kind": kind} for kind in ("walk", "ring", "none", "trail", "summary")]


def via(*uris, **keys):
    return [{"prefix": "/", "via": list(uris), **keys}]


def fetch(consumer, names):
    """All at once. No Interest is sent twice, so a lost one fails the test."""
    for name in names:
        consumer.send(ndn.interest(name, lifetime_ms=PATIENCE_SECONDS * 1000))
    answers = {packet.name: packet.content for packet in (consumer.receive() for _ in names)}
    assert answers == {name: content_of(name) for name in names}


def test_workers_under_load_lose_no_request_and_no_content(start_router, start_producer, connect):
    origins = [start_producer(), start_producer()]
    ports = [free_port(), free_port()]
    domain = {"peers": [udp_uri("127.0.0.1", port) for port in ports]}
    start_router(port=ports[1], domain=domain)
    router = start_router(port=ports[0], upstream=origins[0].uri, workers=2, policy=POLICIES[0])
    fetch(connect(router), HOT_NAMES)
    rounds, enough = [0, 0], threading.Event()

    def load(number, consumer):
        while not enough.is_set() and rounds[number] < 100000:
            cold = [f"/cold/{number}/{rounds[number]}/{index}" for index in range(10)]
            fetch(consumer, HOT_NAMES + cold)
            rounds[number] += 1

    routes = itertools.cycle([via(origins[1].uri), via(origins[0].uri),
                              via(origins[0].uri, origins[1].uri, select="hash"),
                              via(origins[1].uri, origins[0].uri, select="winner")])
    with concurrent.futures.ThreadPoolExecutor() as pool:
        loads = [pool.submit(load, number, connect(router)) for number in range(2)]
        try:
            for turn in range(30):
                before = min(rounds)
                assert router.reload(routes=next(routes), policy=POLICIES[turn % len(POLICIES)],
                                     search=SEARCHES[turn % len(SEARCHES)],
                                     domain=domain if turn % 7 else None) == "crumb: reloaded"
                wait_until(lambda: min(rounds) > before or any(each.done() for each in loads))
        finally:
            enough.set()
    for each in loads:
        each.result()
    stats = router.settled(len(HOT_NAMES) + sum(rounds) * (len(HOT_NAMES) + 10))
    assert stats["hits"] == sum(rounds) * len(HOT_NAMES)
    assert stats["refused"] == stats["expired"] == 0 and stats["search"]["started"] > 0
    assert stats["reload"] == {"done": 30, "failed": 0} and origins[1].total > 0


def test_new_peers_are_searched(start_router, producer, connect):
    entry, holder = (start_router(upstream=producer.uri) for _ in range(2))
    fetch(connect(holder), HOT_NAMES)
    for router in (entry, holder):
        router.reload(domain={"peers": [entry.uri, holder.uri]}, search={"time": "20s"})
    fetch(connect(entry), HOT_NAMES)
    assert entry.settled(len(HOT_NAMES))["search_hits"] == len(HOT_NAMES)


def test_a_new_peer_hears_from_the_listener_that_it_knows(start_router, producer, connect):
    known = udp_uri("127.0.0.2", free_port())
    holder = start_router(upstream=producer.uri)
    entry = start_router(port=(port := free_port()), upstream=producer.uri,
                         listen=[udp_uri("127.0.0.1", port), known])
    fetch(connect(holder), ["/a"])
    for router in (entry, holder):
        router.reload(domain={"peers": [known, holder.uri]}, search={"time": "20s"})
    fetch(connect(entry), ["/a"])
    assert entry.settled(1)["search_hits"] == 1


@pytest.mark.parametrize("scheme", ["tcp", "unix", "udp6"])
def test_a_new_upstream_may_have_any_scheme(start_router, producer, connect, tmp_path, scheme):
    if scheme == "udp6":
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            pytest.skip("needs IPv6 on loopback")
    uri = {"tcp": f"tcp://127.0.0.1:{free_port()}", "unix": f"unix://{tmp_path}/s",
           "udp6": udp_uri("::1", free_port())}[scheme]
    start_router(listen=[uri], upstream=producer.uri)
    router = start_router()
    assert connect(router).ask("/a").nack_reason == ndn.NO_ROUTE
    router.reload(routes=via(uri))
    fetch(connect(router), ["/a"])


def test_stream_upstreams_that_have_left_make_room(start_router, producer, connect):
    port = free_port()
    uris = [f"tcp://127.0.0.{host}:{port}" for host in range(1, 13)]
    start_router(listen=uris, upstream=producer.uri)
    router = start_router(upstream=uris[0])
    for turn, uri in enumerate(uris[1:]):
        unused = [{"prefix": f"/unused/{turn}/{index}", "via": f"unix:///nowhere/{turn}/{index}"}
                  for index in range(30)]
        routes = [*via(uris[0]), {"prefix": "/new", "via": uri}, *unused]
        assert router.reload(routes=routes) == "crumb: reloaded"
        fetch(connect(router), [f"/old/{turn}", f"/new/{turn}"])
    too_many = [{"prefix": f"/{index}", "via": f"unix:///nowhere/{index}"} for index in range(65)]
    assert "at most 64" in router.reload(routes=too_many)
    fetch(connect(router), ["/old/last", "/new/last"])


def test_registered_routes_outlast_a_reload(start_router, connect):
    router = start_router()
    application, consumer = connect(router), connect(router)
    streams.register(application, "/app", scope="localhop")
    router.reload(policy={"kind": "lru"})
    consumer.send(ndn.interest("/app/a"))
    assert application.receive().name == "/app/a"


@pytest.mark.parametrize("change, said", [
    ({"policy": {"upper": 3, "lower": 3}}, ".yaml:5: policy.lower (3) must be below"),
    ({"domain": {"peers": ["ether://02:00:00:00:00:01"]}}, "no port or socket reaches"),
    (None, "cannot open it"),
])
def test_a_bad_file_keeps_the_old_settings_and_says_why(
        start_router, start_producer, connect, change, said):
    old, new = start_producer(), start_producer()
    router = start_router(upstream=old.uri)
    if change is None:
        router.file.unlink()
    message = router.reload(routes=via(new.uri), **change) if change else router.reload()
    assert "the old settings stay" in message and said in message
    fetch(connect(router), ["/a"])
    assert router.reload(routes=via(new.uri), policy=None, domain=None) == "crumb: reloaded"
    fetch(connect(router), ["/b"])
    assert (list(old.asked), list(new.asked)) == (["/a"], ["/b"])
    assert router.stats()["reload"] == {"done": 1, "failed": 1}


def test_a_file_that_is_a_pipe_is_not_read_again(tmp_path, cleanup, producer, connect):
    router = Router(tmp_path, upstream=producer.uri,
                    prefix=["bash", "-c", 'exec "$0" run -c /dev/stdin < <(cat "$3")'])
    cleanup.callback(router.stop)
    router.prefix = []
    wait_until(router.answers, "the router to answer")
    assert "no regular file" in router.reload()
    fetch(connect(router), ["/a"])


def test_keys_that_need_a_restart_are_named_and_the_rest_is_applied(
        start_router, producer, connect):
    router = start_router()
    first = dict(router.settings, workers=None, ports=None, cores=None, breadcrumbs=None)
    message = router.reload(routes=via(producer.uri), workers=2, store={"size": "9MiB"})
    assert message == "crumb: reloaded, but it takes a restart to change workers, store"
    fetch(connect(router), ["/a"])
    message = router.reload(listen=[udp_uri("127.0.0.1", free_port())], http="off", cores=[0, 0],
                            breadcrumbs=99, ports=[{"device": "net_null0"}])
    assert message.endswith("change listen, ports, workers, cores, store, breadcrumbs, http")
    assert router.reload(**first) == "crumb: reloaded"


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_of_start_reload_and_stop(tmp_path, cleanup, abstract):
    manager = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    path = str(tmp_path / "notify")
    manager.bind("\0" + path if abstract else path)
    manager.settimeout(PATIENCE_SECONDS)
    router = Router(tmp_path, prefix=["env", f"NOTIFY_SOCKET={'@' if abstract else ''}{path}"])
    cleanup.callback(router.stop)
    router.prefix = []

    def hear():
        return dict(line.split("=", 1) for line in manager.recv(4096).decode().split("\n"))

    assert hear() == {"READY": "1"} and router.answers()
    for workers, status in [(1, "reloaded"), (0, "reload failed")]:
        router.write(workers=workers)
        before_us = time.monotonic_ns() // 1000
        router.process.send_signal(signal.SIGHUP)
        begun, ended = hear(), hear()
        assert begun["RELOADING"] == ended["READY"] == "1" and ended["STATUS"].startswith(status)
        assert before_us <= int(begun["MONOTONIC_USEC"]) <= time.monotonic_ns() // 1000
    router.stop()
    assert hear() == {"STOPPING": "1"}
