"""Stock nfdc on Crumb."""

import re
import xml.etree.ElementTree

import pytest

FAR = "udp4://127.0.0.1:7000"


@pytest.fixture
def nfdc(start_crumb):
    """nfdc(words, expect=0) gives what it prints. The router has an upstream for /file."""
    tools = start_crumb(routes=[{"prefix": "/file", "via": ["udp://127.0.0.1:7001"]}]).tools

    def run(words, expect=0):
        done = tools.run("nfdc", *words.split(), expect=expect)
        return (done.stdout + done.stderr).decode()
    return run


def test_nfdc_sets_a_router_up_and_reports_on_it(nfdc):
    face_id = re.match(r"face-created id=(\d+) ", nfdc(f"face create {FAR} mtu 1400"))[1]
    assert nfdc(f"face create {FAR} mtu 1400").startswith(f"face-exists id={face_id} ")
    assert nfdc(f"face create {FAR} persistency permanent").startswith("face-updated")
    assert "route-add-accepted" in nfdc(f"route add /a {FAR} cost 7 capture expires 600000")
    assert "face-created" in nfdc("route add /b udp4://127.0.0.1:7002")
    assert "multicast/v=5" in nfdc("strategy set /a /localhost/nfd/strategy/multicast")

    report = nfdc("status report")
    for line in ["version=crumb ", f"faceid={face_id} remote={FAR} ", "mtu=1400",
                 "{non-local permanent point-to-point}",
                 f"/a nexthops={{faceid={face_id} (cost=7)}}",
                 "/a strategy=/localhost/nfd/strategy/multicast/v=5", "/file routes=", "admit=on"]:
        assert line in report
    assert len(xml.etree.ElementTree.fromstring(nfdc("status report xml"))) == 7
    assert "flags=child-inherit|capture expires=" in nfdc(f"route list {face_id}")
    assert FAR in nfdc(f"face show {face_id}") and FAR not in nfdc("face list scheme unix")
    assert "prefix=/a\n" in nfdc("strategy show /a/b")

    assert "cs-erased" in nfdc("cs erase /a")
    assert "serve=off" in nfdc("cs config serve off") and "serve=off" in nfdc("cs info")
    assert "capacity=5 " in nfdc("cs config capacity 5")
    assert "strategy-unset" in nfdc("strategy unset /a")
    assert "route-removed" in nfdc(f"route remove /a {face_id}")
    assert "face-destroyed" in nfdc(f"face destroy {FAR}")
    assert FAR not in nfdc("status report")


def test_nfdc_prints_why_crumb_refuses(nfdc):
    assert "Crumb has no link reliability" in nfdc(f"face create {FAR} reliability on", expect=1)
    assert "Unknown strategy" in nfdc("strategy set /a /localhost/nfd/strategy/asf", expect=7)
    assert "in the router's file" in nfdc("face destroy udp4://127.0.0.1:7001", expect=1)
    assert "in the router's file" in nfdc("route remove /file udp4://127.0.0.1:7001", expect=1)
