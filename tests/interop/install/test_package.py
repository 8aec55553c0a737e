"""The Debian package: built from a clean copy of the tree, unpacked, and run away from both."""

import fcntl
import os
import re
import shutil

import pytest

import harness
from apps import content_of
from debian_package import build_package, run
from harness import ROOT
from namespaces import ip

pytestmark = pytest.mark.timeout(1800)
UNIT = "lib/systemd/system/crumb.service"


@pytest.fixture(scope="module")
def root(tmp_path_factory, worker_id):
    """The unpacked package, beside its file. One of pytest's processes builds it for all."""
    shared = tmp_path_factory.getbasetemp()
    folder = (shared if worker_id == "master" else shared.parent) / "package"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "root").exists():
            assert not (folder / "source").exists(), "the build has failed in another test"
            run("dpkg-deb", "--raw-extract", build_package(folder), folder / "root")
    return folder / "root"


@pytest.fixture
def installed(root, monkeypatch):
    """Makes the harness run the package's program."""
    monkeypatch.setattr(harness, "CRUMB", str(root / "usr/bin/crumb"))
    monkeypatch.chdir("/")


def test_lintian_has_no_complaint(root):
    run("lintian", "--allow-root", "--fail-on=error,warning", *root.parent.glob("*.changes"))


def test_it_depends_on_the_drivers_and_starts_no_service(root):
    depends = re.search(r"(?m)^Depends: (.*)", (root / "DEBIAN/control").read_text())[1]
    drivers = [name for name in run(ROOT / "tools/setup.sh", "--list", "build").split()
               if name.startswith("librte-")]
    assert len(drivers) > 4 and set(drivers) <= set(re.findall(r"[\w.+-]+", depends))
    script = (root / "DEBIAN/postinst").read_text()
    assert not re.search(r"deb-systemd-invoke|systemctl.*(start|enable)", script)
    assert "was-enabled defaults to true" not in script
    assert (root / "DEBIAN/conffiles").read_text() == "/etc/crumb/router.yaml\n"


def test_it_has_its_manual_and_completion(root):
    assert "--capture" in run("man", "-M", root / "usr/share/man", "crumb-run")
    assert "store.size" in run("man", "-M", root / "usr/share/man", "5", "crumb")
    assert (root / "usr/share/doc/crumb/examples/service-ports.conf").exists()
    assert "_crumb" in run("bash", "-c", 'source "$0" && complete -p crumb',
                           root / "usr/share/bash-completion/completions/crumb")


@pytest.mark.parametrize("drop_in, most_exposure", [
    (None, 15), ("service-ports.conf", 30), ("service-nic.conf", 30),
    ("service-no-iommu.conf", 40)])
def test_the_unit_is_valid_and_confined(root, tmp_path, drop_in, most_exposure):
    unit = tmp_path / "crumb.service"
    unit.write_text((root / UNIT).read_text().replace("=/usr/bin/", f"={root}/usr/bin/"))
    if drop_in:
        (tmp_path / "crumb.service.d").mkdir()
        shutil.copy(ROOT / "docs/examples" / drop_in, tmp_path / "crumb.service.d")
    manual = {**os.environ, "MANPATH": str(root / "usr/share/man")}
    assert run("systemd-analyze", "verify", unit, env=manual) == ""
    run("systemd-analyze", "security", "--offline=true", f"--threshold={most_exposure}", unit)


def test_its_router_file_is_valid(root, installed):
    assert "-c /etc/crumb/router.yaml\n" in (root / UNIT).read_text()
    harness.crumb("run", "--check", "-c", root / "etc/crumb/router.yaml")


def test_it_runs_its_demo(installed):
    report = harness.crumb_json("demo")
    assert abs(report["measured"]["hit_rate"] - report["predicted"]["hit_rate"]) < 0.01


def test_it_runs_an_xdp_port_with_only_the_drop_ins_capabilities(
        installed, private_network, new_namespace, start_router, producer, connect):
    granted = re.search(r"(?m)^AmbientCapabilities=(.*)",
                        (ROOT / "docs/examples/service-ports.conf").read_text())[1]
    kept = "-all" + granted.replace("CAP_", ",+").replace(" ", "").lower()
    outside = new_namespace()
    ip(f"link add eth0 type veth peer name eth1 netns {outside.path}",
       "address add 198.18.0.2/24 dev eth0", "link set eth0 up")
    with outside.entered():
        ip("address add 198.18.0.1/24 dev eth1", "link set eth1 up")
        run("ethtool", "--offload", "eth1", "tx", "off")
        consumer = connect(("198.18.0.2", 6363))
    router = start_router(ports=[{"xdp": "eth0"}], upstream=producer.uri,
                          prefix=["setpriv", f"--bounding-set={kept}", f"--inh-caps={kept}"])
    for _ in range(2):
        assert consumer.ask("/a").content == content_of("/a")
    stats = router.settled(2)
    assert (stats["hits"], stats["xdp"]["redirected"]) == (1, 2)
    assert "<title>Crumb" in router.get("/")
