"""`crumb publish` of a folder, as a consumer that shares no code with it sees it."""

import os

import pytest

import ndn
from content import SEGMENT_BYTES, discover, failure, noise
from harness import crumb, free_port, udp_uri


def test_segments_are_versioned_numbered_and_signed_as_the_specification_says(
        start_publisher, connect, folder):
    body = noise(2 * SEGMENT_BYTES + 5)
    (folder / "sub").mkdir()
    (folder / "sub" / "a b.txt").write_bytes(body)
    consumer = connect(start_publisher(folder))
    name = discover(consumer, "/files/sub/a%20b.txt")
    assert name.startswith("/files/sub/a%20b.txt/v=")
    for number in range(3):
        piece = body[number * SEGMENT_BYTES:][:SEGMENT_BYTES]
        assert consumer.ask(f"{name}/seg={number}").wire == ndn.data(
            f"{name}/seg={number}", piece, freshness_ms=10000, final_block="seg=2")
    assert consumer.ask(f"{name}/seg=3").kind == "nack"
    assert consumer.ask("/files/sub/a%20b.txt", can_be_prefix=True).name == f"{name}/seg=0"
    consumer.send(ndn.lp(ndn.interest(f"{name}/seg=1"), token=b"123456"))
    assert consumer.receive().token == b"123456"


def test_a_change_that_keeps_size_and_time_is_a_new_version_and_ends_the_old(
        start_publisher, connect, folder):
    file = folder / "f"
    file.write_bytes(b"a" * 20000)
    consumer = connect(start_publisher(folder))
    old = discover(consumer, "/files/f")
    stamps = file.stat()
    with file.open("r+b") as opened:
        opened.write(b"b" * 20000)
    os.utime(file, ns=(stamps.st_atime_ns, stamps.st_mtime_ns))
    assert consumer.ask(f"{old}/seg=1").kind == "nack"
    new = discover(consumer, "/files/f")
    assert new != old
    assert consumer.ask(f"{new}/seg=1").content == b"b" * SEGMENT_BYTES


def test_the_version_depends_on_the_content_and_the_segment_size_alone(
        start_publisher, connect, folder, tmp_path):
    body = bytes(1 << 20) + b"end"
    (folder / "f").write_bytes(body)
    with (tmp_path / "f").open("wb") as sparse:
        sparse.seek(1 << 20)
        sparse.write(b"end")
    first, replica = connect(start_publisher(folder)), connect(start_publisher(tmp_path))
    name = discover(first, "/files/f")
    (folder / "f").touch()
    assert first.ask(f"{name}/seg=131").content == body[131 * SEGMENT_BYTES:]
    assert replica.ask(f"{name}/seg=131").content == body[131 * SEGMENT_BYTES:]
    assert discover(connect(start_publisher(folder, "--segment", "1000")), "/files/f") != name


def test_the_tail_of_a_file_above_4_gib_is_served(start_publisher, connect, folder):
    last = 5 * 2**30 // SEGMENT_BYTES
    with (folder / "huge").open("wb") as sparse:
        sparse.seek(last * SEGMENT_BYTES - 3)
        sparse.write(b"the tail")
    consumer = connect(start_publisher(folder))
    name = discover(consumer, "/files/huge")
    assert consumer.ask(f"{name}/seg={last - 1}").content == bytes(SEGMENT_BYTES - 3) + b"the"
    reply = consumer.ask(f"{name}/seg={last}")
    assert reply.content == b" tail"
    assert reply.fields[ndn.FINAL_BLOCK] == ndn.component(f"seg={last}")


def test_no_name_reaches_outside_the_folder(start_publisher, connect, folder, tmp_path):
    (tmp_path / "secret").write_text("secret")
    (folder / "sub").mkdir()
    (folder / "sub" / "open").write_text("open")
    (folder / "inside").symlink_to("sub/open")
    (folder / "relative").symlink_to("../secret")
    (folder / "absolute").symlink_to(tmp_path / "secret")
    (folder / "up").symlink_to("..")
    (folder / "loop").symlink_to("loop")
    os.mkfifo(folder / "fifo")
    consumer = connect(start_publisher(folder))
    for path in ["../secret", "sub/../../secret", "..%2Fsecret", "sub%2Fopen", "sub/open%00",
                 str(tmp_path / "secret").replace("/", "%2F"), "./sub/open", "8=/sub/open",
                 "relative", "absolute", "up/secret", "loop", "fifo", "sub", "", "x" * 5000]:
        assert discover(consumer, f"/files/{path}") is None, path
    assert discover(consumer, "/other/sub/open") is None
    assert consumer.ask(discover(consumer, "/files/inside") + "/seg=0").content == b"open"


def test_garbage_and_more_files_than_it_remembers_do_no_harm(start_publisher, connect, folder):
    for number in range(600):
        (folder / str(number)).write_text(f"file {number}")
    consumer = connect(start_publisher(folder))
    for frame in [b"", b"\x05\xff", noise(9000), ndn.data("/files/0"), ndn.interest("/files")[:-1]]:
        consumer.send(frame)
    names = [discover(consumer, f"/files/{number}") for number in range(600)]
    for number in (0, 1, 599):
        assert consumer.ask(f"{names[number]}/seg=0").content == f"file {number}".encode()


def test_a_long_name_gets_segments_that_still_fit_a_packet(start_publisher, get, folder):
    steps = ["d" * 200] * 15
    folder.joinpath(*steps).mkdir(parents=True)
    folder.joinpath(*steps, "f").write_bytes(noise(50_000))
    assert get("/".join(["/files", *steps, "f"]), start_publisher(folder))[0] == noise(50_000)


def test_a_wildcard_listener_answers_from_the_address_that_was_asked(start_publisher, get, folder):
    (folder / "f").write_bytes(noise(100_000))
    port = start_publisher(folder, host="0.0.0.0").address[1]
    assert get("/files/f", udp_uri("127.0.0.7", port))[0] == noise(100_000)


@pytest.mark.parametrize("kind", ["udp", "tcp", "unix"])
def test_an_announced_prefix_outlasts_a_router_restart_and_ends_with_the_publisher(
        start_router, start_publisher, get, folder, socket_path, tmp_path, kind):
    port = free_port()
    uris = {"udp": udp_uri("127.0.0.1", port), "tcp": f"tcp://127.0.0.1:{port}",
            "unix": f"unix://{socket_path}"}
    (folder / "f").write_bytes(noise(5_000_000))
    publisher = start_publisher(folder, "--announce", uris[kind])
    publisher.wait_for_line("crumb: not announced")
    router = None
    for _ in range(2):
        if router is not None:
            router.kill()
        router = start_router(port=port, listen=list(uris.values()))
        router.wait_for(lambda stats: stats["registration"]["routes"] == 1, "the registration")
        assert get("/files/f", uris[kind])[0] == noise(5_000_000)
    assert "no such file" in failure(tmp_path, "/files/missing", uris[kind])
    publisher.stop()
    # Sooner than the registration would expire.
    router.wait_for(lambda stats: stats["registration"]["routes"] == 0, "its end", seconds=3)


def test_a_router_that_refuses_the_prefix_ends_the_publisher(start_producer, folder):
    refusal = ndn.tlv(101, ndn.tlv(102, 403) + ndn.tlv(103, b"not you\x1b"))
    router = start_producer(lambda asked: ndn.data(asked.fields[ndn.NAME], refusal))
    done = crumb("publish", "/files", folder, "--announce", router.uri, expect=1)
    assert "refuses the prefix /files: not you?" in done.stderr


@pytest.mark.parametrize("arguments, message", [
    (["files", "."], "must start with /"),
    (["/files", "missing"], "give a folder"),
    (["/files", "ftp://127.0.0.1/"], "must start with http"),
    (["/files", "http://"], "is no URL"),
    (["/files", ".", "--listen", "tcp://127.0.0.1:1"], "use udp://"),
    (["/files", ".", "--announce", "nowhere"], "--announce"),
])
def test_bad_arguments_are_explained(tmp_path, arguments, message):
    assert message in crumb("publish", *arguments, expect=2, cwd=tmp_path).stderr
