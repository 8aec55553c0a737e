"""NFD, and the programs of ndn-cxx, in a private network."""

import os
import subprocess

import pytest

from harness import PATIENCE_SECONDS, free_port, udp_uri, wait_until

# With no multicast and no Ethernet.
NFD_FILE = """
log {{
  default_level WARN
}}
tables {{
  cs_max_packets {objects}
}}
face_system {{
  unix {{
    path {socket}
  }}
  tcp {{
    port {port}
  }}
  udp {{
    port {port}
    mcast no
  }}
}}
authorizations {{
  authorize {{
    certfile any
    privileges {{
      cs
      faces
      fib
      strategy-choice
    }}
  }}
}}
rib {{
  localhost_security {{
    trust-anchor {{
      type any
    }}
  }}
}}
"""


class Tools:
    """Runs ndn-cxx programs against one forwarder, with keys that live only in memory."""

    def __init__(self, folder, transport, home, start_process):
        self.folder, self.start_process = folder, start_process
        self.environment = {**os.environ, "HOME": str(home), "NDN_CLIENT_TRANSPORT": transport,
                            "NDN_CLIENT_PIB": "pib-memory:", "NDN_CLIENT_TPM": "tpm-memory:"}

    def start(self, program, *arguments, **options):
        return self.start_process(self.folder / program, *arguments, env=self.environment,
                                  **options)

    def run(self, program, *arguments, expect=0):
        done = subprocess.run([self.folder / program, *arguments], env=self.environment,
                              check=False, capture_output=True, timeout=2 * PATIENCE_SECONDS)
        assert expect in (None, done.returncode), (done.returncode, done.stdout[-500:], done.stderr)
        return done


@pytest.fixture
def tools_on(ndn_tools, private_network, tmp_path, start_process):
    return lambda transport: Tools(ndn_tools, transport, tmp_path, start_process)


@pytest.fixture
def start_crumb(tools_on, start_router, socket_path):
    """A router whose `uris` are by scheme, with `tools` on the Unix socket at `path`."""
    def start(**settings):
        port = free_port()
        path = f"{socket_path}.{port}"
        uris = {"udp": udp_uri("127.0.0.1", port), "tcp": f"tcp://127.0.0.1:{port}",
                "unix": f"unix://{path}"}
        router = start_router(port=port, listen=list(uris.values()), store={"size": "64MiB"},
                              policy={"rate": 0.00001}, **settings)
        router.uris, router.path, router.tools = uris, path, tools_on(uris["unix"])
        return router
    return start


@pytest.fixture
def start_nfd(tools_on, tmp_path, socket_path):
    """Tools on a running NFD, which is at their `port` and `path` and stores up to `objects`."""
    def start(objects):
        path = f"{socket_path}.nfd"
        tools = tools_on(f"unix://{path}")
        tools.port, tools.path, tools.tools = 6363, path, tools
        file = tmp_path / "nfd.conf"
        file.write_text(NFD_FILE.format(socket=path, port=tools.port, objects=objects))
        process = tools.start("nfd", "--config", file)
        wait_until(lambda: process.poll() is not None
                   or b"/localhost/nfd/rib" in tools.run("nfdc", "fib", expect=None).stdout, "NFD")
        assert process.poll() is None
        return tools
    return start
