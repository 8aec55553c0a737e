"""A client of NFD's management protocol, written from its specification. It works with NFD too."""

import hashlib
import itertools
import os
import time

import ndn
from streams import CONTROL_PARAMETERS, CONTROL_RESPONSE, STATUS_CODE, Stream

# In the order of the wire.
PARAMETERS = {"name": 7, "face_id": 105, "uri": 114, "local_uri": 129, "origin": 111, "cost": 106,
              "capacity": 131, "count": 132, "flags": 108, "mask": 112, "strategy": 107,
              "expiry_ms": 109, "persistency": 133, "mtu": 137}
FACE = {"face_id": 105, "uri": 114, "local_uri": 129, "expiry_ms": 109, "scope": 132,
        "persistency": 133, "link_type": 134, "mtu": 137, "flags": 108, "kind": 193,
        "in_interests": 144, "in_data": 145, "in_nacks": 151, "in_bytes": 148,
        "out_interests": 146, "out_data": 147, "out_nacks": 152, "out_bytes": 149}
CHILD_INHERIT, CAPTURE, LOCAL_FIELDS = 1, 2, 1
PERSISTENT, ON_DEMAND, PERMANENT = 0, 1, 2
CREATED, DESTROYED, UP, DOWN = 1, 2, 3, 4
NEXT_HOP_FACE_ID, INCOMING_FACE_ID = 816, 812
MULTICAST = "/localhost/nfd/strategy/multicast"
BEST_ROUTE = "/localhost/nfd/strategy/best-route"

_last_time_ms = [0]


def encode(**fields):
    def value(key):
        if key in ("name", "strategy"):
            name = ndn.components(fields[key])
            return name if key == "name" else ndn.tlv(ndn.NAME, name)
        return fields[key].encode() if isinstance(fields[key], str) else fields[key]
    assert fields.keys() <= PARAMETERS.keys()
    return b"".join(ndn.tlv(kind, value(key)) for key, kind in PARAMETERS.items() if key in fields)


def decode(wire, types=PARAMETERS):
    """The elements of `wire` that `types` has a key for."""
    def value(key, raw):
        if key in ("name", "strategy"):
            return ndn.uri(raw if key == "name" else ndn.read_element(raw)[1])
        return raw.decode() if key.endswith("uri") else int.from_bytes(raw, "big")
    found = dict(ndn.elements(wire))
    return {key: value(key, found[kind]) for key, kind in types.items() if kind in found}


def signed(name, parameters=b""):
    """A signed Interest. NFD needs each to have a later time than the one before."""
    _last_time_ms[0] = max(_last_time_ms[0] + 1, int(time.time() * 1000))
    tail = ndn.tlv(36, parameters) + ndn.tlv(44, b"".join([
        ndn.tlv(ndn.SIGNATURE_TYPE, 0), ndn.tlv(38, os.urandom(8)),
        ndn.tlv(40, _last_time_ms[0])]))
    tail += ndn.tlv(46, hashlib.sha256(name + tail).digest())
    name += ndn.tlv(2, hashlib.sha256(tail).digest())
    return ndn.tlv(ndn.INTEREST, ndn.tlv(ndn.NAME, name) + ndn.tlv(ndn.NONCE, os.urandom(4)) + tail)


def response_of(data):
    fields = dict(ndn.elements(dict(ndn.elements(data.content))[CONTROL_RESPONSE]))
    return int.from_bytes(fields[STATUS_CODE], "big"), decode(fields.get(CONTROL_PARAMETERS, b""))


class Client:
    """Manages a forwarder through `face`, a Stream or an apps.Consumer, and is a face itself."""

    def __init__(self, face):
        self.face = face
        self.send, self.receive, self.ask = face.send, face.receive, face.ask
        self.top = "/localhost/nfd/" if isinstance(face, Stream) else "/localhop/nfd/"

    def command(self, verb, **fields):
        """The status code, and the parameters of the response."""
        argument = ndn.tlv(ndn.GENERIC, ndn.tlv(CONTROL_PARAMETERS, encode(**fields)))
        self.send(signed(ndn.components(self.top + verb) + argument))
        return response_of(self.receive())

    def do(self, verb, **fields):
        status, parameters = self.command(verb, **fields)
        assert status == 200, (verb, fields, status)
        return parameters

    def serve(self, prefix, **fields):
        self.id = self.do("rib/register", name=prefix, **fields)["face_id"]
        return self

    def create(self, address, **fields):
        """The id of a new face to a (host, port) over UDP."""
        return self.do("faces/create", uri="udp4://%s:%d" % address, **fields)["face_id"]

    def content(self, dataset, argument=b""):
        data = self.ask(ndn.components(self.top + dataset) + argument, can_be_prefix=True,
                        must_be_fresh=True)
        *version, (last_kind, _) = ndn.elements(data.fields[ndn.NAME])
        assert (version[-1][0], last_kind) == (54, 50)
        content, version = data.content, b"".join(ndn.tlv(*component) for component in version)
        for segment in itertools.count(1):
            if data.fields.get(ndn.FINAL_BLOCK) == ndn.tlv(50, segment - 1):
                return content
            data = self.ask(version + ndn.tlv(50, segment))
            content += data.content

    def dataset(self, dataset, argument=b""):
        return [value for _, value in ndn.elements(self.content(dataset, argument))]

    def faces(self, query=None):
        """By id. `query` is the fields of a filter."""
        items = (self.dataset("faces/list") if query is None else
                 self.dataset("faces/query", ndn.tlv(ndn.GENERIC, ndn.tlv(150, query))))
        return {face["face_id"]: face for face in (decode(item, FACE) for item in items)}

    def table(self, dataset):
        """The routes of rib/list, or the next hops of fib/list, by prefix."""
        return {ndn.uri(name): [decode(hop) for _, hop in hops]
                for (_, name), *hops in map(ndn.elements, self.dataset(dataset))}

    def next_hops(self):
        return {prefix: [(hop["face_id"], hop["cost"]) for hop in hops]
                for prefix, hops in self.table("fib/list").items()}

    def strategies(self):
        return {choice["name"]: choice["strategy"]
                for choice in map(decode, self.dataset("strategy-choice/list"))}
