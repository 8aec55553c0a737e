"""The recipes of docs/reference/ports.md, run from their example files, and the XDP port."""

import os
import socket
import subprocess

import pytest

import apps
import frames
import harness
import ndn
from namespaces import ip

EXAMPLES = harness.ROOT / "docs" / "examples"
NEAR = {4: "198.18.0.1", 6: "fd18::1"}
PORT = {4: "198.18.0.2", 6: "fd18::2"}


@pytest.fixture
def start_example(private_network, start_process):
    def start(name):
        router = start_process(harness.CRUMB, "run", "-c", EXAMPLES / f"router-{name}.yaml",
                               stderr=subprocess.PIPE, text=True)
        said = ""
        while "ready" not in said:
            line = router.stderr.readline()
            assert line, said
            said += line
        return router
    return start


@pytest.fixture
def neighbour(private_network, new_namespace):
    """Another host, at NEAR, joined to this one's eth0 by a veth with two queues."""
    other = new_namespace()
    queues = "numrxqueues 2 numtxqueues 2"
    ip(f"link add eth0 {queues} type veth peer name eth1 {queues} netns {other.path}",
       "link set eth0 up")
    with other.entered():
        ip("link set eth1 up", f"address add {NEAR[4]}/24 dev eth1",
           f"address add {NEAR[6]}/64 dev eth1 nodad")
    return other


@pytest.fixture
def shared(neighbour):
    """The same, with the kernel on eth0 at PORT."""
    ip(f"address add {PORT[4]}/24 dev eth0", f"address add {PORT[6]}/64 dev eth0 nodad")
    return neighbour


def fetches_and_caches(consumer, producer):
    for _ in range(2):
        assert consumer.ask("/recipe").content == apps.content_of("/recipe")
    return producer.total == 1


def ends_cleanly(router):
    router.terminate()
    print(router.communicate(timeout=harness.PATIENCE_SECONDS)[1])  # shown if the test fails
    return router.returncode == 0


def test_the_tap_recipe(start_example, start_producer, connect):
    router = start_example("tap")
    ip(f"address add {NEAR[4]}/24 dev crumb0")
    assert fetches_and_caches(connect((PORT[4], 6363)), start_producer(host=NEAR[4], port=7000))
    assert ends_cleanly(router)


def test_the_memif_recipe(start_example, start_producer, connect):
    routers = [start_example("memif-upper"), start_example("memif-lower")]
    producer, consumer = start_producer(port=7000), connect(("127.0.0.1", 6363))
    assert fetches_and_caches(consumer, producer)
    assert all([ends_cleanly(router) for router in routers])


@pytest.mark.parametrize("name", ["pcap", "af-xdp", "xdp"])
def test_the_recipes_on_an_interface(neighbour, start_example, start_producer, connect, name,
                                     monkeypatch):
    if name == "xdp":
        ip(f"address add {PORT[4]}/24 dev eth0")
    if name == "af-xdp":
        monkeypatch.setenv("LSAN_OPTIONS", f"suppressions={os.path.dirname(__file__)}/af-xdp.supp")
        with neighbour.entered():
            subprocess.run(["ethtool", "-L", "eth1", "tx", "1"], check=True)
    router = start_example(name)
    with neighbour.entered():
        producer, consumer = start_producer(host=NEAR[4], port=7000), connect((PORT[4], 6363))
    assert fetches_and_caches(consumer, producer)
    # Enough to use every buffer of the port's pool.
    for _ in range(200 if name != "pcap" else 1):
        for _ in range(64):
            consumer.send(ndn.interest("/recipe"))
        assert {consumer.receive().name for _ in range(64)} == {"/recipe"}
    assert ends_cleanly(router)


@pytest.mark.parametrize("version", [4, 6])
def test_jumbo_frames_carry_the_largest_data_whole(neighbour, start_router, start_producer, connect,
                                                   version):
    content = os.urandom(8700)
    ip("link set eth0 mtu 9000")
    router = start_router(upstream=harness.udp_uri(NEAR[version], 7000), ports=[{
        "device": "net_pcap0,iface=eth0,phy_mac=1", "mtu": 9000,
        "address": [f"{PORT[4]}/24", f"{PORT[6]}/64"]}])
    with neighbour.entered():
        ip("link set eth1 mtu 9000")
        start_producer(lambda asked: ndn.data(asked.name, content), host=NEAR[version], port=7000)
        consumer = connect((PORT[version], 6363))
    assert [consumer.ask("/big").content for _ in range(2)] == [content, content]
    stats = router.settled(2)
    assert stats["ports"]["reassembled"] == 0 and stats["packets"] == {"received": 3, "sent": 3}


def has_program():
    return "prog/xdp" in ip("link show eth0")


@pytest.mark.parametrize("version", [4, 6])
def test_xdp_workers_share_an_interface_with_the_kernel(shared, start_router, start_producer,
                                                        connect, version):
    content = os.urandom(8000)
    router = start_router(ports=[{"xdp": "eth0"}], workers=1 + (version == 6),
                          upstream=harness.udp_uri(NEAR[version], 7000))
    family = socket.AF_INET if version == 4 else socket.AF_INET6
    with (socket.create_server((PORT[version], 22), family=family) as login,
          apps.udp_socket(PORT[version]) as other_udp, shared.entered()):
        other_udp.bind((PORT[version], 5353))
        other_udp.settimeout(harness.PATIENCE_SECONDS)
        producer = start_producer(lambda asked: ndn.data(asked.name, content),
                                  host=NEAR[version], port=7000)
        for consumer in [connect((PORT[version], 6363)) for _ in range(8)]:
            assert consumer.ask("/big").content == content
        subprocess.run(["ping", "-c1", "-w20", PORT[version]], check=True)
        with socket.create_connection((PORT[version], 22)), login.accept()[0]:
            connect((PORT[version], 5353)).send(content)
            assert other_udp.recv(9000) == content
    stats = router.settled(8)
    assert producer.total == 1 and stats["ports"]["reassembled"] == 1
    assert stats["xdp"]["redirected"] == 8 + 6 and stats["xdp"]["passed"] > 6
    assert stats["xdp"]["no_socket"] == 0


def test_xdp_takes_ethernet_faces(shared, start_router, producer):
    start_router(ports=[{"xdp": "eth0"}], upstream=producer.uri)
    with shared.entered():
        wire = frames.Wire("eth1")
    wire.send(frames.ether(frames.mac("01:00:5e:00:17:aa"), wire.mac, frames.NDN,
                           ndn.interest("/e")))
    assert ndn.decode(wire.receive(frames.NDN)[0]).content == apps.content_of("/e")
    wire.close()


def test_xdp_is_detached_however_the_router_ends(shared, start_router, producer, connect):
    with shared.entered():
        consumer = connect((PORT[4], 6363))
    for end in (harness.Router.kill, harness.Router.stop):
        router = start_router(ports=[{"xdp": "eth0"}], upstream=producer.uri)
        assert has_program() and consumer.ask("/again").content == apps.content_of("/again")
        end(router)
        harness.wait_until(lambda: not has_program(), "the program to go")


def test_xdp_says_why_it_cannot_start(shared, start_router, tmp_path):
    def failure(interface):
        (tmp_path / "second.yaml").write_text(f"ports: [{{xdp: {interface}}}]\nhttp: off\n")
        return harness.crumb("run", "-c", tmp_path / "second.yaml", expect=1).stderr

    start_router(ports=[{"xdp": "eth0"}])
    assert "stop the program that uses XDP" in failure("eth0")
    assert "there is no interface eth9" in failure("eth9")
    assert has_program()
