"""Running the built program: one command, or a router in the background."""

import http.client
import json
import os
import pathlib
import random
import signal
import socket
import subprocess
import sys
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
CRUMB = str(pathlib.Path(os.environ.get("CRUMB", ROOT / "build" / "crumb")).resolve())
# Only a failing test waits this long, so it can be generous to a loaded machine.
PATIENCE_SECONDS = 30
OUTCOMES = ("hits", "search_hits", "aggregated", "forwarded", "refused")

# Below the range that the kernel hands out, so no unbound socket takes one meanwhile.
_untried_ports = random.SystemRandom().sample(range(10000, 32000), 4000)


def free_port():
    """A port that is free for both UDP and TCP, and that this process has not had before."""
    while True:
        port = _untried_ports.pop()
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            try:
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def udp_uri(host, port):
    return f"udp://[{host}]:{port}" if ":" in host else f"udp://{host}:{port}"


def wait_until(condition, what="the condition", seconds=PATIENCE_SECONDS):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.02)
    return value


def crumb(*arguments, expect=0, prefix=(), timeout=100, **options):
    """Runs one command to its end, and checks its exit code unless `expect` is None."""
    options.setdefault("text", True)
    done = subprocess.run([*prefix, CRUMB, *map(str, arguments)], capture_output=True,
                          timeout=timeout, check=False, **options)
    assert expect in (None, done.returncode), f"exit code {done.returncode}: {done.stderr}"
    return done


def end(process):
    """Asks a process to exit, so that it can end its own children, and kills it if it does not."""
    process.terminate()
    try:
        process.wait(PATIENCE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()


def crumb_json(*arguments, **options):
    return json.loads(crumb(*arguments, "--json", **options).stdout)


def http_get(port, path):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        assert response.status == 200, f"GET {path}: {response.status}"
        return response.read().decode()
    finally:
        connection.close()


class Daemon:
    """A `crumb` in the background, whose output goes to `log_file`."""

    def start(self, command, **options):
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, **options)
        self.ended = False
        self.started = time.monotonic()

    def reload(self, **settings):
        """Changes keys of the file, if any are given, and returns what it says after SIGHUP."""
        before = sum(self.stats()["reload"].values())
        if settings:
            self.write(**settings)
        self.process.send_signal(signal.SIGHUP)
        self.wait_for(lambda stats: sum(stats["reload"].values()) > before, "the reload")
        return [line for line in self.log().splitlines() if line.startswith("crumb: reload")][-1]

    def log(self):
        return self.log_file.read_text(errors="replace")

    def kill(self):
        self.ended = True
        self.process.kill()
        self.process.wait()

    def stop(self, how=signal.SIGTERM):
        """Asks it to exit, and checks that it does so cleanly."""
        if self.ended:
            return
        self.process.send_signal(how)
        try:
            self.process.wait(PATIENCE_SECONDS)
        finally:
            self.kill()
        log = self.log()
        assert self.process.returncode == 0, f"exit code {self.process.returncode}: {log}"
        assert "Sanitizer" not in log and "runtime error:" not in log, log
        assert "buffers were lost" not in log, log


class Router(Daemon):
    """One `crumb run`. `settings` are the keys of its file; a value of None leaves a default out.

    `prefix` is a command that ends by executing the router, such as `ip netns exec NAME`.
    `upstream` is short for a default route, and `arguments` follow `run -c FILE`.
    """

    def __init__(self, folder, port=None, upstream=None, prefix=(), arguments=(), **settings):
        self.port = port or free_port()
        self.http_port = free_port()
        self.address = ("127.0.0.1", self.port)
        self.uri = udp_uri(*self.address)
        self.prefix = list(prefix)
        self.settings = {
            "listen": [self.uri],
            "http": f"127.0.0.1:{self.http_port}",
            "store": {"size": "8MiB"},
            "routes": upstream and [{"prefix": "/", "via": [upstream]}],
        }
        self.file = folder / f"router-{self.http_port}.yaml"
        self.log_file = self.file.with_suffix(".log")
        self.write(**settings)
        self.start([*self.prefix, CRUMB, "run", "-c", self.file, *arguments])

    def write(self, **settings):
        """Changes keys of the file. JSON values are YAML too."""
        self.settings.update(settings)
        self.file.write_text("".join(f"{key}: {json.dumps(value)}\n"
                                     for key, value in self.settings.items() if value is not None))

    def get(self, path):
        """The body of one of its HTTP pages, fetched from inside `prefix`."""
        if not self.prefix:
            return http_get(self.http_port, path)
        done = subprocess.run([*self.prefix, sys.executable, __file__, str(self.http_port), path],
                              capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise ConnectionError(done.stderr)
        return done.stdout

    def stats(self):
        return json.loads(self.get("/stats.json"))

    def answers(self):
        assert self.process.poll() is None, f"exit code {self.process.returncode}: {self.log()}"
        try:
            return bool(self.stats())
        except ConnectionError:
            return False

    def wait_for(self, condition, what="the statistics", seconds=PATIENCE_SECONDS):
        """Returns the first statistics of which `condition` holds."""
        seen = {}

        def holds():
            seen.update(self.stats())
            return condition(seen)

        try:
            wait_until(holds, what, seconds)
        except AssertionError as failure:
            raise AssertionError(f"{failure}; the last were {seen}") from None
        return seen

    def lists(self, peer):
        return peer.uri in (self.settings.get("domain") or {}).get("peers", [])

    def wait_for_late_peer(self, peer):
        """Searches pass over a peer that has been silent for 5 s, as a slow starter has."""
        if (time.monotonic() - self.started > 3 and self.process.poll() is None
                and self.lists(peer) and peer.lists(self)):
            self.wait_for(lambda stats: any(
                each["address"] == peer.uri and each["state"] == "up" for each in stats["peers"]))

    def settled(self, requests):
        """The statistics once it has counted `requests` requests, and an outcome for each."""
        return self.wait_for(
            lambda stats: stats["requests"] == requests == sum(stats[key] for key in OUTCOMES),
            f"{requests} requests and as many outcomes")


if __name__ == "__main__":
    sys.stdout.write(http_get(int(sys.argv[1]), sys.argv[2]))
