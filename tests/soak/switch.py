"""An Ethernet switch between network namespaces that loses, repeats and reorders frames."""

import collections
import fcntl
import heapq
import os
import random
import select
import socket
import struct
import threading
import time

TUNSETIFF, IFF_TAP, IFF_NO_PI, ETH_P_ALL = 0x400454ca, 0x0002, 0x1000, 3
LOSS, DUPLICATION, REORDERING, LONGEST_DELAY_SECONDS = 0.02, 0.02, 0.05, 0.03


def open_tap(name):
    """A new interface in the thread's namespace, and the descriptor of its far end."""
    descriptor = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(descriptor, TUNSETIFF, struct.pack("16sH", name.encode(), IFF_TAP | IFF_NO_PI))
    return descriptor


def open_raw(name):
    """A descriptor for the frames of an interface whose far end is a DPDK port."""
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
    raw.bind((name, ETH_P_ALL))
    return raw.detach()


class Switch:
    """A thread that takes over the descriptors. `done` counts what it did to their frames."""

    def __init__(self, descriptors, seed):
        self.descriptors = descriptors
        self.random = random.Random(seed)
        self.done = collections.Counter()
        self.places = {}  # descriptors by MAC address
        self.delayed = []
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def happens(self, what, chance):
        happens = self.random.random() < chance
        self.done[what] += happens
        return happens

    def take(self, source):
        frame = os.read(source, 2048)
        self.places[frame[6:12]] = source
        self.done["frames"] += 1
        if self.happens("lost", LOSS):
            return
        known = self.places.get(frame[:6])
        for _ in range(1 + self.happens("repeated", DUPLICATION)):
            delay = self.happens("delayed", REORDERING) * self.random.random()
            due = time.monotonic() + delay * LONGEST_DELAY_SECONDS
            for to in self.descriptors if known is None else [known]:
                if to != source:
                    heapq.heappush(self.delayed, (due, to, frame))

    def serve(self):
        while not self.closing.is_set():
            wait = max(self.delayed[0][0] - time.monotonic(), 0) if self.delayed else 0.1
            for source in select.select(self.descriptors, [], [], wait)[0]:
                self.take(source)
            while self.delayed and self.delayed[0][0] <= time.monotonic():
                os.write(*heapq.heappop(self.delayed)[1:])

    def close(self):
        self.closing.set()
        self.thread.join()
        while self.descriptors:
            os.close(self.descriptors.pop())
