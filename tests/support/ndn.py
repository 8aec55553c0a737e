"""NDN v0.3 and NDNLPv2 packets, written from the specification and sharing no code with Crumb.

A name is a URI such as "/a/b%20c/seg=3", or the bytes of its components.
"""

import dataclasses
import hashlib
import os
import urllib.parse

IMPLICIT_DIGEST, INTEREST, DATA, NAME, GENERIC, NONCE, LIFETIME = 1, 5, 6, 7, 8, 10, 12
MUST_BE_FRESH, META_INFO, CONTENT, SIGNATURE_INFO, SIGNATURE_VALUE = 18, 20, 21, 22, 23
CONTENT_TYPE, FRESHNESS, FINAL_BLOCK, SIGNATURE_TYPE = 24, 25, 26, 27
FORWARDING_HINT, CAN_BE_PREFIX, HOP_LIMIT = 30, 33, 34
FRAGMENT, SEQUENCE, FRAG_INDEX, FRAG_COUNT, PIT_TOKEN, LP_PACKET = 80, 81, 82, 83, 98, 100
NACK, NACK_REASON, CONGESTION_MARK, WALKER, HIT_MARK = 800, 801, 832, 952, 956
CONGESTION, DUPLICATE, NO_ROUTE = 50, 100, 150
NUMBERED_COMPONENTS = {"seg": 50, "off": 52, "v": 54, "t": 56, "seq": 58}


def number(value):
    if value < 253:
        return bytes([value])
    if value < 65536:
        return b"\xfd" + value.to_bytes(2, "big")
    return b"\xfe" + value.to_bytes(4, "big")


def integer(value):
    return value.to_bytes(next(size for size in (1, 2, 4, 8) if value < 256**size), "big")


def tlv(kind, value=b""):
    """One element. An int is written as a NonNegativeInteger, and None leaves the element out."""
    if value is None:
        return b""
    if isinstance(value, int):
        value = integer(value)
    return number(kind) + number(len(value)) + value


def read_number(wire, at):
    if at >= len(wire):
        raise ValueError("cut short")
    size = {253: 2, 254: 4, 255: 8}.get(wire[at], 0)
    return int.from_bytes(wire[at + 1:at + 1 + size], "big") if size else wire[at], at + 1 + size


def read_element(wire, at=0):
    """The type and value of the element at `at`, and its end. ValueError if it is cut short."""
    kind, at = read_number(wire, at)
    length, at = read_number(wire, at)
    if at + length > len(wire):
        raise ValueError("cut short")
    return kind, bytes(wire[at:at + length]), at + length


def elements(wire):
    """Every (type, value) in `wire`."""
    found, at = [], 0
    while at < len(wire):
        kind, value, at = read_element(wire, at)
        found.append((kind, value))
    return found


def component(text):
    key, equals, value = text.partition("=")
    if not equals:
        return tlv(GENERIC, urllib.parse.unquote_to_bytes(text))
    if key in NUMBERED_COMPONENTS:
        return tlv(NUMBERED_COMPONENTS[key], int(value))
    return tlv(int(key), urllib.parse.unquote_to_bytes(value))


def components(name):
    if isinstance(name, bytes):
        return name
    return b"".join(component(text) for text in name.split("/") if text)


def uri(name):
    keys = {kind: key for key, kind in NUMBERED_COMPONENTS.items()}
    texts = []
    for kind, value in elements(name):
        if kind in keys:
            texts.append(f"{keys[kind]}={int.from_bytes(value, 'big')}")
        else:
            texts.append(("" if kind == GENERIC else f"{kind}=") + urllib.parse.quote(value, ""))
    return "/" + "/".join(texts)


def interest(name, nonce=None, lifetime_ms=None, can_be_prefix=False, must_be_fresh=False,
             hop_limit=None, hint=None):
    """`nonce` is four bytes, and random if left out."""
    return tlv(INTEREST, b"".join([
        tlv(NAME, components(name)),
        tlv(CAN_BE_PREFIX) if can_be_prefix else b"",
        tlv(MUST_BE_FRESH) if must_be_fresh else b"",
        tlv(FORWARDING_HINT, tlv(NAME, components(hint))) if hint else b"",
        tlv(NONCE, nonce or os.urandom(4)),
        tlv(LIFETIME, lifetime_ms),
        tlv(HOP_LIMIT, hop_limit),
    ]))


def data(name, content=b"", freshness_ms=None, final_block=None, content_type=None):
    """Signed with DigestSha256. `final_block` is a component, such as "seg=9"."""
    meta = tlv(CONTENT_TYPE, content_type) + tlv(FRESHNESS, freshness_ms)
    meta += tlv(FINAL_BLOCK, final_block and component(final_block))
    signed = tlv(NAME, components(name)) + tlv(META_INFO, meta or None) + tlv(CONTENT, content)
    signed += tlv(SIGNATURE_INFO, tlv(SIGNATURE_TYPE, 0))
    return tlv(DATA, signed + tlv(SIGNATURE_VALUE, hashlib.sha256(signed).digest()))


def lp(packet, token=None, nack=None, congestion_mark=None, walker=None, hit_mark=None):
    """`packet` in an LpPacket. `nack` is a reason."""
    return tlv(LP_PACKET, b"".join([
        tlv(PIT_TOKEN, token),
        tlv(NACK, nack and tlv(NACK_REASON, nack)),
        tlv(CONGESTION_MARK, congestion_mark),
        tlv(WALKER, walker),
        tlv(HIT_MARK, hit_mark),
        tlv(FRAGMENT, packet),
    ]))


def fragments(packet, piece_bytes, sequence=1):
    pieces = [packet[at:at + piece_bytes] for at in range(0, len(packet), piece_bytes)]
    return [
        tlv(LP_PACKET, tlv(SEQUENCE, (sequence + index).to_bytes(8, "big"))
            + tlv(FRAG_INDEX, index) + tlv(FRAG_COUNT, len(pieces)) + tlv(FRAGMENT, piece))
        for index, piece in enumerate(pieces)
    ]


@dataclasses.dataclass
class Packet:
    kind: str  # "interest", "data", "nack", "fragment" or "keep-alive"
    wire: bytes  # without the LpPacket around it
    link: dict  # the LpPacket's fields, by type
    fields: dict  # the Interest's or Data's elements, and those of MetaInfo, by type

    @property
    def name(self):
        return uri(self.fields[NAME])

    @property
    def content(self):
        return self.fields.get(CONTENT, b"")

    @property
    def token(self):
        return self.link.get(PIT_TOKEN)

    @property
    def nack_reason(self):
        return int.from_bytes(dict(elements(self.link[NACK])).get(NACK_REASON, b""), "big")


def link_integer(link, kind, default=0):
    return int.from_bytes(link[kind], "big") if kind in link else default


def decode(frame):
    """The Packet at the start of `frame`. What follows it is padding."""
    kind, value, end = read_element(frame)
    link = dict(elements(value)) if kind == LP_PACKET else {FRAGMENT: bytes(frame[:end])}
    wire = link.pop(FRAGMENT, None)
    if wire is None or link_integer(link, FRAG_COUNT, 1) > 1:
        return Packet("keep-alive" if wire is None else "fragment", wire, link, {})
    return decode_whole(wire, link)


def decode_whole(wire, link):
    kind, value, _ = read_element(wire)
    if kind not in (INTEREST, DATA):
        raise ValueError(f"type {kind} is neither an Interest nor Data")
    fields = dict(elements(value))
    fields.update(elements(fields.get(META_INFO, b"")))
    return Packet("data" if kind == DATA else "nack" if NACK in link else "interest",
                  wire, link, fields)


class Reassembler:
    """Decodes the frames of one sender."""

    def __init__(self):
        self.partial = {}

    def take(self, frame):
        """The whole Packet that `frame` is or completes, or None."""
        packet = decode(frame)
        if packet.kind != "fragment":
            return packet if packet.wire else None
        index = link_integer(packet.link, FRAG_INDEX)
        first = (link_integer(packet.link, SEQUENCE) - index) % 2**64
        pieces = self.partial.setdefault(first, {})
        pieces[index] = packet
        if len(pieces) < link_integer(packet.link, FRAG_COUNT):
            return None
        del self.partial[first]
        return decode_whole(b"".join(pieces[i].wire for i in sorted(pieces)), pieces[0].link)
