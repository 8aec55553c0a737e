"""UDP multicast faces, on veth pairs in private namespaces."""

import socket
import struct

import pytest

import ndn
from harness import PATIENCE_SECONDS, crumb, free_port, udp_uri
from namespaces import ip

GROUP = ("224.0.23.170", 56363)
GROUP_URI = udp_uri(*GROUP)


@pytest.fixture
def lan(private_network, new_namespace):
    """The test's namespace has `near`. Gives the namespace that has `far`."""
    other = new_namespace()
    ip(f"link add near type veth peer name far netns {other.path}", "link set near up",
       "address add 203.0.113.1/24 dev near", "address add fe80::1/64 dev near nodad")
    with other.entered():
        ip("link set far up", "address add 203.0.113.2/24 dev far",
           "address add fe80::2/64 dev far nodad")
    return other


@pytest.fixture
def start_member(start_router):
    def start(group, interface, **settings):
        port = free_port()
        listen = [udp_uri("127.0.0.1", port), f"{group}?interface={interface}"]
        return start_router(port=port, listen=listen, **settings)
    return start


@pytest.mark.parametrize("group", [GROUP_URI, "udp://[ff02::1234]:56363"])
def test_the_member_that_has_a_name_answers_and_the_others_keep_quiet(
        lan, start_member, start_producer, connect, group):
    with lan.entered():
        producer = start_producer(lambda asked: ndn.data(asked.name, b"x" * 8000))
        start_member(group, "far", upstream=producer.uri)
    bystander = start_member(group, "near")
    asker = start_member(group, "near", upstream=group)
    assert connect(asker).ask("/big").content == b"x" * 8000
    assert bystander.settled(1)["drops"]["no_route"] == 1
    assert asker.settled(1)["drops"]["loop"] == 0
    with open("/proc/thread-self/net/snmp", encoding="ascii") as snmp:
        assert dict(zip(next(snmp).split(), next(snmp).split()))["ReasmReqds"] == "0"


def test_a_plain_member_is_answered_in_the_group_and_its_nack_counts_for_nothing(
        lan, start_member, connect, cleanup):
    with lan.entered():
        member = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        way = struct.pack("4s4si", socket.inet_aton(GROUP[0]), bytes(4),
                          socket.if_nametoindex("far"))
    member.bind(GROUP)
    member.settimeout(PATIENCE_SECONDS)
    member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, way)
    member.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, way)
    member.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
    consumer = connect(start_member(GROUP_URI, "near", upstream=GROUP_URI))
    consumer.send(ndn.interest("/a", lifetime_ms=30000))
    asked = ndn.decode(member.recv(9000))
    member.sendto(ndn.lp(asked.wire, nack=ndn.NO_ROUTE), GROUP)
    member.sendto(ndn.data("/a", b"from the group"), GROUP)
    assert consumer.receive().content == b"from the group"
    # The only route for the first leads back to the group, which gets neither it nor a Nack.
    member.sendto(ndn.interest("/other"), GROUP)
    member.sendto(ndn.interest("/a"), GROUP)
    assert ndn.decode(member.recv(9000)).content == b"from the group"


@pytest.mark.parametrize("option, said", [("?interface=nosuch", "no such interface"),
                                          ("", "?interface=eth0")])
def test_a_group_that_cannot_be_joined_is_explained(private_network, tmp_path, option, said):
    (tmp_path / "lan.yaml").write_text(f"listen: {GROUP_URI}{option}\nhttp: off\nstore: 8M\n")
    assert said in crumb("run", "-c", tmp_path / "lan.yaml", expect=1).stderr
