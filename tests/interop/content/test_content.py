"""`crumb publish` and `crumb get` with nginx, NDNts and ndn-tools."""

import os
import subprocess

import pytest

from content import at_segment, failure, noise
from harness import free_port, udp_uri


@pytest.fixture
def router(start_router, socket_path):
    port = free_port()
    return start_router(port=port, listen=[udp_uri("127.0.0.1", port), f"unix://{socket_path}"])


@pytest.fixture
def ndn_environment(socket_path, tmp_path):
    return {**os.environ, "HOME": str(tmp_path), "NDN_CLIENT_TRANSPORT": f"unix://{socket_path}"}


@pytest.mark.parametrize("path, status", [("", "206"), ("/whole", "200")])
def test_100_mb_come_from_nginx_with_ranges_and_without(
        start_nginx, start_publisher, router, get, folder, tmp_path, path, status):
    body = noise(100_000_000)
    (folder / "f").write_bytes(body)
    (folder / "empty").touch()
    publisher = start_publisher(start_nginx() + path, "--announce", router.uri)
    publisher.wait_for_line("crumb: announced")
    is_same = get("/files/f", router)[0] == body
    assert is_same
    log = (tmp_path / "access.log").read_text()
    # A discovery that is repeated asks whether the file has changed, and gets no body.
    assert {line.split()[0] for line in log.splitlines()} - {"304"} == {status}
    assert get("/files/empty", router)[0] == b""
    assert "no such file (HTTP 404)" in failure(tmp_path, "/files/missing", router)


def test_nginx_may_redirect_and_its_file_may_change_on_the_way(
        start_nginx, start_publisher, start_relay, get, folder):
    (folder / "f").write_bytes(noise(3_000_000))
    change = at_segment(30, lambda: (folder / "f").write_bytes(noise(3_000_000, seed=2)))
    copy, report = get("/files/moved", start_relay(start_publisher(start_nginx()), change))
    assert copy == noise(3_000_000, seed=2)
    assert report["restarts"] == 1


def test_an_https_origin_is_read_only_if_its_certificate_is_trusted(
        start_nginx, start_publisher, get, folder, tmp_path):
    certificate = tmp_path / "certificate.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test",
                    "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", certificate,
                    "-out", certificate], check=True, capture_output=True)
    (folder / "f").write_bytes(noise(1_000_000))
    url = start_nginx(certificate)
    assert "certificate" in failure(tmp_path, "/files/f", start_publisher(url))
    assert get("/files/f", start_publisher(url, "--ca-file", certificate))[0] == noise(1_000_000)


@pytest.mark.parametrize("is_direct", [True, False])
def test_ndnts_fetches_from_publish(start_publisher, router, ndnts, folder, tmp_path, is_direct):
    (folder / "a b").write_bytes(noise(2_000_000))
    publisher = start_publisher(folder, "--announce", router.uri)
    publisher.wait_for_line("crumb: announced")
    via = publisher if is_direct else router
    subprocess.run([*ndnts, "discover", via.uri, "/files/a%20b", tmp_path / "copy"], check=True,
                   timeout=60)
    assert (tmp_path / "copy").read_bytes() == noise(2_000_000)


@pytest.mark.parametrize("size", [0, 5_000_000])
def test_ndnget_fetches_from_publish(
        ndn_tools, ndn_environment, start_publisher, router, folder, size):
    (folder / "f").write_bytes(noise(size))
    start_publisher(folder, "--announce", router.uri).wait_for_line("crumb: announced")

    def ndnget(name):
        return subprocess.run([ndn_tools / "ndnget", name], env=ndn_environment, timeout=60,
                              capture_output=True, check=False)

    done = ndnget("/files/f")
    assert (done.returncode, done.stdout) == (0, noise(size))
    assert b"/32=metadata, reason" in ndnget("/files/missing").stderr


@pytest.mark.parametrize("has_key", [False, True])
def test_get_fetches_from_ndnserve(
        ndn_tools, ndn_environment, start_process, router, get, tmp_path, has_key):
    if has_key:
        subprocess.run([ndn_tools / "ndnsec", "key-gen", "/test"], env=ndn_environment, check=True,
                       capture_output=True)
    (tmp_path / "source").write_bytes(noise(5_000_000))
    with (tmp_path / "source").open("rb") as source:
        start_process(ndn_tools / "ndnserve", "/served", stdin=source, env=ndn_environment)
    router.wait_for(lambda stats: stats["registration"]["routes"] == 1, "the registration")
    copy, report = get("/served", router)
    assert copy == noise(5_000_000)
    assert report["unverified"] == (report["segments"] if has_key else 0)
