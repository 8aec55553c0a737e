"""A consumer and a producer that speak NDN over kernel UDP sockets."""

import collections
import socket
import threading
import time

import ndn
from harness import PATIENCE_SECONDS, udp_uri

MAX_DATAGRAM_BYTES = 65535
# What a router asks of its own accord. When it does depends on timing, so no test is shown them.
CHALLENGE, PROBE = "/localhop/crumb/echo/", "/localhop/crumb/probe/"


def udp_socket(host):
    opened = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    return opened


def content_of(name):
    """What a Producer serves for `name` unless it is told otherwise."""
    return b"content of " + name.encode()


class Consumer:
    """One face towards the router at `address`, a (host, port)."""

    def __init__(self, address):
        self.socket = udp_socket(address[0])
        self.socket.connect(address)
        self.reassembler = ndn.Reassembler()

    def send(self, frame):
        self.socket.send(frame)

    def receive(self, seconds=PATIENCE_SECONDS):
        """The next whole packet but for challenges, which it answers. Raises TimeoutError."""
        deadline = time.monotonic() + seconds
        while True:
            self.socket.settimeout(max(deadline - time.monotonic(), 0.001))
            packet = self.reassembler.take(self.socket.recv(MAX_DATAGRAM_BYTES))
            if packet is None:
                continue
            if packet.kind != "interest" or not packet.name.startswith((CHALLENGE, PROBE)):
                return packet
            if packet.name.startswith(CHALLENGE):
                self.send(ndn.lp(packet.wire, nack=ndn.NO_ROUTE))

    def ask(self, name, **selectors):
        """Sends one Interest, and returns the Data or Nack that comes next."""
        selectors.setdefault("lifetime_ms", PATIENCE_SECONDS * 1000)
        self.send(ndn.interest(name, **selectors))
        return self.receive()

    def fetch(self, names, **selectors):
        """Asserts that each name gets its content. No Interest is sent twice."""
        for name in names:
            assert self.ask(name, **selectors).content == content_of(name)

    def close(self):
        self.socket.close()


class Producer:
    """A thread that answers Interests, and counts them by name in `asked`.

    `answer` takes the Interest's Packet and returns a frame, or None to stay silent. A router's
    probes are not counted, and are ignored unless `nacks_probes` is set.
    """

    def __init__(self, answer=None, host="127.0.0.1", port=0):
        self.answer = answer or (lambda asked: ndn.data(asked.name, content_of(asked.name)))
        self.asked = collections.Counter()
        self.total = 0
        self.nacks_probes = False
        self.socket = udp_socket(host)
        self.socket.bind((host, port))
        self.socket.settimeout(0.05)
        self.address = self.socket.getsockname()[:2]
        self.uri = udp_uri(*self.address)
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def serve(self):
        reassemblers = collections.defaultdict(ndn.Reassembler)
        while not self.closing.is_set():
            try:
                frame, sender = self.socket.recvfrom(MAX_DATAGRAM_BYTES)
            except TimeoutError:
                continue
            packet = reassemblers[sender].take(frame)
            if packet is None or packet.kind != "interest":
                continue
            if packet.name.startswith((CHALLENGE, PROBE)):
                if self.nacks_probes:
                    self.socket.sendto(ndn.lp(packet.wire, nack=ndn.NO_ROUTE), sender)
                continue
            self.asked[packet.name] += 1
            self.total += 1
            reply = self.answer(packet)
            if reply is not None:
                self.socket.sendto(reply, sender)

    def close(self):
        self.closing.set()
        self.thread.join()
        self.socket.close()
