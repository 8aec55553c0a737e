"""`crumb publish` of a web server, whose ways the tests set."""

import pytest

import ndn
from content import SEGMENT_BYTES, at_segment, discover, failure
from harness import free_port, wait_until
from website import BODY, insist, redirect


@pytest.mark.parametrize("validator, most_range_bytes, is_read_by_ranges", [
    ("strong", 2**40, True), ("old", 2**40, True), ("strong", 100_000, True),
    ("strong", 0, False), ("none", 0, False), ("none", 2**40, False), ("weak", 2**40, False),
])
def test_a_file_comes_by_ranges_only_if_the_server_vouches_for_them(
        site, start_publisher, get, validator, most_range_bytes, is_read_by_ranges):
    site.validator, site.most_range_bytes = validator, most_range_bytes
    site.pages["/base/empty"] = b""
    publisher = start_publisher(site.url)
    assert get("/files/f", publisher)[0] == BODY
    assert any(wanted not in (None, "bytes=0-0") for _, wanted in site.asked) == is_read_by_ranges
    assert get("/files/empty", publisher)[0] == b""


def test_a_time_stamp_of_this_second_does_not_hide_a_change(site, start_publisher, get):
    site.validator = "young"
    publisher = start_publisher(site.url)
    assert get("/files/f", publisher)[0] == BODY
    site.pages["/base/f"] = BODY[::-1]
    wait_until(lambda: get("/files/f", publisher)[0] == BODY[::-1], "the new version")


def test_only_the_range_that_is_wanted_is_read(site, start_publisher, connect):
    consumer = connect(start_publisher(site.url))
    name = discover(consumer, "/files/f")
    reply = insist(consumer, f"{name}/seg=200")
    assert reply.content == BODY[200 * SEGMENT_BYTES:][:SEGMENT_BYTES]
    assert [wanted for _, wanted in site.asked] == ["bytes=0-0", "bytes=1560000-1999999"]


def test_a_range_of_a_newer_file_is_not_served_under_the_old_version(
        site, start_publisher, start_relay, get):
    change = at_segment(30, lambda: site.pages.update({"/base/f": BODY[::-1]}))
    copy, report = get("/files/f", start_relay(start_publisher(site.url), change))
    assert copy == BODY[::-1]
    assert report["restarts"] == 1


def test_a_server_that_drops_ranges_on_the_way_is_still_read(
        site, start_publisher, start_relay, get):
    change = at_segment(30, lambda: setattr(site, "most_range_bytes", 0))
    assert get("/files/f", start_relay(start_publisher(site.url), change))[0] == BODY


def test_passing_errors_are_tried_again_and_a_cut_body_is_never_served(
        site, start_publisher, get, tmp_path):
    def cut(handler):
        handler.respond(200, BODY[:1000], Content_Length=len(BODY))
        handler.close_connection = True

    turns = [lambda handler: handler.respond(503), cut]
    site.pages["/base/flaky"] = lambda asked: turns.pop()(asked) if turns else asked.give(BODY)
    site.pages["/base/cut"] = cut
    publisher = start_publisher(site.url)
    assert get("/files/flaky", publisher)[0] == BODY
    assert "the origin fails" in failure(tmp_path, "/files/cut", publisher)


def test_lasting_errors_reach_the_consumer(site, start_publisher, tmp_path):
    site.pages["/base/broken"] = lambda handler: handler.respond(500, b"oops")
    site.pages["/base/private"] = lambda handler: handler.respond(403)
    site.pages["/base/loop"] = redirect("loop")
    publisher = start_publisher(site.url)
    for name, message in [("missing", "no such file (HTTP 404)"), ("broken", "HTTP 500"),
                          ("private", "HTTP 403"), ("loop", "redirects too often")]:
        assert message in failure(tmp_path, f"/files/{name}", publisher)
    nobody = start_publisher(f"http://127.0.0.1:{free_port()}/")
    assert "the origin fails" in failure(tmp_path, "/files/f", nobody)


def test_a_stuck_request_holds_up_no_other(site, start_publisher, connect, get):
    site.pages["/base/stuck"] = lambda handler: site.released.wait() and handler.give(b"at last")
    publisher = start_publisher(site.url, "--timeout", "1h")
    waiting = connect(publisher)
    waiting.send(ndn.interest("/files/stuck", can_be_prefix=True, lifetime_ms=60000))
    wait_until(lambda: site.asked)
    assert get("/files/f", publisher)[0] == BODY
    site.released.set()
    assert waiting.receive().content == b"at last"


def test_a_silent_server_times_out_and_its_consumer_waits_for_that(site, start_publisher, tmp_path):
    site.pages["/base/stuck"] = lambda handler: site.released.wait()
    publisher = start_publisher(site.url, "--timeout", "3s")
    assert "timed out after 3s" in failure(tmp_path, "/files/stuck", publisher, timeout="2s")


def test_redirects_are_followed_only_below_the_allowed_urls(site, start_publisher, get, tmp_path):
    site.pages.update({"/base/near": redirect("f"), "/base/far": redirect(f"{site.root}/cdn/f"),
                       "/cdn/f": BODY, "/secret": b"secret"})
    ways_out = ["/secret", "../secret", "/base/%2e%2e/secret", "/base/..%2Fsecret", "/basement/f",
                f"http://127.0.0.1:{free_port()}/base/f", f"file://{tmp_path}/secret"]
    site.pages.update({f"/base/out{i}": redirect(way) for i, way in enumerate(ways_out)})
    publisher = start_publisher(site.url)
    assert get("/files/near", publisher)[0] == BODY
    for name in ["far", *(f"out{i}" for i in range(len(ways_out)))]:
        assert "--allow-redirect" in failure(tmp_path, f"/files/{name}", publisher)
    assert {path for path, _ in site.asked} <= {key for key in site.pages if "/base/" in key}
    trusting = start_publisher(site.url, "--allow-redirect", f"{site.root}/cdn")
    assert get("/files/far", trusting)[0] == BODY


def test_no_name_reaches_outside_the_base_url(site, start_publisher, connect):
    consumer = connect(start_publisher(f"{site.url}/?key=1"))
    for path in ["../secret", "..%2Fsecret", "..%5Csecret", "%252e%252e/secret", "..;/secret",
                 "..%252Fsecret", "f%00", ""]:
        assert discover(consumer, f"/files/{path}") is None
    assert site.asked == []
    discover(consumer, "/files/a%20b%3Fc%23d%0D%0A/50%25..txt")
    assert site.asked[0][0].lower() == "/base/a%20b%3fc%23d%0d%0a/50%25..txt?key=1"


def test_the_spool_is_bounded(site, start_publisher, get, tmp_path):
    site.most_range_bytes = 0
    site.pages.update({"/base/g": BODY[::-1], "/base/large": BODY * 2})
    publisher = start_publisher(site.url, "--spool", "3MB", environment={"TMPDIR": str(tmp_path)})
    for name in "fgf":
        assert get(f"/files/{name}", publisher)[0] == site.pages[f"/base/{name}"]
    assert "--spool" in failure(tmp_path, "/files/large", publisher)
    assert list(tmp_path.glob("crumb-*")) == []
