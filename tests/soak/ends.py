"""The users of the soak test and, as a program, its origin."""

import collections
import hashlib
import random
import select
import sys
import time

import apps
import ndn

NAMES = 3000
LIFETIME_MS = 400
MOST_WAITING = 2000


def data_of(name):
    """The one right answer. Most fit a frame, and some need several."""
    digest = hashlib.sha256(name.encode()).digest()
    repeats = digest[0] if digest[1] < 32 else digest[0] // 8
    return ndn.data(name, digest * repeats, freshness_ms=5000)


class Users:
    """Asks until it is answered, each time at any of `routers`. `tally` counts what happened."""

    def __init__(self, routers, seed):
        self.routers = routers
        self.random = random.Random(seed)
        self.socket = apps.udp_socket("0.0.0.0")
        self.reassemblers = collections.defaultdict(ndn.Reassembler)
        self.waiting = {}  # by name: when to ask again, and for how many requests
        self.asked = set()
        self.tally = collections.Counter()

    def request(self):
        assert len(self.waiting) < MOST_WAITING, "the network has stopped answering"
        name = f"/soak/{int(NAMES ** self.random.random())}/data"  # about Zipf
        self.tally["requests"] += 1
        self.asked.add(name)
        self.send(name, self.waiting.get(name, (0, 0))[1] + 1)

    def send(self, name, requests):
        self.waiting[name] = (time.monotonic() + LIFETIME_MS / 1000, requests)
        by_prefix = self.random.random() < 0.1
        self.tally["interests"] += 1
        self.socket.sendto(
            ndn.interest(name.removesuffix("/data") if by_prefix else name, lifetime_ms=LIFETIME_MS,
                         can_be_prefix=by_prefix, must_be_fresh=self.random.random() < 0.2),
            self.random.choice(self.routers))

    def take(self, packet):
        if packet.kind == "nack":
            self.tally["nacks"] += 1
        elif packet.name not in self.asked or packet.wire != data_of(packet.name):
            self.tally["wrong"] += 1
        else:
            self.tally["answered"] += self.waiting.pop(packet.name, (0, 0))[1]

    def run(self, until):
        """Takes replies until that time, then asks again for what is overdue."""
        while select.select([self.socket], [], [], max(until - time.monotonic(), 0))[0]:
            frame, sender = self.socket.recvfrom(apps.MAX_DATAGRAM_BYTES)
            if packet := self.reassemblers[sender].take(frame):
                self.take(packet)
        for name, (due, requests) in list(self.waiting.items()):
            if due <= until:
                self.send(name, requests)

    def close(self):
        self.socket.close()


if __name__ == "__main__":
    apps.Producer(lambda asked: data_of(asked.name.removesuffix("/data") + "/data"),
                  host=sys.argv[1], port=6363).thread.join()
