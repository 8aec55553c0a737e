"""Private network namespaces. Sockets, threads and processes stay in the one they were made in."""

import contextlib
import ctypes
import os
import subprocess

import pytest

CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)


def _check(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _current():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def skip_outside_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must run this test: {reason}")
    pytest.skip(reason)


def ip(*commands):
    """Runs each command with iproute2 in the thread's namespace, and returns their output."""
    return subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True,
                          stdout=subprocess.PIPE).stdout


class Namespace:
    """Has only a loopback interface at first, and goes when it is closed and empty."""

    def __init__(self):
        with self._returning():
            try:
                _check(_libc.unshare(CLONE_NEWNET))
            except PermissionError:
                skip_outside_ci("a network namespace needs root")
            self.descriptor = _current()
            ip("link set lo up")
        self.path = f"/proc/{os.getpid()}/fd/{self.descriptor}"

    @staticmethod
    @contextlib.contextmanager
    def _returning():
        before = _current()
        try:
            yield
        finally:
            if os.fstat(before).st_ino != os.stat("/proc/thread-self/ns/net").st_ino:
                _check(_libc.setns(before, CLONE_NEWNET))
            os.close(before)

    @contextlib.contextmanager
    def entered(self):
        with self._returning():
            _check(_libc.setns(self.descriptor, CLONE_NEWNET))
            yield self

    def close(self):
        os.close(self.descriptor)
