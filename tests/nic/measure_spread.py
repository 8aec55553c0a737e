"""Hits a second for one neighbour on one queue, with two workers, without and with `spread`.

Run it as: PYTHONPATH=tests/support /usr/bin/python3 tests/nic/measure_spread.py
"""

import contextlib
import pathlib
import tempfile
import time

import apps
import harness
import ndn

NAMES = 1000
ROUNDS = 3
SECONDS = 2


def hits_a_second(folder, upstream, spread):
    router = harness.Router(
        folder, upstream=upstream, workers=2, idle="poll", guard="off",
        ports=[{"device": f"net_pcap0,rx_pcap={folder}/requests.pcap,infinite_rx=1",
                "mac": "02:00:00:00:00:02", "address": "198.18.0.2/24", "spread": spread}])
    try:
        harness.wait_until(router.answers, "the router to answer")
        before = router.wait_for(lambda stats: stats["store"]["objects"] == NAMES)["hits"]
        start = time.monotonic()
        time.sleep(SECONDS)
        return (router.stats()["hits"] - before) / (time.monotonic() - start)
    finally:
        router.stop()


def main():
    origin = apps.Producer(lambda asked: ndn.data(asked.name, bytes(1024)))
    with tempfile.TemporaryDirectory() as name, contextlib.closing(origin):
        harness.crumb("bench", "pcap", f"{name}/requests.pcap", "--names", NAMES, "--count", NAMES,
                      "--in-order")
        for _ in range(ROUNDS):
            alone, shared = (hits_a_second(pathlib.Path(name), origin.uri, spread)
                             for spread in (False, True))
            print(f"{alone / 1e6:.2f} M without, {shared / 1e6:.2f} M with: {shared / alone:.2f}")


if __name__ == "__main__":
    main()
