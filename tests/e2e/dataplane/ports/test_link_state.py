"""A port's link and counts, in the log, the statistics and the health check."""

import urllib.error
import urllib.request

import pytest

import frames
import harness
import ndn
from namespaces import ip

MAC = "02:00:00:00:00:02"
GROUP = "01:00:5e:00:17:aa"


def make_cable():
    ip(f"link add eth0 address {MAC} type veth peer name eth1", "link set eth0 up",
       "link set eth1 up")


@pytest.fixture
def router(private_network, start_router, producer):
    make_cable()
    started = start_router(ports=[{"xdp": "eth0"}], upstream=producer.uri)
    wait_for_port(started, state="up")
    return started


def wait_for_port(router, **wanted):
    return router.wait_for(lambda stats: wanted.items() <= stats["devices"][0].items(), wanted)


def health(router, route):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://127.0.0.1:{router.http_port}{route}") as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def exchange(name):
    """The sizes of one request's frame and of its answer's."""
    wire = frames.Wire("eth1")
    request = frames.ether(frames.mac(MAC), wire.mac, frames.NDN, ndn.interest(name))
    wire.send(request)
    answer = wire.receive(frames.NDN)[0]
    wire.close()
    assert ndn.decode(answer).name == name
    return len(request), 14 + len(answer)


def test_frames_and_bytes_are_counted(router):
    received, sent = exchange("/counted")
    wait_for_port(router, name="eth0", speed_mbps=10000, packets_received=1, packets_sent=1,
                  bytes_received=received, bytes_sent=sent, missed=0)
    metrics, verbose = router.get("/metrics"), router.get("/healthz?verbose")
    assert f'crumb_port_bytes_sent_total{{port="0",device="eth0"}} {sent}\n' in metrics
    assert f"eth0 is up: 10000 Mbit/s, 1 frames ({received} bytes)" in verbose
    summary = harness.crumb("stats", f"127.0.0.1:{router.http_port}").stdout
    assert "eth0, 10000 Mbit/s, 1 in" in summary
    router.stop()
    assert f"port eth0: received 1 frames ({received} bytes), sent 1 ({sent} bytes)" in router.log()


def test_a_link_that_goes_down_is_reported_and_comes_back(router):
    assert health(router, "/healthz") == (200, "ok\n")
    ip("link set eth1 down")
    wait_for_port(router, state="down", speed_mbps=0, link_losses=1)
    status, text = health(router, "/healthz")
    assert status == 503 and text.startswith("port eth0 is down")
    assert health(router, "/livez") == (200, "ok\n")
    assert 'crumb_port_up{port="0",device="eth0"} 0\n' in router.get("/metrics")
    ip("link set eth1 up")
    wait_for_port(router, state="up", link_losses=1)
    exchange("/again")
    assert router.log().endswith("port eth0: the link is down\n"
                                 "crumb: port eth0: the link is up at 10000 Mbit/s\n")


def test_an_interface_that_is_made_anew_is_taken_again(router):
    exchange("/before")
    ip("link delete eth0")
    wait_for_port(router, state="down")
    make_cable()
    wait_for_port(router, state="up", resets=1)
    exchange("/after")
    wait_for_port(router, packets_received=2, packets_sent=2)


def test_an_xdp_port_is_in_the_multicast_group_while_it_runs(router):
    assert GROUP in ip("maddress show dev eth0")
    router.kill()
    harness.wait_until(lambda: GROUP not in ip("maddress show dev eth0"), "the group to be left")


def test_xdp_warns_of_generic_mode_and_of_stripped_tags(private_network, start_router):
    make_cable()
    ip("link add bridge0 up type bridge")
    log = start_router(ports=[{"xdp": "bridge0"}, {"xdp": "eth0", "vlan": 7}]).log()
    assert log.count("generic mode") == 1 and "port bridge0: its driver does not take" in log
    assert "ethtool -K eth0 rxvlan off" in log
