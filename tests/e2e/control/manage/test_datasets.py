"""Status datasets, the store's module, and who may use management at all."""

import time

import ndn
from namespaces import ip
from nfd import management as nfd


def test_the_general_status_and_the_store_count_what_happened(start_node, producer, connect):
    node = start_node(upstream=producer.uri, policy={"rate": 0.00001})
    connect(node).fetch(["/a", "/b", "/a"])
    node.settled(3)
    app = node.app()
    status = nfd.decode(app.content("status/general"), {
        "start_ms": 129, "now_ms": 130, "fib": 132, "pit": 133, "cs": 135, "in_interests": 144,
        "in_data": 145, "out_interests": 146, "out_data": 147, "satisfied": 153})
    assert abs(status["now_ms"] / 1000 - time.time()) < 60
    assert 0 <= status.pop("now_ms") - status.pop("start_ms") < 120_000
    assert status == {"fib": 1, "pit": 0, "cs": 2, "in_interests": 3, "in_data": 2,
                      "out_interests": 2, "out_data": 3, "satisfied": 3}
    assert nfd.decode(app.dataset("cs/info")[0], {
        "flags": 108, "entries": 135, "hits": 129, "misses": 130}) == {
        "flags": 3, "entries": 2, "hits": 1, "misses": 2}
    assert [nfd.decode(item)["local_uri"] for item in app.dataset("faces/channels")] == [
        f"udp4://127.0.0.1:{node.port}", f"tcp4://127.0.0.1:{node.port}", f"unix://{node.path}"]


def test_the_store_is_told_to_hold_less_and_not_to_serve_or_admit(start_node, producer, connect):
    node = start_node(upstream=producer.uri, policy={"rate": 0.00001}, workers=2)
    app, user = node.app(), connect(node)
    user.fetch(f"/{i}" for i in range(40))
    for flags, name, asked in [(1, "/0", 3), (3, "/0", 3), (2, "/new", 2), (3, "/new", 3)]:
        assert app.do("cs/config", flags=flags, mask=3)["flags"] == flags
        user.fetch([name, name])
        assert producer.asked[name] == asked
    assert app.do("cs/config", capacity=7) == {"capacity": 7, "flags": 3}
    node.wait_for(lambda stats: stats["store"]["objects"] == 7)
    assert 40 < app.do("cs/config", capacity=10**9)["capacity"] < 10**6


def test_a_face_counts_its_packets_and_bytes(start_node, neighbour_of):
    node = start_node(workers=2)
    app, far = node.app(), neighbour_of(node)
    face_id = app.create(far.address)
    app.do("rib/register", name="/far", face_id=face_id)
    sent = [ndn.interest("/nowhere"), *ndn.fragments(ndn.data("/far/a", bytes(900)), 400)]
    far.send(sent[0])
    nack_bytes = len(far.face.socket.recv(9000))
    app.send(asked := ndn.interest("/far/a", lifetime_ms=30000))
    assert far.receive().wire == asked
    for frame in sent[1:]:
        far.send(frame)
    assert app.receive().kind == "data"
    assert {"in_interests": 1, "in_data": 1, "in_nacks": 0, "in_bytes": sum(map(len, sent)),
            "out_interests": 1, "out_data": 0, "out_nacks": 1,
            "out_bytes": nack_bytes + len(asked)}.items() <= app.faces()[face_id].items()


def test_the_segments_of_a_dataset_are_of_one_moment(node):
    app = node.app()
    prefixes = [f"/{'p' * 900}/{i:02}" for i in range(30)]
    for prefix in prefixes:
        app.serve(prefix)
    first = app.ask("/localhost/nfd/rib/list", can_be_prefix=True, must_be_fresh=True)
    version = first.name.removesuffix("/seg=0")
    assert first.fields[ndn.FINAL_BLOCK] == ndn.component("seg=3")
    app.do("rib/unregister", name=prefixes[0])
    for _ in range(40):  # short datasets do not displace it
        app.faces()
    content = first.content + b"".join(app.ask(f"{version}/seg={i}").content for i in (1, 2, 3))
    assert [ndn.uri(ndn.read_element(item)[1]) for _, item in ndn.elements(content)] == prefixes
    assert app.ask(f"{version}/seg=4").kind == "nack"
    assert list(app.table("rib/list")) == prefixes[1:]


def test_subscribers_past_the_bound_are_refused_and_counted(node):
    app = node.app()
    for number in range(256):
        app.send(ndn.interest(f"/localhost/nfd/faces/events/seq={number}", lifetime_ms=60000))
    assert app.ask("/localhost/nfd/faces/events/seq=256").nack_reason == ndn.CONGESTION
    assert node.stats()["drops"]["subscribers_full"] == 1


def test_another_machine_may_do_only_what_the_file_allows(private_network, start_node,
                                                          neighbour_of):
    ip("address add 10.9.0.1/32 dev lo")
    node = start_node(host="10.9.0.1")
    far, other = neighbour_of(node, "10.9.0.1"), node.app().serve("/other")
    managing = [("rib/register", {"name": "/a", "face_id": other.id}),
                ("rib/unregister", {"name": "/other", "face_id": other.id}),
                ("faces/create", {"uri": "udp4://10.9.0.1:1"}),
                ("faces/update", {"face_id": other.id}),
                ("faces/update", {"persistency": nfd.PERMANENT}),
                ("strategy-choice/set", {"name": "/a", "strategy": nfd.MULTICAST}),
                ("strategy-choice/unset", {"name": "/a"}),
                ("cs/config", {}), ("cs/erase", {"name": "/a"}),
                ("faces/destroy", {"face_id": other.id})]

    def statuses():
        return {far.command(verb, **fields)[0] for verb, fields in managing}

    assert statuses() == {403} and far.command("rib/register", name="/a")[0] == 403
    for name in ["faces/list", "faces/events"]:
        assert far.ask("/localhop/nfd/" + name, can_be_prefix=True).kind == "nack"
    assert list(other.faces()) == [other.id]

    node.reload(registration={"allow": ["10.9.0.0/24"]})
    assert statuses() == {403} and far.serve("/a").id in far.faces()
    node.reload(registration={"manage": ["10.9.0.0/24"]})
    assert statuses() == {200}
