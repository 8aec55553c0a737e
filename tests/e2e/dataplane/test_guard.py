"""A listener beyond loopback, in a private network. tests/unit/guard.c has the exact figures."""

import contextlib

import pytest

import apps
import ndn
import streams
from content import noise
from harness import crumb, udp_uri, wait_until
from namespaces import ip

ROUTER, PRIVATE, PUBLIC = ("198.18.0.1", 6363), "10.0.0.7", "203.0.113.7"


@pytest.fixture
def sender(private_network, cleanup):
    """sender(address) gives an apps.Consumer of the router that sends from there."""
    ip(*(f"address add {address}/32 dev lo" for address in (ROUTER[0], PRIVATE, PUBLIC)))

    def open_face(address):
        consumer = cleanup.enter_context(contextlib.closing(apps.Consumer(ROUTER)))
        consumer.socket.close()
        consumer.socket = apps.udp_socket(address)
        consumer.socket.bind((address, 0))
        consumer.socket.connect(ROUTER)
        return consumer
    return open_face


@pytest.fixture
def start_exposed(sender, start_router):
    return lambda **settings: start_router(listen=[udp_uri("0.0.0.0", ROUTER[1])], **settings)


def test_by_default_a_public_address_gets_nothing_but_a_public_upstream_is_heard(
        sender, start_exposed, start_producer):
    router = start_exposed(upstream=start_producer(host=PUBLIC).uri)
    wait_until(lambda: "10000 UDP packets a second" in router.log(), "word of the limit")
    assert sender(PRIVATE).ask("/a").content == apps.content_of("/a")
    sender(PUBLIC).send(ndn.interest("/a"))
    stats = router.wait_for(lambda stats: stats["drops"]["not_allowed"] == 1)
    assert (stats["requests"], stats["packets"]["sent"]) == (1, 2)


@pytest.mark.parametrize("guard", ["off", {"allow": f"{PUBLIC}/32"}, {"trust": f"{PUBLIC}/32"}])
def test_the_file_lets_a_public_address_in(sender, start_exposed, guard):
    start_exposed(guard=guard)
    assert sender(PUBLIC).ask("/a").nack_reason == ndn.NO_ROUTE


def test_a_source_over_its_rate_is_dropped_and_loopback_is_not(sender, start_exposed, connect):
    router = start_exposed(guard={"rate": 1})
    fast, local = sender(PRIVATE), connect(("127.0.0.1", ROUTER[1]))
    for _ in range(100):
        fast.send(ndn.interest("/a"))
    assert all(local.ask("/a").kind == "nack" for _ in range(100))
    stats = router.wait_for(lambda stats: stats["packets"]["received"] == 200)
    assert 100 < stats["requests"] == 200 - stats["drops"]["rate_limited"] < 150


def test_only_the_networks_that_the_file_names_may_register(sender, start_exposed):
    router = start_exposed(registration={"allow": f"{PUBLIC}/32"})
    assert streams.command(sender(PRIVATE), "register", "/a", scope="localhop")[0] == 403
    streams.register(sender(PUBLIC), "/a", scope="localhop")
    stats = router.stats()
    assert (stats["drops"]["command_denied"], stats["registration"]["routes"]) == (1, 1)


@pytest.mark.parametrize("guard, mend", [
    ("{rate: 0}", "or off"), ("{allow: [10.0.0.1]}", "192.0.2.1/24"), ("{face_share: 2}", "to 1"),
])
def test_a_bad_guard_is_refused_with_its_line(tmp_path, guard, mend):
    file = tmp_path / "router.yaml"
    file.write_text(f"workers: 1\nguard: {guard}\n")
    message = crumb("run", "--check", "-c", file, expect=2).stderr
    assert "router.yaml:2: " in message and mend in message


@pytest.mark.parametrize("through_child", [False, True])
def test_an_honest_sender_is_not_held_to_the_rate(
        private_network, new_namespace, start_router, start_publisher, get, folder, through_child):
    """At one packet a second this would take over an hour."""
    below = new_namespace()
    ip(f"link add name north type veth peer name south netns {below.path}", "link set dev north up",
       "address add 10.0.0.1/24 dev north")
    body = noise(5_000_000)
    (folder / "f").write_bytes(body)
    via = udp_uri("10.0.0.1", 6363)
    router = start_router(listen=[via], guard={"rate": 1},
                          upstream=start_publisher(folder, "--segment", "1200").uri)
    with below.entered():
        ip("link set dev south up", "address add 10.0.0.2/24 dev south")
        assert get("/files/f", start_router(upstream=via) if through_child else via)[0] == body
    assert router.stats()["guard"]["proofs"] > 0
