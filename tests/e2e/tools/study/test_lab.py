"""`crumb lab` and `crumb demo`: real routers against the model."""

import pytest
from pytest import approx

from harness import crumb, crumb_json
from scenarios import counter, tier_shares, tiers, write

# Few requests to a tick, so that the warm-up is short.
WORKLOAD = {"names": 2000, "zipf": 0.8, "rate": 600}
DECAYS = ["periodic", "exponential"]
WALKS = {
    "hops": {"kind": "walk", "hops": 2, "revisit": False},
    "revisits": {"kind": "walk", "hops": 3, "revisit": True},
    "timed": {"kind": "walk", "time": "2ms", "jump_rate": 1000, "revisit": True},
}


def scenario(folder, **keys):
    return write(folder, **{"workload": WORKLOAD, "requests": 150000, **keys})


def lab_and_model(folder, **keys):
    path = scenario(folder, **keys)
    return crumb_json("lab", path), crumb_json("model", path)


def assert_agree(measured, predicted, within):
    assert tier_shares(measured) == approx(tier_shares(predicted), abs=within)
    for found, expected in zip(measured["tiers"], predicted["tiers"]):
        for key in ("local_hit_rate", "search_hit_rate"):
            assert found[key] == approx(expected[key], abs=within)
    assert sum(tier_shares(measured)) + measured["origin_share"] == approx(1)


@pytest.mark.parametrize("walk", WALKS)
@pytest.mark.parametrize("decay", DECAYS)
def test_one_domain_agrees_with_the_model(tmp_path, decay, walk):
    measured, predicted = lab_and_model(tmp_path, policy=counter(decay), search=WALKS[walk],
                                        tiers=tiers((1, 4)))
    assert_agree(measured, predicted, 0.01)
    assert measured.keys() == predicted.keys()
    assert measured["tiers"][0]["stored"] == approx(predicted["tiers"][0]["stored"], rel=0.05)
    assert measured["mean_time"] == approx(predicted["mean_time"], rel=0.03)


@pytest.mark.parametrize("upper", [1, 3])
@pytest.mark.parametrize("decay", DECAYS)
@pytest.mark.parametrize("shape", [((1, 1), (1, 1)), ((1, 4), (1, 1)), ((3, 2), (2, 2))], ids=str)
def test_two_tiers_agree_with_the_model(tmp_path, shape, decay, upper):
    assert_agree(*lab_and_model(tmp_path, requests=60000, policy=counter(decay, upper),
                                search={"kind": "walk", "hops": 3}, tiers=tiers(*shape)), 0.02)


def test_links_and_the_origin_delay_requests_as_predicted(tmp_path):
    measured, predicted = lab_and_model(tmp_path, tiers=tiers((2, 3), (1, 1)), search=WALKS["hops"],
                                        links={"delay": "200us"}, origin={"service_rate": 2500})
    assert_agree(measured, predicted, 0.02)
    assert measured["mean_time"] == approx(predicted["mean_time"], rel=0.05)


def test_requests_for_a_name_under_way_are_aggregated(tmp_path):
    """With nothing kept, each 100 ms round trip is joined by the 10 requests that come in it."""
    report = crumb_json("lab", scenario(
        tmp_path, requests=20000, workload={"names": 1, "rate": 100}, links={"delay": "50ms"},
        policy=counter("periodic", upper=16, rate=10000)))
    assert report["tiers"][0]["aggregated_rate"] == approx(10 / 11, abs=0.01)


def test_an_overloaded_origin_is_reported(tmp_path):
    report = crumb_json("lab", scenario(tmp_path, requests=20000, origin={"service_rate": 20}))
    assert report["origin_overloaded"] and report["mean_time"] is None


def test_a_bounded_store_stays_within_its_bound(tmp_path):
    report = crumb_json("lab", scenario(tmp_path, requests=20000, store={"objects": 20}))
    assert 15 < report["tiers"][0]["stored"] <= 20


def test_the_seed_decides_the_result(tmp_path):
    first, again, other = (
        crumb_json("lab", scenario(tmp_path, seed=seed, requests=5000, warm_up="2s",
                                   search=WALKS["timed"], tiers=tiers((2, 2), (1, 2))))
        for seed in (7, 7, 8))
    assert first == again != other


@pytest.mark.parametrize("keys, code, words", [
    ({"tiers": tiers((1000, 1000))}, 2, "routers"),
    ({"tiers": tiers((1, 300)), "search": WALKS["hops"]}, 2, "256"),
    ({"links": {"delay": "20s"}}, 2, "links.delay"),
    ({"tiers": tiers((100, 100)), "workload": {"names": 10**8, "rate": 10**7}, "warm_up": "1s"},
     1, "MiB"),
])
def test_a_scenario_too_large_is_refused_before_it_starts(tmp_path, keys, code, words):
    assert words in crumb("lab", scenario(tmp_path, **keys), expect=code).stderr


def test_the_demo_measures_what_it_predicts():
    demo = crumb_json("demo")
    assert len(demo["measured"]["tiers"]) == 2
    assert_agree(demo["measured"], demo["predicted"], 0.02)
