"""The live check of a running router, under load from this process."""

import itertools
import random
import time

from pytest import approx

import ndn
from harness import crumb

NAMES = [f"/item/{rank}" for rank in range(200)]
ZIPF = list(itertools.accumulate((rank + 1)**-0.8 for rank in range(len(NAMES))))
# 50 ticks take 10 s. They are far longer than a busy machine's stalls, which bunch requests up.
POLICY = {"kind": "counter", "upper": 3, "lower": 0, "cap": 16, "decay": "periodic", "rate": 5}
MOST_SECONDS = 60


def verdict_under_load(router, consumer, arrivals_per_second, requests_per_arrival):
    """Sends Poisson/Zipf arrivals until the router has finished warming."""
    chance = random.Random(1)
    start = time.monotonic()
    due = 0
    while due < MOST_SECONDS:
        for _ in range(arrivals_per_second // 4):
            due += chance.expovariate(arrivals_per_second)
            time.sleep(max(start + due - time.monotonic(), 0))
            name, = chance.choices(NAMES, cum_weights=ZIPF)
            for _ in range(requests_per_arrival):
                consumer.send(ndn.interest(name))
                assert consumer.receive().name == name
        model = router.stats()["model"]
        if model["state"] != "warming":
            break
    return model


def test_poisson_load_agrees_with_the_model(start_router, producer, connect):
    router = start_router(upstream=producer.uri, policy=POLICY)
    assert router.stats()["model"]["state"] == "warming"
    model = verdict_under_load(router, connect(router), 600, 1)
    assert model["state"] == "agrees", model
    assert abs(model["predicted_hit_rate"] - model["measured_hit_rate"]) <= 0.03, model
    assert 0.1 < model["measured_hit_rate"] < 0.9, model


def test_bursts_diverge_from_the_model(start_router, producer, connect):
    router = start_router(upstream=producer.uri, policy=POLICY)
    model = verdict_under_load(router, connect(router), 40, 12)
    assert model["state"] == "diverges", model
    assert model["measured_hit_rate"] > model["predicted_hit_rate"] + 0.1, model


def test_the_curve_shows_which_store_would_hold_a_loop(start_router, producer, connect):
    """LRU misses every request of a loop that is longer than its store."""
    router = start_router(upstream=producer.uri, policy={"kind": "lru"},
                          store={"size": "8MiB", "objects": 40})
    consumer = connect(router)
    for number in range(10 * 60):
        consumer.ask(f"/loop/{number % 60}")
    stats = router.wait_for(lambda stats: [point["hit_rate"] for point in stats["model"]["curve"]]
                            == approx([0, 0, 0, 0.9, 0.9, 0.9], abs=1e-4))
    size = stats["store"]["capacity_bytes"]
    assert [(point["scale"], point["size_bytes"]) for point in stats["model"]["curve"]] == [
        (scale, int(scale * size)) for scale in (0.25, 0.5, 1, 2, 4, 8)]
    assert stats["model"]["replay_hit_rate"] == approx(0, abs=0.02)
    assert '\ncrumb_model_curve_hit_rate{scale="2"} 0.9\n' in router.get("/metrics")
    summary = crumb("stats", f"127.0.0.1:{router.http_port}").stdout
    assert "it would hit 0.0% 0.0% 0.0% 90.0% 90.0% 90.0%" in " ".join(summary.split())


def test_a_router_that_can_serve_nothing_says_that_it_falls_short(start_router, producer, connect):
    router = start_router(upstream=producer.uri, policy={"rate": 5})
    consumer = connect(router)

    def is_short(stats):
        for _ in range(50):
            consumer.send(ndn.interest("/never/fresh", must_be_fresh=True))
            consumer.receive()
        return stats["model"]["replay_state"] == "short"

    assert router.wait_for(is_short)["hits"] == 0
    assert '\ncrumb_model_replay_state{state="short"} 1\n' in router.get("/metrics")
    assert "falls short" in crumb("stats", f"127.0.0.1:{router.http_port}").stdout
