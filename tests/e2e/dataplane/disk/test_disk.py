"""The store's second level. A router that has no upstream Nacks whatever it does not hold."""

import hashlib
import json
import time

import pytest

import disks
import ndn
from disks import KEEP_ALL, KEEP_NONE, fetch, names, served, store, wait_for_disk
from harness import crumb, free_port, udp_uri

NAMES = names("/a", 200)


@pytest.fixture
def origin(start_producer):
    return start_producer(disks.answer)


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "var" / "cache"


@pytest.mark.parametrize("workers", [1, 3])
def test_a_store_many_times_its_memory_answers_with_no_load_on_the_origin(
        start_router, origin, connect, cache, workers):
    router = start_router(upstream=origin.uri, store=store(cache), workers=workers)
    fetch(connect(router), NAMES)
    wait_for_disk(router, objects=200)
    fetch(connect(router), NAMES)
    stats = router.settled(400)
    assert origin.asked == dict.fromkeys(NAMES, 1)
    assert stats["hits"] == 200
    assert 150 < stats["store"]["disk"]["hits"] <= 200
    assert wait_for_disk(router, written=200)["written"] == 200


def test_an_object_moves_up_only_once_its_counter_says_so(start_router, origin, connect, cache):
    router = start_router(upstream=origin.uri, store=store(cache), policy={**KEEP_ALL, "upper": 3})
    fetch(connect(router), ["/a"])
    wait_for_disk(router, objects=1)
    for requests, disk_hits, in_memory in (2, 1, 0), (3, 2, 1), (4, 2, 1):
        fetch(connect(router), ["/a"])
        stats = router.settled(requests)["store"]
        assert (stats["disk"]["hits"], stats["objects"]) == (disk_hits, in_memory)


@pytest.mark.parametrize("policy", [KEEP_ALL, KEEP_NONE])
def test_names_asked_for_once_stay_off_the_disk_under_its_own_threshold(start_router, origin,
                                                                        connect, cache, policy):
    settings = {"store": store(cache, "8MiB", upper=2), "policy": policy}
    router = start_router(upstream=origin.uri, **settings)
    fetch(connect(router), NAMES)
    fetch(connect(router), NAMES[:50])
    wait_for_disk(router, written=50)
    router.kill()
    assert served(connect(start_router(**settings)), NAMES) == set(NAMES[:50])


def test_a_full_disk_stays_in_its_size_and_by_default_takes_only_repeated_names(
        start_router, origin, connect, cache):
    router = start_router(upstream=origin.uri, store=store(cache, size="1MiB"), policy=KEEP_NONE)
    for part in range(12):
        for _ in range(2):
            fetch(connect(router), names(f"/twice/{part}", 50))
    disk = wait_for_disk(router, written=600)
    assert 150 < disk["objects"] < 300
    fetch(connect(router), names("/once", 300))
    router.stop()
    assert 0.8 * 2**20 < sum(path.stat().st_size for path in cache.iterdir()) <= 2**20 + 64
    consumer = connect(start_router(store=store(cache, size="1MiB")))
    assert len(served(consumer, names("/once", 300))) < 40
    fetch(consumer, names("/twice/11", 50))


def test_selectors_hold_on_the_disk(start_router, start_producer, connect, cache):
    data = ndn.data("/a/v=1", b"one")
    origin = start_producer(lambda asked: data)
    settings = {"store": store(cache), "policy": KEEP_NONE}
    router = start_router(upstream=origin.uri, **settings)
    assert connect(router).ask("/a", can_be_prefix=True).content == b"one"
    router.stop()
    consumer = connect(start_router(**settings))
    digest = hashlib.sha256(data).digest()
    assert consumer.ask("/a", can_be_prefix=True).content == b"one"
    assert consumer.ask(ndn.components("/a/v=1") + ndn.tlv(1, digest)).content == b"one"
    assert consumer.ask("/a").kind == "nack"
    assert consumer.ask("/a/v=1", must_be_fresh=True).kind == "nack"
    assert consumer.ask(ndn.components("/a/v=1") + ndn.tlv(1, bytes(32))).kind == "nack"


def test_freshness_runs_on_while_the_router_is_down_and_a_new_version_replaces_the_old(
        start_router, start_producer, connect, cache):
    version = [b"old"]
    origin = start_producer(lambda asked: ndn.data(
        asked.name, version[0], freshness_ms=300 if asked.name == "/brief" else 3600000))
    router = start_router(upstream=origin.uri, store=store(cache))
    for name in "/brief", "/lasting":
        connect(router).ask(name)
    router.stop()
    time.sleep(0.3)
    version[0] = b"new"
    router = start_router(upstream=origin.uri, store=store(cache))
    assert connect(router).ask("/brief").content == b"old"
    assert connect(router).ask("/lasting", must_be_fresh=True).content == b"old"
    assert connect(router).ask("/brief", must_be_fresh=True).content == b"new"
    wait_for_disk(router, written=1)
    router.kill()
    assert connect(start_router(store=store(cache))).ask("/brief").content == b"new"


def test_a_walker_finds_a_peers_disk_and_a_stale_copy_does_not_stop_a_search(
        start_router, start_producer, connect, tmp_path):
    origin = start_producer(lambda asked: ndn.data(asked.name, disks.content(asked.name),
                                                   freshness_ms=3600000 * (origin.total > 1)))
    ports = [free_port(), free_port()]
    entry, holder = (
        start_router(port=port, upstream=origin.uri, store=store(tmp_path / str(port)),
                     domain={"peers": [udp_uri("127.0.0.1", peer) for peer in ports]},
                     search={"time": "10s"}, policy=KEEP_NONE) for port in ports)
    fetch(connect(entry), ["/stale"])
    wait_for_disk(entry, objects=1)
    fetch(connect(holder), [*NAMES, "/stale"], must_be_fresh=True)
    wait_for_disk(holder, objects=201)
    fetch(connect(entry), [*NAMES, "/stale"], must_be_fresh=True)
    assert entry.settled(202)["search_hits"] == 201
    assert holder.stats()["store"]["objects"] == 0


@pytest.mark.parametrize("policy", [KEEP_ALL, {"kind": "lru"}])
def test_memory_comes_back_after_sigterm_with_other_workers(start_router, origin, connect, cache,
                                                            policy):
    settings = {"store": store(cache, "8MiB", upper=15), "policy": policy}
    router = start_router(upstream=origin.uri, workers=2, **settings)
    fetch(connect(router), NAMES)
    router.stop()
    router = start_router(workers=3, **settings)
    assert wait_for_disk(router)["restored"] == 200
    fetch(connect(router), NAMES)
    assert router.settled(200)["store"]["disk"]["hits"] == 0


def test_counters_come_back_after_sigterm(start_router, origin, connect, cache):
    settings = {"store": store(cache), "policy": {**KEEP_ALL, "upper": 4}}
    router = start_router(upstream=origin.uri, **settings)
    for _ in range(3):
        fetch(connect(router), ["/almost"])
    fetch(connect(router), ["/rare"])
    router.stop()
    router = start_router(**settings)
    wait_for_disk(router)
    assert (router.stats()["counters"], router.stats()["store"]["objects"]) == (2, 0)
    fetch(connect(router), ["/almost", "/rare"])
    assert router.settled(2)["store"]["objects"] == 1


def test_a_smaller_memory_gets_the_highest_counters_back(start_router, origin, connect, cache):
    router = start_router(upstream=origin.uri, store=store(cache, "8MiB"), policy=KEEP_ALL)
    for wanted in NAMES, *[NAMES[:5]] * 5:
        fetch(connect(router), wanted)
    router.stop()
    router = start_router(store={**store(cache, "8MiB"), "objects": 50}, policy=KEEP_ALL)
    wait_for_disk(router)
    fetch(connect(router), NAMES[:5])
    assert router.settled(5)["store"]["disk"]["hits"] == 0


@pytest.mark.parametrize("first_size", ["8MiB", "1GiB"])
def test_a_smaller_disk_keeps_what_fits(start_router, origin, connect, cache, first_size):
    many = names("/a", 600)
    router = start_router(upstream=origin.uri, store=store(cache, size=first_size))
    fetch(connect(router), many)
    router.stop()
    router = start_router(store=store(cache, size="1MiB"))
    assert 200 < len(served(connect(router), many)) < 300
    assert sum(path.stat().st_size for path in cache.iterdir()) <= 2**20 + 64
    assert wait_for_disk(router)["damaged"] == 0


def refusal(tmp_path, cache):
    before = disks.snapshot(cache)
    path = tmp_path / "second.yaml"
    path.write_text(json.dumps({"listen": udp_uri("127.0.0.1", free_port()), "http": "off",
                                "store": store(cache, size="1MiB")}))
    done = crumb("run", "-c", path, expect=None)
    assert done.returncode in (1, 2) and str(cache) in done.stderr
    assert disks.snapshot(cache) == before
    return done.stderr


def test_a_second_router_a_newer_version_and_a_foreign_file_are_refused(start_router, origin,
                                                                        connect, cache, tmp_path):
    router = start_router(upstream=origin.uri, store=store(cache))
    fetch(connect(router), names("/a", 400))
    wait_for_disk(router, written=400)
    assert "in use by another router" in refusal(tmp_path, cache)
    router.stop()
    (cache / "thesis.txt").write_text("mine")
    assert "thesis.txt, which is not a file of a Crumb store" in refusal(tmp_path, cache)
    (cache / "FORMAT").write_text("Crumb disk store, version 2\n")
    assert "version 2" in refusal(tmp_path, cache)
    (cache / "thesis.txt").unlink()
    for path in cache.iterdir():
        path.write_text("somebody else's")
    assert "not a file of a Crumb store" in refusal(tmp_path, cache)


@pytest.mark.parametrize("disk, message", [
    ({"size": "1GiB"}, "path"), ({"path": "a"}, "size"), ({"path": "", "size": "1GiB"}, "path"),
    ({"path": "a", "size": "1KiB"}, "store.disk.size"), ("a", "store.disk"),
    ({"path": "a", "size": "1GiB", "upper": 0}, "or auto"),
])
def test_bad_settings_name_their_key(tmp_path, disk, message):
    path = tmp_path / "router.yaml"
    path.write_text(json.dumps({"store": {"disk": disk}}))
    assert message in crumb("run", "-c", path, "--check", expect=2).stderr.split("router.yaml")[1]
