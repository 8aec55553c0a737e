"""`crumb get` in everyday use: resuming, folders, odd names, signals and stale copies."""

import json
import os
import signal

import pytest

import ndn
from content import SEGMENT_BYTES, failure, file_producer, get_command, noise
from harness import CRUMB, crumb, wait_until

BODY = noise(600 * SEGMENT_BYTES)
STALLS_AT = 400
MODE, MUST_REVALIDATE = 0xF504, 0xF586


@pytest.fixture
def target(tmp_path):
    (tmp_path / "target").mkdir()
    return tmp_path / "target"


@pytest.fixture
def publisher(start_publisher, folder):
    (folder / "f").write_bytes(BODY)
    return start_publisher(folder)


def segment_of(frame):
    return int(ndn.decode(frame).name.partition("/seg=")[2] or 0)


@pytest.fixture
def stalling(start_relay, publisher):
    """A way to the publisher on which the later segments never come."""
    return start_relay(publisher, lambda frame, is_upward:
                       None if is_upward and segment_of(frame) >= STALLS_AT else frame)


@pytest.fixture
def stall(start_process, stalling, target):
    """stall(*flags) gives a `get` that has written 2 MB, and will not finish."""
    def start(*flags, **options):
        process = start_process(
            CRUMB, *get_command(target / "f", "/files/f", stalling, flags=flags), **options)
        wait_until(lambda: any(path.stat().st_size > 2e6 for path in target.iterdir()))
        return process
    return start


def finish(target, via):
    report = json.loads(crumb(*get_command(target / "f", "/files/f", via), "--json").stdout)
    assert [path.name for path in target.iterdir()] == ["f"]
    return (target / "f").read_bytes(), report


@pytest.mark.parametrize("how, flags", [(signal.SIGKILL, []), (signal.SIGINT, ["--resume"])])
def test_a_fetch_goes_on_where_it_was_stopped(stall, publisher, target, how, flags):
    process = stall(*flags)
    process.send_signal(how)
    process.wait()
    copy, report = finish(target, publisher)
    is_same = copy == BODY
    assert is_same and report["bytes"] == len(BODY) and report["resumed_bytes"] > 1e6
    assert report["via"][0]["segments"] == 600 - report["resumed_bytes"] // SEGMENT_BYTES


def test_a_failure_keeps_all_that_has_come_even_in_uneven_segments(serve, get, tmp_path):
    pieces = [noise(7000 + number, number) for number in range(200)]

    def until(end):
        return serve(lambda name, number: ndn.data(name, pieces[number], final_block="seg=199")
                     .replace(pieces[end][:20], bytes(20)))

    done = crumb(*get_command(tmp_path / "copy", "/p/f", until(180)), expect=1)
    assert "the same command will go on" in done.stderr
    copy, report = get("/p/f", until(3))
    is_same = copy == b"".join(pieces)
    assert is_same and 2**20 < report["resumed_bytes"] <= sum(map(len, pieces[:180]))


@pytest.mark.parametrize("change", ["version", "damage", "cut"])
def test_what_is_left_is_not_used_if_it_is_wrong(stall, publisher, target, folder, change):
    process = stall()
    process.kill()
    process.wait()
    left = max(target.iterdir(), key=lambda path: path.stat().st_size)
    body = noise(1_000_000, seed=2) if change == "version" else BODY
    if change == "version":
        (folder / "f").write_bytes(body)
    else:
        left.write_bytes(b"?" + left.read_bytes()[1:] if change == "damage" else BODY[:1000])
    copy, report = finish(target, publisher)
    is_same = copy == body
    assert is_same and report["resumed_bytes"] == 0


def test_two_fetches_to_one_file_do_not_meet(stall, publisher, target):
    first = stall()
    crumb(*get_command(target / "f", "/files/f", publisher))
    first.terminate()
    assert first.wait() == 1
    is_same = [path.read_bytes() for path in target.iterdir()] == [BODY]
    assert is_same


@pytest.mark.parametrize("how", [signal.SIGHUP, signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing(stall, target, how):
    process = stall(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    process.send_signal(how)
    assert process.wait() == 1
    assert list(target.iterdir()) == []


def test_under_nohup_it_goes_on(stall, stalling):
    process = stall(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    process.send_signal(signal.SIGHUP)
    stalling.alter = lambda frame, _: frame
    assert process.wait() == 0


def tree(root):
    return {str(path.relative_to(root)): path.is_file() and path.read_bytes()
            for path in root.rglob("*")}


def test_a_folder_comes_whole_and_then_only_what_differs(start_publisher, folder, target):
    (folder / "a=1" / "empty").mkdir(parents=True)
    for name in ("a=1/v=2", "a=1/é b", "none", "kept"):
        (folder / name).write_bytes(noise(20_000 * (name != "none"), name))
    via = ["--via", start_publisher(folder).uri, "--json"]
    assert json.loads(crumb("get", "/files", *via, cwd=target).stdout)["files"] == 4
    assert tree(target / "files") == tree(folder)
    (folder / "a=1/v=2").write_bytes(noise(20_000))
    (target / "files/a=1/é b").write_text("edited")
    report = json.loads(crumb("get", "/files/", "-o", target / "files", *via).stdout)
    assert tree(target / "files") == tree(folder)
    has_attributes = bool(os.listxattr(target / "files/kept"))
    assert (report["files"], report["unchanged"]) == ((2, 2) if has_attributes else (4, 0))
    assert "is a folder" in crumb("get", "/files/a=1", "-o", "-", *via[:2], expect=2).stderr


@pytest.mark.parametrize("listing, message, saved", [
    (b"../escape\0a\0", "no file's name", []),
    (b"../\0", "no file's name", []),
    (b"gone\0a\0", "1 of the entries", ["a"]),
])
def test_a_listing_is_not_trusted(start_producer, target, listing, message, saved):
    def answer(asked):
        name, _, last = asked.name.rpartition("/")
        if asked.name == "/p/32=problem":
            return ndn.data(f"{asked.name}/v=301/seg=0", b"a folder", content_type=3)
        if name in ("/p/32=ls", "/p/a") and last == "32=metadata":
            return ndn.data(f"{asked.name}/v=1/seg=0", ndn.tlv(
                ndn.NAME, ndn.components(f"{name}/v=1")) + ndn.tlv(MODE, 0o40000 * ("ls" in name)))
        if last == "seg=0":
            return ndn.data(asked.name, listing, final_block="seg=0")
        return ndn.lp(asked.wire, nack=1)

    done = crumb(*get_command(target / "p", "/p", start_producer(answer)), expect=1)
    assert message in done.stderr
    assert sorted(tree(target)) == ["p", *(f"p/{name}" for name in saved)]


@pytest.mark.parametrize("path", ["a=b", "year=2024/x==", "v=3", "t=5/f", "1=2.txt", "seg=x"])
def test_a_plain_equals_sign_is_part_of_a_files_name(start_publisher, folder, target, path):
    (folder / path).parent.mkdir(exist_ok=True)
    (folder / path).write_text(path)
    crumb("get", f"/files/{path}", "--via", start_publisher(folder).uri, cwd=target)
    assert tree(target) == {path.rpartition("/")[2]: path.encode()}


@pytest.mark.parametrize("is_announced", [True, False], ids=["no route", "silence"])
def test_a_cached_file_is_served_stale_only_if_allowed(
        start_router, start_publisher, start_gateway, get, folder, target, is_announced):
    body = noise(100_000)
    (folder / "f").write_bytes(body)
    if is_announced:
        router = start_router(policy={"kind": "lru"})
        publisher = start_publisher(folder, "--announce", router.uri, "--freshness", "1ms")
        publisher.wait_for_line("crumb: announced")
    else:
        publisher = start_publisher(folder, "--freshness", "1ms")
        router = start_router(upstream=publisher.uri, policy={"kind": "lru"})
    assert get("/files/f", router)[0] == body
    publisher.stop()
    wait_until(lambda: crumb(*get_command(target / "f", "/files/f", router, timeout="200ms"),
                             expect=None).returncode == 1)
    done = crumb(*get_command(target / "g", "/files/f", router), "--allow-stale", "--json")
    assert (target / "g").read_bytes() == body
    assert "may be stale" in done.stderr and json.loads(done.stdout)["stale"]
    reply = start_gateway(router, flags=["--allow-stale"]).ask("/files/f")
    assert reply.body == body and reply.headers["Warning"].startswith("110")


@pytest.mark.parametrize("problem, info, is_served", [
    (502, b"", True), (504, b"", True), (404, b"", False), (403, b"", False),
    (502, ndn.tlv(MUST_REVALIDATE), False)])
def test_a_stale_copy_stands_in_only_for_a_source_that_is_down(
        start_producer, get, target, problem, info, is_served):
    def answer(asked):
        if asked.name.endswith("/32=problem"):
            return ndn.data(f"{asked.name}/v={problem}/seg=0", b"the reason", content_type=3)
        if ndn.MUST_BE_FRESH in asked.fields:
            return ndn.lp(asked.wire, nack=1)
        return cached(asked)

    cached = file_producer(lambda name, _: ndn.data(name, b"old", final_block="seg=0"), info)
    arguments = ("/p/f", start_producer(answer))
    if is_served:
        assert get(*arguments, flags=["--allow-stale"])[0] == b"old"
    else:
        assert "the reason" in failure(target, *arguments, flags=["--allow-stale"])
