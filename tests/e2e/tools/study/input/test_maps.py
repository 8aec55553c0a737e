"""The maps that researchers use: Rocketfuel, ndnSIM, Mini-NDN and GraphML, with their links."""

import pytest
from pytest import approx

from harness import crumb, crumb_json
from scenarios import write

# A line: from, to, milliseconds, Mbit/s. The origin is at b, and only d has users.
LINKS = [("a", "b", 7, 100), ("b", "c", 2, 8), ("c", "d", 3, 16)]
BYTES = 1000
DELAY = 2 * (0.002 + 0.003)
SENDING = 8 * BYTES / 8e6 + 8 * BYTES / 16e6


def lines(form):
    return "".join(form.format(*link, b=link[3] * 10**6) + "\n" for link in LINKS)


def nodes(form):
    return "".join(form.format(node) + "\n" for node in "abcd")


def scenario(folder, content, name="net", users="d", **topology):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return write(folder, topology={"file": name, **topology}, store="none", policy=None,
                 tiers=[{"nodes": [users]}, {"users": False}], requests=50, warm_up="0s",
                 workload={"names": 10**4, "zipf": 0, "rate": 0.01, "object_size": BYTES})


def graphml(keys="", data="", head="", label="{0}"):
    return (f'{head}<graphml><key id="l" for="node" attr.name="label"/>{keys}<graph>'
            + nodes('<node id="{0}"><data key="l">' + label + "</data></node>")
            + lines('<edge source="{0}" target="{1}">' + data + "</edge>") + "</graph></graphml>")


NDNSIM = ("# Zürich\nrouter\n\n# node comment y x\n" + nodes("{}\tNA 1 1") + "\nlink\n"
          + lines("{0} {1}  {3}Mbps 1 {2}ms 20 ns3::RateErrorModel,ErrorRate=0.1"))
MININDN = ("[nodes]\n" + nodes("{}: _ radius=0.5") + "[switches]\n[links]\n"
           + lines("{0}:{1} delay={2}ms bw={3} loss=1") + "[faces]\na:d cost=4\n")
MAPS = {
    "ndnSIM": (NDNSIM, DELAY + SENDING),
    "ndnSIM from Windows": (NDNSIM.replace("\n", "\r\n").encode("cp1252"), DELAY + SENDING),
    "ndnSIM in other units": ("router\n" + nodes("{}") + "link\n"
                              + lines("{0} {1} {3}000kb/s 1 0.00{2}s"), DELAY + SENDING),
    "ndnSIM with no delays": ("router\n" + nodes("{}") + "link\n" + lines("{0} {1} {b}"), SENDING),
    "Mini-NDN": (MININDN, DELAY + SENDING),
    "Mini-NDN, links first": ("[links]\n" + lines("{0} : {1} delay={2}000us") + "[nodes]\na: _\n"
                              "; c is a switch\nb: _\nd:\n[switches]\nc: _\n", DELAY),
    "Topology Zoo": (graphml('<key id="s" for="edge" attr.name="LinkSpeedRaw"/>',
                             '<data key="s">{b}.0</data>'), SENDING),
    "GraphML": (graphml('<key id="d" for="edge" attr.name="latency"/><key id="w" for="edge" '
                        'attr.name="bandwidth"/>', '<data key="d">{2}</data><data key="w">{3} '
                        'Mbit/s</data>'), DELAY + SENDING),
    "GraphML with a default": (graphml('<key id="d" for="edge" attr.name="delay_us"><default>2500'
                                       '</default></key>'), DELAY),
    "edge list": ("src;dst;Bandwidth (Mbps);delay\n" + lines("{0};{1};{3};{2},0"), DELAY + SENDING),
    "edge list with weights": (lines("{0} {1} {2}"), 0),
}


@pytest.mark.parametrize("case", MAPS)
def test_a_map_gives_its_links_with_their_delays_and_bandwidths(tmp_path, case):
    report = crumb_json("sim", scenario(tmp_path, MAPS[case][0]))
    assert report["mean_hops"] == 2
    assert report["mean_time"] == approx(MAPS[case][1], rel=0.001)


@pytest.mark.parametrize("name, seconds", [("latencies.intra", DELAY), ("weights.intra", 0)])
def test_rocketfuel_names_keep_their_commas(tmp_path, name, seconds):
    content = lines("{0},+Land1 {1},+Land1 {2}\n{1},+Land1 {0},+Land1 {2}").replace("c,+Land", "c")
    report = crumb_json("sim", scenario(tmp_path, content, name, users="d,+Land1"))
    assert (report["mean_hops"], report["mean_time"]) == (2, approx(seconds))


@pytest.mark.parametrize("form, users", [("{0},FR {1},FR {2}", "d,FR"), ("{0} 1,{1} 1", "d 1")])
def test_the_separator_is_the_one_that_makes_a_network(tmp_path, form, users):
    assert crumb_json("sim", scenario(tmp_path, lines(form), users=users))["mean_hops"] == 2


CCH = ("1 @A,+X + bb\t(1) -> <2>  =a.example r0\n2 @T  bb\t(3) &1 -> <1> <3> {-7}  =b! r0\n"
       "3 @C + \t(2) -> <2> <4>  =c r0\n4 @D\t(1) -> <3> {-7} =192.0.2.1 r1\n-7 =far.example r1\n")


def test_a_cch_map_leaves_out_the_routers_of_other_networks(tmp_path):
    path = scenario(tmp_path, CCH, users="4")
    assert "The origin is at 2, and the farthest of 3 routers is at depth 2" in crumb(
        "sim", path).stdout


@pytest.mark.parametrize("declared, encoding, label", [
    ("windows-1252", "cp1252", "€ Zürich"), ("latin-1", "latin-1", "Zürich"),
    ("ISO-8859-2", "iso8859-2", "Łódź"), ("Shift_JIS", "shift_jis", "東京"),
    ("koi8-r", "koi8-r", "Омск"), ("utf-8", "cp1252", "Zürich"), (None, "cp1252", "Zürich"),
])
def test_graphml_is_read_in_the_encoding_that_it_declares(tmp_path, declared, encoding, label):
    head = f"<?xml version='1.0' encoding='{declared}'?>\n" if declared else ""
    content = graphml(head=head, label=label + "{0}").encode(encoding)
    link = crumb_json("sim", scenario(tmp_path, content))["busiest_link"]
    assert link["from"] in (label + "b", label + "c")


@pytest.mark.parametrize("content, words", [
    (NDNSIM + "a e 1Mbps 1 1ms\n", 'net:14: a link ends at "e", which is not under `router`'),
    (NDNSIM + "a d fast 1 1ms\n", 'net:14: "fast" is not a bandwidth'),
    (NDNSIM + "a d 1Mbps 1 2weeks\n", 'net:14: "2weeks" is not a delay'),
    (MININDN + "[links]\na d\n", "net:14: a link needs two nodes"),
    (MININDN + "[links]\na:d delay=-1ms\n", 'net:14: "-1ms" is not a delay'),
    (CCH + "5 @E (1) -> <4\n", 'net:6: "<4" is not a neighbour'),
    (CCH + "5 4\n", "net:6: this is not a router"),
    (b'<?xml version="1.0" encoding="runes"?><graphml a="\xff"/>', "its encoding, runes"),
    ('Creator "yEd"\ngraph\n[\n', "it is GML"),
    ("graph G {\na -- b\n}\n", "it is Graphviz DOT"),
    ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "it is Pajek"),
    ("0 1 0\n1 0 1\n0 1 0\n", "it is an adjacency matrix"),
], ids=lambda value: "" if len(value) > 30 else None)
def test_a_bad_map_is_refused_with_its_cause_and_no_advice_to_drop(tmp_path, content, words):
    message = crumb("sim", scenario(tmp_path, content), expect=2).stderr
    assert words in message and "drop" not in message.split("net:")[-1]
