"""Other people's NDN software. The fixtures of tests/conftest.py apply here too."""

import os
import pathlib

import pytest


@pytest.fixture
def ndnts():
    """The command that runs a stock NDNts program; see ndnts.mjs for its arguments."""
    # Debian 12's Node 18 needs the flags; later ones have them on.
    return ["node", "--experimental-global-webcrypto", "--experimental-global-customevent",
            pathlib.Path(__file__).with_name("ndnts.mjs")]


@pytest.fixture
def ndn_tools():
    """The folder that holds the programs of NFD and ndn-tools."""
    if "CRUMB_NDN_TOOLS" not in os.environ:
        pytest.skip("set CRUMB_NDN_TOOLS to the folder that holds nfd, nfdc and ndn-tools")
    return pathlib.Path(os.environ["CRUMB_NDN_TOOLS"])
