"""The web server that these tests publish."""

import pytest

import website


@pytest.fixture
def site(cleanup):
    return website.start_site(cleanup)
