import contextlib
import pathlib

import pytest

import apps
from harness import PATIENCE_SECONDS, free_port, udp_uri
from nfd.management import Client
from streams import Stream


@pytest.fixture
def start_node(start_router, socket_path, cleanup):
    """A router on UDP, TCP and a Unix socket. `app()` gives a Client on a new connection."""
    def start(host="127.0.0.1", **settings):
        port = free_port()
        path = pathlib.Path(socket_path).with_name(str(port))
        listen = [udp_uri(host, port), f"tcp://{host}:{port}", f"unix://{path}"]
        router = start_router(port=port, listen=listen, **settings)
        router.path = path
        router.app = lambda: Client(cleanup.enter_context(contextlib.closing(Stream(path))))
        return router
    return start


@pytest.fixture
def node(start_node):
    return start_node()


@pytest.fixture
def neighbour_of(cleanup):
    """neighbour_of(router) gives a Client over UDP, whose own end is at `address`."""
    def open_face(router, host="127.0.0.1"):
        face = cleanup.enter_context(contextlib.closing(apps.Consumer((host, router.port))))
        face.socket.settimeout(PATIENCE_SECONDS)
        client = Client(face)
        client.address = face.socket.getsockname()
        return client
    return open_face
