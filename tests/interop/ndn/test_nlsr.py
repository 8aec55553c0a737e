"""Stock NLSR on a line of three forwarders, which nfdc alone sets up."""

import contextlib
import copy
import os
import re
import time

import pytest

import ndn
from harness import wait_until
from nfd.management import Client
from streams import Stream

# NLSR's timers are as short as it allows, and it takes any signature.
NLSR_FILE = """
general {{
  network /net
  site /site
  router /%C1.Router/{name}
  sync-protocol psync
  state-dir {home}
}}
neighbors {{
  hello-interval 30
  adj-lsa-build-interval 5
  {neighbours}
}}
hyperbolic {{
  state off
  radius 0
  angle 0
}}
fib {{
  max-faces-per-prefix 1
  routing-calc-interval 0
}}
advertising {{
  /content/{name} 0
}}
security {{
  validator {{
    trust-anchor {{
      type any
    }}
  }}
  prefix-update-validator {{
    trust-anchor {{
      type any
    }}
  }}
}}
"""
NEIGHBOUR = """neighbor {{
    name /net/site/%C1.Router/{name}
    face-uri {uri}
    link-cost 10
  }}
"""
CONVERGENCE_SECONDS = 75


class Node:
    def __init__(self, name, forwarder):
        self.name, self.forwarder, self.tools = name, forwarder, forwarder.tools
        self.uri = f"udp4://127.0.0.1:{forwarder.port}"
        self.face_ids = {}

    def start_nlsr(self, nodes, home):
        home.mkdir()
        neighbours = "".join(NEIGHBOUR.format(name=node.name, uri=node.uri)
                             for node in nodes if node is not self)
        (home / "router.conf").write_text(
            NLSR_FILE.format(name=self.name, home=home, neighbours=neighbours))
        # Its key is made by another program, so it needs a key store on disk.
        keyed = copy.copy(self.tools)
        keyed.environment = {**keyed.environment, "HOME": str(home),
                             "NDN_CLIENT_PIB": f"pib-sqlite3:{home}",
                             "NDN_CLIENT_TPM": f"tpm-file:{home}"}
        keyed.run("ndnsec", "key-gen", f"/net/site/%C1.Router/{self.name}")
        self.nlsr = keyed.start("nlsr", "-f", home / "router.conf")

    def link(self, other):
        made = self.tools.run("nfdc", "face", "create", other.uri, "persistency", "permanent")
        self.face_ids[other] = re.search(r" id=(\d+)", made.stdout.decode())[1]

    def unlink(self, other):
        self.tools.run("nfdc", "face", "destroy", self.face_ids.pop(other))

    def routes_to(self, target, via, cost):
        wanted = f"/content/{target.name} nexthops={{faceid={self.face_ids[via]} (cost={cost})}}"
        time.sleep(0.5)  # each look starts a program
        assert self.nlsr.poll() is None
        return wanted.encode() in self.tools.run("nfdc", "fib").stdout

    def fetches_from(self, target):
        with contextlib.closing(Stream(self.forwarder.path)) as consumer:
            name = f"/content/{target.name}/{os.urandom(8).hex()}"
            consumer.send(ndn.interest(name, lifetime_ms=30000))
            target.producer.send(ndn.data(target.producer.receive().name, b"x"))
            return consumer.receive().content == b"x"


def converge(*routes):
    for here, target, via, cost in routes:
        wait_until(lambda: here.routes_to(target, via, cost),
                   f"a route from {here.name} to {target.name}", CONVERGENCE_SECONDS)
    for here, target, _, _ in routes:
        assert here.fetches_from(target)


@pytest.mark.timeout(400)
@pytest.mark.parametrize("middle", ["crumb", "nfd"])
def test_nlsr_finds_routes_and_new_ones_after_a_link_is_cut(
        ndn_tools, start_crumb, start_nfd, tmp_path, cleanup, middle):
    if not (ndn_tools / "nlsr").exists():
        pytest.skip("CRUMB_NDN_TOOLS has no nlsr")

    def crumb():
        return start_crumb(domain={"neighbours": True})

    forwarders = [crumb(), crumb() if middle == "crumb" else start_nfd(objects=1000), crumb()]
    a, b, c = nodes = [Node(*pair) for pair in zip("abc", forwarders)]
    for here, there in [(a, b), (b, a), (b, c), (c, b)]:
        here.link(there)
    for node in nodes:
        node.start_nlsr(nodes, tmp_path / node.name)
        connection = cleanup.enter_context(contextlib.closing(Stream(node.forwarder.path)))
        node.producer = Client(connection).serve(f"/content/{node.name}")
    converge((a, c, b, 20), (c, a, b, 20), (b, c, c, 10), (b, a, a, 10))
    a.forwarder.wait_for(lambda stats: stats["search"]["neighbours"] == int(middle == "crumb"))
    assert b"origin=nlsr" in a.tools.run("nfdc", "status", "report").stdout

    # The line becomes b, a, c.
    c.unlink(b)
    b.unlink(c)
    a.link(c)
    c.link(a)
    converge((a, c, c, 10), (b, c, a, 20), (c, b, a, 20), (a, b, b, 10))
    c.forwarder.wait_for(lambda stats: stats["search"]["neighbours"] == 1)
