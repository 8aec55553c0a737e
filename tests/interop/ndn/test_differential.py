"""The same random packets, played to Crumb and to NFD. Whatever they do differently must be one of
the differences that the manual lists.

An episode has a prefix of its own, random routes and strategy, and a few random packets. It ends at
the first difference, since the two no longer have the same state. CRUMB_SEEDS, as in 1000:3000,
plays other episodes.
"""

import collections
import contextlib
import os
import random
import time

import pytest

import apps
import ndn
from harness import ROOT, wait_until
from nfd import management
from streams import Stream

APPS, NEIGHBOURS = ["a", "b", "c"], ["x", "y"]
FACES = APPS + NEIGHBOURS
STEPS = 10
LONG_MS, SHORT_MS = 20000, 20
# Crumb waits at least this long for an upstream before it asks another.
PATIENCE_SECONDS = 0.05

Sent = collections.namedtuple("Sent", "face kind name nonce hop_limit reason")


class Forwarder:
    """The faces of one forwarder: applications on its Unix socket, and neighbours over UDP."""

    def __init__(self, place, cleanup):
        def client(face):
            return management.Client(cleanup.enter_context(contextlib.closing(face)))

        self.admin, self.echo = client(Stream(place.path)), client(Stream(place.path))
        self.faces = {label: client(Stream(place.path)) for label in APPS}
        self.ids = {label: face.do("faces/update")["face_id"] for label, face in self.faces.items()}
        for label in NEIGHBOURS:
            self.faces[label] = client(apps.Consumer(("127.0.0.1", place.port)))
            self.ids[label] = self.admin.create(self.faces[label].face.socket.getsockname())
        self.echo.serve("/echo")
        wait_until(lambda: "/echo" in self.admin.next_hops(), "the route to the echo")

    def next_hops(self, prefix):
        labels = {face_id: label for label, face_id in self.ids.items()}
        return {name: [(labels[face_id], cost) for face_id, cost in hops]
                for name, hops in self.admin.next_hops().items() if name.startswith(prefix)}

    def settle(self, labels):
        """What these faces are sent, up to the answers to requests that they make now."""
        names = {label: f"/echo/{os.urandom(8).hex()}" for label in labels}
        for label, name in names.items():
            self.faces[label].send(ndn.interest(name, lifetime_ms=LONG_MS))
        self.echo.send(b"".join(ndn.data(self.echo.receive().name) for _ in names))
        for label, name in names.items():
            while (packet := self.faces[label].receive()).name != name:
                yield label, packet

    def play(self, label, frame, prefix):
        """The packets under `prefix` that `frame` gives rise to, with their faces."""
        self.faces[label].send(frame)
        packets = [*self.settle([label]), *self.settle(set(FACES) - {label})]
        return [sent for sent in packets if prefix in sent[1].name]


def summary(packets):
    def row(face, packet):
        hop_limit = packet.fields.get(ndn.HOP_LIMIT) if packet.kind == "interest" else None
        return Sent(face, packet.kind, packet.name, packet.fields.get(ndn.NONCE, b"").hex(),
                    hop_limit, packet.nack_reason if packet.kind == "nack" else None)
    return collections.Counter(row(*sent) for sent in packets)


class Episode:
    def __init__(self, seed, crumb, nfd):
        self.random, self.both = random.Random(seed), (crumb, nfd)
        scope = self.random.choice(["", "", "", "", "/localhop", "/localhost"])
        self.tag = f"/e{seed}x"
        self.prefix = scope + self.tag
        self.multicast = self.random.random() < 0.3
        self.routes = [
            {"name": self.prefix + self.random.choice(["", "", "/p"]), "face": face, "cost": cost,
             "flags": self.random.choice([0, 1, 1, 2, 3])}
            for cost, face in enumerate(self.random.choices(FACES, k=self.random.randint(1, 4)))]
        self.asked = []  # (face, Interest), as the test sent them
        self.pending = []  # (face, Interest), as the forwarders sent them
        self.started, self.was_nacked = None, False
        self.log = [self.routes, "multicast" if self.multicast else "best-route"]

    def set_routes(self, verb):
        for forwarder in self.both:
            for route in self.routes:
                fields = {key: route[key] for key in ("cost", "flags") if verb == "register"}
                forwarder.admin.do(f"rib/{verb}", name=route["name"],
                                   face_id=forwarder.ids[route["face"]], **fields)
            if self.multicast:
                choice = {"strategy": management.MULTICAST} if verb == "register" else {}
                forwarder.admin.do("strategy-choice/" + ("set" if choice else "unset"),
                                   name=self.prefix, **choice)
        # NFD responds before its table has changed.
        ours = self.both[0].next_hops(self.prefix)
        wait_until(lambda: self.both[1].next_hops(self.prefix) == ours, f"{ours} for {self.log}", 5)

    def draw_interest(self):
        draw = self.random
        if self.asked and draw.random() < 0.2:  # a loop, or a copy from the same face
            return draw.choice(FACES), draw.choice(self.asked)[1].wire
        name = self.prefix + draw.choice(["/p/1", "/p/1", "/p/1", "/p", "/q"])
        # Most live longer than those before, since Crumb would otherwise only let them wait.
        longer_ms = LONG_MS + 1000 * len(self.asked)
        lifetime_ms, = draw.choices([longer_ms, LONG_MS, SHORT_MS], [16, 1, 2])
        return draw.choice(FACES), ndn.interest(
            name, draw.randbytes(4), lifetime_ms,
            can_be_prefix=name.endswith("/p"), must_be_fresh=draw.random() < 0.2,
            hop_limit=draw.choice([None] * 6 + [0, 1, 2]))

    def draw(self):
        draw = self.random
        if not self.pending or draw.random() < 0.6:
            return self.draw_interest()
        face, asked = draw.choice(self.pending)
        if draw.random() < 0.1:
            face = draw.choice(FACES)
        if draw.random() < 0.4:
            reason = draw.choice([ndn.NO_ROUTE, ndn.CONGESTION, ndn.DUPLICATE])
            return face, ndn.lp(asked.wire, nack=reason)
        name = asked.name + ("/1" if asked.name.endswith("/p") else "")
        return face, ndn.data(name, freshness_ms=draw.choice([None, 600000]))

    def outwait_suppression(self, packet):
        """Both double it from 10 ms to 250 ms with each Interest that they send again."""
        repeats = len({earlier.fields[ndn.NONCE] for _, earlier in self.pending
                       if earlier.name == packet.name})
        if packet.kind == "interest" and repeats > 0:
            time.sleep(min(0.01 * 2 ** (repeats + 1), 0.25) + 0.002)

    def play(self):
        """The number of steps that agree, and the difference that ended it, or None."""
        for step in range(STEPS):
            face, frame = self.draw()
            packet = ndn.decode(frame)
            self.outwait_suppression(packet)
            self.started = self.started or time.monotonic()
            ours, theirs = (forwarder.play(face, frame, self.tag) for forwarder in self.both)
            selectors = {kind: ndn.link_integer(packet.fields, kind) for kind in packet.fields
                         if kind in (ndn.MUST_BE_FRESH, ndn.LIFETIME, ndn.FRESHNESS)}
            self.log += [(*summary([(face, packet)]), selectors), ("  NFD:", *summary(theirs))]
            extra, missing = summary(ours) - summary(theirs), summary(theirs) - summary(ours)
            difference = self.explain(face, packet, extra, missing)
            if difference is not None:
                self.log.append(("  Crumb:", *summary(ours)))
                return step, difference
            self.pending += [sent for sent in theirs if sent[1].kind == "interest"]
            self.was_nacked |= packet.kind == "nack"
            if packet.kind == "interest":
                self.asked.append((face, packet))
            if ndn.link_integer(packet.fields, ndn.LIFETIME) == SHORT_MS:
                time.sleep(3 * SHORT_MS / 1000)
        return STEPS, None

    def explain(self, face, packet, extra, missing):
        """The manual's name for the difference, "unknown", or None if there is none. Crumb has
        sent `extra` and not `missing`."""
        more, less = {sent.kind for sent in extra}, {sent.kind for sent in missing}
        nonce = packet.fields.get(ndn.NONCE, b"").hex()
        # NFD stores Data that meets a request, so the two differ even if neither sends anything.
        if packet.kind == "data" and not more and self.is_unasked(
                face, packet, self.asked if less else self.pending):
            return "Data from a face that was not asked"
        if not more and not less:
            return None
        is_late = time.monotonic() - self.started > PATIENCE_SECONDS
        asked = {(to, interest.fields[ndn.NONCE].hex()) for to, interest in self.pending}
        if packet.kind == "nack" and packet.nack_reason == ndn.DUPLICATE and any(
                sent.kind == "interest" and sent.nonce != nonce for sent in extra):
            return "A Duplicate Nack"
        if not self.multicast and (packet.kind == "nack" or is_late) and any(
                sent.kind == "interest" and (sent.face, sent.nonce) not in asked
                and (packet.kind != "interest" or sent.nonce != nonce) for sent in extra):
            return "Failover"
        if packet.kind == "interest":
            return self.explain_interest(face, packet, extra, missing)
        expired = {old.fields[ndn.NONCE].hex() for _, old in self.asked
                   if ndn.link_integer(old.fields, ndn.LIFETIME) == SHORT_MS}
        if not more and all(sent.kind == "nack" and sent.nonce in expired for sent in missing):
            return "An expired Interest"
        spent = {by for by, old in self.asked if old.fields.get(ndn.HOP_LIMIT) == b"\x01"}
        if not more and all(sent.face in spent for sent in missing):
            return "The last hop"
        if self.multicast and self.was_nacked and not less and more == {"data"}:
            return "Nacks under multicast"
        return "unknown"

    def explain_interest(self, face, packet, extra, missing):
        more, less = {sent.kind for sent in extra}, {sent.kind for sent in missing}
        earlier = [(by, old) for by, old in self.asked if old.name == packet.name]
        senders = {by for by, old in earlier if old.wire == packet.wire}
        if more == {"data"} and (senders or less <= {"interest"}):
            return "The store comes first"
        if less == {"data"} and ndn.CAN_BE_PREFIX in packet.fields:
            return "CanBePrefix"
        if senders and (self.multicast or any(sent.reason == ndn.DUPLICATE
                                              for sent in extra + missing)):
            return "Remembered nonces"
        if packet.fields.get(ndn.HOP_LIMIT) == b"\x01" and not less:
            return "The last hop"
        if not more and less == {"interest"} and not self.multicast and any(
                by != face and old.fields[ndn.LIFETIME] >= packet.fields[ndn.LIFETIME]
                or len(packet.fields[ndn.LIFETIME]) == 1 for by, old in earlier):
            return "A later asker"
        return "unknown"

    def is_unasked(self, face, data, interests):
        """Whether the Data answers one of the Interests that `face` was not sent."""
        def key(interest):
            return interest.name, ndn.MUST_BE_FRESH in interest.fields

        answered = {key(asked) for _, asked in interests if data.name.startswith(asked.name)}
        return bool(answered - {key(interest) for to, interest in self.pending if to == face})


@pytest.mark.timeout(0 if "CRUMB_SEEDS" in os.environ else 600)
def test_crumb_differs_from_nfd_only_as_the_manual_says(start_crumb, start_nfd, cleanup):
    crumb, nfd = Forwarder(start_crumb(), cleanup), Forwarder(start_nfd(objects=65536), cleanup)
    seeds = range(*map(int, os.environ.get("CRUMB_SEEDS", "0:50").split(":")))
    agreed, endings, unknown = 0, collections.Counter(), []
    for seed in seeds:
        episode = Episode(seed, crumb, nfd)
        episode.set_routes("register")
        steps, difference = episode.play()
        episode.set_routes("unregister")
        agreed += steps
        endings[difference] += 1
        if difference == "unknown":
            unknown.append("\n".join([f"seed {seed}:", *map(str, episode.log)]))
    print(f"{agreed} steps agree; the episodes ended with {dict(endings)}")
    assert not unknown, "\n\n".join(unknown)
    manual = (ROOT / "docs/reference/applications.md").read_text()
    assert [name for name in endings if name and f"| {name} |" not in manual] == []
    assert agreed > len(seeds) * STEPS / 2
