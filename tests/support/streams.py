"""An application on a Unix or TCP connection, and NFD's registration commands."""

import os
import socket

import apps
import ndn
from harness import PATIENCE_SECONDS

CONTROL_RESPONSE, STATUS_CODE, STATUS_TEXT, CONTROL_PARAMETERS = 101, 102, 103, 104
FACE_ID, COST, FLAGS, EXPIRATION_PERIOD, ORIGIN = 105, 106, 108, 109, 111


class Stream(apps.Consumer):
    """One end of a connection. `to` is a path, a (host, port), or a connected socket."""

    def __init__(self, to):
        if isinstance(to, socket.socket):
            self.socket = to
        elif isinstance(to, tuple):
            self.socket = socket.create_connection(to)
        else:
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.connect(str(to))
        self.socket.settimeout(PATIENCE_SECONDS)
        self.unread = b""

    def send(self, frame):
        self.socket.sendall(frame)

    def receive(self):
        """The next packet, or None once the other end has closed."""
        while True:
            try:
                end = ndn.read_element(self.unread)[2]
                break
            except ValueError:
                pass
            try:
                more = self.socket.recv(1 << 16)
            except ConnectionResetError:
                more = b""
            if not more:
                return None
            self.unread += more
        frame, self.unread = self.unread[:end], self.unread[end:]
        return ndn.decode(frame)


def command_name(verb, prefix, scope="localhost", **fields):
    types = {"face_id": FACE_ID, "origin": ORIGIN, "cost": COST, "expiry_ms": EXPIRATION_PERIOD}
    parameters = ndn.tlv(ndn.NAME, ndn.components(prefix))
    parameters += b"".join(ndn.tlv(types[key], value) for key, value in fields.items())
    return (ndn.components(f"/{scope}/nfd/rib/{verb}")
            + ndn.tlv(ndn.GENERIC, ndn.tlv(CONTROL_PARAMETERS, parameters))
            + ndn.tlv(ndn.GENERIC, os.urandom(8)))


def read_response(data):
    """The status code of a ControlResponse, and its parameters by type."""
    response = dict(ndn.elements(dict(ndn.elements(data.content))[CONTROL_RESPONSE]))
    assert STATUS_TEXT in response
    parameters = {kind: value if kind == ndn.NAME else int.from_bytes(value, "big")
                  for kind, value in ndn.elements(response.get(CONTROL_PARAMETERS, b""))}
    return int.from_bytes(response[STATUS_CODE], "big"), parameters


def command(face, verb, prefix, **fields):
    """Sends a command by a Stream or an apps.Consumer, and returns read_response of the answer."""
    name = command_name(verb, prefix, **fields)
    data = face.ask(name)
    assert data.kind == "data" and data.fields[ndn.NAME] == name
    return read_response(data)


def register(face, prefix, **fields):
    status, parameters = command(face, "register", prefix, **fields)
    assert status == 200
    return parameters
