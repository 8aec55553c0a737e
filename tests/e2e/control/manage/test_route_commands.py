"""The modules `rib`, `fib` and `strategy-choice`, and what they make of the routes."""

import time

import ndn
import streams
from nfd import management as nfd
from nfd.management import CAPTURE, CHILD_INHERIT


def faces_to_nowhere(app, count):
    return [app.create(("127.0.0.1", port)) for port in range(1, count + 1)]


def test_inheritance_gives_the_table_of_the_example_in_nfds_specification(node):
    app = node.app()
    f = [None, *faces_to_nowhere(app, 8)]
    for prefix, face, flags in [
            ("/", 1, CHILD_INHERIT), ("/", 2, 0), ("/A", 3, CHILD_INHERIT),
            ("/A/B/C", 4, CHILD_INHERIT), ("/D", 5, CHILD_INHERIT | CAPTURE),
            ("/D", 6, CHILD_INHERIT), ("/D/E", 7, 0), ("/D/E/F", 8, CAPTURE)]:
        app.do("rib/register", name=prefix, face_id=f[face], cost=face, flags=flags)
    wanted = {"/": [1, 2], "/A": [1, 3], "/A/B/C": [1, 3, 4], "/D": [5, 6], "/D/E": [5, 6, 7],
              "/D/E/F": [8]}
    assert app.next_hops() == {prefix: [(f[face], face) for face in faces]
                               for prefix, faces in wanted.items()}
    app.do("rib/unregister", name="/D", face_id=f[5])
    assert [face_id for face_id, _ in app.next_hops()["/D/E"]] == [f[1], f[6], f[7]]


def test_a_face_has_the_lowest_cost_of_its_origins_and_the_nearest_route_hides_others(node):
    app = node.app()
    face_id, = faces_to_nowhere(app, 1)
    for prefix, origin, cost in [("/", 0, 1), ("/a", 128, 20), ("/a", 255, 10)]:
        app.do("rib/register", name=prefix, face_id=face_id, origin=origin, cost=cost)
    assert app.next_hops()["/a"] == [(face_id, 10)]
    assert [route["origin"] for route in app.table("rib/list")["/a"]] == [255, 128]
    app.do("rib/unregister", name="/a", face_id=face_id, origin=255)
    assert app.next_hops()["/a"] == [(face_id, 20)]
    app.do("fib/add-nexthop", name="/b", face_id=face_id, cost=3)
    assert app.next_hops()["/b"] == [(face_id, 3)] and "/b" not in app.table("rib/list")
    app.do("fib/remove-nexthop", name="/b", face_id=face_id)
    assert "/b" not in app.next_hops()


def test_a_producer_reaches_a_shorter_route_for_its_own_prefix_unless_it_captures(
        start_node, producer):
    node = start_node(upstream=producer.uri)
    app = node.app().serve("/open").serve("/closed", flags=CAPTURE)
    assert app.ask("/open/a").kind == "data"
    assert app.ask("/closed/a").nack_reason == ndn.NO_ROUTE
    gateway = node.app().serve("/far", flags=0)
    assert app.serve("/far/near").ask("/far/near/a").kind == "data"
    assert gateway.faces() and set(producer.asked) == {"/open/a", "/far/near/a"}


def announcement(prefix, content):
    return nfd.signed(ndn.components("/localhost/nfd/rib/announce"),
                      ndn.data(prefix + "/32=PA/v=1/seg=0", content, content_type=5))


def test_an_announcement_makes_a_route_for_as_long_as_it_is_valid(node):
    app = node.app()

    def announce(start_seconds, end_seconds):
        times = [time.strftime("%Y%m%dT%H%M%S", time.gmtime(time.time() + seconds)).encode()
                 for seconds in (start_seconds, end_seconds)]
        period = ndn.tlv(253, ndn.tlv(254, times[0]) + ndn.tlv(255, times[1]))
        app.send(announcement("/a/b", ndn.tlv(109, 3_600_000) + period))
        return nfd.response_of(app.receive())

    assert announce(-900, -600)[0] == announce(600, 900)[0] == 403
    app.send(announcement("/a/b", b""))
    assert nfd.response_of(app.receive())[0] == 400
    assert app.table("rib/list") == {}
    status, route = announce(-600, 600)
    assert (status, route["name"], route["origin"], route["cost"]) == (200, "/a/b", 129, 2048)
    assert 500_000 < app.table("rib/list")["/a/b"][0]["expiry_ms"] <= route["expiry_ms"] < 610_000


def test_strategies_are_set_listed_and_unset(start_node):
    app = start_node(routes=[{"prefix": "/file", "select": "all"}]).app()
    multicast = nfd.MULTICAST + "/v=5"
    assert app.do("strategy-choice/set", name="/a", strategy=nfd.MULTICAST) == {
        "name": "/a", "strategy": multicast}
    for strategy, status in [("/localhost/nfd/strategy/asf", 404), (multicast + "/x~1", 409)]:
        assert app.command("strategy-choice/set", name="/b", strategy=strategy)[0] == status
    assert app.strategies() == {"/": nfd.BEST_ROUTE + "/v=5", "/a": multicast, "/file": multicast}
    assert app.command("strategy-choice/unset", name="/")[0] == 400
    app.do("strategy-choice/unset", name="/a")
    assert list(app.strategies()) == ["/", "/file"]


def test_a_strategy_holds_for_its_own_names_whichever_prefix_has_the_routes(start_node):
    node = start_node(routes=[{"prefix": "/g/file", "select": "all"}])
    user, members = node.app(), [node.app().serve("/g", cost=cost) for cost in range(3)]
    user.do("strategy-choice/set", name="/g/all", strategy=nfd.MULTICAST)
    user.do("strategy-choice/set", name="/g/all/one", strategy=nfd.BEST_ROUTE)
    # An Interest with parameters goes to no standby, however slow the test is.
    for name in ["/g/one", "/g/all/a", "/g/all/one/a", "/g/file/a"]:
        user.send(nfd.signed(ndn.components(name)))
    for member, count in zip(members, (4, 2, 2)):
        heard = [member.receive().name.split("/2=")[0] for _ in range(count)]
        assert [name for name in heard if "one" not in name] == ["/g/all/a", "/g/file/a"]


def test_a_multicast_request_without_a_route_waits_for_the_first_member(start_node):
    node = start_node(routes=[{"prefix": "/g", "select": "all"}])
    user, member = node.app(), node.app()
    user.do("strategy-choice/set", name="/g/one", strategy=nfd.BEST_ROUTE)
    user.send(ndn.interest("/g/news", lifetime_ms=30000))
    assert user.ask("/g/one/a").name == "/g/one/a"
    member.send(ndn.interest(streams.command_name("register", "/g")))
    assert "/g/news" in {member.receive().name, member.receive().name}


def test_multicast_reaches_a_large_group_and_the_upstream_of_the_file(start_node, producer):
    node = start_node(routes=[{"prefix": "/", "via": [producer.uri]},
                              {"prefix": "/g", "select": "all"}])
    user, members = node.app(), [node.app().serve("/g") for _ in range(100)]
    assert user.ask("/g/news").kind == "data"
    assert [member.receive().name for member in members] == ["/g/news"] * 100
    assert node.stats()["upstreams"]["left_out"] == 0
