"""`crumb publish` of a web server as a shared cache, by RFC 9110 and 9111."""

import email.utils
import gzip
import itertools
import random
import subprocess
import time
import zlib

import pytest

import ndn
from content import SEGMENT_BYTES, at_segment, discover, failure, noise
from harness import wait_until
from website import BODY, insist, redirect

SMALL = noise(100_000)


def metadata(consumer, name):
    return insist(consumer, f"{name}/32=metadata", can_be_prefix=True, must_be_fresh=True)


def freshness_seconds(reply):
    return int.from_bytes(reply.fields.get(ndn.FRESHNESS, b""), "big") / 1000


def problem(consumer, name):
    assert discover(consumer, name) is None
    reply = consumer.ask(f"{name}/32=problem", can_be_prefix=True, must_be_fresh=True)
    return int(reply.name.split("/v=")[1].split("/")[0])


def segment(consumer, versioned, number):
    return insist(consumer, f"{versioned}/seg={number}")


def in_seconds(seconds):
    return email.utils.formatdate(time.time() + seconds, usegmt=True)


@pytest.mark.parametrize("old_stays", [True, False])
def test_a_redirect_that_moves_during_a_fetch_gives_one_whole_file(
        site, start_publisher, start_router, start_relay, get, old_stays):
    site.validator = "old"  # the same for every file
    site.pages.update({"/base/g": BODY[::-1], "/base/latest": redirect("f")})

    def move():
        site.pages["/base/latest"] = redirect("g")
        if not old_stays:
            del site.pages["/base/f"]
    router = start_router(upstream=start_publisher(site.url).uri)
    copy = get("/files/latest", start_relay(router, at_segment(30, move)))[0]
    assert copy == (BODY if old_stays else BODY[::-1])
    wait_until(lambda: get("/files/latest", router)[0] == BODY[::-1], "the new target")


@pytest.mark.parametrize("has_ranges", [True, False])
@pytest.mark.parametrize("tags", [
    lambda: itertools.cycle("ab"), lambda: itertools.cycle("aabbc"), itertools.count,
    lambda: iter(random.Random(1).choices("abc", k=1000)),
], ids=["two", "three", "never the same", "at random"])
def test_servers_with_different_etags_give_the_file_in_few_requests_and_one_version(
        site, start_publisher, get, tags, has_ranges):
    tag = tags()
    site.most_range_bytes *= has_ranges
    site.pages["/base/f"] = lambda handler: handler.give(BODY, ETag=f'"{next(tag)}"')
    publisher = start_publisher(site.url)
    fetches = [get("/files/f", publisher) for _ in range(3)]
    assert all(copy == BODY for copy, _ in fetches)
    assert len({report["name"] for _, report in fetches}) == 1
    assert len(site.asked) < 30
    assert ("differs between requests" in publisher.log()) == has_ranges


@pytest.mark.parametrize("other", [BODY[::-1], BODY[:-1][::-1]], ids=["same size", "other size"])
def test_servers_with_different_files_give_one_of_them(site, start_publisher, get, other):
    bodies = itertools.cycle([BODY, other])
    site.pages["/base/f"] = lambda handler: handler.give(next(bodies))
    assert get("/files/f", start_publisher(site.url))[0] in (BODY, other)
    assert len(site.asked) < 30


@pytest.mark.parametrize("validator, control", [
    ("strong", "no-store"), ("none", "max-age=60, Private"), ("none", 'private="Set-Cookie"')])
def test_what_may_not_be_stored_comes_from_the_origin_each_time(
        site, start_publisher, start_router, get, validator, control):
    site.validator = validator
    site.pages["/base/f"] = lambda handler: handler.give(SMALL, Cache_Control=control)
    upper = start_router(upstream=start_publisher(site.url, "--freshness", "1h").uri)
    lower = start_router(upstream=upper.uri)
    for count in (1, 2):
        assert get("/files/f", lower)[0] == SMALL
        assert sum(wanted != "bytes=0-0" for _, wanted in site.asked) >= count
    assert upper.stats()["store"]["stored"] == lower.stats()["store"]["stored"] == 0


def test_each_consumer_of_a_page_that_is_made_anew_keeps_its_own(site, start_publisher, connect):
    site.most_range_bytes, visits = 0, itertools.count()
    site.pages["/base/f"] = lambda handler: handler.give(bytes([next(visits)]) * 20000,
                                                         Cache_Control="no-store")
    consumer = connect(start_publisher(site.url))
    versions = [discover(consumer, "/files/f") for _ in range(3)]
    assert [segment(consumer, version, 2).content[0] for version in versions] == [0, 1, 2]


def test_the_headers_set_the_freshness_unless_the_flag_does(site, start_publisher, connect):
    rows = [
        ({}, 0.01), ({"Cache_Control": "public, MAX-AGE=1000"}, 1000),
        ({"Cache_Control": 'x="a, max-age=5", max-age="1000"'}, 1000),
        ({"Cache_Control": "s-maxage=500, max-age=1000"}, 500),
        ({"Cache_Control": "max-age=0", "cache_control": "s-maxage=500"}, 500),
        ({"Cache_Control": "max-age=1000", "Age": 400}, 600),
        ({"Cache_Control": "max-age=1000", "Age": 2000}, 0),
        ({"Cache_Control": "max-age=1000", "Date": in_seconds(-400)}, 600),
        ({"Cache_Control": "max-age=" + "9" * 30}, 2**31),
        ({"Cache_Control": "max-age=-5"}, 0), ({"Cache_Control": "max-age=1000, no-cache"}, 0),
        ({"Cache_Control": "max-age=1000", "Vary": "Accept, *"}, 0),
        ({"Expires": in_seconds(1000)}, 1000), ({"Expires": "0"}, 0),
        ({"Expires": in_seconds(5000), "Date": in_seconds(4000)}, 1000),
        ({"Expires": in_seconds(-1000), "Cache_Control": "max-age=1000"}, 1000),
    ]
    obeying = connect(start_publisher(site.url))
    overruling = connect(start_publisher(site.url, "--freshness", "7s"))
    for number, (headers, seconds) in enumerate(rows):
        site.pages[f"/base/{number}"] = lambda handler, own=headers: handler.give(SMALL, **own)
        fresh = freshness_seconds(metadata(obeying, f"/files/{number}"))
        assert seconds - 90 < fresh <= seconds if seconds > 1 else fresh == seconds, headers
        before = len(site.asked)
        metadata(obeying, f"/files/{number}")
        assert len(site.asked) == before + (seconds < 1), headers
        assert freshness_seconds(metadata(overruling, f"/files/{number}")) == 7


@pytest.mark.parametrize("status, headers, seconds", [
    (302, {}, 0), (307, {"Cache_Control": "max-age=500"}, 500), (301, {}, 1000)])
def test_a_file_is_no_fresher_than_the_redirect_to_it(
        site, start_publisher, connect, status, headers, seconds):
    site.pages["/base/f"] = lambda handler: handler.give(SMALL, Cache_Control="max-age=1000")
    site.pages["/base/latest"] = lambda handler: handler.respond(status, Location="f", **headers)
    fresh = freshness_seconds(metadata(connect(start_publisher(site.url)), "/files/latest"))
    assert seconds - 90 < fresh <= seconds


def test_one_who_is_refused_a_version_gets_past_the_fresh_metadata_that_names_it(
        site, start_publisher, start_router, connect):
    bodies = [BODY]
    site.pages["/base/f"] = lambda handler: handler.give(bodies[-1], Cache_Control="max-age=1000")
    consumer = connect(start_router(upstream=start_publisher(site.url).uri))
    old = discover(consumer, "/files/f")
    bodies.append(SMALL)
    assert segment(consumer, old, 0).kind == "nack"
    assert segment(consumer, discover(consumer, old), 0).content == SMALL[:SEGMENT_BYTES]


def test_a_content_encoding_is_undone_and_a_bad_one_is_refused(
        site, start_publisher, connect, get, tmp_path):
    text = b"hello " * 50_000 + SMALL
    packed = gzip.compress(text)
    zstd = subprocess.run(["zstd"], input=text, capture_output=True, check=True).stdout
    # RFC 7932, 9.2: one uncompressed meta-block of five bytes, and an empty last one.
    good = [("gzip", packed, text), ("X-Gzip", packed * 2, text * 2), ("zstd", zstd, text),
            ("deflate", zlib.compress(text), text), ("deflate", zlib.compress(text)[2:-4], text),
            ("br", b"\x40\x00\x10hello\x03", b"hello"), ("identity", packed, packed)]
    bad = [("gzip", packed[:-9], "partial"), ("zstd", zstd[:-9], "partial"),
           ("gzip", packed[:-8] + bytes(8), "is damaged"), ("compress", packed, "is not one of")]
    for number, (coding, body, _) in enumerate(good + bad):
        site.pages[f"/base/{number}"] = lambda handler, body=body, coding=coding: handler.give(
            body, Content_Encoding=coding)
    publisher = start_publisher(site.url)
    for number, (_, _, plain) in enumerate(good):
        assert get(f"/files/{number}", publisher)[0] == plain
    site.pages["/base/cut"] = site.pages[f"/base/{len(good)}"]
    consumer = connect(publisher)
    version = discover(consumer, "/files/cut")
    assert version is None or segment(consumer, version, 49).kind == "nack"
    site.validator = "none"  # so that `get` fails at discovery, and does not wait for a recovery
    for number, (_, _, message) in enumerate(bad, len(good)):
        assert message in failure(tmp_path, f"/files/{number}", publisher)


def test_a_server_that_packs_only_long_responses_is_read(site, start_publisher, get):
    site.pages["/base/f"] = lambda handler: (
        handler.give(BODY, ETag='"a"') if handler.headers["Range"] == "bytes=0-0"
        else handler.respond(200, gzip.compress(BODY, 0), Content_Encoding="gzip", ETag='W/"a"'))
    assert get("/files/f", start_publisher(site.url))[0] == BODY
    assert len(site.asked) < 20


def test_a_missing_file_is_remembered_briefly_unless_the_server_forbids_it(
        site, start_publisher, connect):
    site.pages["/base/never"] = lambda handler: handler.respond(404, Cache_Control="no-store")
    consumer = connect(start_publisher(site.url))
    started = time.monotonic()
    assert not any(discover(consumer, "/files/later") for _ in range(50))
    assert len(site.asked) <= 1 + time.monotonic() - started
    site.pages["/base/later"] = SMALL
    wait_until(lambda: discover(consumer, "/files/later"))
    before = len(site.asked)
    assert not any(discover(consumer, "/files/never") for _ in range(3))
    assert len(site.asked) == before + 3


@pytest.mark.parametrize("status, after", [(503, lambda: 1), (429, lambda: in_seconds(2))])
def test_a_short_retry_after_is_waited_for(site, start_publisher, get, status, after):
    times = []

    def page(handler):
        times.append(time.monotonic())
        now = in_seconds(0)
        return handler.give(SMALL) if times[1:] else handler.respond(status, Date=now,
                                                                     Retry_After=after())
    site.pages["/base/f"] = page
    assert get("/files/f", start_publisher(site.url))[0] == SMALL
    assert times[1] - times[0] >= 0.99


def test_a_long_retry_after_holds_for_its_file_and_then_for_all(site, start_publisher, connect):
    for name in "ab":
        site.pages[f"/base/{name}"] = lambda handler: handler.respond(503, Retry_After=500)
    consumer = connect(start_publisher(site.url))
    assert [problem(consumer, "/files/a") for _ in range(5)] == [502] * 5
    assert discover(consumer, "/files/f")
    assert [problem(consumer, f"/files/{name}") for name in "bca"] == [502] * 3
    assert [path for path, _ in site.asked] == ["/base/a", "/base/f", "/base/b"]


def test_each_status_has_its_meaning(site, start_publisher, connect, get):
    problems = {401: 403, 403: 403, 410: 404, 400: 502, 504: 504}
    for status in [203, 204, *problems]:
        site.pages[f"/base/{status}"] = lambda handler, status=status: handler.respond(
            status, b"body" * (status != 204))
    site.pages.update({"/base/sub": redirect("sub/"), "/base/sub/": b"index", "/base/": b"top"})
    publisher = start_publisher(site.url)
    consumer = connect(publisher)
    assert [get(f"/files/{status}", publisher)[0] for status in (203, 204)] == [b"body", b""]
    assert {status: problem(consumer, f"/files/{status}") for status in problems} == problems
    assert problem(consumer, "/files/sub") == 301
    for name, page in [("/files/sub/32=ls", b"index"), ("/files/32=ls", b"top")]:
        assert segment(consumer, discover(consumer, name), 0).content == page


@pytest.mark.parametrize("headers", [
    {"ETag": '"a"'}, {"ETag": '"a"', "Content_Length": None}, {"Cache_Control": "no-store"}])
def test_a_slow_body_without_ranges_is_served_as_it_arrives(
        site, start_publisher, connect, headers):
    def page(handler):
        handler.respond(200, SMALL[:50_000], **{"Content_Length": len(SMALL), **headers})
        site.released.wait()
        handler.wfile.write(SMALL[50_000:])
        handler.close_connection = True
    site.pages["/base/f"] = page
    consumer = connect(start_publisher(site.url, "--timeout", "1h"))
    version = discover(consumer, "/files/f")
    assert segment(consumer, version, 5).content == SMALL[40_000:48_000]
    assert consumer.ask(f"{version}/seg=6").nack_reason == ndn.CONGESTION
    site.released.set()
    last = segment(consumer, version, 12)
    assert last.content == SMALL[96_000:]
    assert last.fields[ndn.FINAL_BLOCK] == ndn.component("seg=12")
    assert segment(consumer, version, 13).kind == "nack"


def test_a_stream_that_breaks_goes_on_if_the_next_response_is_of_its_version(
        site, start_publisher, get):
    def page(handler):
        is_first = len(site.asked) == 1
        handler.respond(200, BODY[:500_000] if is_first else BODY, Content_Length=len(BODY),
                        ETag='"a"')
        handler.close_connection = True
    site.pages["/base/f"] = page
    copy, report = get("/files/f", start_publisher(site.url))
    assert copy == BODY and report["restarts"] == 0


@pytest.mark.parametrize("has_ranges", [True, False])
def test_what_the_publisher_holds_is_served_while_the_origin_is_down(
        site, start_publisher, connect, has_ranges):
    site.most_range_bytes *= has_ranges
    site.pages["/base/f"] = SMALL
    consumer = connect(start_publisher(site.url))
    version = discover(consumer, "/files/f")
    assert segment(consumer, version, 12).kind == "data"
    site.pages["/base/f"] = lambda handler: handler.respond(500)
    assert problem(consumer, "/files/f") == 502
    assert segment(consumer, version, 0).content == SMALL[:SEGMENT_BYTES]
    del site.pages["/base/f"]
    assert problem(consumer, "/files/f") == 404
    assert segment(consumer, version, 0).kind == "nack"


def test_a_discovery_sends_the_etag_back_to_its_own_url_only(site, start_publisher, connect):
    conditions = []

    def page(handler):
        conditions.append(handler.headers["If-None-Match"])
        return (handler.respond(304, Cache_Control="no-cache") if conditions[-1]
                else handler.give(SMALL, ETag='"same"'))
    site.pages.update({"/base/f": page, "/base/g": page, "/base/latest": redirect("f")})
    consumer = connect(start_publisher(site.url))
    versions = [discover(consumer, f"/files/{name}") for name in ("f", "f", "latest", "latest")]
    site.pages["/base/latest"] = redirect("g")
    assert versions[0] == versions[1] and versions[2] == versions[3] is not None
    assert discover(consumer, "/files/latest") not in (None, versions[3])
    assert conditions == [None, '"same"', None, '"same"', None]
    assert freshness_seconds(metadata(consumer, "/files/f")) == 0
