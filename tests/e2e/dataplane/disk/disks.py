"""Routers with a disk, for the tests beside this file."""

import contextlib
import ctypes
import functools
import hashlib
import os
import pathlib

import ndn
from namespaces import skip_outside_ci

KEEP_ALL = {"upper": 1, "rate": 0.000001}
KEEP_NONE = {**KEEP_ALL, "upper": 16}
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
WAIT_FOR_THREADS = 0x40000000
WINDOW = 16


def store(folder, memory="64KiB", **disk):
    return {"size": memory, "disk": {"path": str(folder), "size": "16MiB", "time": "10s", **disk}}


def names(prefix, count, first=0):
    return [f"{prefix}/{number}" for number in range(first, first + count)]


@functools.lru_cache(maxsize=None)
def content(name, version=0):
    """From 1 to 8000 bytes that no other name or version has."""
    digest = hashlib.shake_128(f"{name} {version}".encode()).digest(8002)
    return digest[2:3 + int.from_bytes(digest[:2], "big") % 8000]


def answer(asked):
    return ndn.data(asked.name, content(asked.name))


def served(consumer, wanted, **selectors):
    """The names that get Data and not a Nack. Asserts that each has its own content."""
    found = set()
    for first in range(0, len(wanted), WINDOW):
        part = wanted[first:first + WINDOW]
        for name in part:
            consumer.send(ndn.interest(name, lifetime_ms=30000, **selectors))
        replies = [consumer.receive() for _ in part]
        assert sorted(reply.name for reply in replies) == sorted(part)
        for reply in replies:
            if reply.kind == "data":
                assert reply.content == content(reply.name), f"a wrong reply for {reply.name}"
                found.add(reply.name)
    return found


def fetch(consumer, wanted, **selectors):
    assert served(consumer, wanted, **selectors) == set(wanted)


def wait_for_disk(router, **least):
    """The statistics of the disk, once it is loaded and has at least these."""
    return router.wait_for(
        lambda stats: stats["store"]["disk"]["loading"] == 0
        and all(stats["store"]["disk"][key] >= value for key, value in least.items()),
        f"the disk to have {least}")["store"]["disk"]


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextlib.contextmanager
def stuck(router, thread_name):
    """Holds one thread of the router still, as a disk that does not answer would."""
    tasks = pathlib.Path(f"/proc/{router.process.pid}/task")
    thread, = (int(task.name) for task in tasks.iterdir()
               if (task / "comm").read_text().strip() == thread_name)
    ptrace = ctypes.CDLL(None).ptrace
    if ptrace(PTRACE_SEIZE, thread, None, None) != 0:
        skip_outside_ci("holding a thread needs ptrace")
    try:
        assert ptrace(PTRACE_INTERRUPT, thread, None, None) == 0
        os.waitpid(thread, WAIT_FOR_THREADS)
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, None, None)
