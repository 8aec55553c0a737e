"""Other people's NDN software. The fixtures of tests/conftest.py apply here too."""

import os
import pathlib

import pytest


@pytest.fixture
def ndnts():
    """The command that runs a stock NDNts program; see ndnts.mjs for its arguments."""
    return ["node", pathlib.Path(__file__).with_name("ndnts.mjs")]


@pytest.fixture
def ndn_tools():
    """The folder that holds the programs of NFD and ndn-tools."""
    if "CRUMB_NDN_TOOLS" not in os.environ:
        pytest.skip("set CRUMB_NDN_TOOLS to the folder that holds nfd, nfdc and ndn-tools")
    return pathlib.Path(os.environ["CRUMB_NDN_TOOLS"])
