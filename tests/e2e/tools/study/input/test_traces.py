"""Traces in every format and spelling, against a plain LRU and a plain timer."""

import bz2
import collections
import datetime
import functools
import gzip
import lzma
import random
import struct
import subprocess

import pytest
from pytest import approx

from harness import crumb, crumb_json
from scenarios import tiers, write

# 12 August 1995, 23:50 UTC. The trace runs on into the 13th, which shows that it is a day.
START = 808271400
OBJECTS, TTL_SECONDS = 20, 30.5


def make_requests(count=600):
    chance, time, requests = random.Random(1), START, []
    for _ in range(count):
        time += chance.choice([0, 0, 1, 2, 9])
        requests.append((time, int(200 * chance.random()**3)))
    return requests


REQUESTS = make_requests()


def lru_hits(requests, objects=OBJECTS):
    store, hits = collections.OrderedDict(), 0
    for _, name in requests:
        hits += store.pop(name, False)
        store[name] = True
        if len(store) > objects:
            store.popitem(last=False)
    return hits


def timer_hits(requests):
    last, hits = {}, 0
    for time, name in requests:
        hits += time - last.get(name, 0) < TTL_SECONDS
        last[name] = time
    return hits


def lines(pattern, head="", requests=REQUESTS):
    """`pattern` may use t (seconds), ms, d (a datetime), n (a number) and u (a URL)."""
    return head + "".join(
        pattern.format(t=time, ms=time * 1000, n=name, u=f"/p/{name % 7}?q={name}",
                       d=datetime.datetime.fromtimestamp(time, datetime.timezone.utc)) + "\n"
        for time, name in requests)


def scenario(folder, content, timer=False, workload=None, **keys):
    (folder / "trace").write_bytes(content.encode() if isinstance(content, str) else content)
    if timer:
        keys["policy"] = {"kind": "ttl", "ttl": f"{TTL_SECONDS}s"}
    else:
        keys = {"policy": {"kind": "lru"}, "store": {"objects": OBJECTS}, **keys}
    return write(folder, workload={"trace": "trace", **(workload or {})}, **keys)


def hits(report):
    return round(report["hit_rate"] * report["requests"])


def assert_read(folder, content, timed, command="sim", **workload):
    report = crumb_json(command, scenario(folder, content, timed, workload))
    assert report["requests"] == len(REQUESTS)
    assert hits(report) == (timer_hits if timed else lru_hits)(REQUESTS)
    trace = report["trace"]
    assert trace["names"] == len({name for _, name in REQUESTS})
    assert trace["seconds"] == (REQUESTS[-1][0] - REQUESTS[0][0] if timed else None)
    assert trace["broken_lines"] == trace["backward_times"] == 0


CSV = lines("{t},{u},100", "time,url,bytes\n")
LOG = 'h.example - - [{d:%d/%b/%Y:%H:%M:%S} +0000] "GET {u} HTTP/1.0" 200 5'
ORACLE = b"".join(struct.pack("<IQIq", time, name << 40, 100, -1) for time, name in REQUESTS)


def zstd(content):
    return subprocess.run(["zstd"], input=content, capture_output=True, check=True).stdout


TIMED = {
    "csv": CSV,
    "csv without a header": lines("{t},{u},100"),
    "csv of numbers": lines("{t},{n},100"),
    "tsv": lines("{u}\t200\t{t}", "Path\tStatus\tTimeStamp\n"),
    "tsv without a header": lines("{t}\t{u}"),
    "time id size": lines("{t} {n} 100"),
    "time id size, aligned": lines("  {t} {n:5}\t100 ", "# time id size\n"),
    "common log": lines(LOG),
    "combined log": lines(LOG + ' "http://a/[b]" "Agent, \\"1\\"; x"'),
    "log without a protocol": lines(LOG.replace(" HTTP/1.0", ""), "Server log\n"),
    "oracleGeneral": ORACLE,
    "byte-order mark": "\ufeff" + CSV,
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16BE without a mark": CSV.encode("utf-16-be"),
    "UTF-32": CSV.encode("utf-32"),
    "Latin-1": lines("{t};/caf\xe9{n}", "time;url\n").encode("latin-1"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "no last newline": CSV[:-1],
    "blank lines": "\n" + CSV.replace("\n", "\n \n,,\n"),
    "semicolons and decimal commas": lines("{t},25;{u};1,5", "TIME;URL;KB\n"),
    "title": "Requests, by time\nMade on 1995-08-14\n\n" + CSV,
    "title without a header": lines("{t},{u},100", "Requests\n"),
    "unknown headings": lines("{t},{u},100", "Zeit,Seite,Menge\n"),
    "an id beside the URL": lines("7,{t},{u}", "id,time,url\n"),
    "quotes": lines('"{t}", "{u},""x""","a\nb"', '"time","url","note"\n'),
    "milliseconds": lines("{ms},{u}"),
    "thousands": lines('"{t:,}",{u}', "time,url\n"),
    "date and time columns": lines("{d:%Y-%m-%d},{d:%H:%M:%S},{u}", "Date,Time,URL\n"),
    **{spelling: lines("{d:" + spelling + "};{u}", "time;url\n") for spelling in [
        "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000+02:00", "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S", "%-m/%-d/%y %-I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%Y%m%d%H%M%S",
        "%a, %d %b %Y %H:%M:%S GMT", "%B %-d, %Y %H:%M:%S", "%a %b %e %H:%M:%S %Y"]},
}
UNTIMED = {
    "numbers": lines("{n}"),
    "URLs": lines("{u}"),
    "names with spaces": lines("The film no.{n}x"),
    "a heading": lines("{u}", "URL\n"),
    "a title": lines("{n}", "Requests for August\n\nid\n"),
    "UTF-16 and CRLF": lines("{n}\r").encode("utf-16"),
    "name and size": lines("{u},100"),
    "a row number": lines("{t},{u}", "size,name\n"),
}


@pytest.mark.parametrize("case", TIMED)
def test_a_trace_with_times_reads_alike_however_it_is_saved(tmp_path, case):
    assert_read(tmp_path, TIMED[case], timed=True)


@pytest.mark.parametrize("case", UNTIMED)
def test_a_trace_without_times_reads_alike_however_it_is_saved(tmp_path, case):
    assert_read(tmp_path, UNTIMED[case], timed=False)


@pytest.mark.parametrize("pack", [gzip.compress, functools.partial(lzma.compress, preset=0), zstd])
@pytest.mark.parametrize("content", [CSV.encode("utf-16"), ORACLE], ids=["text", "binary"])
def test_packed_parts_are_joined_and_a_cut_one_is_refused(tmp_path, pack, content):
    packed = pack(content[:1001]) + pack(content[1001:])
    assert_read(tmp_path, packed, timed=True)
    assert "cut short" in crumb("sim", scenario(tmp_path, packed[:-9]), expect=2).stderr


@pytest.mark.parametrize("timed", [False, True])
def test_the_lab_replays_a_trace(tmp_path, timed):
    assert_read(tmp_path, CSV if timed else lines("{n}"), timed, command="lab")


@pytest.mark.parametrize("command", ["sim", "lab"])
def test_lru_is_exact_among_requests_of_one_second(tmp_path, command):
    assert hits(crumb_json(command, scenario(tmp_path, CSV))) == lru_hits(REQUESTS)


def test_a_trace_longer_than_every_buffer_is_streamed(tmp_path):
    requests = make_requests(40000)
    text = lines("{t},{u},\u20ac\r", "time,url,note\r\n", requests)
    report = crumb_json("sim", scenario(tmp_path, gzip.compress(text.encode("utf-16"), 1)))
    assert (report["requests"], hits(report)) == (len(requests), lru_hits(requests))


@pytest.mark.parametrize("content, workload", [
    (lines("{u},/other,{t}", "From,To,Seen\n"), {"columns": {"name": "from", "time": "SEEN"}}),
    (lines("5,{n},{t},7"), {"columns": {"name": 2, "time": 3}}),
    (lines("{t}0,{n}"), {"time_unit": "100ms"}),
])
def test_the_scenario_can_say_what_the_file_does_not(tmp_path, content, workload):
    assert_read(tmp_path, content, timed=True, **workload)


def test_times_and_columns_can_be_ignored(tmp_path):
    assert_read(tmp_path, CSV, timed=False, columns={"time": "none"})
    assert_read(tmp_path, lines("/a,{n},{n}"), timed=False, format="names")


def test_a_spreadsheets_dates_count_days(tmp_path):
    text = "".join(f"{time / 86400 + 25569:.9f},{name}\n" for time, name in REQUESTS)
    trace = crumb_json("sim", scenario(tmp_path, "time,name\n" + text))["trace"]
    assert trace["seconds"] == approx(REQUESTS[-1][0] - REQUESTS[0][0], abs=0.001)


TWO_DAYS = "time,url\n01/02/2024 23:00,/a\n02/02/2024 01:00,/a\n"


@pytest.mark.parametrize("order, hours", [("day-first", 2), ("month-first", 30 * 24 + 2)])
def test_the_order_of_day_and_month_can_be_given(tmp_path, order, hours):
    report = crumb_json("sim", scenario(tmp_path, TWO_DAYS, workload={"dates": order}))
    assert report["trace"]["seconds"] == hours * 3600


@pytest.mark.parametrize("content, workload, message", [
    (TWO_DAYS, {}, 'trace:3: "02/02/2024 01:00" could have the day or the month first'),
    (lines("{u},{u}", "name,url\n"), {},
     "trace:1: the name could be in any of the columns name, url"),
    (lines("{n},{n},{n},{n}"), {}, "the name could be in any of the columns 1, 2, 3, 4"),
    (lines("{t},{t},{u}", "time,ts,url\n"), {}, "the time could be in any of the columns time, ts"),
    (CSV, {"columns": {"name": "page"}}, "one of: time, url, bytes"),
    (CSV, {"columns": {"time": "url", "name": 3}}, "most others (600 of 600)"),
    (lines(LOG), {"columns": {"name": 2}}, "has no columns"),
    (CSV, {"zipf": 1}, "does not go with a trace"),
    (CSV, {"trace": "missing"}, "cannot open"),
    (CSV, {"trace": "."}, "not a plain file"),
    ("1 a 1\n9999999999 a 1\n1999999999 a 1\n", {}, "set workload.time_unit"),
    ("\n\n", {}, "holds no request"),
    ("url\n", {}, "holds no request"),
    ("time,url\n", {}, "holds no request"),
    (bz2.compress(b"a\n"), {}, "bzip2"),
    (random.Random(1).randbytes(4000), {}, "neither text nor"),
], ids=lambda value: "" if len(str(value)) > 40 else None)
def test_an_unclear_trace_is_refused_with_the_cause(tmp_path, content, workload, message):
    error = crumb("sim", scenario(tmp_path, content, workload=workload), expect=2).stderr
    assert "scenario.yaml:" in error and message in error


@pytest.mark.parametrize("command", ["sim", "lab", "model"])
def test_broken_lines_and_backward_times_are_reported(tmp_path, command):
    rows = CSV.splitlines(keepends=True)
    rows[100] = f"{START - 5}," + rows[100].split(",", 1)[1]
    rows[200:200] = ["soon,/a,1\n", f"{START},,1\n", "half a line\n", f'{START},"/open,1\n',
                     f"{START},/a,b,1\n", f"{START},/\0,1\n", "x" * 200000 + "\r\n", rows[0]]
    path = scenario(tmp_path, "".join(rows))
    report = crumb_json(command, path)
    assert report["requests"] == len(REQUESTS)
    assert command == "model" or hits(report) == lru_hits(REQUESTS)
    assert report["trace"].items() >= {"broken_lines": 8, "first_broken_line": 201,
                                       "backward_times": 1, "first_backward_line": 101}.items()
    text = crumb(command, path).stdout
    assert "8 broken lines, the first at line 201" in text
    assert "1 time that ran backwards, the first at line 101" in text


def test_a_plan_and_a_sweep_report_broken_lines_too(tmp_path):
    path = scenario(tmp_path, CSV + "half a line\n")
    assert crumb_json("plan", path, "--hit-rate", 0.4)["trace"]["broken_lines"] == 1
    assert "1 broken line" in crumb("plan", path, "--hit-rate", 0.4).stderr
    assert crumb("sim", path, "--sweep", "store.objects=5..8").stderr.count("1 broken line") == 1


def test_half_a_binary_record_is_reported(tmp_path):
    trace = crumb_json("sim", scenario(tmp_path, ORACLE[:-1]))["trace"]
    assert (trace["requests"], trace["broken_lines"]) == (len(REQUESTS) - 1, 1)


@pytest.mark.parametrize("workload, rate", [({}, 1000), ({"rate": 7}, 7)])
def test_a_trace_without_times_arrives_at_the_rate(tmp_path, workload, rate):
    report = crumb_json("sim", scenario(tmp_path, "a\n" * 20000, workload=workload, store=None,
                                        policy={"kind": "ttl", "ttl": f"{1 / rate}s"},
                                        tiers=tiers((2, 1))))
    assert report["hit_rate"] == approx(0.632, abs=0.015)  # 1 - 1/e


def test_warm_up_and_requests_cut_a_part_out(tmp_path):
    warm = sum(time < REQUESTS[0][0] + 300 for time, _ in REQUESTS)
    for requests, end in (None, len(REQUESTS)), (50, warm + 50):
        report = crumb_json("sim", scenario(tmp_path, CSV, warm_up="5min", requests=requests))
        assert report["requests"] == end - warm
        assert hits(report) == lru_hits(REQUESTS[:end]) - lru_hits(REQUESTS[:warm])
    assert "outlasts" in crumb("sim", scenario(tmp_path, CSV, warm_up="9h"), expect=2).stderr


def test_static_pins_a_traces_names(tmp_path):
    path = scenario(tmp_path, "/a\n/b\n/b\n/c\n" * 10,
                    policy={"kind": "static", "names": ["/c", "1..1"]})
    assert hits(crumb_json("sim", path)) == 9 + 19


def test_the_model_takes_popularity_and_rate_from_a_trace(tmp_path):
    text = "".join(f"{second} {name} 1\n" for second, name in enumerate("aabc" * 100))
    report = crumb_json("model", scenario(tmp_path, text, store=None,
                                          policy={"upper": 1, "cap": 1, "decay": "exponential",
                                                  "rate": 0.25}))
    # Each name is cached for rho / (1 + rho) of the time, and rho is 2 for a, and 1 for b and c.
    assert report["hit_rate"] == approx(0.5 * 2 / 3 + 0.5 * 1 / 2, abs=0.002)
