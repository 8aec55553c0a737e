"""Each benchmark runs, checks its replies and reports its keys. No test looks at a speed."""

import json
import struct

import pytest

import frames
import ndn
from harness import crumb, crumb_json

BRIEFLY = ("--runs", 2, "--time", "20ms")


def holds_its_range(figures, *keys):
    return all(0 < figures["range"][key][0] <= figures[key] <= figures["range"][key][1]
               for key in keys)


@pytest.mark.parametrize("payload", [100, 1024, 8000])
def test_every_request_of_the_hit_case_is_a_hit(payload):
    figures = crumb_json("bench", "hit", "--names", 2000, "--payload", payload, *BRIEFLY)
    assert figures["hit_rate"] == 1
    assert holds_its_range(figures, "rate", "responder_rate", "ratio")


FORMS = ["--token", "--ipv6", "--ether", "--vlan 7", "--name-bytes 200", "--producer",
         "--guard off", "--ipv6 --vlan 7 --token --name-bytes 200"]
# A store for a tenth of the names.
SMALL_MIX = ("--names", 20000, "--objects", 2000, "--hold", 64)


@pytest.mark.parametrize("form", FORMS)
def test_hits_of_every_form_are_answered(form):
    assert crumb_json("bench", "hit", "--names", 2000, *form.split(), *BRIEFLY)["hit_rate"] == 1


@pytest.mark.parametrize("form", ["", "--ether --vlan 7", FORMS[-1]])
def test_the_mix_has_the_hit_rate_of_its_store(form):
    figures = crumb_json("bench", "mix", *SMALL_MIX, *form.split(), "--runs", 1, "--time", "100ms")
    best = sum(rank ** -0.8 for rank in range(1, 2001)) / sum(
        rank ** -0.8 for rank in range(1, 20001))
    assert 0.7 * best < figures["hit_rate"] < best + 0.05
    assert holds_its_range(figures, "rate", "responder_rate", "ratio")


def test_two_workers_share_the_mix():
    figures = crumb_json("bench", "mix", *SMALL_MIX, "--workers", 2, *BRIEFLY)
    assert holds_its_range(figures, "rate", "one_worker_ratio", "one_responder_ratio")


def test_workers_in_a_domain_report_the_searches_that_they_skip():
    figures = crumb_json("bench", "mix", *SMALL_MIX, "--domain", *BRIEFLY)
    assert figures["rate"] > 0 and {"skipped_share", "half_skipped_share"} < figures.keys()


def test_a_running_router_is_driven_over_memif():
    figures = crumb_json("bench", "memif", *SMALL_MIX, "--runs", 1, "--time", "100ms")
    assert holds_its_range(figures, "rate", "testpmd_rate") and figures["origin_share"] < 1


@pytest.mark.parametrize("flags, word", [("--ether --ipv6", "--ether"), ("--senders 3", "power")])
def test_flags_that_do_not_fit_are_bad_usage(flags, word):
    assert word in crumb("bench", "hit", *flags.split(), expect=2).stderr


def test_a_long_run_is_timed_in_slices_and_without_avx2():
    figures = json.loads(crumb("bench", "hit", "--names", 2000, "--runs", 1, "--time", "200ms",
                               "--json", "--", "--force-max-simd-bitwidth=128").stdout)
    assert figures["hit_rate"] == 1
    assert figures["ratio"] == pytest.approx(figures["rate"] / figures["responder_rate"], rel=1e-3)


def test_two_workers_are_set_beside_one():
    figures = crumb_json("bench", "hit", "--names", 2000, "--workers", 2, "--hot", 0.5, *BRIEFLY)
    assert figures["hit_rate"] == 1
    assert holds_its_range(figures, "one_worker_rate", "one_worker_ratio")


def test_every_request_of_the_miss_case_evicts():
    assert crumb_json("bench", "miss", "--store", "1MiB", *BRIEFLY)["eviction_share"] > 0.9


def test_every_walker_of_the_search_case_is_passed_on():
    assert crumb_json("bench", "search", *BRIEFLY)["passed_on_share"] == 1


def test_latency_percentiles_are_in_order():
    figures = crumb_json("bench", "latency", "--names", 2000, *BRIEFLY)
    assert 0 < figures["median_us"] <= figures["p99_us"] <= figures["p999_us"]


def test_the_memory_case_fills_the_store():
    figures = crumb_json("bench", "memory", "--store", "4MiB", "--runs", 1)
    assert 0.7 < figures["objects"] * figures["packet_bytes"] / (4 << 20) < 1


def test_the_memory_case_counts_the_counter_table():
    figures = crumb_json("bench", "memory", "--runs", 1)
    chunk_bytes, least_table_bytes = 192, 16
    assert figures["packet_bytes"] + figures["overhead_bytes"] > chunk_bytes + least_table_bytes


@pytest.mark.parametrize("case", ["udp", "overload"])
def test_the_udp_cases_get_answers_from_another_process(case):
    figures = crumb_json("bench", case, "--names", 200, "--runs", 1, "--time", "50ms")
    assert figures["range"]["rate"] == [figures["rate"]] * 2 and figures["case"] == case


def test_a_pcap_holds_the_interests_that_were_asked_for(tmp_path):
    path = tmp_path / "requests.pcap"
    crumb("bench", "pcap", path, "--names", 7, "--count", 20, "--in-order")
    rest, names = path.read_bytes()[24:], []
    while rest:
        end = 16 + struct.unpack_from("=I", rest, 8)[0]
        frame, rest = rest[16:end], rest[end:]
        assert frames.checksum(frame[14:34]) == 0
        names.append(ndn.decode(frame[42:]).name)
    assert len(names) == 20 and len(set(names)) == 7 and names[7:] == names[:-7]


def test_an_unknown_case_is_bad_usage():
    assert "did you mean hit" in crumb("bench", "hti", expect=2).stderr
