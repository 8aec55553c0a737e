"""Stream faces and prefix registration, through a running router."""

import contextlib
import resource
import socket

import pytest

import ndn
import streams
from harness import PATIENCE_SECONDS, crumb, free_port, udp_uri
from streams import Stream, command, register


@pytest.fixture
def start_hub(start_router, socket_path, cleanup):
    """A router on UDP, TCP and a Unix socket. Its `open(kind)` gives a Stream."""
    def start(**settings):
        port = free_port()
        listen = [udp_uri("127.0.0.1", port), f"tcp://127.0.0.1:{port}", f"unix://{socket_path}"]
        router = start_router(port=port, listen=listen, **settings)
        router.open = lambda kind="unix": cleanup.enter_context(
            contextlib.closing(Stream(socket_path if kind == "unix" else router.address)))
        return router
    return start


@pytest.fixture
def hub(start_hub):
    return start_hub()


def fetch(consumer, producer, name, content=b"x"):
    """Asserts that a request for `name` reaches `producer`, and that its Data comes back."""
    consumer.send(ndn.interest(name, lifetime_ms=30000))
    assert producer.receive().name == name
    producer.send(ndn.data(name, content))
    assert consumer.receive().content == content


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("kind", ["unix", "tcp"])
def test_a_registered_producer_serves_stream_and_udp_consumers(start_hub, connect, kind, workers):
    hub = start_hub(workers=workers)
    producer, consumer = hub.open(kind), hub.open(kind)
    register(producer, "/app")
    for i in range(12):
        fetch(consumer, producer, f"/app/stream/{i}", bytes([i]) * 8000)
        fetch(connect(hub), producer, f"/app/udp/{i}")
    assert consumer.ask("/app/stream/3").content == bytes([3]) * 8000
    assert hub.settled(25)["hits"] == 1


def test_responses_have_the_fields_that_ndn_cxx_needs(hub):
    producer = hub.open()
    fields = register(producer, "/app", origin=65, cost=7, expiry_ms=60000)
    face_id = fields.pop(streams.FACE_ID)
    assert face_id != 0
    assert fields == {ndn.NAME: ndn.components("/app"), streams.ORIGIN: 65, streams.COST: 7,
                      streams.FLAGS: 1, streams.EXPIRATION_PERIOD: 60000}
    assert command(producer, "unregister", "/app", origin=65) == (
        200, {ndn.NAME: ndn.components("/app"), streams.FACE_ID: face_id, streams.ORIGIN: 65})
    assert hub.open().ask("/app/x").nack_reason == ndn.NO_ROUTE


def test_packets_may_be_cut_and_joined_anywhere_on_a_stream(start_hub, producer):
    consumer = start_hub(upstream=producer.uri).open("tcp")
    consumer.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in ndn.interest("/slow/" + "n" * 300):
        consumer.send(bytes([byte]))
    assert consumer.receive().name == "/slow/" + "n" * 300
    names = {f"/many/{i}" for i in range(100)}
    consumer.send(b"".join(ndn.interest(name) for name in names))
    assert {consumer.receive().name for _ in names} == names


def test_routes_go_with_their_connection(hub):
    consumer, first = hub.open(), hub.open()
    register(first, "/app")
    consumer.send(ndn.interest("/app/pending", lifetime_ms=30000))
    assert first.receive().name == "/app/pending"
    first.close()
    hub.wait_for(lambda stats: stats["registration"]["routes"] == 0)
    assert hub.open().ask("/app/other").nack_reason == ndn.NO_ROUTE

    second = hub.open()
    second.send(ndn.interest(streams.command_name("register", "/app")))
    # The Interest that still waits may overtake the response.
    packets = {packet.kind: packet for packet in (second.receive(), second.receive())}
    assert streams.read_response(packets["data"])[0] == 200
    assert packets["interest"].name == "/app/pending"
    second.send(ndn.data("/app/pending", b"x"))
    assert consumer.receive().content == b"x"


def test_a_udp_producer_that_moves_takes_over_at_once(hub, connect):
    old, new = connect(hub), connect(hub)
    register(old, "/app", scope="localhop")
    register(new, "/app", scope="localhop")
    register(old, "/app", scope="localhop")  # a refresh is not a move
    fetch(hub.open(), new, "/app/x")


def test_the_longest_prefix_and_then_the_lowest_cost_wins(hub):
    cheap, dear, longer = hub.open(), hub.open(), hub.open()
    register(cheap, "/app", cost=1)
    register(dear, "/app", cost=2)
    register(longer, "/app/sub", cost=1)
    fetch(hub.open(), cheap, "/app/subway")
    fetch(hub.open(), longer, "/app/sub/way")


def test_a_registration_expires(hub):
    producer = hub.open()
    register(producer, "/brief", expiry_ms=100)
    register(producer, "/lasting")
    hub.wait_for(lambda stats: stats["registration"]["routes"] == 1)
    assert hub.open().ask("/brief/x").nack_reason == ndn.NO_ROUTE
    fetch(hub.open(), producer, "/lasting/x")


def test_a_silent_udp_face_is_closed_with_its_routes(start_hub, connect):
    hub = start_hub(registration={"idle": "200ms"})
    register(connect(hub), "/udp", scope="localhop")
    register(hub.open(), "/stream")
    stats = hub.wait_for(lambda stats: stats["faces"]["idle_closed"] == 1
                         and stats["registration"]["routes"] == 1)
    assert stats["faces"]["registered"] == 1
    assert hub.open().ask("/udp/x").nack_reason == ndn.NO_ROUTE


def test_bad_commands_get_a_status_and_change_nothing(hub):
    app = hub.open()
    assert streams.read_response(app.ask("/localhost/nfd/faces/paint"))[0] == 501
    assert streams.read_response(app.ask("/localhost/nfd/rib/register"))[0] == 400
    assert streams.read_response(app.ask("/localhost/nfd/rib/register/junk"))[0] == 400
    assert command(app, "register", "/" + "p" * 1100)[0] == 414
    assert command(app, "register", "/app", face_id=12345)[0] == 410
    stats = hub.stats()
    assert (stats["drops"]["bad_command"], stats["registration"]["routes"]) == (5, 0)


def test_registrations_past_the_bound_are_refused_and_counted(hub):
    producer = hub.open()
    for i in range(1024):
        register(producer, f"/app/{i}")
    assert command(producer, "register", "/one/more")[0] == 503
    assert hub.stats()["drops"]["registrations_full"] == 1
    register(producer, "/app/0")
    register(hub.open(), "/another/face")


def test_connections_past_the_bound_are_refused_and_counted(hub):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 8192)), hard))
    clients = [hub.open() for _ in range(4032)]
    assert hub.open().receive() is None
    hub.wait_for(lambda stats: stats["drops"]["faces_full"] == 1)
    assert clients[-1].ask("/x").nack_reason == ndn.NO_ROUTE
    clients[0].close()
    hub.wait_for(lambda stats: stats["faces"]["streams"] == 4031)
    assert hub.open().ask("/x").nack_reason == ndn.NO_ROUTE


@pytest.mark.parametrize("frame, reason", [
    (b"GET / HTTP/1.1\r\n\r\n", "stream_garbage"),
    (b"\x05\xfd\x00\x05hello", "stream_garbage"),
    (b"\x06\xfd\xff\xff", "oversized"),
    (b"\x06\xfe\x7f\xff\xff\xff", "oversized"),
])
def test_garbage_ends_its_connection_only(hub, frame, reason):
    good, bad = hub.open(), hub.open("tcp")
    bad.send(frame)
    assert bad.receive() is None
    assert good.ask("/x").nack_reason == ndn.NO_ROUTE
    assert hub.stats()["drops"][reason] == 1


def test_a_bad_packet_with_a_good_length_ends_only_itself(hub):
    app = hub.open()
    app.send(ndn.tlv(ndn.INTEREST, b"\xff\xff") + ndn.data("/big", b"x" * 8900))
    assert app.ask("/x").nack_reason == ndn.NO_ROUTE
    drops = hub.stats()["drops"]
    assert (drops["malformed"], drops["oversized"]) == (1, 1)


def test_a_consumer_that_stops_reading_holds_up_nobody_and_loses_nothing(hub):
    producer, stalled, other = hub.open(), hub.open(), hub.open()
    register(producer, "/app")
    fetch(other, producer, "/app/big", b"b" * 8000)
    stalled.send(ndn.interest("/app/big") * 1000)
    hub.wait_for(lambda stats: stats["hits"] > 64)
    fetch(other, producer, "/app/next")
    assert hub.stats()["hits"] < 1000
    assert all(stalled.receive().content == b"b" * 8000 for _ in range(1000))


def test_a_slow_consumer_gets_every_answer_to_the_requests_that_it_left_waiting(hub):
    producer, slow = hub.open(), hub.open()
    register(producer, "/app")
    names = [f"/app/{i}" for i in range(1000)]
    slow.send(b"".join(ndn.interest(name, lifetime_ms=60000) for name in names))
    for name in [producer.receive().name for _ in names]:
        producer.send(ndn.data(name, b"b" * 8000))
    assert hub.wait_for(lambda stats: stats["data_received"] == 1000)["drops"]["stream_full"] == 0
    assert sorted(slow.receive().name for _ in names) == sorted(names)


def test_a_producer_that_stops_reading_has_its_overflow_counted(hub):
    stalled, consumer, producer = hub.open(), hub.open(), hub.open()
    register(stalled, "/stalled")
    register(producer, "/app")
    consumer.send(b"".join(ndn.interest(f"/stalled/{i}/" + "n" * 8000) for i in range(400)))
    fetch(consumer, producer, "/app/x")
    assert hub.stats()["drops"]["stream_full"] > 0


@pytest.mark.parametrize("mark", [None, 1])
def test_a_producer_is_read_however_far_behind_it_is(hub, mark):
    producer, consumer = hub.open(), hub.open()
    register(producer, "/app")
    for name in ["/app/first", *(f"/app/{i}/" + "n" * 8000 for i in range(400))]:
        consumer.send(ndn.lp(ndn.interest(name, lifetime_ms=60000), congestion_mark=mark))
    hub.wait_for(lambda stats: stats["drops"]["stream_full"] > 0)
    producer.send(ndn.data("/app/first", b"x"))
    assert consumer.receive().content == b"x"


def test_localhost_names_pass_between_local_applications_only(hub, connect):
    producer, remote = hub.open(), connect(hub)
    register(producer, "/localhost/app")
    fetch(hub.open("tcp"), producer, "/localhost/app/x")
    remote.send(ndn.interest("/localhost/app/x"))
    assert hub.wait_for(lambda stats: stats["drops"]["scope"] == 1)["hits"] == 0


def test_a_tcp_upstream_is_dialed_and_dialed_again(start_router, connect, cleanup):
    server = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(0.05)
    router = start_router(upstream=f"tcp://127.0.0.1:{server.getsockname()[1]}")
    for attempt in range(2):
        consumer, upstream = connect(router), None
        for i in range(int(PATIENCE_SECONDS / 0.05)):
            consumer.send(ndn.interest(f"/{attempt}/{i}", lifetime_ms=30000))
            with contextlib.suppress(TimeoutError):
                upstream = Stream(server.accept()[0])
                break
        name = upstream.receive().name
        upstream.send(ndn.data(name, b"from upstream"))
        assert consumer.receive().content == b"from upstream"
        upstream.close()


def test_a_socket_left_by_a_killed_router_is_replaced_but_a_live_one_is_not(
        start_hub, socket_path, tmp_path):
    first = start_hub()
    file = tmp_path / "second.yaml"
    file.write_text(f"listen: [unix://{socket_path}]\nhttp: off\nstore: {{size: 8MiB}}\n")
    assert socket_path in crumb("run", "-c", file, expect=1).stderr
    assert first.open().ask("/x").nack_reason == ndn.NO_ROUTE
    first.kill()
    assert start_hub().open().ask("/x").nack_reason == ndn.NO_ROUTE
