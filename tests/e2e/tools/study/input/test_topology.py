"""Graphs as the networks of `sim` and `lab`, and the files that they come from."""

import gzip

import pytest
from pytest import approx

from harness import ROOT, crumb, crumb_json
from scenarios import counter, tier_shares, write

EXAMPLES = ROOT / "docs" / "examples"
BACKBONE = (EXAMPLES / "topology-backbone.graphml").read_text(encoding="utf-8")
NO_CACHES = {"policy": {"kind": "static", "names": [1]}, "warm_up": "0s",
             "workload": {"names": 10**5, "zipf": 0, "rate": 10}}
# The origin has the most links. Its link to "b é" carries the Data of 3 routers of the 5.
EDGES = [("o", "a"), ("o", "b é"), ("b é", "c"), ("c", "d"), ("o", "e")]


def scenario(folder, topology, **keys):
    return write(folder, topology=topology,
                 **{"tiers": None, "requests": 20000, **NO_CACHES, **keys})


def from_file(folder, content, keys=None, **topology):
    (folder / "net").write_bytes(content if isinstance(content, bytes) else content.encode())
    return scenario(folder, {"file": "net", **topology}, **(keys or {}))


def lines(form, end="\n"):
    return "".join(form.format(*edge) + end for edge in EDGES)


def graphml(body):
    return f'<graphml><key id="k" for="node" attr.name="label"/>\n<graph>\n{body}</graph></graphml>'


@pytest.mark.parametrize("width, height, hops", [(5, 5, 60 / 24), (7, 1, 2), (4, 2, 12 / 7)])
def test_data_takes_shortest_paths_from_the_middle_of_a_grid(tmp_path, width, height, hops):
    grid = {"kind": "grid", "width": width, "height": height}
    report = crumb_json("sim", scenario(tmp_path, grid))
    assert report["mean_hops"] == approx(hops, rel=0.01)


def test_equal_paths_share_the_load(tmp_path):
    report = crumb_json("sim", scenario(tmp_path, {"kind": "grid", "width": 5}))
    assert report["busiest_link"]["from"] == "r3c3"
    assert report["busiest_link"]["share"] == approx(1 / 4, abs=0.01)


def test_a_random_network_links_routers_within_its_radius(tmp_path):
    """Those within 0.4 of the middle are one hop from it, and nearly all the rest two."""
    network = {"kind": "random", "routers": 1000, "radius": 0.4}
    report = crumb_json("sim", scenario(tmp_path, network))
    assert report["mean_hops"] == approx(2 - 3.1416 * 0.4**2, abs=0.04)


@pytest.mark.parametrize("content", [
    lines("{}  {}").replace("b é", '"b é"'),
    lines('"{}" "{}" {{\'weight\': 1, \'x\': 2}}'),
    "# a comment\n\n" + lines("{}\t{}\t1,5") + "a\to\na\ta\n",
    "\ufeffSource,Target,Weight\r\n" + lines("{}, {} ,1", "\r\n") + ",,\r\n",
    "Our network;\nfrom;to\n" + lines('"{}";"{}"', "\r"),
    gzip.compress(lines("{},{}").encode("utf-16")),
    "\tweight\ttarget\tsource\n" + lines("\t7\t{}\t{}"),
], ids=["spaces", "networkx", "tabs", "csv", "title", "utf16 in gzip", "columns"])
def test_edge_lists_read_alike_however_they_are_saved(tmp_path, content):
    report = crumb_json("sim", from_file(tmp_path, content))
    assert report["mean_hops"] == approx(8 / 5, rel=0.01)
    assert report["busiest_link"] == {"from": "o", "to": "b é", "share": approx(3 / 5, abs=0.01)}
    assert report["capacity"] == approx(1 / 3, rel=0.02)


@pytest.mark.parametrize("content", [
    BACKBONE, BACKBONE.encode("utf-16"), BACKBONE.replace("utf-8", "ISO-8859-1").encode("latin-1"),
], ids=["utf8", "utf16", "latin1"])
@pytest.mark.parametrize("origin", ["Zürich", "2"])
def test_a_graphml_node_is_known_by_label_or_id(tmp_path, content, origin):
    report = crumb_json("sim", from_file(tmp_path, content, origin=origin))
    assert report["mean_hops"] == approx((1 + 1 + 2 + 2 + 2 + 3 + 4) / 7, rel=0.01)
    assert (report["busiest_link"]["from"], report["busiest_link"]["to"]) == ("Zürich", "Frankfurt")


def test_nodes_with_one_label_are_told_apart(tmp_path):
    nodes = "".join(f'<node id="{i}"><data key="k">None</data></node>' for i in "ab")
    path = from_file(tmp_path, graphml('<edge source="a" target="b"/>' + nodes))
    link = crumb_json("sim", path)["busiest_link"]
    assert (link["from"], link["to"]) == ("None (a)", "None (b)")


def test_tiers_pick_routers_by_name_and_depth(tmp_path):
    """Only d has users, and only b keeps the one name."""
    keys = {"workload": {"names": 1}, "store": "none", "tiers": [
        {"nodes": ["d"]}, {"nodes": "b é", "users": False, "store": {"objects": 1}},
        {"depth": [1, 2], "users": False}]}
    report = crumb_json("sim", from_file(tmp_path, lines("{},{}"), keys))
    assert tier_shares(report) == approx([0, 1, 0], abs=0.001)
    assert [tier["stored"] for tier in report["tiers"]] == approx([0, 1, 0])
    assert report["mean_hops"] == approx(2, abs=0.001)


def test_unreachable_routers_are_an_error_or_dropped(tmp_path):
    content = lines("{},{}") + "x,y\n"
    message = crumb("sim", from_file(tmp_path, content), expect=2).stderr
    assert "disconnected" in message and '2 of its 7 routers, such as "x"' in message
    report = crumb_json("sim", from_file(tmp_path, content, unreachable="drop"))
    assert report["mean_hops"] == approx(8 / 5, rel=0.01)


@pytest.mark.parametrize("content, words", [
    ("", "net: it has no links"),
    ("a b\nc\n", "net:2: a link needs two nodes"),
    ("a b\nNew York b\n", "net:2: this line has more than two words"),
    ('a,b\n"c,d\n', "net:2: a quote is not closed"),
    (b"a,b\nc,Z\xfcrich\n", "net:2: a node's name is not UTF-8"),
    ("a,\x1b[2J\n", "net:1: a node's name has control character 27"),
    ("a," + "b" * 121, "net:1: a node's name has 121 bytes"),
    (b"a b\0\n" + 50 * b"c d\n", "net: it is not text"),
    ("graph [\n node [\n", "net: it is GML"),
    (BACKBONE[:600], "the XML is malformed"),
    ("<html/>", "net:1: this XML starts with <html>"),
    (graphml('<node id="a"/>\n<edge source="a" target="b"/>'), 'net:4: an <edge> ends at "b"'),
    (graphml('<node id="a"/>\n<node id="a"/>'), 'net:4: two nodes have the id "a"'),
    (graphml("<node/>"), "net:3: a <node> has no id"),
    (graphml('<edge source="a"/>'), "net:3: an <edge> has no target"),
    (graphml("<hyperedge/>"), "net:3: a link joins two nodes"),
    (graphml("<graph/>"), "net:3: a second <graph>"),
], ids=lambda value: value if isinstance(value, str) and value.startswith("net") else "")
def test_a_malformed_file_gets_its_line_and_cause(tmp_path, content, words):
    assert words in crumb("sim", from_file(tmp_path, content), expect=2).stderr


GRID = {"kind": "grid", "width": 3}


@pytest.mark.parametrize("topology, keys, words", [
    ({"kind": "grid"}, {}, "has no width"),
    ({"kind": "grid", "width": 1}, {}, "has no link to any router"),
    ({"kind": "grid", "width": 1000}, {}, "at most 200000 routers"),
    ({**GRID, "radius": 0.1}, {}, "is for `kind: random`"),
    ({**GRID, "origin": "r2c22"}, {}, "did you mean r2c2?"),
    ({"kind": "random", "routers": 300, "radius": 0.07}, {}, "disconnected"),
    ({"file": "missing"}, {}, "missing: cannot open it"),
    (GRID, {"tiers": [{"nodes": ["r2c2"]}]}, "is the origin"),
    (GRID, {"tiers": [{"depth": 3}]}, "1 to 2"),
    (GRID, {"tiers": [{"depth": 1}, {"nodes": "r1c2"}]}, "tiers[1] picks no router"),
    (GRID, {"tiers": [{"users": False}]}, "no router has users"),
    (GRID, {"tiers": [{"routers": 2}]}, "unknown key tiers[0].routers"),
])
def test_a_bad_topology_says_how_to_mend_it(tmp_path, topology, keys, words):
    assert words in crumb("sim", scenario(tmp_path, topology, **keys), expect=2).stderr


@pytest.mark.parametrize("search", [None, {"kind": "walk", "hops": 1}, {"kind": "ring", "hops": 3}],
                         ids=str)
def test_real_routers_on_a_grid_agree_with_the_simulator(tmp_path, search):
    path = scenario(tmp_path, {"kind": "grid", "width": 5, "height": 3}, search=search,
                    requests=15000, warm_up="3s", policy=counter("periodic", upper=2),
                    workload={"names": 100, "rate": 50}, links={"delay": "100us"})
    simulated, real = crumb_json("sim", path), crumb_json("lab", path)
    assert real["hit_rate"] == approx(simulated["hit_rate"], abs=0.015)
    for key in ("mean_hops", "mean_time", "search_messages"):
        assert real[key] == approx(simulated[key], rel=0.04)


def test_the_backbone_example_agrees_with_the_model():
    path = EXAMPLES / "scenario-backbone.yaml"
    measured, predicted = crumb_json("sim", path), crumb_json("model", path)
    assert tier_shares(measured) == approx(tier_shares(predicted), abs=0.02)
    assert measured["capacity"] == approx(predicted["capacity"], rel=0.05)
