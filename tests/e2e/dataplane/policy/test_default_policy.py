"""The default policy, untuned, beside LRU on traffic that is hard for one or the other."""

import itertools
import random

import pytest
from pytest import approx

from harness import crumb_json
from scenarios import write

REQUESTS, OBJECTS = 60000, 100
POPULAR = random.Random(1).choices(
    range(3000), cum_weights=list(itertools.accumulate((rank + 1)**-0.9 for rank in range(3000))),
    k=REQUESTS)

# What request number i asks for, where steady traffic would ask for `name`.
TRAFFIC = {
    "steady": lambda i, name: name,
    "scans": lambda i, name: f"scan{i}" if i % 8000 >= 6000 else name,
    "a loop": lambda i, name: f"loop{i // 2 % 150}" if i % 2 else name,
    "one-hit wonders": lambda i, name: f"once{i}" if i % 3 == 0 else name,
    "new favourites": lambda i, name: f"{i // 20000}-{name}",
    "churn": lambda i, name: f"{(i + 7919 * name) // 20000}-{name}",
}


@pytest.mark.parametrize("traffic", TRAFFIC)
def test_it_beats_lru(tmp_path, traffic):
    (tmp_path / "trace").write_text("".join(f"n{TRAFFIC[traffic](i, name)}\n"
                                            for i, name in enumerate(POPULAR)))
    default, lru = (crumb_json("sim", write(tmp_path, workload={"trace": "trace"}, policy=policy,
                                            store={"objects": OBJECTS}))["hit_rate"]
                    for policy in (None, {"kind": "lru"}))
    assert default > lru + 0.04


@pytest.mark.parametrize("command", ["model", "sim", "lab"])
def test_counters_do_not_pile_up_at_the_cap_in_a_large_store(tmp_path, command):
    """Were all at the cap, the store would keep names by chance, and do no better than LRU's 0.49.
    The best 90 names have 0.59 of the requests."""
    report = crumb_json(command, write(tmp_path, workload={"names": 300, "zipf": 0.6}, policy=None,
                                       store={"objects": 90}, warm_up="60s", requests=40000))
    assert report["hit_rate"] == approx(0.57, abs=0.025)
