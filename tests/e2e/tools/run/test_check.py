"""`crumb run --check` on files whose keys are each valid, and the short ways to write values."""

import pytest

from harness import crumb, crumb_json

PEERS = "domain:\n  peers: [udp://127.0.0.1:7001, udp://192.0.2.7:6363]"
MISTAKES = [
    (PEERS, 2, "the peer udp://192.0.2.7:6363 cannot reach this router"),
    ("listen: [udp://127.0.0.1:7001, tcp://0.0.0.0:7001]\n" + PEERS, 3, "no udp:// address"),
    ("listen: udp://0.0.0.0\ndomain: {peers: 'udp://[2001:db8::1]'}", 2, "udp://[::]:6363"),
    ("listen:\n- udp://0.0.0.0:7001\n- udp://127.0.0.1:7001", 3, "need the same socket"),
    ("listen: [udp://127.0.0.1, udp4://127.0.0.1:6363]", 1, "need the same socket"),
    ("listen: [tcp://0.0.0.0:7001, ws://127.0.0.1:7001]", 1, "need the same socket"),
    ("listen: [unix:///run/a.sock, unix:///run//a.sock]", 1, "need the same socket"),
    ("listen: [udp://0.0.0.0:7001, udp://224.0.23.170:7001]", 1, "need the same socket"),
    ("listen: tcp://0.0.0.0:7001\nhttp: 127.0.0.1:7001", 1, "http needs the same port"),
    ("ports:\n- device: net_ring0\n- device: net_ring0", 3, "net_ring0 twice"),
    ("routes:\n- via: udp://127.0.0.1:1\n  prefix: /video/*", 3, "no wildcards"),
    ("routes: {prefix: /*.mp4, via: udp://127.0.0.1:1}", 1, "no wildcards"),
    ("policy: {kind: static, names: [/a, /b/**]}", 1, "list each whole name"),
    ("routes: {prefix: /, via: udp://127.0.0.1:6363}", 1, "leads to this router"),
    ("routes: {prefix: /, via: udp://0.0.0.0:7001}", 1, "only for listening"),
    ("routes: {prefix: /, via: ether://02:00:00:00:00:01}", 1, "no port leads there"),
    ("routes: {prefix: /, via: udp://224.0.23.170:56363}", 1, "add it to listen"),
]


@pytest.fixture
def write(tmp_path):
    def write_file(text):
        (tmp_path / "edge.yaml").write_text(text)
        return tmp_path / "edge.yaml"
    return write_file


@pytest.mark.parametrize("text, line, said", MISTAKES)
def test_a_mistake_fails_the_check_with_its_line(write, text, line, said):
    done = crumb("run", "--check", "-c", write(text), expect=2)
    assert done.stdout == "" and f"edge.yaml:{line}: " in done.stderr and said in done.stderr


@pytest.mark.parametrize("text, warning", [
    ("listen: udp://0.0.0.0:7001\n" + PEERS, None),
    ("listen: [udp://0.0.0.0, tcp://0.0.0.0, 'udp://[::]', udp://127.0.0.1:7001]", None),
    ("listen: [udp://224.0.23.170?interface=a, udp://224.0.23.170?interface=b]", None),
    ("domain: {peers: [udp://localhost:7001, udp://127.0.0.2]}", None),
    ("routes: {prefix: /video/%2A, via: tcp://127.0.0.1:6363}", None),
    ("domain: {peers: udp://edge.example}", "cannot reach this router"),
    ("guard: {allow: 192.0.2.0/24}", "listen has only loopback"),
    ("websocket: {origins: '*'}", "has no effect"),
])
def test_a_sound_file_passes_and_a_doubtful_one_gets_a_warning(write, text, warning):
    said = crumb("run", "--check", "-c", write(text)).stderr
    assert warning in said if warning else "edge.yaml" not in said


def test_a_router_starts_in_spite_of_a_mistake_and_warns_of_it(start_router):
    router = start_router(routes=[{"prefix": "/video/*", "via": ["udp://127.0.0.1:1"]}])
    assert router.log().count("no wildcards") == 1
    assert router.reload() == "crumb: reloaded"
    assert router.log().count("no wildcards") == 2


@pytest.mark.parametrize("short, long", [
    ("store: {size: 1g}", "store: {size: 1GiB}"),
    ("store: 64M", "store: {size: 64MiB}"),
    ("search: trail\ndomain: {peers: udp://127.0.0.2}",
     "search: {kind: trail}\ndomain: {peers: udp://127.0.0.2}"),
    ("guard: on", ""),
])
def test_a_short_form_means_the_long_one(write, short, long):
    assert crumb_json("run", "--check", "-c", write(short)) == \
        crumb_json("run", "--check", "-c", write(long))


def test_a_policy_may_be_its_kind_alone(write):
    results = [crumb_json("model", write(f"policy: {policy}\nstore: {{objects: 10}}"))
               for policy in ["LRU", "{kind: lru}", "counter"]]
    assert results[0] == results[1] != results[2]
