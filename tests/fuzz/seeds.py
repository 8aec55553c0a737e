"""Valid inputs for each fuzz target to start from, written with the tests' own encoders."""

import gzip
import socket
import lzma
import struct

import frames
import ndn
import streams
from harness import ROOT
from nfd import management

NONCE = b"abcd"
USER, SMALL_USER, UPSTREAM, UPSTREAM_TOO, PEER, PEER_TOO, APP, APP_TOO = range(8)
RELOAD = 0xc0
MAC, FAR_MAC = frames.mac("02:00:00:00:00:01"), frames.mac("02:00:00:00:00:02")
IP, FAR_IP = "198.18.0.2", "198.18.0.1"


def records(*pairs):
    """As fuzz_next reads them."""
    return b"".join(struct.pack("!BH", choices, len(wire) - 1) + wire for choices, wire in pairs)


def walker(flags=0, hops=2, entry=0, visited=()):
    return struct.pack(f"!BBBII{len(visited)}I", 1, flags, hops, 5000, entry, *visited)


def command(verb, **fields):
    return streams.command_name(verb, "/a", **fields)


INTEREST = ndn.interest("/a/b", NONCE)
DATA = ndn.data("/a/b", b"x" * 300, freshness_ms=1000, final_block="seg=1", content_type=0)
SUMMARY = ndn.data("/summary", struct.pack("!QHHI", 1, 1, 0, 9000) + b"\xff" * 1024)
PACKETS = [
    INTEREST, DATA, ndn.tlv(ndn.LP_PACKET), ndn.tlv(ndn.INTEREST, ndn.tlv(ndn.NAME, b"\x08\x01a")),
    ndn.interest("/a", b"efgh", 100, True, True, 3, "/hint"),
    ndn.interest("/a/v=3/seg=300/32=metadata/.../1=" + "d" * 32, NONCE),
    ndn.lp(INTEREST, b"token", ndn.NO_ROUTE, 1), ndn.lp(INTEREST, walker=walker()),
    *ndn.fragments(DATA, 200),
]
# At the bound on size, where adding a nonce or an envelope matters.
LONG_NAME = "/a/" + "n" * 8785
LARGE = [ndn.tlv(ndn.INTEREST, ndn.tlv(ndn.NAME, ndn.components(LONG_NAME))),
         ndn.lp(ndn.interest(LONG_NAME[:-6], NONCE), bytes(32)), ndn.data("/a/b", bytes(8745))]


def request(verb, **fields):
    argument = ndn.tlv(ndn.GENERIC, ndn.tlv(104, management.encode(**fields)))
    return ndn.components(f"/localhost/nfd/{verb}") + argument


def dataset(name, rest=b""):
    return ndn.interest(ndn.components(f"/localhost/nfd/{name}") + rest, NONCE, can_be_prefix=True)


ANNOUNCEMENT = ndn.tlv(ndn.INTEREST, b"".join([
    ndn.tlv(ndn.NAME, ndn.components("/localhost/nfd/rib/announce") + ndn.tlv(2, bytes(32))),
    ndn.tlv(36, ndn.data("/a/32=PA/v=1/seg=0", content_type=5, content=ndn.tlv(109, 900) + ndn.tlv(
        253, ndn.tlv(254, b"19700101T000000") + ndn.tlv(255, b"20990101T000000"))))]))
# The faces of the file have the first four ids from 256.
REQUESTS = [
    request("faces/create", uri="udp4://127.0.0.1:9", persistency=2, mtu=300, flags=0, mask=2),
    request("faces/create", uri="ether://[02:00:00:00:00:01]", local_uri="dev://a"),
    request("faces/update", flags=1, mask=1), request("faces/update", face_id=256, mtu=400),
    request("rib/register", name="/a", face_id=259, origin=128, cost=1, flags=3, expiry_ms=9000),
    request("fib/add-nexthop", name="/a/b"), request("cs/config", capacity=1, flags=1, mask=3),
    request("strategy-choice/set", name="/a", strategy=management.MULTICAST + "/v=5"),
    request("strategy-choice/unset", name="/a"), request("faces/destroy", face_id=260),
    request("cs/erase", name="/a", count=1),
]


def management_talks():
    commands = [(APP, ndn.interest(name, NONCE)) for name in REQUESTS]
    query = ndn.tlv(150, ndn.tlv(105, 256) + ndn.tlv(131, b"udp4") + ndn.tlv(132, 0))
    datasets = [(APP_TOO, dataset(name)) for name in (
        "status/general", "faces/list", "faces/channels", "fib/list", "rib/list", "cs/info",
        "strategy-choice/list", "faces/list/v=1/seg=0", "faces/events/seq=0")]
    directed = ndn.tlv(ndn.LP_PACKET, ndn.tlv(816, 256) + ndn.tlv(ndn.FRAGMENT, INTEREST))
    yield [(APP_TOO, dataset("faces/events")), *commands[:8], (USER, INTEREST), (APP, DATA),
           *datasets, *commands[8:]]
    yield [(APP, ANNOUNCEMENT), (APP, dataset("faces/query", ndn.tlv(ndn.GENERIC, query))),
           commands[2], commands[4], (APP, directed), (UPSTREAM, DATA),
           (PEER_TOO, ndn.interest("/localhop/nfd/crumb/neighbour", NONCE)), (RELOAD, b"\x11\x02")]


def conversations():
    for talk in management_talks():
        yield b"\x19\x01" + records(*talk)
    ask = (USER, INTEREST)
    later = 3 << 3  # by when a search is over
    for settings in (b"\x00\x00", b"\x19\x21", b"\x27\xc1", b"\x45\x02", b"\x80\x03",
                     b"\xc0\x04", b"\x00\x19"):
        for talk in (
            [ask, (SMALL_USER, PACKETS[4]), (UPSTREAM | later, DATA), (SMALL_USER, INTEREST)],
            [ask, (UPSTREAM | later, ndn.lp(INTEREST, nack=ndn.NO_ROUTE)), (UPSTREAM_TOO, DATA)],
            [ask, (PEER, DATA), (PEER_TOO, PACKETS[7])],
            [(PEER, PACKETS[7]), ask, (PEER, ndn.lp(INTEREST, walker=walker(flags=1, hops=0)))],
            [(APP, ndn.interest(command("register", cost=1, expiry_ms=900), NONCE)), ask,
             (APP | later, DATA), (APP, ndn.interest(command("unregister"), NONCE))],
            [(APP_TOO, packet) for packet in PACKETS],
            [ask, (UPSTREAM | later, DATA), (RELOAD, b"\x11\x02"), (USER, PACKETS[4]),
             (RELOAD, b"\x20\x04"), (UPSTREAM, DATA), ask],
            [ask, *((PEER + step % 2, ndn.lp(INTEREST, walker=walker(step << 4, entry=7)))
                    for step in range(1, 7)), (PEER, ndn.lp(DATA, walker=walker(7 << 4, entry=7)))],
            [(PEER, ndn.lp(SUMMARY, walker=walker(8 << 4, 0))), ask, (PEER, DATA)],
        ):
            yield settings + records(*talk)
    for packet in LARGE:
        yield b"\0\1" + records((SMALL_USER, INTEREST), (UPSTREAM | later, packet))


def ipv6(protocol, payload, to="fd00::2"):
    ends = b"".join(socket.inet_pton(socket.AF_INET6, end) for end in ("fd00::1", to))
    header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, 255) + ends
    return frames.ether(MAC, FAR_MAC, 0x86dd, header + payload)


def ipv4(payload, protocol=17, vlan=None, **fields):
    packet = frames.ipv4(FAR_IP, IP, payload, **fields)
    packet = packet[:9] + bytes([protocol]) + packet[10:]
    return frames.ether(MAC, FAR_MAC, frames.IPV4, packet, vlan)


def ethernet():
    udp = frames.udp(FAR_IP, IP, DATA)
    arp = b"\0\1\x08\0\6\4\0\1" + FAR_MAC + socket.inet_aton(FAR_IP)
    arp += bytes(6) + socket.inet_aton(IP)
    target = socket.inet_pton(socket.AF_INET6, "fd00::2")
    for group in (
        [ipv4(udp)], [ipv4(udp, options=b"\1" * 4)], [ipv6(17, udp)],
        [frames.ether(MAC, FAR_MAC, frames.NDN, INTEREST)],
        [frames.ether(b"\xff" * 6, FAR_MAC, frames.ARP, arp)],
        [ipv4(b"\x08" + bytes(15), protocol=1)], [ipv6(58, b"\x80" + bytes(15))],
        [ipv6(58, b"\x87" + bytes(7) + target + b"\1\1" + FAR_MAC)],
        [ipv6(58, b"\x88" + bytes(7) + target + b"\2\1" + FAR_MAC)],
        [ipv4(udp[:64], fragment=0x2000), ipv4(udp[64:], fragment=8)],
        [ipv6(44, struct.pack("!BBHI", 17, 0, 1, 7) + udp[:64]),
         ipv6(44, struct.pack("!BBHI", 17, 0, 64, 7) + udp[64:])],
    ):
        yield records(*((3, frame) for frame in group))
    yield records((7, ipv4(udp, vlan=4)))


def examples(*patterns):
    found = [path.read_bytes() for pattern in patterns
             for path in sorted((ROOT / "docs/examples").glob(pattern))]
    return found + [found[0].decode().encode("utf-16")]


EDGES = b"# links\norigin a\na b\nb,c\nc origin\nx y\n"
GRAPHML = b"""<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d" for="node" attr.name="label"/><graph><node id="0"><data key="d">A &amp; B</data></node>
<node id="1"/><node id="2"/><edge source="0" target="1"/><edge source="1" target="2"/>
</graph></graphml>
"""
LOAD = b"workload: {names: 100, zipf: 1, rate: 10}\n"
TRACES = [
    b"/a\n/b\n/a\n", b'time,name\n1.5,"/a,b"\n2,/c\n', b"2024-01-02T03:04:05Z\t/a\t100\n" * 3,
    b'::1 - - [10/Oct/2024:13:55:36 -0700] "GET /a?b HTTP/1.1" 200 23 "-" "x"\n' * 2,
    b"date;url\n13/01/2024 10:00;/a\n14/01/2024 10:00;/b\n",
    b"".join(struct.pack("<IQIq", time, time % 2, 100, -1) for time in range(1, 5)),
    b"#Fields: date time cs-uri-stem cs-uri-query sc-bytes\n2024-01-02 03:04:05 /a b=1 9\n"
    b"#Fields: time cs(Host) cs-uri\n23:59:59\ta\t/b\n",
    b'{"ts":1.7e9,"logger":"http.log.access","request":{"uri":"\\/\\u00e9","h":["]"]},"size":9}\n',
    b'a[1]: ::1 [02/Jan/2024:03:04:05.6] f b/s 0/0/0/1/1 200 9 - - ---- {a} "GET /a HTTP/1.1"\n'
    b'o b [02/Jan/2024:03:04:06 +0000] ::1 - 1 REST.GET.OBJECT a "GET /a HTTP/1.1" 200 - 1 9\n',
    b"# time (ms), op [a, b], key, size\n1,1,a,9\n2,1,b,9\n", b"7 3 0 0\n1 2 0 1\n",
]
# One raw block.
ZSTD = b"\x28\xb5\x2f\xfd\x20\x09\x49\0\0" + TRACES[0]

SEEDS = {
    "packet": PACKETS + LARGE,
    "fragments": [records(*((0, piece) for piece in ndn.fragments(DATA, size)[::order]))
                  for size in (8, 200) for order in (1, -1)]
    + [records(*((0, piece) for piece in ndn.fragments(LARGE[2], 1400)))],
    "stream": [b"\x05" + b"".join(PACKETS), b"\xff" + ndn.data("/big", bytes(8000))],
    "handshake": [b"GET / HTTP/1.1\r\nUpgrade: websocket\r\nConnection: a, Upgrade\r\nVia: b\r\n"
                  b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + b"A" * 22 + b"==\r\n"
                  b"Origin: " + origin + b"\r\n\r\n"
                  for origin in (b"http://[::1]:80", b"http://127.0.0.1", b"https://app.example")],
    "websocket": [b"\3\x02\x81" + bytes(4) + b"\x05\x89\x81" + bytes(5) + b"\x80\x81" + bytes(5)
                  + b"\x82\xfe\x01\x04" + bytes(4) + ndn.tlv(6, bytes(256))
                  + b"\x88\x80" + bytes(4)],
    "response": [
        b'\6Content-Range:bytes 0-0/9\0ETag:"a"\0Cache-Control:s-maxage=5, x="a,\\"", private\0',
        b"\0Date:Mon, 01 Jan 2024 00:00:00 GMT\0Expires:0\0Age:3\0Vary:*\0Retry-After:9\0",
        b"\0Content-Encoding:gzip\0\0" + gzip.compress(b"abc" * 99, mtime=0),
        b"\0Content-Encoding:deflate\0\0KLJ\6\0", b"\0Content-Encoding:zstd\0\0" + ZSTD,
        b"\3Content-Encoding:identity, br\0\0@\0\x10hello\3"],
    "exclude": [b"*.log\0a/b.log", b"/a/**/[bc]?/\0a/x/y/b1/z"],
    "walker": [walker(), walker(2, 200), walker(0, 3, 9, (1, 5))],
    "command": [command("register", face_id=1, origin=65, cost=2, expiry_ms=9),
                *REQUESTS, ANNOUNCEMENT,
                command("unregister"), ndn.tlv(101, ndn.tlv(102, 200) + ndn.tlv(103, b"OK"))],
    "router": list(conversations()),
    "frame": list(ethernet()),
    "port": list(ethernet()),
    "text": [b"/a%20b/v=3/32=x/.../sha256digest=" + b"0" * 64, b"udp://[::1]:6363?mtu=1400",
             b"tcp://localhost", b"unix:///run/a.sock", b"ether://02:00:00:00:00:01", b"10.0.0.0/8",
             b"1_000", b"1.5GiB", b"5ms", b"true", b"a/%2e%2e/b", b"http://localhost/files/a"],
    "fetch": [ndn.tlv(ndn.NAME, ndn.components("/a/v=1")) + ndn.tlv(0xF502, 9)
              + ndn.tlv(0xF580, b"a/b"), b"<a>\0b/\0", b"http://h/a/../%2e/b%20c/?d",
              b"bytes=1-5, 7-,-3", b'W/"0", "1"', b"Sun, 06 Nov 1994 08:49:37 GMT"],
    "config": examples("router-*.yaml") + [
        b"listen: &a [tcp://0.0.0.0, unix:///a]\nroutes: [{prefix: /a, via: *a, select: winner}]\n"
        b"guard: {allow: [10.0.0.0/8], trust: fd00::/8, rate: 5, face_share: 1}\ncores: [0]\n"
        b"registration: {allow: 10.0.0.0/8, idle: 1s}\npolicy: {kind: static, names: [/a, /b]}\n"],
    "scenario": examples("scenario-*.yaml", "selection-*.yaml") + [
        LOAD + b"topology: {kind: grid, width: 3, height: 2}\n",
        LOAD + b"topology: {kind: random, routers: 9, radius: 0.9}\n",
        LOAD + b"topology: {file: a, origin: a, unreachable: drop}\n%%\n" + EDGES,
        b"workload: {trace: a}\n%%\n" + TRACES[1]],
    "disk": [struct.pack("<QQQHHI", 0, 1, 10**10, len(data), key_size, 0) + data
             for data, key_size in ((DATA, 0), (ndn.data("/a/b", bytes(300)), 3))]
    + [struct.pack("<IIHHHH", 0, 1, 0xc7b5, 9, 3, 3) + ndn.components("/a") + bytes(5),
       ndn.tlv(101, ndn.tlv(102, 200) + ndn.tlv(954, bytes(6)) + ndn.tlv(954))],
    "topology": [EDGES, GRAPHML, GRAPHML.decode().encode("utf-16"),
                 b'<?xml version="1.0" encoding="latin-1"?><graphml><key id="d" attr.name="delay">'
                 b'<default>1</default></key><node id="\xe9"/><node id="b"/>'
                 b'<edge source="\xe9" target="b"><data key="d">2ms</data></edge></graphml>',
                 b"from,to,bw (Gbps)\na,b,1\n", b"A,+X1 B,+Y2 7\nB,+Y2 C3 1\n",
                 b"1 @A + bb (2) -> <2> {-9} =a r0\n-9 =x r1\n",
                 b"router\na NA 1 1\nb NA 1 2\nlink\na b 10Mbps 1 10ms 20\n",
                 b"[nodes]\na: _\nb: _\n[links]\na:b delay=10ms bw=10\n"],
    "trace": [b"\0" + trace for trace in [*TRACES, gzip.compress(TRACES[1], mtime=0), ZSTD,
                                          lzma.compress(TRACES[1], preset=0),
                                          TRACES[1].decode().encode("utf-16")]],
}


def write(target, folder):
    """Writes the target's seeds, and returns them with the inputs that once made it fail."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"seed-{index}" for index in range(len(SEEDS[target]))]
    for path, seed in zip(paths, SEEDS[target]):
        path.write_bytes(seed)
    return paths + sorted((ROOT / "tests/fuzz/found" / target).glob("*"))
