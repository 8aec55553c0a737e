"""`crumb gateway`, as RFC 9110 and its clients expect it to behave."""

import concurrent.futures
import email.utils
import html.parser
import http.client
import os
import pathlib
import re
import signal
import socket
import subprocess
import time
import urllib.parse

import pytest

import ndn
from content import SEGMENT_BYTES, at_segment, noise
from harness import CRUMB, PATIENCE_SECONDS, crumb, crumb_json, free_port, udp_uri, wait_until

BODY = noise(5 * SEGMENT_BYTES + 123)
SIZE = len(BODY)
MODIFIED = 1_000_000_000
SEGMENT_SIZE, FILE_SIZE, MEDIA_TYPE, EXPIRES, NO_STORE = 0xF500, 0xF502, 0xF580, 0xF582, 0xF584


@pytest.fixture
def gateway(start_gateway, start_publisher, folder):
    (folder / "f.mp4").write_bytes(BODY)
    os.utime(folder / "f.mp4", (MODIFIED, MODIFIED))
    return start_gateway(start_publisher(folder))


def sized(size, segment_bytes):
    return ndn.tlv(SEGMENT_SIZE, segment_bytes) + ndn.tlv(FILE_SIZE, size)


def date(seconds):
    return email.utils.formatdate(seconds, usegmt=True)


def exchange(gateway, request):
    """All that the gateway sends on one connection, for these bytes."""
    with socket.create_connection(("127.0.0.1", gateway.port), PATIENCE_SECONDS) as client:
        client.sendall(request)
        return b"".join(iter(lambda: client.recv(65536), b""))


def test_one_connection_carries_replies_of_every_kind(gateway, folder):
    (folder / "empty").touch()
    etag = gateway.ask("/files/f.mp4").headers["ETag"]
    listing = gateway.ask("/files/")
    with gateway.connect() as connection:
        connection.connect()
        first = connection.sock
        for method, path, fields, status, body in [
                ("GET", "/files/f.mp4", {}, 200, BODY),
                ("HEAD", "/files/f.mp4", {}, 200, b""),
                ("GET", "/files/f.mp4", {"If-None-Match": etag}, 304, b""),
                ("GET", "/files/missing", {}, 404, None),
                ("HEAD", "/files/missing", {}, 404, b""),
                ("GET", "/files/empty", {}, 200, b""),
                ("GET", "/files/", {}, 200, listing.body),
                ("GET", "/files/f.mp4", {"Range": "bytes=9-11"}, 206, BODY[9:12])]:
            connection.request(method, path, headers=fields)
            response = connection.getresponse()
            received = response.read()
            assert response.status == status and body in (None, received), (method, path)
            assert connection.sock is first


def test_nothing_follows_the_head_of_a_reply_without_a_body(gateway):
    for path in ("/files/", "/files/f.mp4"):
        for method, field in (("HEAD", ""), ("GET", "If-None-Match: *\r\n")):
            request = f"{method} {path} HTTP/1.1\r\nHost: a\r\n{field}"
            replies = exchange(
                gateway, f"{request}\r\n{request}Connection: close\r\n\r\n".encode())
            *heads, rest = replies.split(b"\r\n\r\n")
            assert rest == b"" and {head[:9] for head in heads} == {b"HTTP/1.1 "}, (method, path)


def test_head_has_the_fields_of_get(gateway):
    for method in ("GET", "HEAD"):
        fields = gateway.ask("/files/f.mp4", method).headers
        assert [fields[name] for name in (
            "Content-Length", "Content-Type", "Accept-Ranges", "Last-Modified")] == [
            str(SIZE), "video/mp4", "bytes", date(MODIFIED)]


def test_ranges(gateway):
    for ranges, start, end in [
            ("0-0", 0, 1), ("0-", 0, SIZE), ("7999-8000", 7999, 8001), ("8000-15999", 8000, 16000),
            ("-1", SIZE - 1, SIZE), ("-99999999", 0, SIZE), (f"100-{10**30}", 100, SIZE),
            ("0-9, 5-20", 0, 21), (f"3-4,{SIZE}-", 3, 5), ("12345-39999", 12345, 40000)]:
        reply = gateway.ask("/files/f.mp4", range=f"bytes={ranges}")
        assert (reply.status, reply.headers["Content-Range"], reply.body) == (
            206, f"bytes {start}-{end - 1}/{SIZE}", BODY[start:end]), ranges
    for ranges in (f"{SIZE}-", "-0", f"{10**30}-"):
        reply = gateway.ask("/files/f.mp4", range=f"bytes={ranges}")
        assert (reply.status, reply.headers["Content-Range"]) == (416, f"bytes */{SIZE}"), ranges
    for ignored in ("bytes=5-4", "bytes=a-b", "bytes=", "lines=1-2", "bytes=0-1,30000-30001"):
        reply = gateway.ask("/files/f.mp4", range=ignored)
        assert (reply.status, reply.body) == (200, BODY), ignored


def test_conditions(gateway, folder):
    etag = gateway.ask("/files/f.mp4").headers["ETag"]
    for fields, status in [
            ({"if_none_match": f'"a,b", W/{etag}'}, 304), ({"if_none_match": "*"}, 304),
            ({"if_none_match": '"other"', "if_modified_since": date(MODIFIED)}, 200),
            ({"if_modified_since": date(MODIFIED)}, 304),
            ({"if_modified_since": "Sun Sep  9 01:46:40 2001"}, 304),
            ({"if_modified_since": date(MODIFIED - 1)}, 200), ({"if_modified_since": "soon"}, 200),
            ({"if_match": etag}, 200), ({"if_match": f"W/{etag}"}, 412),
            ({"if_unmodified_since": date(MODIFIED - 1)}, 412),
            ({"range": "bytes=1-", "if_range": etag}, 206),
            ({"range": "bytes=1-", "if_range": date(MODIFIED)}, 206),
            ({"range": "bytes=1-", "if_range": date(MODIFIED + 1)}, 200),
            ({"range": "bytes=1-", "if_range": f"W/{etag}"}, 200)]:
        assert gateway.ask("/files/f.mp4", **fields).status == status, fields
    (folder / "f.mp4").write_bytes(b"new")
    assert gateway.ask("/files/f.mp4", if_none_match=etag).body == b"new"


def test_a_range_costs_only_its_segments(serve, start_gateway):
    server = serve(lambda name, number: ndn.data(name, b"%010d" % number), sized(10**7, 10))
    reply = start_gateway(server).ask("/p/f", range="bytes=5000005-5000014")
    assert reply.body == b"00000" + b"00005"
    assert set(server.asked) == {"/p/f/32=metadata", "/p/f/v=1/seg=500000", "/p/f/v=1/seg=500001"}


def test_a_producer_that_states_no_size_gives_ranges_too(serve, start_gateway):
    gateway = start_gateway(serve(lambda name, number: ndn.data(
        name, BODY[1000 * number:][:1000], final_block=f"seg={SIZE // 1000}")))
    assert gateway.ask("/p/f").body == BODY
    assert gateway.ask("/p/f", "HEAD").headers["Content-Length"] == str(SIZE)
    assert gateway.ask("/p/f", range="bytes=-2500").body == BODY[-2500:]


def test_paths_and_the_prefix(start_gateway, start_publisher, folder):
    (folder / "d").mkdir()
    for name in ("v=1", "a+b c%.txt", "..."):
        (folder / "d" / name).write_text(name)
    gateway = start_gateway(start_publisher(folder), flags=["--prefix", "/files/d"])
    for path, body in [("/v=1", b"v=1"), ("/a+b%20c%25.txt?x=1", b"a+b c%.txt"), ("/...", b"..."),
                       ("//./x/../v%3D1", b"v=1"), ("/%2e%2e/../v=1", b"v=1"),
                       ("http://localhost/v=1", b"v=1")]:
        assert gateway.ask(path).body == body, path
    for path, status in [("/../d/v=1", 404), ("/..%2Fd%2Fv=1", 404), ("/v=1%00", 404),
                         ("/%zz", 400), ("/" + "a" * 5000, 414)]:
        assert gateway.ask(path).status == status, path
    refusal = gateway.ask("/v=1", "DELETE")
    assert (refusal.status, refusal.headers["Allow"]) == (405, "GET, HEAD")


def test_a_client_cannot_reach_the_routers_commands(start_gateway, producer):
    assert start_gateway(producer).ask("/%6cocalhost/nfd/rib/list").status == 403
    assert producer.total == 0


def test_a_listing_links_to_every_entry_and_its_names_stay_text(gateway, folder):
    inner = folder / "<i>"
    (inner / "sub").mkdir(parents=True)
    names = ['"><img src=x>', "javascript:a", "a&amp;b?#", "é", *(f"{n:0200}" for n in range(200))]
    for name in names:
        (inner / name).write_text(name)
    moved = gateway.ask("/files/%3Ci%3E")
    assert (moved.status, moved.headers["Location"]) == (301, "/files/%3Ci%3E/")
    tags, links, texts = set(), [], []

    class Reader(html.parser.HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.add(tag)
            links.extend(value for name, value in attrs if name == "href")

        def handle_data(self, data):
            texts.append(data)

    Reader().feed(gateway.ask("/files/%3Ci%3E/").body.decode())
    assert tags == {"meta", "title", "h1", "ul", "li", "a"}
    assert sorted(map(urllib.parse.unquote, links)) == sorted([*names, "../", "sub/"])
    assert set(names) < set(texts)
    link = urllib.parse.urljoin("/files/%3Ci%3E/", next(x for x in links if "javascript" in x))
    assert gateway.ask(link).body == b"javascript:a"


def test_the_origins_type_and_caching_rules_are_passed_on_as_text(serve, start_gateway):
    def fields(info):
        server = serve(lambda name, _: ndn.data(name, b"x", final_block="seg=0"), info)
        return start_gateway(server).ask("/p/f").headers

    given = fields(ndn.tlv(MEDIA_TYPE, b"a/b; c=d") + ndn.tlv(EXPIRES, int(time.time()) + 1000))
    assert given["Content-Type"] == "a/b; c=d"
    assert 900 < int(given["Cache-Control"].removeprefix("max-age=")) <= 1000
    given = fields(ndn.tlv(MEDIA_TYPE, b"a/b\r\nSet-Cookie: x") + ndn.tlv(NO_STORE))
    assert (given["Content-Type"], given["Set-Cookie"], given["Cache-Control"]) == (
        "application/octet-stream", None, "no-store")


def test_failures_have_their_status(start_gateway, start_router, start_producer, start_publisher):
    nobody = free_port()
    orphan = start_publisher(f"http://127.0.0.1:{nobody}")
    for via in (udp_uri("127.0.0.1", nobody), start_router(), orphan):
        assert start_gateway(via).ask("/files/f").status == 502
    silent = start_producer(lambda asked: None)
    assert start_gateway(silent, timeout="100ms").ask("/p/f").status == 504


@pytest.mark.parametrize("info", [b"", sized(1000, 10)], ids=["unsized", "sized"])
def test_a_failure_within_the_body_breaks_the_connection(serve, start_gateway, info):
    gateway = start_gateway(serve(lambda name, number: ndn.data(name, b"0123456789").replace(
        b"01", b"xx" if number == 50 else b"01"), info))
    with pytest.raises(http.client.IncompleteRead):
        gateway.ask("/p/f")
    assert "broken off" in gateway.log()
    if not info:
        with pytest.raises(ConnectionResetError):
            exchange(gateway, b"GET /p/f HTTP/1.0\r\n\r\n")


def test_a_segment_of_another_size_than_stated_is_not_passed_on(serve, start_gateway):
    server = serve(lambda name, _: ndn.data(name, b"short"), sized(100, 10))
    assert start_gateway(server).ask("/p/f", range="bytes=50-").status == 502


@pytest.mark.parametrize("segment", [0, 700])
def test_no_body_mixes_two_versions(start_gateway, start_publisher, start_relay, folder, segment):
    (folder / "f").write_bytes(noise(1000 * SEGMENT_BYTES))
    change = at_segment(segment, lambda: (folder / "f").write_bytes(b"new"))
    gateway = start_gateway(start_relay(start_publisher(folder), change))
    if segment == 0:
        assert gateway.ask("/files/f").body == b"new"
    else:
        with pytest.raises(http.client.IncompleteRead):
            gateway.ask("/files/f")


def test_stalled_clients_hold_up_no_other_and_take_little_memory(gateway, folder, cleanup):
    body = noise(60_000_000)
    (folder / "large").write_bytes(body)
    stalled = []
    for _ in range(4):
        connection = cleanup.enter_context(gateway.connect())
        connection.request("GET", "/files/large")
        stalled.append(connection.getresponse())
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: gateway.ask("/files/f.mp4").body, range(24))) == {BODY}

    def peak_kib():
        status = pathlib.Path(f"/proc/{gateway.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    before = peak_kib()
    is_same = stalled[0].read() == body
    assert is_same
    assert peak_kib() - before < len(body) / 1024 * 0.8


def test_it_ends_at_a_signal_while_a_request_waits(start_gateway, start_producer):
    silent = start_producer(lambda asked: None)
    gateway = start_gateway(silent, timeout="1h")
    with gateway.connect() as connection:
        connection.request("GET", "/p/f")
        wait_until(lambda: silent.total > 0)
        gateway.stop()


def test_the_access_log_is_a_trace_whatever_clients_send(gateway, tmp_path):
    for count in range(1, 10):
        gateway.ask("/files/f.mp4")
        gateway.accesses(count)
    exchange(gateway, b'GET /files/"\x1b\xff HTTP/1.0\r\nUser-Agent: a" "\x1b[2J\r\n\r\n')
    lines = gateway.accesses(10)
    assert re.fullmatch(rf'127\.0\.0\.1 - - \[.{{20}} \+0000\] "GET /files/f\.mp4 HTTP/1\.1" 200 '
                        rf'{SIZE} "-" "-"', lines[0])
    assert lines[9].isascii() and lines[9].isprintable() and lines[9].count('"') == 6
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(f"workload: {{trace: {gateway.access_file.name}}}\n"
                        "store: {objects: 10}\npolicy: {kind: lru}\n")
    assert crumb_json("sim", scenario)["hit_rate"] == pytest.approx(0.8)

    gateway.access_file.rename(tmp_path / "rotated")
    gateway.process.send_signal(signal.SIGHUP)
    wait_until(gateway.access_file.exists)
    wait_until(lambda: gateway.ask("/files/f.mp4") and gateway.access_file.read_text())


def test_a_log_that_nobody_reads_holds_up_no_client(start_process):
    port = free_port()
    process = start_process(CRUMB, "gateway", "--listen", f"127.0.0.1:{port}", "--via",
                            udp_uri("127.0.0.1", free_port()), stdout=subprocess.PIPE,
                            stderr=subprocess.PIPE, text=True)
    assert process.stderr.readline().startswith("crumb: ready")
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)
    for _ in range(150):
        connection.request("GET", "/?" + "x" * 10000)
        assert connection.getresponse().read().startswith(b"Ask for a file")
    connection.close()
    assert "nothing reads it" in process.stderr.readline()


@pytest.mark.parametrize("flags, code, message", [
    (["--listen", "8363"], 2, "an address and a port"),
    (["--prefix", "files"], 2, "must start with /"),
    (["--access-log", "missing/log"], 2, "cannot write missing/log"),
    ([], 1, "the port is in use"),
])
def test_bad_arguments_are_explained(tmp_path, flags, code, message):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = [] if "--listen" in flags else ["--listen", f"127.0.0.1:{taken.getsockname()[1]}"]
        assert message in crumb("gateway", *listen, *flags, expect=code, cwd=tmp_path).stderr
