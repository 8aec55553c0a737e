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


def stream(viewers, apart, segments=2000):
    """Each viewer is `apart` segments behind the one before."""
    return [f"/live/seg={newest - behind}" for newest in range(segments)
            for behind in range(0, viewers * apart, apart) if behind <= newest]


def hit_rate(folder, names, command="sim", objects=OBJECTS, policy=None):
    (folder / "trace").write_text("".join(f"/{name}\n" for name in names))
    return crumb_json(command, write(folder, workload={"trace": "trace"}, policy=policy,
                                     store={"objects": objects}))["hit_rate"]


@pytest.mark.parametrize("command", ["sim", "lab"])
@pytest.mark.parametrize("viewers, apart, objects, segments", [
    (4, 7, 100, 2000), (2, 35, 100, 4000), (8, 11, 100, 2000), (3, 150, 1000, 12000)])
def test_only_the_first_viewer_of_a_stream_misses(tmp_path, command, viewers, apart, objects,
                                                  segments):
    names = stream(viewers, apart, segments)
    best = 1 - segments / len(names)
    assert hit_rate(tmp_path, names, command, objects) == approx(best, abs=0.02)


def test_a_stream_is_kept_where_a_log_gives_many_requests_the_same_time(tmp_path):
    rows = (f"{1700000000 + number // 1000},{name}\n" for number, name in enumerate(stream(4, 20)))
    (tmp_path / "log.csv").write_text("time,name\n" + "".join(rows))
    path = write(tmp_path, workload={"trace": "log.csv"}, policy=None, store={"objects": OBJECTS})
    assert crumb_json("sim", path)["hit_rate"] == approx(1 - 2000 / len(stream(4, 20)), abs=0.02)


def test_it_turns_to_recency_for_a_stream_and_back_again(tmp_path):
    parts = [POPULAR[:20000], stream(4, 9, 5000), POPULAR[20000:40000]]
    best = sum(hit_rate(tmp_path, part, policy=policy) * len(part)
               for part, policy in zip(parts, (None, {"kind": "lru"}, None)))
    names = sum(parts, [])
    assert hit_rate(tmp_path, names) > best / len(names) - 0.02


def test_a_rate_that_is_a_number_is_not_steered(tmp_path):
    """Finished segments have counted to 4 and fill the store, so new ones are the first to go."""
    assert hit_rate(tmp_path, stream(4, 7), policy={"rate": 0.001}) < 0.5


@pytest.mark.parametrize("command", ["model", "sim", "lab"])
def test_counters_do_not_pile_up_at_the_cap_in_a_large_store(tmp_path, command):
    """Were all at the cap, the store would keep names by chance, and do no better than LRU's 0.49.
    The best 90 names have 0.59 of the requests."""
    report = crumb_json(command, write(tmp_path, workload={"names": 300, "zipf": 0.6}, policy=None,
                                       store={"objects": 90}, warm_up="60s", requests=40000))
    assert report["hit_rate"] == approx(0.57, abs=0.025)
