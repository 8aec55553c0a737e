"""Ports on net_tap, with the kernel or a raw socket at the other end."""

import contextlib
import os
import socket
import subprocess

import pytest

import apps
import frames
import harness
import ndn
from namespaces import ip

PORT_MAC = "02:00:00:00:00:02"
NEAR = {4: "198.18.0.1", 6: "fd18::1"}
PORT = {4: "198.18.0.2", 6: "fd18::2"}
FAR = {4: "198.19.0.1", 6: "fd19::1"}
versions = pytest.mark.parametrize("version", [4, 6])


@pytest.fixture
def start_tap(private_network, start_router):
    """start_tap(port={...}, **settings) gives a router whose tap has the kernel on NEAR and FAR."""
    def start(port=(), **settings):
        port = {"device": "net_tap0,iface=crumb0", "mac": PORT_MAC,
                "address": [f"{PORT[4]}/24", f"{PORT[6]}/64"], **dict(port)}
        router = start_router(ports=[port], **settings)
        ip(f"link set crumb0 mtu {port.get('mtu', 1500)} up",
           *(f"address add {hosts[4]}/24 dev crumb0" for hosts in (NEAR, FAR)),
           *(f"address add {hosts[6]}/64 dev crumb0 nodad" for hosts in (NEAR, FAR)))
        return router
    return start


@pytest.fixture
def open_wire(cleanup):
    return lambda: cleanup.enter_context(contextlib.closing(frames.Wire("crumb0")))


def upstream(host):
    return harness.udp_uri(host, 7000)


@versions
def test_a_kernel_socket_gets_data_through_a_tap(start_tap, start_producer, connect, version):
    router = start_tap(upstream=upstream(NEAR[version]))
    producer = start_producer(host=NEAR[version], port=7000)
    consumer = connect((PORT[version], 6363))
    # Odd and even sizes, with and without a token, from upstream and from the store.
    for name in ("/a", "/ab", "/a", "/ab"):
        assert consumer.ask(name).content == apps.content_of(name)
        consumer.send(ndn.lp(ndn.interest(name), token=b"odd"))
        reply = consumer.receive()
        assert (reply.token, reply.content) == (b"odd", apps.content_of(name))
    assert producer.asked == {"/a": 1, "/ab": 1}
    stats = router.settled(8)
    assert stats["hits"] == 6 and stats["ports"]["solicitations"] >= 1


@versions
def test_a_port_answers_ping(start_tap, version):
    start_tap()
    subprocess.run(["ping", "-c1", "-w20", "-s1001", "-Mdo", PORT[version]], check=True)
    assert PORT_MAC in ip("neighbour show")


@versions
def test_an_upstream_outside_the_subnet_is_reached_by_the_gateway(
        start_tap, start_producer, connect, version):
    router = start_tap(port={"gateway": NEAR[version]}, upstream=upstream(FAR[version]))
    start_producer(host=FAR[version], port=7000)
    assert connect(router).ask("/far").content == apps.content_of("/far")
    assert router.stats()["ports"]["solicitations"] >= 1


@versions
def test_the_largest_data_crosses_the_least_mtu(start_tap, start_producer, connect, version):
    content = os.urandom(8700)
    router = start_tap(port={"mtu": 1280}, upstream=upstream(NEAR[version]))
    start_producer(lambda asked: ndn.data(asked.name, content), host=NEAR[version], port=7000)
    consumer = connect((PORT[version], 6363))
    assert [consumer.ask("/big").content for _ in range(2)] == [content, content]
    stats = router.settled(2)
    assert stats["ports"]["reassembled"] == 1 and stats["packets"]["sent"] == 1 + 2 * 8


def test_two_workers_share_the_queues_of_a_tap(start_tap, start_producer, connect):
    router = start_tap(workers=2, upstream=upstream(NEAR[4]))
    producer = start_producer(host=NEAR[4], port=7000)
    for consumer in [connect((PORT[4], 6363)) for _ in range(8)]:
        for name in ("/1", "/2", "/3", "/4", "/5"):
            assert consumer.ask(name).content == apps.content_of(name)
    assert producer.total == 5 and router.settled(40)["hits"] == 35


def test_a_silent_next_hop_is_counted(start_tap, connect):
    router = start_tap(upstream="udp://198.18.0.77")
    connect(router).send(ndn.interest("/nobody"))
    stats = router.wait_for(lambda stats: stats["drops"]["no_neighbour"] == 1)
    assert 1 <= stats["ports"]["solicitations"] <= 6


@pytest.mark.parametrize("via", ["02:00:00:00:00:77", "01:00:5e:00:17:aa"])
@pytest.mark.parametrize("vlan", [None, 100])
def test_ethernet_faces_forward_and_cache(start_tap, open_wire, via, vlan):
    router = start_tap(port={"vlan": vlan} if vlan else {}, upstream=f"ether://{via}")
    wire, port = open_wire(), frames.mac(PORT_MAC)
    user, server = frames.mac("02:00:00:00:00:55"), frames.mac("02:00:00:00:00:77")
    data = ndn.data("/e", os.urandom(3000))

    def reply():
        reassembler, packet = ndn.Reassembler(), None
        while packet is None:
            payload, to, tag = wire.receive(frames.NDN)
            assert len(payload) <= 1500 and tag == vlan
            packet = reassembler.take(payload)
        return packet, to

    wire.send(frames.ether(port, user, frames.NDN, ndn.interest("/e"), vlan))
    interest, to = reply()
    assert (interest.name, to) == ("/e", frames.mac(via))
    for piece in ndn.fragments(data, 1400):
        wire.send(frames.ether(port, server, frames.NDN, piece, vlan))
    for _ in range(2):
        packet, to = reply()
        assert (packet.wire, to) == (data, user)
        wire.send(frames.ether(port, user, frames.NDN, ndn.interest("/e"), vlan))
    assert router.settled(3)["hits"] == 2


def test_a_tagged_port_takes_udp_on_its_vlan_only(start_tap, producer, open_wire):
    router = start_tap(port={"vlan": 100}, upstream=producer.uri)
    wire = open_wire()
    for name, tag in (("/bare", None), ("/other", 101), ("/ours", 100 | 5 << 13)):
        packet = frames.ipv4(NEAR[4], PORT[4], frames.udp(NEAR[4], PORT[4], ndn.interest(name)))
        wire.send(frames.ether(frames.mac(PORT_MAC), wire.mac, frames.IPV4, packet, tag))
    packet, to, tag = wire.receive(frames.IPV4)
    assert (ndn.decode(frames.udp_payload(packet)).name, to, tag) == ("/ours", wire.mac, 100)
    router.settled(1)


def test_bad_frames_are_counted_and_stop_nothing(start_tap, producer, open_wire):
    router = start_tap(upstream=producer.uri)
    wire = open_wire()
    datagram = frames.udp(NEAR[4], PORT[4], ndn.interest("/good"))
    good = frames.ipv4(NEAR[4], PORT[4], datagram)
    first_piece = frames.ipv4(NEAR[4], PORT[4], datagram[:8], fragment=0x2000)
    for packet in (good[:8] + b"\x01" + good[9:],
                   good[:-1] + bytes([good[-1] ^ 1]),
                   frames.ipv4(NEAR[4], PORT[4], datagram + bytes(99))[:50],
                   frames.ipv4("127.0.0.1", PORT[4], datagram),
                   frames.ipv4(NEAR[4], PORT[4], frames.udp(NEAR[4], PORT[4], b"", port=53)),
                   first_piece, first_piece,
                   frames.ipv4(NEAR[4], PORT[4], datagram, options=b"\x01" * 4)):
        wire.send(frames.ether(frames.mac(PORT_MAC), wire.mac, frames.IPV4, packet))
    assert ndn.decode(frames.udp_payload(wire.receive(frames.IPV4)[0])).name == "/good"
    drops = router.settled(1)["drops"]
    assert (drops["bad_checksum"], drops["bad_frame"], drops["ip_fragment"]) == (2, 2, 2)
    assert drops["other_traffic"] >= 1


def test_ip_fragments_may_come_in_any_order(start_tap, producer, open_wire):
    start_tap(upstream=producer.uri)
    wire = open_wire()
    name = "/" + "n" * 100
    datagram = frames.udp(NEAR[4], PORT[4], ndn.interest(name))
    for offset, end, more in ((96, None, 0), (0, 8, 0x2000), (8, 96, 0x2000)):
        piece = frames.ipv4(NEAR[4], PORT[4], datagram[offset:end], fragment=more | offset // 8)
        wire.send(frames.ether(frames.mac(PORT_MAC), wire.mac, frames.IPV4, piece))
    assert ndn.decode(frames.udp_payload(wire.receive(frames.IPV4)[0])).name == name


def test_a_request_from_one_port_goes_up_through_another(private_network, start_router, connect):
    router = start_router(upstream=upstream(FAR[4]), ports=[
        {"device": "net_tap0,iface=down", "address": f"{PORT[4]}/24", "gateway": "198.18.0.9"},
        {"device": "net_tap1,iface=up", "address": "198.19.0.2/24"}])
    ip(f"address add {NEAR[4]}/24 dev down", f"address add {FAR[4]}/24 dev up")
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind((FAR[4], 7000))
        server.settimeout(30)
        consumer = connect((PORT[4], 6363))
        consumer.send(ndn.interest("/x"))
        sender = server.recvfrom(2000)[1]
        server.sendto(ndn.data("/x", b"x"), sender)
    assert consumer.receive().content == b"x" and sender == ("198.19.0.2", 6363)
    router.settled(1)
