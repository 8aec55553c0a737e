"""Flags and router files: what is accepted, and how the rest is refused."""

import re

import pytest

from harness import ROOT, crumb, crumb_json


def refusal(*arguments):
    done = crumb(*arguments, expect=2)
    assert done.stdout == "" and done.stderr.count("\n") == 1
    return done.stderr


def test_every_command_has_help():
    commands = re.findall(r"^  (\w+) ", crumb("--help").stdout, re.MULTILINE)
    assert {"run", "stats"} <= set(commands)
    for command in commands:
        done = crumb(command, "--help")
        assert done.stdout.startswith(f"Usage: crumb {command}") and done.stderr == ""


def test_the_version_names_dpdk_too():
    assert re.fullmatch(r"crumb \d+\.\d+\.\d+ \(DPDK .*\)\n", crumb("--version").stdout)


@pytest.mark.parametrize("arguments, said", [
    ("rnu", "did you mean run?"),
    ("run --chekc", "did you mean --check?"),
    ("run --check -c", "-c needs a value"),
    ("run --check edge.yaml", 'does not expect "edge.yaml"'),
    ("run --check -c /no/such.yaml", "/no/such.yaml: cannot open it"),
    ("run --check --config=/", "/: cannot read it"),
    ("run --check -c /dev/zero", "longer than 4MiB"),
    ("stats --interval 5", "with its unit"),
    ("stats 9363", "is not HOST:PORT"),
    ("model", "needs FILE"),
])
def test_a_bad_argument_is_named_with_its_mend(arguments, said):
    assert said in refusal(*arguments.split())


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12))
BAD_FILES = [
    ("workers: 1\npolcy: {}", 2, "unknown key polcy; did you mean policy?"),
    ("store:\n  colour: red", 2, "store.colour; use one of size, objects"),
    ("workers: 1\n\nworkers: 2", 3, "already given on line 1"),
    ("policy:\n  upper: 3\n  lower: 3", 3, "policy.lower (3) must be below policy.upper (3)"),
    ("policy: {upper: 17}", 1, "must be at most policy.cap (16)"),
    ("policy: {rate: .nan}", 1, "policy.rate is \".nan\""),
    ("policy: {decay: linear}", 1, "periodic or exponential"),
    ("workers: 0", 1, "a whole number from 1 to 32"),
    ("workers:", 1, "workers is empty"),
    ("workers: 2\ncores: [0]", 2, "one core for each"),
    ("store: large", 1, "pairs, of size"),
    ("store: 5", 1, "store.size is \"5\""),
    ("\npolicy: lfu", 2, "policy.kind is \"lfu\""),
    ("policy: ttl", 1, "policy has no ttl"),
    ("websocket: {origins: [https://app.example/page]}", 1, "with no path"),
    ("routes: {prefix: /, via: ws://127.0.0.1:1}", 1, "only for a router's `listen`"),
    ("listen: wss://127.0.0.1:1", 1, "behind a web server"),
    ("listen: udp://127.0.0.1:1?interface=lo", 1, "is for a multicast group"),
    ("search: {time: 5}", 1, "with its unit"),
    ("listen:\n- udp://127.0.0.1:1\n- udp://127.0.0.1:99999", 3, "listen[1]"),
    ("listen: []", 1, "no request could come"),
    ("routes:\n- prefix: /a", 2, "routes[0] has no via"),
    ("routes:\n- via: udp://127.0.0.1:1\n  prefix: a", 3, "must start with /"),
    ("routes:\n- prefix: /a\n  select: best", 3, "first, random, hash, winner or all"),
    ("registration:\n  select: hash\n  window: 4", 3, "needs `select: winner` beside it"),
    ("registration: {select: winner, spread: 17}", 1, "from 1 to 16"),
    ("domain: {peers: [tcp://127.0.0.1:1]}", 1, "walkers travel over udp://"),
    ("ports:\n- device: net_ring0\n  address: 198.18.0.2/24\n  gateway: 198.19.0.1", 4, "subnet"),
    ("http: 9363", 1, "such as 127.0.0.1:9363, or off"),
    ("store:\n\tsize: 1MiB", 2, "indent with spaces"),
    ("workers: 1\n---\nworkers: 2", 3, "second document"),
    ("workers: 1\n# caf\udce9\n", 2, "UTF-8"),
    ('"\\e[2J": 1', 1, "unknown key ?[2J"),
    ("listen: " + "[" * 1000000, 1, "nested more than 16 deep"),
    ("listen: &self [*self]", 1, "nested more than 16 deep"),
    (ALIAS_BOMB, r"\d+", "more than 100000 values"),
]


@pytest.mark.parametrize("text, line, said", BAD_FILES, ids=[row[2] for row in BAD_FILES])
def test_a_bad_file_is_refused_with_its_line_and_mend(tmp_path, text, line, said):
    file = tmp_path / "edge.yaml"
    file.write_text(text, encoding="utf-8", errors="surrogateescape")
    message = refusal("run", "--check", "-c", file)
    assert re.search(rf"edge\.yaml:{line}: ", message) and said in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_reads_the_same_in_any_encoding_and_with_crlf(tmp_path, encoding):
    text = "workers: 3 # trois c\u0153urs\nstore:\n  size: 5MiB\n"
    (tmp_path / "plain").write_bytes(text.encode())
    (tmp_path / "other").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    needs = crumb_json("run", "--check", "-c", tmp_path / "other")
    assert needs["workers"] == 3 and needs == crumb_json("run", "--check", "-c", tmp_path / "plain")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("command, text", [
    ("model", "workload:\n  names: 50 # c\u0153ur\n  zipf: 1.2\n"),
    ("sim", "selection:\n  users: 50 # c\u0153ur\n  runs: 2\n"),
], ids=["network", "selection"])
def test_a_scenario_reads_the_same_too(tmp_path, command, text, encoding):
    (tmp_path / "plain").write_bytes(text.encode())
    (tmp_path / "other").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert crumb_json(command, tmp_path / "other") == crumb_json(command, tmp_path / "plain")


@pytest.mark.parametrize("text, said", [
    ("tiers: " + "[" * 1000000, "nested more than 16 deep"),
    ("# " + "x" * (4 << 20), "longer than 4MiB"),
    (ALIAS_BOMB, "more than 100000 values"),
], ids=["deep", "long", "aliases"])
def test_an_outsize_scenario_is_refused(tmp_path, text, said):
    (tmp_path / "scenario.yaml").write_text(text)
    assert said in refusal("sim", tmp_path / "scenario.yaml")


def test_check_counts_the_store_the_cores_and_huge_pages():
    needs = crumb_json("run", "--check", "-c", ROOT / "docs/examples/router-nic.yaml")
    assert 8 << 30 < needs["table_bytes"] < needs["memory_bytes"] < 11 << 30
    assert needs["polling_cores"] == 4 and needs["huge_pages"]


@pytest.mark.parametrize("file", sorted(ROOT.glob("docs/examples/router-*.yaml")),
                         ids=lambda file: file.name)
def test_the_example_files_are_valid(file):
    assert "valid" in crumb("run", "--check", "-c", file).stdout


def test_results_that_cannot_be_written_are_a_failure():
    done = crumb("run", "--check", prefix=["sh", "-c", '"$@" >/dev/full', "sh"], expect=1)
    assert "cannot write" in done.stderr
