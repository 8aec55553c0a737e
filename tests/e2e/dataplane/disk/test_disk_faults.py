"""Crashes, damage, and disks that are full or stuck. None may give a wrong reply."""

import contextlib
import os
import random
import resource
import shutil
import subprocess
import time

import pytest

import apps
import disks
import harness
import ndn
from disks import KEEP_NONE, fetch, names, served, store, wait_for_disk
from namespaces import skip_outside_ci

KILLS_A_SEED = 20
SEEDS = int(os.environ.get("KILLS", 20)) // KILLS_A_SEED  # `make soak` asks for 200


@pytest.fixture
def origin(start_producer):
    return start_producer(disks.answer)


def start_quickly(tmp_path, cleanup, **settings):
    """Only waits for the router's word that it is ready, which costs less than asking it."""
    router = harness.Router(tmp_path, breadcrumbs=256, http="off", **settings)
    cleanup.callback(router.kill)
    deadline = time.monotonic() + harness.PATIENCE_SECONDS
    while "ready on" not in router.log():
        assert router.process.poll() is None and time.monotonic() < deadline, router.log()
        time.sleep(0.005)
    return router


@pytest.mark.timeout(600)
@pytest.mark.parametrize("seed", range(SEEDS))
def test_killing_the_router_at_random_points_gives_no_wrong_reply(tmp_path, cleanup, origin, seed):
    """The disk is small, so each run writes several segments and drops as many."""
    draw = random.Random(seed)
    settings = {"store": store(tmp_path / "cache", size="1MiB", upper=1), "upstream": origin.uri}
    pool = names("/a", 500)
    for _ in range(KILLS_A_SEED):
        router = start_quickly(tmp_path, cleanup, **settings)
        with contextlib.closing(apps.Consumer(router.address)) as consumer:
            wanted = draw.sample(pool, 24 + draw.randrange(32))
            fetch(consumer, wanted[:24])
            for name in wanted[24:]:
                consumer.send(ndn.interest(name))
            if draw.random() < 0.25:
                router.process.terminate()
            time.sleep(draw.random() * 0.005)
            router.kill()
        assert "Sanitizer" not in router.log() and "runtime error" not in router.log()
    router = start_quickly(tmp_path, cleanup, store=settings["store"])
    with contextlib.closing(apps.Consumer(router.address)) as consumer:
        assert len(served(consumer, pool)) > 50
    router.stop()


def test_what_was_written_outlasts_sigkill(start_router, origin, connect, tmp_path):
    settings = {"store": store(tmp_path / "cache", "8MiB")}
    for run in range(3):
        router = start_router(upstream=origin.uri, **settings)
        fetch(connect(router), names("/a", 3, 3 * run))
        wait_for_disk(router, written=3)
        router.kill()
    fetch(connect(start_router(**settings)), names("/a", 9))
    assert len(list((tmp_path / "cache").glob("*.data"))) == 1


def damage(path, draw):
    data = bytearray(path.read_bytes())
    at = draw.randrange(len(data))
    how = draw.choice(["flip", "zero", "noise", "move", "cut", "remove", "grow"])
    if how == "remove":
        path.unlink()
        return
    size = min(draw.choice([8, 512, 4096]), len(data) - at)
    if how == "flip":
        data[at] ^= 1 << draw.randrange(8)
    elif how == "cut":
        del data[at:]
    elif how == "grow":
        data += draw.randbytes(size)
    else:
        data[at:at + size] = {"zero": bytes(size), "noise": draw.randbytes(size),
                              "move": data[:size]}[how]
    path.write_bytes(data)


def test_cut_and_damaged_files_give_misses_and_nothing_purged_returns(start_router, origin, connect,
                                                                      tmp_path):
    sound, cache = tmp_path / "sound", tmp_path / "cache"
    kept, purged = names("/kept", 120), names("/purged", 30)
    router = start_router(upstream=origin.uri, store=store(sound, size="4MiB"))
    fetch(connect(router), random.Random(0).sample(kept + purged, 150))
    harness.crumb("purge", "/purged", "--via", router.uri)
    router.stop()
    counts, noticed = [], 0
    for seed in range(8):
        draw = random.Random(seed)
        shutil.rmtree(cache, ignore_errors=True)
        shutil.copytree(sound, cache)
        files = sorted(path for path in cache.iterdir() if path.name != "FORMAT")
        for path in draw.sample(files, 4):
            damage(path, draw)
        (cache / "FORMAT").write_bytes(draw.choice([b"", b"Crumb disk", b"\xff" * 28]))
        router = start_router(store=store(cache, size="4MiB"))
        found = served(connect(router), kept + purged)
        noticed += wait_for_disk(router)["damaged"]
        router.stop()
        assert found <= set(kept)
        counts.append(len(found))
    assert 30 < min(counts) < 120 and noticed > 0


def test_one_damaged_byte_costs_one_object_and_is_mended(start_router, origin, connect, tmp_path):
    settings = {"store": store(tmp_path / "cache", size="1GiB"), "upstream": origin.uri,
                "policy": KEEP_NONE}
    wanted = names("/a", 40)
    router = start_router(**settings)
    fetch(connect(router), wanted)
    router.stop()
    for pattern, mark in ("*.data", disks.content("/a/7")), ("*-*.names", ndn.components("/a/20")):
        path, = (tmp_path / "cache").glob(pattern)
        path.write_bytes(path.read_bytes().replace(mark, mark[:-1] + bytes([mark[-1] ^ 1])))
    router = start_router(**settings)
    fetch(connect(router), wanted)
    assert wait_for_disk(router, written=2)["damaged"] == 2
    assert "torn or damaged" in router.log()
    fetch(connect(router), wanted)
    assert {name for name in wanted if origin.asked[name] > 1} == {"/a/7", "/a/20"}
    assert origin.total == 42


def test_writes_that_fail_are_counted_and_resume(start_router, origin, connect, tmp_path):
    router = start_router(upstream=origin.uri, store=store(tmp_path / "cache", size="1GiB"),
                          policy=KEEP_NONE)
    resource.prlimit(router.process.pid, resource.RLIMIT_FSIZE, (20480, resource.RLIM_INFINITY))
    fetch(connect(router), names("/a", 300))
    wait_for_disk(router, errors=1, not_written=1)
    fetch(connect(router), names("/a", 300))
    assert router.log().count("cannot be written: File too large") == 1
    resource.prlimit(router.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)

    def is_kept():
        before = origin.total
        fetch(connect(router), ["/b"])
        return origin.total == before

    harness.wait_until(is_kept, "the disk to take objects again")


def test_a_file_system_that_fills_up_serves_as_a_smaller_disk(tmp_path, cleanup, origin, connect):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True, check=False).returncode:
        skip_outside_ci("a private mount needs root")
    cache = tmp_path / "cache"
    cache.mkdir()
    mount = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=1m none "$0" && exec "$@"',
             str(cache)]
    router = harness.Router(tmp_path, prefix=mount, upstream=origin.uri,
                            store=store(cache, size="8MiB", upper=1))
    cleanup.callback(router.stop)
    router.prefix = []
    harness.wait_until(router.answers, "the router to answer")
    fetch(connect(router), names("/a", 600))
    disk = wait_for_disk(router, errors=1, written=600)
    assert "No space left on device" in router.log() and disk["bytes"] <= 2**20
    fetch(connect(router), names("/a", 100, 500))
    assert origin.total == 600
    assert harness.crumb_json("purge", "/a", "--via", router.uri)["purged"] > 100


def test_a_stuck_disk_turns_into_misses_and_holds_up_no_hit(start_router, origin, connect,
                                                            tmp_path):
    wanted = names("/a", 200)
    router = start_router(upstream=origin.uri, store=store(tmp_path / "cache", time="200ms"),
                          policy={"kind": "lru"})
    fetch(connect(router), wanted)
    wait_for_disk(router, written=200)
    with disks.stuck(router, "crumb-read"), disks.stuck(router, "crumb-write"):
        fetch(connect(router), wanted[-1:])
        assert router.settled(201)["hits"] == 1
        fetch(connect(router), wanted[:100])
        stats = router.settled(301)
        assert (stats["store"]["disk"]["skipped"], stats["forwarded"]) == (100, 300)

    def is_read():
        fetch(connect(router), wanted[100:150])
        return router.stats()["store"]["disk"]["hits"]

    harness.wait_until(is_read, "the disk to be used again")
