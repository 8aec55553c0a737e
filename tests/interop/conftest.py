"""Other people's software. The fixtures of tests/conftest.py apply here too."""

import os
import pathlib
import shutil
import socket

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from harness import free_port, wait_until

NGINX_CONFIGURATION = """
daemon off;
master_process off;
pid {home}/nginx.pid;
events {{}}
http {{
    log_format plain '$status $uri';
    access_log {home}/access.log plain;
    log_format sized '$status $body_bytes_sent $uri';
    access_log {home}/bytes.log sized;
    types {{ text/html html; video/webm webm; }}
    client_body_temp_path {home}; proxy_temp_path {home}; fastcgi_temp_path {home};
    uwsgi_temp_path {home}; scgi_temp_path {home};
    server {{
        listen 127.0.0.1:{port} {ssl};
        {certificate}
        root {folder};
        location /whole/ {{ alias {folder}/; max_ranges 0; }}
        location = /moved {{ return 301 /f; }}
    }}
}}
"""


@pytest.fixture
def start_nginx(start_process, folder, tmp_path):
    """start_nginx(certificate=None) gives the URL of `folder`."""
    def start(certificate=None):
        port = free_port()
        file = tmp_path / "nginx.conf"
        file.write_text(NGINX_CONFIGURATION.format(
            home=tmp_path, folder=folder, port=port, ssl="ssl" if certificate else "",
            certificate=f"ssl_certificate {certificate}; ssl_certificate_key {certificate};"
            if certificate else ""))
        start_process(shutil.which("nginx") or "/usr/sbin/nginx", "-e", "stderr", "-c", file)

        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_until(listens, "nginx to listen")
        return f"{'https' if certificate else 'http'}://127.0.0.1:{port}"
    return start


@pytest.fixture(scope="module")
def chromium():
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
                 "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"):
        options.add_argument(flag)
    with webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options) as browser:
        yield browser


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
