"""`crumb get`: whole files, through routers, losses and failures."""

import contextlib
import os
import pathlib
import pty
import random
import re
import resource
import signal
import subprocess
import time

import pytest

import ndn
from content import SEGMENT_BYTES, at_segment, failure, get_command, noise
from harness import CRUMB, crumb, free_port, udp_uri, wait_until

LARGE = 100_000_000
KEEPING = {"store": {"size": "160MiB"}, "policy": {"kind": "lru"}}


@pytest.fixture
def large(folder):
    """The content of /files/large."""
    body = noise(LARGE)
    (folder / "large").write_bytes(body)
    yield body
    (folder / "large").unlink()
    (folder.parent / "copy").unlink(missing_ok=True)


@pytest.fixture
def small(folder):
    """The content of /files/small, in 500 segments."""
    body = noise(500 * SEGMENT_BYTES)
    (folder / "small").write_bytes(body)
    return body


def same(copy, body):
    """pytest would take minutes to show how two large files differ."""
    return copy == body


def test_100_mb_come_through_two_tiers_and_then_from_the_store(
        start_router, start_publisher, get, folder, large):
    upper = start_router()
    edge = start_router(upstream=upper.uri, **KEEPING)
    start_publisher(folder, "--announce", upper.uri).wait_for_line("crumb: announced")
    segments = LARGE // SEGMENT_BYTES
    for hits in (None, segments):
        copy, report = get("/files/large", edge)
        assert same(copy, large)
        assert (report["bytes"], report["segments"]) == (LARGE, segments)
        assert hits in (None, report["via"][0]["hits"])
    assert upper.stats()["forwarded"] >= segments


def test_100_mb_come_under_5_percent_loss_each_way(
        start_router, start_publisher, start_relay, get, folder, large):
    chance = random.Random(1)
    router = start_router(upstream=start_publisher(folder).uri)
    relay = start_relay(router, lambda frame, _: frame if chance.random() >= 0.05 else None)
    copy, report = get("/files/large", relay)
    assert same(copy, large)
    assert report["retransmissions"] > 0.09 * report["segments"]


def test_100_mb_come_while_one_of_two_announced_replicas_is_killed(
        start_router, start_publisher, start_relay, get, folder, large):
    router = start_router(registration={"select": "random"})
    replicas = [start_publisher(folder, "--announce", router.uri) for _ in range(2)]
    router.wait_for(lambda stats: stats["registration"]["routes"] == 2, "two registrations")
    copy, report = get("/files/large", start_relay(router, at_segment(4000, replicas[0].kill)))
    assert same(copy, large)
    assert replicas[0].ended and report["restarts"] == 0


def test_it_chooses_again_when_the_winner_dies(start_publisher, start_relay, get, folder, small):
    replicas = [start_publisher(folder) for _ in range(2)]
    killed = []

    def kill_first(replica):
        if not killed:
            killed.append(replica)
            replica.kill()

    relays = [start_relay(each, at_segment(300, lambda each=each: kill_first(each)))
              for each in replicas]
    copy, report = get("/files/small", *relays, flags=["--spread", "1"])
    assert same(copy, small)
    assert report["winner"] == relays[1 - replicas.index(killed[0])].uri
    assert all(via["segments"] > 0 for via in report["via"])


def test_the_router_that_has_the_file_wins(
        start_router, start_publisher, start_relay, get, folder, small):
    publisher = start_publisher(folder)
    # Through this the file takes seconds, so it cannot end before the trial does.
    narrow = start_relay(publisher, lambda frame, _: time.sleep(0.005) or frame)
    warm, cold = (start_router(upstream=up.uri, **KEEPING) for up in (publisher, narrow))
    get("/files/small", warm)
    dead = udp_uri("127.0.0.1", free_port())
    copy, report = get("/files/small", cold, dead, warm, flags=["--window", "8"])
    assert same(copy, small)
    assert report["winner"] == warm.uri
    assert report["via"][2]["hits"] == report["via"][2]["segments"] >= 8


def test_only_spread_candidates_are_asked_and_a_trial_without_hits_ends(serve, get):
    servers = [serve(lambda name, _: ndn.data(name, b"x", final_block="seg=2999"))
               for _ in range(5)]
    copy, report = get("/p/f", *servers, flags=["--spread", "3", "--window", "2"])
    assert copy == b"x" * 3000
    assert sum(server.total > 0 for server in servers) == 3
    assert report["winner"] is not None


def test_the_first_to_sustain_the_bit_rate_wins_though_the_other_has_hits(serve, get):
    def paced(seconds, mark):
        def segment(name, _):
            time.sleep(seconds)
            return ndn.lp(ndn.data(name, bytes(1000), final_block="seg=799"), hit_mark=mark)
        return segment

    slow, fast = serve(paced(0.1, 3)), serve(paced(0.001, 2))  # at most 80 kbit/s and 8 Mbit/s
    report = get("/p/f", slow, fast, flags=["--bit-rate", "200k", "--window", "1"])[1]
    assert report["winner"] == fast.uri


def test_a_fetch_outlasts_a_restart_of_its_router(
        start_router, start_publisher, start_process, folder):
    body = noise(40_000_000)
    (folder / "f").write_bytes(body)
    publisher = start_publisher(folder)
    router = start_router(upstream=publisher.uri)
    process = start_process(CRUMB, *get_command("-", "/files/f", router), stdout=subprocess.PIPE)
    start = process.stdout.read(1000)
    router.kill()
    start_router(port=router.port, upstream=publisher.uri)
    assert same(start + process.stdout.read(), body)
    assert process.wait() == 0


def test_a_file_that_changes_on_the_way_comes_in_its_new_version_alone(
        start_publisher, start_relay, get, folder, small):
    new = noise(len(small) - 1_000_000, seed=2)
    change = at_segment(300, lambda: (folder / "small").write_bytes(new))
    copy, report = get("/files/small", start_relay(start_publisher(folder), change))
    assert same(copy, new)
    assert report["restarts"] == 1


@pytest.mark.parametrize("size", [0, 1, SEGMENT_BYTES, SEGMENT_BYTES + 1])
def test_a_file_goes_under_its_own_name_by_default(start_publisher, folder, tmp_path, size):
    (folder / "é b.txt").write_bytes(noise(size))
    publisher = start_publisher(folder)
    done = crumb("get", "/files/%C3%A9%20b.txt", "--via", publisher.uri, cwd=tmp_path, umask=0o027)
    assert (tmp_path / "é b.txt").read_bytes() == noise(size)
    assert (tmp_path / "é b.txt").stat().st_mode & 0o777 == 0o640
    assert done.stdout == "" and "\r" not in done.stderr


def test_a_named_version_needs_no_discovery(serve, get):
    server = serve(lambda name, _: ndn.data(name, b"old", final_block="seg=0"))
    assert get("/p/f/v=7", server)[0] == b"old"
    assert set(server.asked) == {"/p/f/v=7/seg=0"}


def test_segments_may_be_of_any_size_and_only_the_last_need_say_so(serve, get):
    pieces = [noise(number * 37 % 500, number) for number in range(100)]
    server = serve(lambda name, number: number < 100 and ndn.data(
        name, pieces[number], final_block="seg=99" if number == 99 else None))
    assert get("/p/f", server)[0] == b"".join(pieces)


def test_fragments_from_a_router_are_put_together(
        start_router, start_publisher, get, folder, small):
    port = free_port()
    router = start_router(port=port, listen=[udp_uri("127.0.0.1", port) + "?mtu=1400"],
                          upstream=start_publisher(folder).uri)
    assert same(get("/files/small", router)[0], small)


def test_damaged_segments_are_fetched_again(start_publisher, start_relay, get, folder, small):
    chance = random.Random(1)

    def damage(frame, is_upward):
        if is_upward or chance.random() >= 0.1:
            return frame
        at = chance.choice([len(frame) // 2, len(frame) - 35])  # content, or the signature's type
        return frame[:at] + bytes([frame[at] ^ 1]) + frame[at + 1:]

    relay = start_relay(start_publisher(folder), damage)
    copy, report = get("/files/small", relay)
    assert same(copy, small)
    assert report["damaged"] > 20 and report["unverified"] == 0


def test_a_segment_that_is_always_damaged_fails_and_spares_the_old_file(serve, tmp_path):
    server = serve(lambda name, number: ndn.data(name, b"good", final_block="seg=5").replace(
        b"good", b"evil" if number == 3 else b"good"))
    (tmp_path / "never").write_text("old")
    assert "segment 3 fails its digest" in failure(tmp_path, "/p/f", server)
    assert (tmp_path / "never").read_text() == "old"


def test_failures_are_explained_long_before_the_timeout(
        start_router, start_publisher, folder, tmp_path):
    router = start_router(routes=[{"prefix": "/files", "via": [start_publisher(folder).uri]}])
    for name, via, message in [("/files/missing", router, "no such file"),
                               ("/elsewhere/f", router, "no route"),
                               ("/files/f", udp_uri("127.0.0.1", free_port()), "refused")]:
        text = failure(tmp_path, name, via, timeout="1h")
        assert name in text and message in text


def test_silence_ends_at_the_timeout(start_producer, tmp_path):
    silent = start_producer(lambda asked: None)
    assert "no answer for 300ms" in failure(tmp_path, "/p/f", silent, timeout="300ms")


def test_an_interrupted_fetch_leaves_no_file(start_producer, start_process, tmp_path):
    silent = start_producer(lambda asked: None)
    process = start_process(CRUMB, *get_command(tmp_path / "copy", "/p/f", silent))
    wait_until(lambda: silent.total > 0)
    assert [path.name[:7] for path in tmp_path.iterdir()] == [".crumb-"]
    process.send_signal(signal.SIGINT)
    assert process.wait() == 1
    assert list(tmp_path.iterdir()) == []


def test_a_write_that_fails_leaves_no_file(start_publisher, folder, small):
    done = crumb(*get_command(folder / "copy", "/files/small", start_publisher(folder)), expect=1,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)))
    assert "File too large" in done.stderr
    assert [path.name for path in folder.iterdir()] == ["small"]


def test_memory_does_not_grow_with_the_file(start_publisher, start_process, folder):
    with (folder / "huge").open("wb") as sparse:
        sparse.truncate(5 * 2**30)
    process = start_process(CRUMB, *get_command("-", "/files/huge", start_publisher(folder)),
                            stdout=subprocess.PIPE)

    def peak_kib_after(mebibytes):
        for _ in range(mebibytes):
            assert same(process.stdout.read(2**20), bytes(2**20))
        status = pathlib.Path(f"/proc/{process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    early = peak_kib_after(10)
    assert peak_kib_after(150) - early < 30_000  # the segments that may come out of order


def test_a_terminal_shows_a_progress_bar(start_publisher, start_process, folder, small, tmp_path):
    screen, terminal = pty.openpty()
    process = start_process(
        CRUMB, *get_command(tmp_path / "copy", "/files/small", start_publisher(folder)),
        stderr=terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as opened, contextlib.suppress(OSError):
        while piece := opened.read(4096):
            shown += piece
    assert process.wait() == 0
    assert re.search(rb"\r100% \[#+\]", shown)


@pytest.mark.parametrize("arguments, message", [
    (["/"], "must have 1 to"),
    (["/a%zz"], "two hex digits"),
    (["/files/..%2Fx"], "give -o FILE"),
    (["/a", "-o", "missing/a"], "cannot write missing/a"),
    (["/a", "-o", "."], "Is a directory"),
    (["/a", "-o", "-", "--json"], "both need standard output"),
    (["/a", "--bit-rate", "fast"], "bits a second"),
    (["/a", "--via", "ether://02:00:00:00:00:01"], "use udp://"),
])
def test_bad_arguments_are_explained(tmp_path, arguments, message):
    unused = udp_uri("127.0.0.1", free_port())
    assert message in crumb("get", *arguments, "--via", unused, expect=2, cwd=tmp_path).stderr
