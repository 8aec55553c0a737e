"""Fixtures for every suite: they start routers and applications, and end them after the test."""

import contextlib
import subprocess
import tempfile

import pytest

pytest.register_assert_rewrite("apps", "content", "harness")

import apps  # noqa: E402
import content  # noqa: E402
import harness  # noqa: E402
import namespaces  # noqa: E402


@pytest.fixture
def cleanup():
    """An ExitStack that unwinds after the test."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start_router(tmp_path, cleanup):
    """start_router(**settings) gives a harness.Router that answers. It must exit cleanly."""
    started = []

    def start(**settings):
        router = harness.Router(tmp_path, **settings)
        cleanup.callback(router.stop)
        harness.wait_until(router.answers, "the router to answer")
        for earlier in started:
            earlier.wait_for_late_peer(router)
        started.append(router)
        return router
    return start


@pytest.fixture
def start_producer(cleanup):
    """start_producer(answer=None) gives an apps.Producer."""
    def start(*arguments, **options):
        return cleanup.enter_context(contextlib.closing(apps.Producer(*arguments, **options)))
    return start


@pytest.fixture
def producer(start_producer):
    return start_producer()


@pytest.fixture
def connect(cleanup):
    """connect(router), or connect((host, port)), gives an apps.Consumer."""
    def open_face(to):
        return cleanup.enter_context(contextlib.closing(apps.Consumer(getattr(to, "address", to))))
    return open_face


@pytest.fixture
def socket_path(cleanup):
    """A place for a Unix socket. pytest's own folders can be too long for a socket address."""
    return cleanup.enter_context(tempfile.TemporaryDirectory()) + "/ndn/crumb.sock"


@pytest.fixture
def start_process(cleanup):
    """start_process(*command, **options) gives a subprocess.Popen, which ends with the test."""
    def start(*command, **options):
        options.setdefault("stdin", subprocess.DEVNULL)
        process = cleanup.enter_context(subprocess.Popen(list(map(str, command)), **options))
        cleanup.callback(harness.end, process)
        return process
    return start


@pytest.fixture
def folder(tmp_path):
    """An empty folder to publish."""
    (tmp_path / "public").mkdir()
    return tmp_path / "public"


@pytest.fixture
def start_publisher(tmp_path, cleanup):
    """start_publisher(source, *flags) gives a content.Publisher of /files. It must exit cleanly."""
    def start(source, *flags, **options):
        publisher = content.Publisher(tmp_path, source, *flags, **options)
        cleanup.callback(publisher.stop)
        publisher.wait_for_line("crumb: ready")
        return publisher
    return start


@pytest.fixture
def get(tmp_path):
    """get(name, *vias) runs `crumb get`, and gives the file's bytes and the JSON report."""
    return lambda *arguments, **options: content.get(tmp_path / "copy", *arguments, **options)


@pytest.fixture
def start_gateway(tmp_path, cleanup):
    """start_gateway(*vias, flags=()) gives a content.Gateway. It must exit cleanly."""
    def start(*vias, **options):
        gateway = content.Gateway(tmp_path, *vias, **options)
        cleanup.callback(gateway.stop)
        harness.wait_until(gateway.is_ready, "the gateway to listen")
        return gateway
    return start


@pytest.fixture
def serve(start_producer):
    """serve(segment) gives a Producer of /p/f; see content.file_producer."""
    return lambda *arguments: start_producer(content.file_producer(*arguments))


@pytest.fixture
def start_relay(cleanup):
    """start_relay(server, alter) gives a content.Relay."""
    return lambda *arguments: cleanup.enter_context(contextlib.closing(content.Relay(*arguments)))


@pytest.fixture
def new_namespace(cleanup):
    """new_namespace() gives a namespaces.Namespace."""
    return lambda: cleanup.enter_context(contextlib.closing(namespaces.Namespace()))


@pytest.fixture
def private_network(new_namespace, cleanup):
    """Moves the test into a namespace of its own. Name it before any fixture that has a socket."""
    return cleanup.enter_context(new_namespace().entered())
