"""Following a guide of the manual as a reader would.

A `yaml` block that starts with "# NAME" is saved as that file. In a `console` block, "$ " starts a
command, and "a$ " one on machine a. The lines under a command must come in its output, in order.
"""

import dataclasses
import os
import re
import signal
import subprocess

from harness import CRUMB, ROOT, wait_until

COMMAND_SECONDS = 600
NUMBER = r"\d+(?:[.,]\d+)*"


@dataclasses.dataclass
class Command:
    machine: str
    line: str
    printed: list


def steps(page):
    """Each step is a Command, or a file's name and text."""
    for kind, text in re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S):
        if kind == "yaml" and (named := re.match(r"# (\S+)\n", text)):
            yield named[1], text
        elif kind == "console":
            parts = re.split(r"^(\w*)\$ ", text.replace("\\\n", ""), flags=re.M)
            for machine, rest in zip(parts[1::2], parts[2::2]):
                line, *printed = rest.strip().split("\n")
                yield Command(machine, line, [line for line in printed if line.strip()])


def pattern(line, exact):
    """"..." is any text. Unless `exact`, a number that is not 0 stands for any such number."""
    def of_piece(piece):
        if not exact and re.fullmatch(NUMBER, piece) and piece != "0":
            return rf"(?!0(?![.,]\d)){NUMBER}"
        if not exact and piece in ("k/s", "M/s"):
            return "[kM]?/s"
        return ".*" if piece == "..." else re.escape(piece)
    return r"\s*".join("".join(map(of_piece, re.split(f"({NUMBER})", word)))
                       for word in line.split())


def first_missing(printed, output, exact):
    lines = iter(output.splitlines())
    return next((wanted for wanted in printed if not any(
        re.fullmatch(pattern(wanted, exact), line.strip()) for line in lines)), None)


class Reader:
    """Works in one folder, on machines that each have their own network and /run."""

    def __init__(self, folder, cleanup, machines, programs=()):
        self.folder, self.cleanup, self.holders = folder, cleanup, {}
        (folder / "build").mkdir()
        (folder / "build/crumb").symlink_to(CRUMB)
        (folder / "build/sudo").write_text('#!/bin/sh\nexec "$@"\n')
        (folder / "build/sudo").chmod(0o755)
        for name in ("docs", "pktgen-profiles"):
            (folder / name).symlink_to(ROOT / name)
        self.environment = {
            **{key: value for key, value in os.environ.items() if "proxy" not in key.lower()},
            "HOME": str(folder), "PYTHONUNBUFFERED": "1",
            "PATH": ":".join(map(str, [folder / "build", *programs, os.environ["PATH"]]))}
        for name, namespace in machines.items():
            with namespace.entered():
                holder = self.start(["unshare", "--mount", "sh", "-c",
                                     "mount -t tmpfs none /run && echo && exec sleep 1h"],
                                    stdout=subprocess.PIPE)
            assert holder.stdout.readline() == b"\n"
            self.holders[name] = holder.pid

    def start(self, command, **options):
        process = self.cleanup.enter_context(subprocess.Popen(
            command, stdin=subprocess.DEVNULL, env=self.environment, start_new_session=True,
            **options))
        self.cleanup.callback(
            lambda: process.poll() is None and os.killpg(process.pid, signal.SIGKILL))
        return process

    def run(self, command, log, exact):
        with log.open("w") as output:
            process = self.start(
                ["nsenter", f"--target={self.holders[command.machine]}", "--mount", "--net",
                 f"--wdns={self.folder}", "bash", "-o", "pipefail", "-c", command.line.rstrip("&")],
                stdout=output, stderr=output)

        def missing():
            return first_missing(command.printed, log.read_text(errors="replace"), exact)

        if command.line.endswith("&"):
            wait_until(lambda: missing() is None or process.poll() is not None, command.line)
        else:
            assert process.wait(COMMAND_SECONDS) == 0, f"{command.line}\n{log.read_text()}"
        assert missing() is None, f"{command.line} did not print {missing()}\n{log.read_text()}"

    def follow(self, page, exact=False, only=lambda command: True):
        """Returns how many commands it has run."""
        count = 0
        for step in steps(page):
            if not isinstance(step, Command):
                (self.folder / step[0]).write_text(step[1])
            elif only(step):
                count += 1
                self.run(step, self.folder / f"build/{count}.log", exact)
        return count
