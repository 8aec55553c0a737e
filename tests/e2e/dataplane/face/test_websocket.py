"""WebSocket faces, with a client that is written from RFC 6455."""

import socket
import struct

import pytest

import ndn
import streams
from harness import free_port, udp_uri

# The example of the RFC's section 1.3.
KEY, ACCEPT = "dGhlIHNhbXBsZSBub25jZQ==", "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="
CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG = 0, 1, 2, 8, 9, 10


def frame(payload, opcode=BINARY, is_last=True, mask=b"\x01\x02\x03\x04"):
    flag = 0x80 if mask else 0
    size = len(payload)
    length = bytes([flag | size]) if size < 126 else struct.pack("!BH", flag | 126, size)
    masked = bytes(byte ^ mask[i % 4] for i, byte in enumerate(payload)) if mask else payload
    return bytes([is_last << 7 | opcode]) + length + mask + masked


class WebSocket(streams.Stream):
    def __init__(self, address, **headers):
        super().__init__(address)
        self.file = self.socket.makefile("rb")
        headers = {"Host": "router", "Upgrade": "WebSocket", "Connection": "keep-alive, Upgrade",
                   "Sec_WebSocket_Key": KEY, "Sec_WebSocket_Version": 13, **headers}
        lines = [f"{key.replace('_', '-')}: {value}\r\n" for key, value in headers.items()
                 if value is not None]
        self.socket.sendall(f"GET /ws/ HTTP/1.1\r\n{''.join(lines)}\r\n".encode())
        self.status = int(self.file.readline().split()[1])
        self.headers = b"".join(iter(self.file.readline, b"\r\n")).decode()

    def send(self, packet):
        self.socket.sendall(frame(packet))

    def message(self):
        first, size = self.file.read(2)
        size = int.from_bytes(self.file.read(2), "big") if size == 126 else size
        return first & 0x0f, self.file.read(size)

    def receive(self):
        opcode, payload = self.message()
        assert opcode == BINARY
        return ndn.decode(payload)

    def close(self):
        self.file.close()
        super().close()


@pytest.fixture
def start_hub(start_router, cleanup):
    """A router whose `open(**headers)` gives a WebSocket."""
    def start(**settings):
        port = free_port()
        router = start_router(port=port, **settings,
                              listen=[udp_uri("127.0.0.1", port), f"ws://127.0.0.1:{port}/"])

        def open_client(**headers):
            client = WebSocket(router.address, **headers)
            cleanup.callback(client.close)
            return client
        router.open = open_client
        return router
    return start


def test_a_websocket_consumes_and_produces(start_hub, connect, producer):
    hub = start_hub(upstream=producer.uri, workers=2)
    page = hub.open()
    assert page.status == 101 and f"Sec-WebSocket-Accept: {ACCEPT}\r\n" in page.headers
    page.fetch(["/a", "/b", "/a"])
    streams.register(page, "/page")
    consumer = connect(hub)
    consumer.send(ndn.interest("/page/big", lifetime_ms=30000))
    assert page.receive().name == "/page/big"
    page.send(ndn.data("/page/big", b"x" * 8000))
    page.socket.sendall(frame(struct.pack("!H", 1000), CLOSE))
    assert consumer.receive().content == b"x" * 8000
    assert page.message()[0] == CLOSE and page.file.read() == b""
    hub.wait_for(lambda stats: stats["registration"]["routes"] == stats["faces"]["streams"] == 0)


def test_a_message_may_come_in_fragments_around_a_ping_and_many_may_come_at_once(start_hub):
    page = start_hub().open()
    interest = ndn.interest("/in/pieces")
    for byte in (frame(interest[:5], is_last=False) + frame(b"hello", PING)
                 + frame(interest[5:], CONTINUATION)):
        page.socket.sendall(bytes([byte]))
    assert page.message() == (PONG, b"hello")
    assert page.receive().name == "/in/pieces"
    names = [f"/{number}/" + "n" * 100 for number in range(1500)]
    page.socket.sendall(b"".join(frame(ndn.interest(name), mask=bytes(4)) for name in names))
    assert [page.receive().name for _ in names] == names


@pytest.mark.parametrize("origins, admitted, refused", [
    (None, [None, "http://localhost:8080", "https://127.0.0.1", "http://[::1]:3000"],
     ["https://evil.example", "http://localhost.evil.example", "http://127.0.0.1.evil.example",
      "null", ""]),
    (["HTTPS://App.example:443/"], [None, "https://app.example"],
     ["http://app.example", "https://app.example:8443", "https://app.example.org",
      "http://localhost"]),
    (["*"], ["https://any.example", "null"], []),
])
def test_only_pages_of_the_listed_origins_connect(start_hub, origins, admitted, refused):
    hub = start_hub(websocket={"origins": origins})
    assert [hub.open(Origin=origin).status for origin in admitted] == [101] * len(admitted)
    assert [hub.open(Origin=origin).status for origin in refused] == [403] * len(refused)
    hub.wait_for(lambda stats: stats["drops"]["websocket_origin"] == len(refused))


@pytest.mark.parametrize("origins, headers", [
    (None, {"X_Forwarded_For": "192.0.2.1"}), (["https://app.example"], {})])
def test_a_client_that_may_be_behind_a_proxy_is_not_of_this_machine(start_hub, origins, headers):
    page = start_hub(websocket={"origins": origins}).open(**headers)
    assert streams.command(page, "register", "/page", scope="localhop")[0] == 403
    assert page.ask("/x").nack_reason == ndn.NO_ROUTE


def test_a_bad_handshake_is_told_why_and_a_stalled_one_holds_up_nobody(start_hub, cleanup):
    hub = start_hub()
    cleanup.enter_context(socket.create_connection(hub.address)).sendall(b"GET / HT")
    for headers, status in [({"Upgrade": None}, 426), ({"Sec_WebSocket_Version": 8}, 426),
                            ({"Sec_WebSocket_Key": "short"}, 400),
                            ({"Origin": "http://localhost", "origin": "null"}, 400),
                            ({"Cookie": "c" * 40000}, 431), ({"Cookie": "c" * 20000}, 101)]:
        assert hub.open(**headers).status == status
    hub.wait_for(lambda stats: stats["drops"]["websocket_refused"] == 5)


@pytest.mark.parametrize("sent, code, reason", [
    (frame(b"text", TEXT), 1003, "stream_garbage"),
    (frame(ndn.interest("/a") * 2), 1003, "stream_garbage"),
    (frame(ndn.interest("/a"), mask=b""), 1002, "stream_garbage"),
    (frame(bytes(20000))[:20], 1009, "oversized"),
], ids=["text", "two packets", "no mask", "oversized"])
def test_a_bad_message_ends_its_connection_only(start_hub, sent, code, reason):
    hub = start_hub()
    good, bad = hub.open(), hub.open()
    bad.socket.sendall(sent)
    assert bad.message() == (CLOSE, struct.pack("!H", code))
    assert good.ask("/x").nack_reason == ndn.NO_ROUTE
    assert hub.stats()["drops"][reason] == 1
