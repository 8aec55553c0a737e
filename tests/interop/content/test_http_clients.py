"""apt and Chromium, through a gateway, a router and `crumb publish` in front of nginx."""

import base64
import email.utils
import hashlib
import os
import struct
import subprocess

import pytest

from content import noise
from harness import free_port, udp_uri, wait_until

COLOURS = [(200, 0, 0), (0, 200, 0), (0, 0, 200)]
SECONDS_EACH = 150


@pytest.fixture
def gateways(start_nginx, start_publisher, start_router, start_gateway):
    """One at each router of a domain of two, with the default policy."""
    publisher = start_publisher(start_nginx())
    ports = [free_port(), free_port()]
    domain = {"peers": [udp_uri("127.0.0.1", port) for port in ports]}
    # The search has time enough on a loaded machine, and ends at once if the peer has nothing.
    return [start_gateway(start_router(port=port, upstream=publisher.uri, domain=domain,
                                       search={"time": "10s", "hops": 1}, store={"size": "128MiB"}),
                          flags=["--prefix", "/files"]) for port in ports]


def make_repository(folder, tmp_path):
    """A flat repository with one package, whose bytes it returns."""
    root = tmp_path / "package"
    (root / "DEBIAN").mkdir(parents=True)
    (root / "DEBIAN").chmod(0o755)
    control = "Package: sample\nVersion: 1.0+a~1\nArchitecture: all\nMaintainer: Crumb\n" \
              "Description: bytes to download\n"
    (root / "DEBIAN/control").write_text(control)
    (root / "bytes").write_bytes(noise(3_000_000))
    file = folder / "sample_1.0+a~1_all.deb"
    subprocess.run(["dpkg-deb", "-Znone", "--build", root, file], check=True, capture_output=True)
    package = file.read_bytes()
    index = (f"{control}Filename: ./{file.name}\nSize: {len(package)}\n"
             f"SHA256: {hashlib.sha256(package).hexdigest()}\n").encode()
    (folder / "Packages").write_bytes(index)
    (folder / "Release").write_text(
        f"Date: {email.utils.formatdate(1e9, usegmt=True)}\nSHA256:\n"
        f" {hashlib.sha256(index).hexdigest()} {len(index)} Packages\n")
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))
    return package


def apt_download(home, gateway):
    """apt has all its files in `home`, and so knows no other source."""
    for name in ("state/lists/partial", "cache", "etc/apt.conf.d", "etc/preferences.d", "got"):
        (home / name).mkdir(parents=True)
    (home / "status").touch()
    (home / "etc/sources.list").write_text(f"deb [trusted=yes] {gateway.url}/ ./\n")
    (home / "apt.conf").write_text(
        f'Dir::Etc "{home}/etc"; Dir::State "{home}/state"; Dir::State::status "{home}/status";\n'
        f'Dir::Cache "{home}/cache"; Acquire::http::Proxy "DIRECT"; APT::Sandbox::User "root";\n')
    for command in (["update", "--error-on=any"], ["update", "--error-on=any"],
                    ["download", "sample"]):
        done = subprocess.run(["apt-get", *command], cwd=home / "got", capture_output=True,
                              env={"PATH": os.environ["PATH"], "APT_CONFIG": home / "apt.conf"},
                              text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
    return [path.read_bytes() for path in (home / "got").iterdir()]


def test_apt_downloads_and_a_second_client_costs_the_origin_no_body_bytes(
        gateways, folder, tmp_path):
    package = make_repository(folder, tmp_path)

    def sent_bytes():
        """Of files. nginx logs in order, so a request of its own shows that the log is whole."""
        mark = f"/mark-{free_port()}"
        assert gateways[0].ask(mark).status == 404
        wait_until(lambda: mark in (tmp_path / "bytes.log").read_text())
        lines = map(str.split, (tmp_path / "bytes.log").read_text().splitlines())
        return sum(int(size) for status, size, _ in lines if status != "404")

    is_same = apt_download(tmp_path / "first", gateways[0]) == [package]
    assert is_same
    first = sent_bytes()
    assert first >= len(package)
    is_same = apt_download(tmp_path / "second", gateways[1]) == [package]
    assert is_same
    assert sent_bytes() == first


def element(kind, *parts):
    """EBML, with every size and number in eight bytes."""
    value = b"".join(part.to_bytes(8, "big") if isinstance(part, int) else part for part in parts)
    return bytes.fromhex(kind) + (1 << 56 | len(value)).to_bytes(8, "big") + value


def webm(frames):
    """A frame a second, each a VP8 key frame of 320 by 240, with an index to seek by."""
    head = element("1549A966", element("2AD7B1", 1_000_000),
                   element("4489", struct.pack(">d", 1000 * len(frames))))
    head += element("1654AE6B", element(
        "AE", element("D7", 1), element("73C5", 1), element("83", 1), element("86", b"V_VP8"),
        element("E0", element("B0", 320), element("BA", 240))))
    clusters = [element("1F43B675", element("E7", 1000 * second),
                        element("A3", b"\x81\0\0\x80", frame))
                for second, frame in enumerate(frames)]

    def index(at):
        points = []
        for second, cluster in enumerate(clusters):
            points.append(element("BB", element("B3", 1000 * second),
                                  element("B7", element("F7", 1), element("F1", at))))
            at += len(cluster)
        return element("1C53BB6B", *points)

    return (element("1A45DFA3", element("4282", b"webm"), element("4287", 2), element("4285", 2))
            + element("18538067", head, index(len(head) + len(index(0))), *clusters))


def key_frame(chromium, colour):
    """A lossy WebP picture holds one. The noise below the colour makes it large."""
    url = chromium.execute_script("""
        const canvas = Object.assign(document.createElement('canvas'), {width: 320, height: 240});
        const context = canvas.getContext('2d', {alpha: false});
        const picture = context.createImageData(320, 240);
        picture.data.forEach((_, at) => picture.data[at] =
            at % 4 == 3 ? 255 : at < 4 * 320 * 32 ? arguments[0][at % 4] : 256 * Math.random());
        context.putImageData(picture, 0, 0);
        return canvas.toDataURL('image/webp', 0.99);""", colour)
    picture = base64.b64decode(url.partition(",")[2])
    at = picture.index(b"VP8 ") + 8
    return picture[at:at + int.from_bytes(picture[at - 4:at], "little")]


def test_a_video_element_seeks(gateways, chromium, folder):
    chromium.get("about:blank")
    frames = [key_frame(chromium, colour) for colour in COLOURS]
    (folder / "film.webm").write_bytes(webm([each for each in frames for _ in range(SECONDS_EACH)]))
    (folder / "index.html").write_text('<video src="film.webm" preload="metadata" muted></video>')
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))
    chromium.get(gateways[0].url)
    wait_until(lambda: chromium.execute_script("return document.querySelector('video').readyState"))
    for part in (2, 0, 1):
        chromium.execute_script("document.querySelector('video').currentTime = arguments[0]",
                                (part + 0.5) * SECONDS_EACH)

        def shows_the_colour(part=part):
            shown = chromium.execute_script("""
                const context = document.createElement('canvas').getContext('2d');
                context.drawImage(document.querySelector('video'), 0, 0);
                return [...context.getImageData(8, 8, 1, 1).data];""")
            return all(abs(a - b) < 50 for a, b in zip(shown, COLOURS[part]))

        wait_until(shows_the_colour, f"part {part} of the film")
    chromium.get("about:blank")
    wait_until(lambda: gateways[0].access_file.read_text().count('.webm HTTP/1.1" 206') >= 2)
