"""Fixtures that start routers and applications, and end them after the test."""

import contextlib

import pytest

pytest.register_assert_rewrite("apps", "harness")

import apps  # noqa: E402
import harness  # noqa: E402


@pytest.fixture
def cleanup():
    """An ExitStack that unwinds after the test."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start_router(tmp_path, cleanup):
    """start_router(**settings) gives a harness.Router that answers. It must exit cleanly."""
    def start(**settings):
        router = harness.Router(tmp_path, **settings)
        cleanup.callback(router.stop)
        harness.wait_until(router.answers, "the router to answer")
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
