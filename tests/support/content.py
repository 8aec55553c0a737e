"""`crumb publish` in the background, `crumb get`, and a relay to put between them."""

import contextlib
import http.client
import json
import os
import random
import select
import threading

import ndn
from apps import MAX_DATAGRAM_BYTES, udp_socket
from harness import CRUMB, PATIENCE_SECONDS, Daemon, crumb, free_port, udp_uri, wait_until

SEGMENT_BYTES = 8000


def noise(size, seed=1):
    """Bytes in which no two segments are alike, made quickly."""
    piece = random.Random(seed).randbytes(min(size, 1_000_003))
    return (piece * (size // max(len(piece), 1) + 1))[:size]


class Publisher(Daemon):
    """Serves `source` as /files. It listens on a port of its own."""

    def __init__(self, folder, source, *flags, host="127.0.0.1", environment=None):
        self.address = (host, free_port())
        self.uri = udp_uri(*self.address)
        self.log_file = folder / f"publisher-{self.address[1]}.log"
        self.start([CRUMB, "publish", "/files", source, "--listen", self.uri, *flags],
                   env={**os.environ, "no_proxy": "*", **(environment or {})})

    def wait_for_line(self, start, count=1):
        def is_there():
            assert self.process.poll() is None, self.log()
            return sum(line.startswith(start) for line in self.log().splitlines()) >= count
        wait_until(is_there, start)


def get_command(path, name, *vias, flags=(), timeout="30s"):
    """A via is an address, or has one as its `uri`."""
    return ["get", name, "-o", path, "--timeout", timeout, *flags,
            *(f"--via={getattr(via, 'uri', via)}" for via in vias)]


def get(path, *arguments, **options):
    report = json.loads(crumb(*get_command(path, *arguments, **options), "--json").stdout)
    return path.read_bytes(), report


def failure(folder, *arguments, **options):
    """The message of a fetch that fails, and leaves nothing in `folder`."""
    before = set(folder.iterdir())
    done = crumb(*get_command(folder / "never", *arguments, **options), expect=1)
    assert set(folder.iterdir()) == before
    return done.stderr


def discover(consumer, name):
    """The versioned name in the metadata packet, or None after a Nack. Waits out a busy source."""
    while True:
        reply = consumer.ask(ndn.components(name) + ndn.component("32=metadata"),
                             can_be_prefix=True, must_be_fresh=True)
        if reply.kind == "data":
            return ndn.uri(dict(ndn.elements(reply.content))[ndn.NAME])
        if reply.nack_reason != ndn.CONGESTION:
            return None


class Relay:
    """Carries one client's datagrams to `server` and back, each through `alter`.

    `alter(frame, is_upward)` returns the frame to pass on, or None to lose it.
    """

    def __init__(self, server, alter):
        self.alter = alter
        self.near, self.far = udp_socket("127.0.0.1"), udp_socket("127.0.0.1")
        self.near.bind(("127.0.0.1", 0))
        self.server = server.address
        self.uri = udp_uri(*self.near.getsockname())
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self.carry, daemon=True)
        self.thread.start()

    def carry(self):
        client = None
        while not self.closing.is_set():
            for side in select.select([self.near, self.far], [], [], 0.05)[0]:
                frame, sender = side.recvfrom(MAX_DATAGRAM_BYTES)
                frame = self.alter(frame, side is self.near)
                if side is self.near:
                    client = sender
                if frame is not None and side is self.near:
                    self.far.sendto(frame, self.server)
                elif frame is not None:
                    self.near.sendto(frame, client)

    def close(self):
        self.closing.set()
        self.thread.join()
        self.near.close()
        self.far.close()


def at_segment(number, action):
    """For a Relay: calls `action` once, before it passes on the Interest for that segment."""
    pending = [action]

    def alter(frame, is_upward):
        if is_upward and pending and ndn.decode(frame).name.endswith(f"/seg={number}"):
            pending.pop()()
        return frame
    return alter


class Gateway(Daemon):
    """One `crumb gateway`, whose access log is `access_file`."""

    def __init__(self, folder, *vias, flags=(), timeout="30s"):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log_file = folder / f"gateway-{self.port}.log"
        self.access_file = folder / f"access-{self.port}.log"
        self.start([CRUMB, "gateway", "--listen", f"127.0.0.1:{self.port}", "--timeout", timeout,
                    "--access-log", self.access_file, *flags,
                    *(f"--via={getattr(via, 'uri', via)}" for via in vias)])

    def is_ready(self):
        assert self.process.poll() is None, self.log()
        return "crumb: ready" in self.log()

    def connect(self):
        return contextlib.closing(
            http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS))

    def ask(self, path, method="GET", **fields):
        """The response, with its `body`. A field is written as if_range="..."."""
        with self.connect() as connection:
            connection.request(method, path, headers={
                name.replace("_", "-"): value for name, value in fields.items()})
            response = connection.getresponse()
            response.body = response.read()
            return response

    def accesses(self, count):
        """The lines of the access log, once there are so many."""
        wait_until(lambda: self.access_file.read_text().count("\n") >= count, "the access log")
        return self.access_file.read_text().splitlines()


def file_producer(segment, info=b""):
    """A Producer's `answer` for /p/f/v=1. `segment(name, number)` makes each frame, or a false
    value for a Nack. `info` follows the name in the metadata packet."""
    def answer(asked):
        if asked.name.endswith("/32=metadata"):
            return ndn.data(f"{asked.name}/v=1/seg=0",
                            ndn.tlv(ndn.NAME, ndn.components("/p/f/v=1")) + info)
        stem, _, number = asked.name.rpartition("/seg=")
        frame = segment(asked.name, int(number)) if stem else None
        return frame or ndn.lp(asked.wire, nack=ndn.NO_ROUTE)
    return answer
