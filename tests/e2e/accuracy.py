"""`crumb model` against `crumb sim` over a grid. Run as a program, it does the whole grid and
prints the table of worst cases in docs/reference/model.md."""

import itertools
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "support"))

from harness import crumb_json  # noqa: E402
from scenarios import counter, tier_shares, tiers, write  # noqa: E402

ZIPFS = [0.6, 0.9, 1.2]
SHAPES = [tiers((1, 4)), tiers((2, 4), (1, 2)), tiers((4, 4), (2, 3), (1, 2))]
WALKS = {
    "hops": {"hops": 2},
    "revisits": {"hops": 3, "revisit": True},
    "time": {"time": "30us", "jump_rate": 100000, "revisit": True},
}
# The counters that are slowest to settle bear little on a full store, so its warm-up can be short.
FULL = {"store": {"objects": 100}, "warm_up": "60s"}
STORES = {
    "room enough, upper 3, exponential": {"policy": counter("exponential", upper=3)},
    "room enough, upper 1, periodic": {"policy": counter("periodic", upper=1)},
    "full, default policy": {"policy": None, **FULL},
    "full, upper 3, exponential": {"policy": counter(rate=0.3), **FULL},
    "full, LRU": {"policy": {"kind": "lru"}, "store": FULL["store"]},
}


def gap(folder, store, zipf, shape, walk, requests):
    """The largest difference in any tier's share of the requests."""
    path = write(folder, **STORES[store], requests=requests, tiers=shape, search=WALKS[walk],
                 workload={"names": 2000, "zipf": zipf, "rate": 600})
    predicted, measured = (tier_shares(crumb_json(command, path)) for command in ("model", "sim"))
    return max(abs(a - b) for a, b in zip(predicted, measured))


def main():
    with tempfile.TemporaryDirectory() as folder:
        for store in STORES:
            worst, zipf, depth, walk = max(
                (gap(Path(folder), store, zipf, shape, walk, 500000), zipf, len(shape), walk)
                for zipf, shape, walk in itertools.product(ZIPFS, SHAPES, WALKS))
            print(f"| {store} | {worst:.4f} | Zipf {zipf}, tiers {depth}, {walk} |", flush=True)


if __name__ == "__main__":
    main()
