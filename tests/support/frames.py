"""Ethernet, IPv4 and UDP by hand, for frames that the kernel would not send."""

import socket
import struct

from harness import PATIENCE_SECONDS

NDN, IPV4, ARP, VLAN, ALL = 0x8624, 0x0800, 0x0806, 0x8100, 3
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 0x10


def mac(text):
    return bytes.fromhex(text.replace(":", ""))


def checksum(data):
    return 0xffff - (int.from_bytes(data + bytes(len(data) % 2), "big") % 0xffff or 0xffff)


def ether(to, source, kind, payload, vlan=None):
    tag = b"" if vlan is None else struct.pack("!HH", VLAN, vlan)
    return (to + source + tag + struct.pack("!H", kind) + payload).ljust(60, b"\0")


def ipv4(source, to, payload, options=b"", fragment=0, identity=1):
    header = struct.pack("!BBHHHBBH4s4s", 0x45 + len(options) // 4, 0,
                         20 + len(options) + len(payload), identity, fragment, 64, 17, 0,
                         socket.inet_aton(source), socket.inet_aton(to)) + options
    return header[:10] + struct.pack("!H", checksum(header)) + header[12:] + payload


def udp(source, to, payload, port=6363):
    header = struct.pack("!HHH", 5000, port, 8 + len(payload))
    pseudo = socket.inet_aton(source) + socket.inet_aton(to) + b"\0\x11" + header[4:]
    return header + struct.pack("!H", checksum(pseudo + header + payload) or 0xffff) + payload


def udp_payload(packet):
    """What an IPv4 packet without options carries, once both of its checksums hold."""
    packet = packet[:int.from_bytes(packet[2:4], "big")]
    assert checksum(packet[:20]) == 0
    assert packet[26:28] != b"\0\0"
    assert checksum(packet[12:20] + b"\0\x11" + packet[24:26] + packet[20:]) == 0
    return packet[28:]


class Wire:
    """A raw socket on one interface."""

    def __init__(self, interface):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ALL))
        self.socket.bind((interface, ALL))
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.settimeout(PATIENCE_SECONDS)
        self.mac = self.socket.getsockname()[4]

    def send(self, frame):
        self.socket.send(frame)

    def receive(self, kind):
        """The payload, destination and VLAN of the next frame of `kind` to come in."""
        while True:
            frame, notes, _, address = self.socket.recvmsg(65535, 256)
            if address[2] != socket.PACKET_OUTGOING and frame[12:14] == struct.pack("!H", kind):
                status, *_, tag, _ = struct.unpack("=IIIHHHH", notes[0][2])
                return frame[14:], frame[:6], tag if status & TP_STATUS_VLAN_VALID else None

    def close(self):
        self.socket.close()
