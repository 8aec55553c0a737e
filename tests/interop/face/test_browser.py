"""Stock NDNts in Chromium, over WebSocket."""

import functools
import hashlib
import http.server
import pathlib
import subprocess
import threading

import pytest

from content import noise
from harness import free_port, udp_uri


@pytest.fixture
def page(tmp_path, cleanup, chromium):
    """Opens the page, and gives a function that awaits one of the page's."""
    site = tmp_path / "site"
    subprocess.run(["esbuild", "--bundle", "--format=esm", "--log-level=error", f"--outdir={site}",
                    pathlib.Path(__file__).with_name("page.js")], check=True)
    (site / "index.html").write_text('<!doctype html><script type="module" src="page.js"></script>')
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    server = cleanup.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    cleanup.callback(server.shutdown)
    chromium.get(f"http://127.0.0.1:{server.server_port}/")
    cleanup.callback(chromium.get, "about:blank")
    return lambda *call: chromium.execute_script(
        "const [name, ...rest] = arguments; return window[name](...rest).catch(() => 'failed')",
        *call)


def test_a_page_fetches_and_serves_unless_its_origin_is_not_listed(
        page, start_router, start_publisher, connect, folder):
    body = noise(1_000_000)
    (folder / "f").write_bytes(body)
    routes = [{"prefix": "/files", "via": [start_publisher(folder).uri]}]

    def start(**settings):
        port = free_port()
        listen = [udp_uri("127.0.0.1", port), f"ws://127.0.0.1:{port}"]
        return start_router(port=port, listen=listen, routes=routes, **settings), listen[1]

    router, uri = start()
    assert page("digestOf", uri, "/files/f") == hashlib.sha256(body).hexdigest()
    assert page("digestOf", uri, "/files/f") == hashlib.sha256(body).hexdigest()
    assert router.stats()["hits"] >= len(body) // 8000
    page("serve", uri, "/page", "from the browser")
    router.wait_for(lambda stats: stats["registration"]["routes"] == 1, "the registration")
    assert connect(router).ask("/page/x").content == b"from the browser"

    strict, uri = start(websocket={"origins": ["https://app.example"]})
    assert page("digestOf", uri, "/files/f") == "failed"
    assert strict.wait_for(lambda stats: stats["drops"]["websocket_origin"] > 0)["requests"] == 0
