"""A router with a domain key, against a peer whose MACs are made here."""

import contextlib
import hashlib
import hmac

import pytest

import ndn
from apps import content_of, udp_socket
from harness import PATIENCE_SECONDS, crumb, udp_uri

KEY = "correct-horse-battery-staple"
SEALED = 8
# Version, flags, no hops left, a second left, and no entry router yet.
WALKER = bytes.fromhex("01 00 00 000f4240 00000000")
FOUND = bytes.fromhex("01 70 00 00000000 00000000")


def seal(field, packet, key=KEY):
    field = bytes([field[0], field[1] | SEALED]) + field[2:]
    covered = len(field).to_bytes(2, "big") + field + packet
    return field + hmac.digest(key.encode(), covered, hashlib.sha256)[:16]


def receive(peer):
    while (packet := ndn.decode(peer.recv(9000))).kind == "keep-alive":
        continue
    return packet


@pytest.fixture
def peer(cleanup):
    opened = cleanup.enter_context(contextlib.closing(udp_socket("127.0.0.1")))
    opened.bind(("127.0.0.1", 0))
    opened.settimeout(PATIENCE_SECONDS)
    return opened


@pytest.fixture
def start_keyed(start_router, producer, peer):
    def start(search=None, **key):
        return start_router(upstream=producer.uri, search=search or {"kind": "none"},
                            domain={"peers": [udp_uri(*peer.getsockname())], **key})
    return start


def test_only_a_walker_with_the_right_mac_is_answered(start_keyed, connect, peer):
    router = start_keyed(key=KEY)
    for name in ("/a", "/b"):
        connect(router).ask(name)
    other, asked = ndn.interest("/b"), ndn.interest("/a")
    good = seal(WALKER, other)
    for field in (WALKER, seal(WALKER, other, KEY + "x"), seal(WALKER, asked), good[:-1],
                  good[:2] + b"\1" + good[3:], good[:2]):
        peer.sendto(ndn.lp(other, walker=field), router.address)
    peer.sendto(ndn.lp(asked, walker=seal(WALKER, asked)), router.address)
    answer = receive(peer)
    assert answer.content == content_of("/a")
    assert answer.link[ndn.WALKER] == seal(FOUND, answer.wire)
    stats = router.stats()
    assert (stats["drops"]["bad_mac"], stats["search"]["walkers_received"]) == (6, 1)


def test_only_an_answer_with_the_right_mac_ends_a_search(start_keyed, connect, peer):
    router = start_keyed({"kind": "walk", "time": "10s"}, key=KEY)
    consumer = connect(router)
    consumer.send(ndn.interest("/a", lifetime_ms=30000))
    walker = receive(peer)
    field = walker.link[ndn.WALKER]
    assert field == seal(field[:-16], walker.wire)
    forged, real = ndn.data("/a", b"forged"), ndn.data("/a", b"real")
    for frame in (forged, ndn.lp(forged, walker=FOUND), ndn.lp(forged, walker=seal(FOUND, real)),
                  ndn.lp(real, walker=seal(FOUND, real))):
        peer.sendto(frame, router.address)
    assert consumer.receive().content == b"real"
    drops = router.settled(1)["drops"]
    assert (drops["bad_mac"], drops["unsolicited_data"]) == (2, 1)


def test_a_router_with_no_key_counts_a_keyed_peers_walker(start_keyed, peer):
    router = start_keyed()
    asked = ndn.interest("/a")
    peer.sendto(ndn.lp(asked, walker=seal(WALKER, asked)), router.address)
    stats = router.wait_for(lambda stats: stats["drops"]["bad_mac"] == 1)
    assert stats["search"]["walkers_received"] == 0


@pytest.mark.parametrize("encoding, ending", [("utf-8-sig", "\n"), ("utf-16", " \r\n")])
def test_a_key_file_gives_the_same_key_however_it_was_saved(start_keyed, connect, peer, tmp_path,
                                                            encoding, ending):
    (tmp_path / "domain.key").write_bytes((KEY + ending).encode(encoding))
    router = start_keyed(key_file="domain.key")
    connect(router).ask("/a")
    asked = ndn.interest("/a")
    peer.sendto(ndn.lp(asked, walker=seal(WALKER, asked)), router.address)
    assert receive(peer).content == content_of("/a")


@pytest.mark.parametrize("keys, complaint", [
    ("key: hunter2", "openssl rand"),
    ("key: ", "openssl rand"),
    ("key_file: short.key", "openssl rand"),
    ("key_file: missing.key", "missing.key"),
    (f"key: {KEY}, key_file: short.key", "keep one"),
])
def test_a_bad_key_is_refused_and_not_shown(tmp_path, keys, complaint):
    (tmp_path / "short.key").write_text("hunter2\n")
    file = tmp_path / "router.yaml"
    file.write_text(f"domain: {{{keys}}}\n")
    message = crumb("run", "--check", "-c", file, expect=2).stderr
    assert "router.yaml:1:" in message and complaint in message and "hunter2" not in message
