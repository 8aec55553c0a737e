"""The live check of a running router, under load from this process."""

import itertools
import random
import time

import ndn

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
