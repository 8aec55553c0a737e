"""memif ports, against a client that is written from the protocol, and against each other."""

import contextlib
import itertools
import mmap
import os
import socket
import struct
import time

import pytest

import frames
import harness
import ndn

ACK, HELLO, INIT, ADD_REGION, ADD_RING, CONNECT, CONNECTED, DISCONNECT = range(1, 9)
COOKIE, NO_INTERRUPTS = 0x3e31f20, 1
HEAD, TAIL, DESCRIPTORS = 6, 64, 128
ROUTER_MAC = "02:00:00:00:00:02"
LOG2_SLOTS = 13
SLOTS = 1 << LOG2_SLOTS
RING_BYTES = DESCRIPTORS + 16 * SLOTS


class Refused(Exception):
    pass


class Client:
    """Has one queue each way. Every slot of a ring leads to the same buffer."""

    def __init__(self, address, identity=0):
        frame = frames.ether(frames.mac(ROUTER_MAC), frames.mac("02:00:00:00:00:01"), frames.NDN,
                             ndn.interest("/nowhere"))
        self.request, self.reply = 2 * RING_BYTES, 2 * RING_BYTES + 2048
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.settimeout(harness.PATIENCE_SECONDS)
        self.files = [os.memfd_create("memif"), os.eventfd(0)]
        os.ftruncate(self.files[0], self.reply + 2048)
        self.memory = mmap.mmap(self.files[0], 0)
        self.memory[self.request:self.request + len(frame)] = frame
        for ring, length, buffer in (0, len(frame), self.request), (RING_BYTES, 2048, self.reply):
            struct.pack_into("=IH", self.memory, ring, COOKIE, NO_INTERRUPTS)
            self.memory[ring + DESCRIPTORS:ring + RING_BYTES] = (
                struct.pack("=HHIII", 0, 0, length, buffer, 0) * SLOTS)
        try:
            self.shake_hands(address, identity)
        except Refused:
            self.close()
            raise

    def shake_hands(self, address, identity):
        self.socket.connect(address)
        self.expect(HELLO)
        self.ask(ACK, INIT, struct.pack("=HI", 0x200, identity))
        self.ask(ACK, ADD_REGION, struct.pack("=HQ", 0, len(self.memory)), self.files[0])
        for to_server, offset in (1, 0), (0, RING_BYTES):
            self.ask(ACK, ADD_RING, struct.pack("=HHHIB", to_server, 0, 0, offset, LOG2_SLOTS),
                     self.files[1])
        self.ask(CONNECTED, CONNECT)

    def send(self, kind, body=b"", *files):
        socket.send_fds(self.socket, [(struct.pack("=H", kind) + body).ljust(128, b"\0")], files)

    def expect(self, kind):
        message = self.socket.recv(128)
        if message[:2] == struct.pack("=H", DISCONNECT):
            raise Refused(message[6:].rstrip(b"\0").decode())
        assert message[:2] == struct.pack("=H", kind)

    def ask(self, answer, *message):
        self.send(*message)
        self.expect(answer)

    def flood(self):
        """Fills the router's queue, and returns the first answer while it works on the rest."""
        for ring in RING_BYTES, 0:
            self.memory[ring + HEAD:ring + HEAD + 2] = struct.pack("=H", SLOTS)
        deadline = time.monotonic() + harness.PATIENCE_SECONDS
        while self.memory[RING_BYTES + TAIL:RING_BYTES + TAIL + 2] == b"\0\0":
            assert time.monotonic() < deadline, "no answer"
            time.sleep(0.0001)
        return self.memory[self.reply:self.reply + 6]

    def close(self):
        self.socket.close()
        self.memory.close()
        for file in self.files:
            os.close(file)


def connect_once_free(address, **options):
    """A server refuses a new client until it has seen the last one leave."""
    def attempt():
        try:
            return Client(address, **options)
        except Refused as refusal:
            assert "Already connected" in str(refusal)
            return None
    return contextlib.closing(harness.wait_until(attempt, "the server to be free"))


def is_served(client):
    return client.flood() == frames.mac("02:00:00:00:00:01")


def port(role, where, number=0, **keys):
    return {"device": f"net_memif{number},role={role},id={number},{where}",
            "address": f"198.18.{number}.{1 if role == 'server' else 2}/24",
            **({"mac": ROUTER_MAC} if role == "server" else {}), **keys}


@pytest.fixture
def name():
    return f"/crumb-test-{os.urandom(8).hex()}"


@pytest.fixture
def file(socket_path):
    os.mkdir(os.path.dirname(socket_path))
    return socket_path


def state(router):
    return router.stats()["devices"][0]["state"]


def test_a_router_outlives_100_peers_that_leave_under_load(start_router, name):
    # On one core, the driver's thread takes over in the middle of the worker's burst.
    cpus = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cpus)})
    try:
        router = start_router(ports=[port("server", f"socket={name}")])
    finally:
        os.sched_setaffinity(0, cpus)
    open_files = len(os.listdir(f"/proc/{router.process.pid}/fd"))
    for number in range(100):
        with connect_once_free("\0" + name) as client:
            assert is_served(client)
            if number % 4 == 1:
                client.send(DISCONNECT)
            elif number % 4 == 2:
                client.socket.send(b"no message")
    # The driver gives its counts only while it has a peer.
    with connect_once_free("\0" + name):
        router.wait_for(lambda stats: stats["devices"][0]["packets_sent"] >= 100)
    harness.wait_until(lambda: len(os.listdir(f"/proc/{router.process.pid}/fd")) <= open_files,
                       "the peers' descriptors to be closed")


def test_a_client_waits_for_its_server_and_outlasts_its_restart(start_router, producer, connect,
                                                                name):
    lower = start_router(ports=[port("client", f"socket={name}")], upstream="udp://198.18.0.1:6363")
    consumer = connect(lower)
    for number, end in enumerate([harness.Router.stop, harness.Router.kill, harness.Router.stop]):
        harness.wait_until(lambda: state(lower) == "down", "the link to be down")
        upper = start_router(ports=[port("server", f"socket={name}")], upstream=producer.uri)
        harness.wait_until(lambda: state(lower) == state(upper) == "up", "the link to be up")
        consumer.fetch([f"/round/{number}"])
        end(upper)


def test_a_server_that_returns_with_another_mac_address_is_asked_for_it(start_router, producer,
                                                                        connect, name):
    lower = start_router(ports=[port("client", f"socket={name}")], upstream="udp://198.18.0.1:6363")
    consumer, numbers = connect(lower), itertools.count()
    for mac in ("02:00:00:00:00:0a", "02:00:00:00:00:0b"):
        harness.wait_until(lambda: state(lower) == "down", "the link to be down")
        upper = start_router(ports=[port("server", f"socket={name}", mac=mac)],
                             upstream=producer.uri)

        def has_come_through(router=upper):
            consumer.send(ndn.interest(f"/try/{next(numbers)}"))
            return router.stats()["forwarded"] > 0

        harness.wait_until(has_come_through, "a request to reach the server")
        upper.stop()


def test_a_stale_socket_file_is_replaced_and_none_is_left(start_router, file):
    ports = [port("server", f"socket={file},socket-abstract=no")]
    start_router(ports=ports).kill()
    assert os.listdir(os.path.dirname(file)) == [os.path.basename(file)]
    router = start_router(ports=ports)
    with connect_once_free(file) as client:
        assert is_served(client)
    router.stop()
    assert os.listdir(os.path.dirname(file)) == []


def test_a_socket_in_use_and_a_file_that_is_no_socket_are_left_alone(start_router, file, tmp_path):
    def failure(path):
        (tmp_path / "second.yaml").write_text(
            f"ports: [{port('server', f'socket={path},socket-abstract=no')}]\nhttp: off\n"
            f"listen: [udp://127.0.0.1:{harness.free_port()}]\nstore: {{size: 8MiB}}\n")
        return harness.crumb("run", "-c", tmp_path / "second.yaml", expect=1).stderr

    start_router(ports=[port("server", f"socket={file},socket-abstract=no")])
    with open(file + ".txt", "w", encoding="ascii") as notes:
        notes.write("mine")
    for path in file, file + ".txt":
        assert "give the device another `socket`" in failure(path)
    assert os.path.getsize(file + ".txt") == 4
    with connect_once_free(file) as client:
        assert is_served(client)


def test_ports_share_a_socket_and_a_refused_peer_disturbs_none(start_router, name):
    router = start_router(ports=[port("server", f"socket={name}", number) for number in (0, 1)])
    with connect_once_free("\0" + name, identity=1) as second:
        with connect_once_free("\0" + name) as first:
            assert is_served(first)
        for identity, reason in (1, "Already connected"), (7, "ID not found"):
            with pytest.raises(Refused, match=reason):
                Client("\0" + name, identity)
        assert is_served(second)
    assert "a connection was refused: ID not found" in router.log()


def test_a_peer_with_too_few_queues_is_told_so(start_router, name):
    start_router(ports=[port("server", f"socket={name}", queues=2)], workers=2)
    with pytest.raises(Refused, match="both ends need 2 queues"):
        Client("\0" + name)
