"""`crumb run --capture`, read back by tcpdump."""

import re
import subprocess

import frames
import ndn
import streams
from apps import content_of
from harness import crumb, free_port, udp_uri, wait_until
from namespaces import ip


def tcpdump(path, *arguments):
    """The text of each packet that the filter picks."""
    with path.open("rb") as file:
        done = subprocess.run(["tcpdump", "-n", "-t", "-vv", "-A", "-r", "-", *arguments],
                              stdin=file, capture_output=True, text=True, check=True)
    assert "bad" not in done.stdout
    return done.stdout


def test_every_kind_of_socket_is_captured(start_router, producer, connect, socket_path, tmp_path,
                                          cleanup):
    port, file = free_port(), tmp_path / "all.pcap"
    router = start_router(port=port, upstream=producer.uri, arguments=["--capture", file], listen=[
        udp_uri("127.0.0.1", port), udp_uri("::1", port), f"tcp://127.0.0.1:{port}",
        f"unix://{socket_path}"])
    faces = {"udp4": connect(router), "udp6": connect(("::1", port)),
             "tcp": streams.Stream(router.address), "unix": streams.Stream(socket_path)}
    for kind, face in faces.items():
        cleanup.callback(face.close)
        assert face.ask(f"/by-{kind}").content == content_of(f"/by-{kind}")
    for kind, face in faces.items():
        picked = "not ip and not ip6" if kind == "unix" else "host {} and port {}".format(
            *face.socket.getsockname())
        asked, answered = (tcpdump(file, f"{way} and {picked}") for way in ("inbound", "outbound"))
        assert set(re.findall(r"by-\w{3}", asked)) == {f"by-{kind[:3]}"} and "content" not in asked
        assert answered.count("content of") == 1
    assert tcpdump(file, f"src port {producer.address[1]}").count("content of") == 4
    assert file.stat().st_mode & 0o777 == 0o600


def test_a_ports_faces_are_captured(private_network, start_router, producer, connect, tmp_path,
                                    cleanup):
    file, port, user = tmp_path / "port.pcap", "02:00:00:00:00:02", "02:00:00:00:00:55"
    start_router(upstream=producer.uri, arguments=["--capture", file], ports=[
        {"device": "net_tap0,iface=crumb0", "mac": port, "address": "198.18.0.2/24"}])
    ip("link set crumb0 up", "address add 198.18.0.1/24 dev crumb0")
    assert connect(("198.18.0.2", 6363)).ask("/by-udp").content == content_of("/by-udp")
    wire = frames.Wire("crumb0")
    cleanup.callback(wire.close)
    wire.send(frames.ether(frames.mac(port), frames.mac(user), frames.NDN, ndn.interest("/by-eth")))
    wire.receive(frames.NDN)
    assert "content of /by-udp" in tcpdump(file, "dst host 198.18.0.1")
    answered = tcpdump(file, "-e", "outbound and ether proto 0x8624")
    assert user in answered and "by-eth" in answered


def test_workers_fill_a_capture_to_its_bound_and_go_on(start_router, producer, connect, tmp_path):
    file = tmp_path / "small.pcap"
    router = start_router(upstream=producer.uri, workers=2,
                          arguments=["--capture", file, "--capture-size", "4KiB"])
    consumers = [connect(router) for _ in range(40)]
    for number, consumer in enumerate(consumers):
        consumer.send(ndn.interest(f"/{number}", lifetime_ms=30000))
    for number, consumer in enumerate(consumers):
        assert consumer.receive().content == content_of(f"/{number}")
    wait_until(lambda: "reached --capture-size" in router.log(), "the notice")
    assert 3900 < file.stat().st_size <= 4096 and router.log().count("has ended") == 1
    assert tcpdump(file).count("UDP, length") > 20


def test_a_capture_overwrites_no_file(tmp_path):
    (tmp_path / "router.yaml").write_text(
        f"listen: [udp://127.0.0.1:{free_port()}]\nhttp: off\nstore: {{size: 1MiB}}\n")
    (tmp_path / "kept").write_text("earlier work")
    done = crumb("run", "-c", "router.yaml", "--capture", "kept", expect=2, cwd=tmp_path)
    assert "name a new file" in done.stderr and (tmp_path / "kept").read_text() == "earlier work"
