"""The module `faces`: ids, creation, properties, lists and events."""

import socket

import ndn
from harness import PATIENCE_SECONDS, udp_uri, wait_until
from nfd import management as nfd
from streams import Stream


class Subscriber:
    """Follows faces/events as ndn-cxx does."""

    def __init__(self, app):
        self.app = app
        app.send(ndn.interest("/localhost/nfd/faces/events", lifetime_ms=60000, can_be_prefix=True,
                              must_be_fresh=True))
        app.faces()  # which is answered only after the Interest before it has been taken

    def next(self):
        data = self.app.receive()
        stream, number = data.name.split("/seq=")
        self.app.send(ndn.interest(f"{stream}/seq={int(number) + 1}", lifetime_ms=60000))
        event = nfd.decode(ndn.read_element(data.content)[1], nfd.FACE)
        return event["kind"], event["face_id"]


def test_a_created_face_is_listed_found_updated_and_destroyed(node, neighbour_of):
    app, far = node.app(), neighbour_of(node)
    uri = "udp4://%s:%d" % far.address
    made = app.do("faces/create", uri=uri, persistency=nfd.PERMANENT, mtu=1420)
    face_id = made["face_id"]
    assert made == {"face_id": face_id, "uri": uri, "local_uri": f"udp4://127.0.0.1:{node.port}",
                    "flags": 0, "persistency": nfd.PERMANENT, "mtu": 1420}
    assert app.command("faces/create", uri=uri) == (409, made)
    assert made.items() <= app.faces()[face_id].items()
    assert list(app.faces(ndn.tlv(114, uri.encode()))) == [face_id]
    assert list(app.faces(ndn.tlv(131, b"udp4") + ndn.tlv(132, 0))) == [face_id]
    assert app.faces(ndn.tlv(105, face_id) + ndn.tlv(133, nfd.ON_DEMAND)) == {}
    assert app.do("faces/update", face_id=face_id, persistency=nfd.PERSISTENT) == {
        "face_id": face_id, "flags": 0, "persistency": nfd.PERSISTENT, "mtu": 1420}

    app.do("rib/register", name="/far", face_id=face_id)
    app.do("faces/destroy", face_id=face_id)
    assert face_id not in app.faces()
    assert app.ask("/far/a").nack_reason == ndn.NO_ROUTE
    assert app.create(far.address) != face_id


def test_what_a_face_cannot_be_is_refused(node, neighbour_of):
    app, far = node.app(), neighbour_of(node)
    uri = "udp4://%s:%d" % far.address
    for fields in [{"uri": "udp4://example.invalid:6363"}, {"uri": "unix:///a"}, {"uri": "\x1b[2J"},
                   {"uri": "ether://[02:00:00:00:00:01]"}, {"uri": f"udp4://127.0.0.1:{node.port}"},
                   {"uri": uri, "mtu": 100}, {"uri": uri, "persistency": nfd.ON_DEMAND},
                   {"uri": uri, "local_uri": "udp4://127.0.0.1:1"},
                   *({"uri": uri, "flags": flag, "mask": flag} for flag in (1, 2, 4))]:
        assert app.command("faces/create", **fields) == (406, {}), fields
    assert app.command("faces/create", uri=uri, flags=1)[0] == 400
    assert app.command("faces/create", uri=uri, cost=1)[0] == 400
    assert app.faces(ndn.tlv(132, 0)) == {}
    assert app.command("faces/update", face_id=9999)[0] == 404
    assert app.command("faces/update", persistency=nfd.PERMANENT)[0] == 409
    assert far.command("faces/update", flags=1, mask=1)[0] == 409


def test_connections_are_listed_and_announced_but_senders_that_only_ask_are_not(node, neighbour_of):
    app, asker = node.app(), neighbour_of(node)
    own_id = app.do("faces/update")["face_id"]
    events = Subscriber(app)
    assert asker.ask("/a").nack_reason == ndn.NO_ROUTE
    other = node.app()
    kind, other_id = events.next()
    assert kind == nfd.CREATED
    faces = other.faces()
    assert list(faces) == [own_id, other_id]
    assert (faces[own_id]["local_uri"], faces[own_id]["scope"]) == (f"unix://{node.path}", 1)

    # These happen while the subscriber is not asking, and it still gets each in turn.
    made = [other.create(("127.0.0.1", port)) for port in (1, 2, 3)]
    other.face.close()
    assert [events.next() for _ in range(4)] == [
        *((nfd.CREATED, face_id) for face_id in made), (nfd.DESTROYED, other_id)]


def test_a_connection_keeps_its_id_without_routes_and_ends_when_it_is_destroyed(node):
    app, producer = node.app(), node.app().serve("/a")
    assert producer.do("rib/unregister", name="/a")["face_id"] == producer.id
    assert producer.do("rib/register", name="/b")["face_id"] == producer.id
    app.do("faces/destroy", face_id=producer.id)
    assert producer.id not in app.faces()
    assert producer.receive() is None


def test_a_created_connection_is_dialed_at_once_and_again_and_outlasts_a_reload(node, cleanup):
    server = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(PATIENCE_SECONDS)
    app = node.app()
    app.faces()
    events = Subscriber(node.app())
    face_id = app.do("faces/create", uri="tcp4://%s:%d" % server.getsockname())["face_id"]
    app.do("rib/register", name="/far", face_id=face_id)
    assert events.next() == (nfd.CREATED, face_id)
    for attempt in range(2):
        far = Stream(server.accept()[0])
        assert events.next() == (nfd.UP, face_id)
        node.reload()
        app.send(ndn.interest(f"/far/{attempt}", lifetime_ms=30000))
        asked = wait_until(lambda: (packet := far.receive()).kind == "interest" and packet)
        far.send(ndn.data(asked.name, b"x"))
        assert app.receive().content == b"x"
        far.close()
        assert events.next() == (nfd.DOWN, face_id)


def test_the_faces_of_the_file_are_permanent_and_follow_a_reload(start_node, producer):
    node = start_node(upstream=producer.uri)
    app = node.app()
    (face_id, face), = app.faces(ndn.tlv(133, nfd.PERMANENT)).items()
    assert face["uri"] == "udp4://%s:%d" % producer.address
    assert app.table("rib/list") == {
        "/": [{"face_id": face_id, "origin": 255, "cost": 0, "flags": 0}]}
    assert app.command("faces/destroy", face_id=face_id)[0] == 403
    assert app.command("rib/unregister", name="/", face_id=face_id, origin=255)[0] == 403
    node.reload(routes=[{"prefix": "/a", "via": [producer.uri, udp_uri("127.0.0.1", 1)]}])
    assert app.next_hops()["/a"][0] == (face_id, 0)
    node.reload(routes=[])
    assert app.faces(ndn.tlv(132, 0)) == {}


def test_local_fields_name_a_sender_that_has_no_entry_and_lead_back_to_it(node, neighbour_of):
    daemon, far = node.app().serve("/hello"), neighbour_of(node)
    assert daemon.do("faces/update", flags=1, mask=1)["flags"] == nfd.LOCAL_FIELDS
    ids = set()
    for i in range(2):
        far.send(ndn.interest(f"/hello/{i}"))
        ids.add(ndn.link_integer(daemon.receive().link, nfd.INCOMING_FACE_ID))
    face_id, = ids
    assert list(daemon.faces()) == [daemon.id]

    daemon.send(ndn.tlv(ndn.LP_PACKET, ndn.tlv(nfd.NEXT_HOP_FACE_ID, face_id)
                        + ndn.tlv(ndn.FRAGMENT, ndn.interest("/no/route", lifetime_ms=30000))))
    far.send(ndn.data(far.receive().name))
    assert ndn.link_integer(daemon.receive().link, nfd.INCOMING_FACE_ID) == face_id
    assert daemon.do("rib/register", name="/far", face_id=face_id)["face_id"] == face_id
    assert daemon.faces()[face_id]["uri"] == "udp4://%s:%d" % far.address
    assert far.serve("/own").id == face_id


def test_the_mtu_of_a_face_holds_for_replies_too(node, neighbour_of):
    app, far = node.app().serve("/a"), neighbour_of(node)
    app.create(far.address, mtu=600)
    for is_stored in (False, True):
        far.send(ndn.interest("/a/big", lifetime_ms=30000))
        if not is_stored:
            app.send(ndn.data(app.receive().name, bytes(3000)))
        packet = None
        while packet is None:
            frame = far.face.socket.recv(9000)
            assert len(frame) <= 600
            packet = far.face.reassembler.take(frame)
        assert packet.content == bytes(3000)
