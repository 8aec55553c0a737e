"""Starting and stopping `crumb run`."""

import os
import pathlib
import shutil
import signal
import socket
import subprocess
import tempfile

import pytest

import harness
from apps import content_of
from harness import Router, wait_until

LAST_CPU = max(os.sched_getaffinity(0))


def failure(folder, exit_code=1, **settings):
    """What a router that cannot start says."""
    router = Router(folder, **settings)
    try:
        assert router.process.wait(harness.PATIENCE_SECONDS) == exit_code, router.log()
    finally:
        router.kill()
    assert "ready" not in router.log().split()
    return router.log()


def cpus_by_thread(router):
    tasks = pathlib.Path(f"/proc/{router.process.pid}/task").iterdir()
    return {(task / "comm").read_text().strip(): os.sched_getaffinity(int(task.name))
            for task in tasks}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("idle", ["sleep", "poll"])
def test_a_signal_ends_all_workers_cleanly(start_router, producer, connect, how, idle):
    router = start_router(upstream=producer.uri, workers=2, idle=idle)
    assert connect(router).ask("/a").content == content_of("/a")
    router.stop(how)


def test_it_says_one_line_once_it_listens(tmp_path, cleanup, producer, connect):
    router = Router(tmp_path, upstream=producer.uri, http="off")
    cleanup.callback(router.stop)
    wait_until(router.log, "the ready line")
    assert connect(router).ask("/a").content == content_of("/a")
    router.stop()
    assert router.log() == f"crumb: ready on {router.uri}\n"


def test_it_runs_without_root_on_one_core(producer, connect, cleanup, monkeypatch):
    folder = pathlib.Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    folder.chmod(0o755)
    monkeypatch.setattr(harness, "CRUMB", shutil.copy(harness.CRUMB, folder))
    prefix = ["taskset", "-c", str(LAST_CPU)]
    if os.getuid() == 0:
        prefix += ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
    router = Router(folder, upstream=producer.uri, prefix=prefix)
    cleanup.callback(router.stop)
    router.prefix = []
    wait_until(router.answers, "the router to answer")
    assert connect(router).ask("/a").content == content_of("/a")
    assert all(cpus == {LAST_CPU} for cpus in cpus_by_thread(router).values())


def test_with_no_file_it_serves_on_the_default_ports(cleanup):
    private = ["unshare", "--map-root-user", "--net"]
    if subprocess.run([*private, "true"], check=False).returncode != 0:
        pytest.skip("needs a network namespace of its own")
    router = cleanup.enter_context(subprocess.Popen(
        [*private, "sh", "-c", 'PATH=$PATH:/sbin; ip link set lo up && exec "$0" run',
         harness.CRUMB], stderr=subprocess.PIPE, text=True))
    cleanup.callback(router.terminate)
    assert router.stderr.readline().startswith("crumb: ready on udp://127.0.0.1:6363;")
    inside = ["nsenter", f"--target={router.pid}", "--user", "--net", "--preserve-credentials"]
    assert harness.crumb_json("stats", prefix=inside)["store"]["capacity_bytes"] == 256 << 20


@pytest.mark.parametrize("settings, cpus", [
    ({}, os.sched_getaffinity(0)),
    ({"cores": [LAST_CPU]}, {LAST_CPU}),
    ({"arguments": ["--", "-l", str(LAST_CPU), "--no-huge", "-m", "200", "--no-pci"]}, {LAST_CPU}),
])
def test_a_worker_is_pinned_only_when_asked(start_router, settings, cpus):
    threads = cpus_by_thread(start_router(**settings))
    assert threads["crumb-worker0"] == cpus
    assert threads["crumb"] == os.sched_getaffinity(0)


def test_a_busy_port_is_named(tmp_path, producer):
    said = failure(tmp_path, listen=[producer.uri])
    assert producer.uri in said and "use" in said and said.count("\n") == 1


def test_a_busy_http_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert f"{address}: the port is in use" in failure(tmp_path, http=address)


@pytest.mark.parametrize("device", ["net_nothing0", "fffe:ff:1f.7"])
def test_a_missing_device_is_named(tmp_path, device):
    said = failure(tmp_path, ports=[{"device": device, "address": "198.18.0.2/24"}])
    assert device in said and said.count("\n") == 1


def test_a_missing_core_is_named(tmp_path):
    assert "core 1023 does not exist" in failure(tmp_path, cores=[1023])


def test_too_little_memory_is_told_before_any_is_taken(tmp_path):
    if b"san_init" in pathlib.Path(harness.CRUMB).read_bytes():
        pytest.skip("a sanitizer cannot start under a limit on address space")
    said = failure(tmp_path, store={"size": "2GiB"}, prefix=["prlimit", f"--as={1 << 30}"])
    assert "of memory, but only" in said and "lower store.size" in said


@pytest.mark.parametrize("argument, said", [
    ("--nonsense", "DPDK does not take the arguments"),
    ("edge.yaml", '"edge.yaml" is no EAL argument'),
])
def test_a_bad_eal_argument_is_bad_usage(tmp_path, argument, said):
    log = failure(tmp_path, 2, arguments=["--", argument])
    assert said in log and log.count(argument) == 1 and log.count("\n") == 1
