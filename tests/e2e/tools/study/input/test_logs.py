"""Logs as servers write them, block traces, sizes, and tables whose name would be a guess."""

import collections
import datetime
import json
import lzma
import random

import pytest
from pytest import approx

from harness import crumb, crumb_json
from scenarios import write

START = 1715731080  # 14 May 2024, two minutes before midnight
OBJECTS = 12
AGENT = "Mozilla/5.0+(Windows+NT+10.0;+Win64;+x64),+like+Gecko"
CHANCE = random.Random(2)
NAMES = [int(60 * CHANCE.random()**2) for _ in range(300)]


def size_of(name):
    return 1000 + 977 * name % 9000


def lru_hits(names, room, weigh=lambda name: 1):
    """The names of the requests that hit."""
    store, hits = collections.OrderedDict(), []
    for name in names:
        if name in store:
            store.move_to_end(name)
            hits.append(name)
        elif weigh(name) <= room:
            store[name] = weigh(name)
            while sum(store.values()) > room:
                store.popitem(last=False)
    return hits


def fields(index):
    name, time = NAMES[index], START + index
    return dict(i=index, t=time, d=datetime.datetime.fromtimestamp(time, datetime.timezone.utc),
                n=name, path=f"/p/{name % 7}.html", query=f"q={name}" if name >= 7 else "",
                dashed=f"q={name}" if name >= 7 else "-", size=size_of(name), agent=AGENT,
                url=f"/p/{name % 7}.html" + (f"?q={name}" if name >= 7 else ""),
                ip=f"192.0.2.{index * 7 % 250}", noise=index * 7919 % 1000,
                kind=["gif", "png", "jpeg"][name % 3])


def lines(pattern, head="", part=range(len(NAMES))):
    return head + "".join(pattern.format(**fields(index)) + "\n" for index in part)


def objects(make):
    return "".join(json.dumps(make(**fields(index))) + "\n" for index in range(len(NAMES)))


def scenario(folder, content, workload=None, **keys):
    (folder / "trace").write_bytes(content.encode() if isinstance(content, str) else content)
    return write(folder, workload={"trace": "trace", **(workload or {})},
                 **{"policy": {"kind": "lru"}, "store": {"objects": OBJECTS}, **keys})


IIS_HEAD = ("#Software: Microsoft Internet Information Services 10.0\n#Version: 1.0\n"
            "#Date: 2024-05-14 23:58:00\n#Fields: date time s-ip cs-method cs-uri-stem "
            "cs-uri-query c-ip cs(User-Agent) cs(Referer) sc-status sc-bytes time-taken\n")
IIS = ("{d:%F %T} 198.51.100.1 GET {path} {dashed} {ip} {agent} https://example.com/{i} 200 "
       "{size} {noise}")
CLOUDFRONT_HEAD = ("#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method "
                   "cs(Host) cs-uri-stem sc-status cs(Referer) cs(User-Agent) cs-uri-query\n")
CLOUDFRONT = ("{d:%F}\t{d:%T}\tLHR5\t{size}\t{ip}\tGET\td1.example.net\t{path}\t200\t-\t{agent}\t"
              "{dashed}")
HAPROXY = ("{ip}:{noise} [{d:%d/%b/%Y:%T}.655] web~ static/s1 10/0/30/69/+109 200 {size} - - ---- "
           '1/1/1/1/0 0/0 {{example.org|a [b] c}} {{}} "GET {url} HTTP/1.1"')
COMBINED = '{ip} - - [{d:%d/%b/%Y:%T} +0000] "GET {url} HTTP/1.1" 200 {size} "-" "{agent}"'
CADDY = objects(lambda t, url, size, ip, **_: {
    "level": "info", "ts": t + 0.25, "logger": "http.log.access.log0", "msg": "handled request",
    "request": {"remote_ip": ip, "method": "GET", "host": "example.org", "uri": url,
                "headers": {"User-Agent": ['"a]"; {b'], "Referer": ["/other"]},
                "tls": {"server_name": "example.org"}},
    "bytes_read": 0, "duration": 0.002, "size": size, "status": 200, "resp_headers": {}})
NGINX = objects(lambda d, url, size, ip, i, **_: {
    "time_local": f"{d:%d/%b/%Y:%T} +0000", "remote_addr": ip, "remote_user": "",
    "request": f"{'GET' if i % 2 else 'HEAD'} {url} HTTP/1.1", "status": "200",
    "body_bytes_sent": str(size), "request_time": "0.001", "http_referer": f"http://a/{i}"})

LOGS = {
    "IIS": ("w3c", lines(IIS, IIS_HEAD)),
    "IIS, restarted with other fields": ("w3c", lines(IIS, IIS_HEAD, range(100)) + lines(
        "{size} {dashed} {path} {d:%T %F}", "#Software: IIS\n#Fields: cs-uri\n#Fields: sc-bytes "
        "cs-uri-query cs-uri-stem time date\n", range(100, 200)) + lines(IIS, IIS_HEAD,
                                                                         range(200, 300))),
    "IIS in UTF-16": ("w3c", lines(IIS, IIS_HEAD).replace("\n", "\r\n").encode("utf-16")),
    "W3C without dates": ("w3c", lines('{d:%T} "a b" {url} {size}',
                                       "#Fields: time cs(User-Agent) cs-uri bytes\n")),
    "CloudFront": ("w3c", lines(CLOUDFRONT, CLOUDFRONT_HEAD)),
    "CloudFront, joined": ("w3c", "".join(lines(CLOUDFRONT, CLOUDFRONT_HEAD, range(at, at + 2))
                                          for at in range(0, 300, 2))),
    "S3": ("log", lines('79a5 media [{d:%d/%b/%Y:%T} +0000] {ip} - 3E{i} REST.GET.OBJECT a/{n} '
                        '"GET /a/{n}?X-Amz-Signature={i} HTTP/1.1" 206 - 10 {size} 70 10 "-" '
                        '"aws-cli/2 "x" y" - s9lz= SigV4')),
    "HAProxy": ("log", lines(HAPROXY)),
    "HAProxy in syslog": ("log", lines("{d:%b %e %T} lb haproxy[14389]: " + HAPROXY + " 0/0 -")),
    "a load balancer": ("log", lines('https {d:%FT%T}.186641Z app/lb {ip}:1 10.0.0.1:80 0.0 0.1 '
                                     '0.0 200 200 34 {size} "GET https://a:443{url} HTTP/1.1"')),
    "Combined": ("log", lines(COMBINED)),
    "Combined, with xz": ("log", lzma.compress(lines(COMBINED).encode(), preset=0)),
    "Caddy": ("json", CADDY),
    "nginx": ("json", NGINX),
    "nginx, with some slashes escaped": ("json", NGINX.replace("GET /p/", "GET \\/\\u0070\\x2F")),
    "nginx in syslog": ("json", "".join(f"May 14 23:58:00 web nginx: {line}\n"
                                        for line in NGINX.splitlines())),
    "nginx, in an array": ("json", "[\n" + ",\n".join(NGINX.splitlines()) + "\n]\n"),
    "nginx, with a path and a query": ("json", objects(lambda t, d, path, query, size, ip, **_: {
        "host": ip, "time": 0.5, "msec": f"{t}.000", "time_iso8601": d.isoformat(), "uri": path,
        "args": query or None, "bytes_sent": size + 200, "body_bytes_sent": size})),
    "nginx, with every spelling": ("json", objects(lambda d, path, url, size, **_: {
        "@timestamp": d.isoformat(), "uri": path, "request": f"GET {url} HTTP/2.0",
        "request_uri": url, "bytes": size})),
    "a header in a comment": ("table", lines("{t}000,1,k{n},{size}", "# From our proxy, v2\n"
                                             "# timestamp (ms), op type [Put:0, Get:1], object id, "
                                             "object size (byte)\n#\n")),
    "a comma after each row": ("table", lines("{t},1,{n},{size},", "# time,op,key,size,\n")),
    "a labelled comment": ("table", lines("{noise},{size},{n},{t}", "% Columns: x size key ts\n")),
    "comments among the rows": ("table", lines("{t} {n} {size}\n# a b c", "# made up\n")),
    "Wikimedia": ("table", lines("{i}\t-83{n}\t{kind}\t{size}\t0.{noise}", "relative_unix\t"
                                 "hashed_path_query\timage_type\tresponse_size\ttime_firstbyte\n")),
}


@pytest.mark.parametrize("case", LOGS)
def test_a_log_gives_its_names_times_and_sizes_with_no_keys(tmp_path, case):
    report = crumb_json("sim", scenario(tmp_path, LOGS[case][1]))
    assert report["trace"].items() >= {
        "format": LOGS[case][0], "requests": len(NAMES), "names": len(set(NAMES)),
        "seconds": len(NAMES) - 1, "bytes": sum(map(size_of, set(NAMES))), "broken_lines": 0,
        "backward_times": 0}.items()
    hits = lru_hits(NAMES, OBJECTS)
    assert report["hit_rate"] == approx(len(hits) / len(NAMES))
    assert report["byte_hit_rate"] == approx(sum(map(size_of, hits)) / sum(map(size_of, NAMES)))


def test_one_path_on_two_hosts_is_two_names(tmp_path):
    both = CADDY + CADDY.replace('"host": "example.org"', '"host": "example.net"')
    assert crumb_json("sim", scenario(tmp_path, both))["trace"]["names"] == 2 * len(set(NAMES))
    by_path = scenario(tmp_path, both, {"columns": {"name": "request.uri"}})
    assert crumb_json("sim", by_path)["trace"]["names"] == len(set(NAMES))


def test_a_servers_messages_are_left_out_and_counted(tmp_path):
    messages = ('{"level":"info","ts":1,"logger":"tls","msg":"renewed"}\n' * 400
                + CADDY.splitlines()[0].replace("access.log0", "error") + "\n")
    trace = crumb_json("sim", scenario(tmp_path, messages + CADDY + CADDY[:90]))["trace"]
    assert (trace["requests"], trace["other_lines"], trace["broken_lines"]) == (len(NAMES), 401, 1)


@pytest.mark.parametrize("numbered", [False, True])
def test_a_row_of_an_arc_trace_asks_for_a_run_of_blocks(tmp_path, numbered):
    runs = [(3 * name, 1 + name % 4) for name in NAMES]
    blocks = [first + step for first, count in runs for step in range(count)]
    text = "".join(f"{first} {count} 0 {index * numbered}\n"
                   for index, (first, count) in enumerate(runs))
    report = crumb_json("sim", scenario(tmp_path, text))
    assert report["trace"].items() >= {"format": "arc", "requests": len(blocks),
                                       "names": len(set(blocks))}.items()
    assert report["hit_rate"] == approx(len(lru_hits(blocks, OBJECTS)) / len(blocks))


def test_time_id_size_with_a_fourth_column_is_not_arc(tmp_path):
    trace = crumb_json("sim", scenario(tmp_path, lines("{i} {n} {size} 0")))["trace"]
    assert (trace["format"], trace["names"]) == ("table", len(set(NAMES)))


@pytest.mark.parametrize("content, message", [
    (lines("{t}\t-83{n}\t{kind}\t{size}", "ts\tdigest\ttype\tsize\n"),
     "any of the columns digest, type; name one, as in `columns: {name: digest}`"),
    (lines("{i},{t},{n}", "id,time,product\n"), "`columns: {name: product}`"),
    (lines("{t} 1 {n}"), "any of the columns 2, 3"),
    (lines("{t},http://a/,{n}", "time,site,product\n"), "any of the columns site, product"),
    (objects(lambda url, d, **_: {"log": f"GET {url} took long", "time": d.isoformat()}),
     "any of the columns log"),
    (objects(lambda url, path, **_: {"url": url, "path": path}), "any of the columns url, path"),
    (lines("{d:%F %T} {ip} {n}", "#Fields: date time c-ip cs-bytes\n"), "c-ip, cs-bytes"),
    (json.dumps([{"url": "/a"}, {"url": "/b"}]), "one object on each line"),
    (json.dumps([{"url": "/a"}] * 30000), "one object on each line"),
    (json.dumps({"url": "/a", "time": 1}, indent=1), "one object on each line"),
], ids=lambda value: "" if len(value) > 30 else None)
def test_a_name_that_would_be_a_guess_is_refused_with_the_candidates(tmp_path, content, message):
    assert message in crumb("sim", scenario(tmp_path, content), expect=2).stderr


def test_an_object_is_as_large_as_its_largest_response(tmp_path):
    text = "".join(f'::1 - - [14/May/2024:10:00:00 +0000] "GET {url} HTTP/1.1" {answer}\n'
                   for url, answer in [("/a", "206 10"), ("/a", "200 900"), ("/a", "304 -"),
                                       ("/b", "200 300")])
    report = crumb_json("sim", scenario(tmp_path, text))
    assert (report["trace"]["bytes"], report["byte_hit_rate"]) == (1200, approx(1800 / 3000))


@pytest.mark.parametrize("content, workload, unit", [
    (lines("{url},{size}", "url,size (KiB)\n"), {}, 1024),
    (lines("{url},{noise},{size}", "url,a,b\n"), {"columns": {"size": "b"}}, 1),
    (lines(COMBINED), {"columns": {"size": "none"}}, None),
    (lines("{url},{size}", "url,size (blocks)\n"), {}, None),
], ids=["KiB", "given", "none", "an unknown unit"])
def test_sizes_have_a_unit_and_a_column(tmp_path, content, workload, unit):
    trace = crumb_json("sim", scenario(tmp_path, content, workload))["trace"]
    assert trace["bytes"] == (unit and unit * sum(map(size_of, set(NAMES))))


@pytest.mark.parametrize("room", [5000, 60000])
def test_a_store_in_bytes_evicts_until_an_object_fits(tmp_path, room):
    report = crumb_json("sim", scenario(tmp_path, lines(COMBINED), store={"size": f"{room}B"}))
    hits = lru_hits(NAMES, room, size_of)
    assert report["hit_rate"] == approx(len(hits) / len(NAMES))
    assert report["byte_hit_rate"] == approx(sum(map(size_of, hits)) / sum(map(size_of, NAMES)))


def test_the_lab_counts_bytes_as_the_simulator_does(tmp_path):
    path = scenario(tmp_path, lines(COMBINED))
    assert crumb_json("lab", path)["byte_hit_rate"] == crumb_json("sim", path)["byte_hit_rate"]


@pytest.mark.parametrize("command", ["model", "lab"])
def test_only_the_simulator_has_a_store_for_objects_of_many_sizes(tmp_path, command):
    path = scenario(tmp_path, lines(COMBINED), store={"size": "50KiB"})
    assert "store in bytes" in crumb(command, path, expect=2).stderr


def test_objects_of_one_size_turn_a_store_in_bytes_into_one_of_objects(tmp_path):
    path = scenario(tmp_path, lines(COMBINED), {"object_size": "1KiB"}, store={"size": "7.5KiB"})
    assert crumb_json("sim", path)["hit_rate"] == approx(len(lru_hits(NAMES, 7)) / len(NAMES))
