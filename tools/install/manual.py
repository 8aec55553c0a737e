#!/usr/bin/python3
"""Writes the man pages from each command's --help and from the table of the router file's keys."""

import pathlib
import re
import subprocess
import sys
from typing import NamedTuple

EXIT_STATUS = [("0", "Done"), ("1", "Failed"), ("2", "A bad flag or file")]
Rows = list[tuple[str, str]]


class Help(NamedTuple):
    usage: str
    about: list[str]  # paragraphs
    flags: Rows
    commands: Rows  # listed under a heading, each with a --help of its own


def run(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def read_rows(lines: list[str]) -> Rows:
    """Two spaces part a label from its text, but for a command, whose name is one word."""
    parts = (re.split("  +" if "  " in line.strip() else " ", line.strip(), maxsplit=1)
             for line in lines)
    return [(label, text) for label, text in parts]


def read_help(*command: str) -> Help:
    usage, *paragraphs = run(*command, "--help").strip().split("\n\n")
    found = Help(usage.removeprefix("Usage: "), [], [], [])
    for paragraph in paragraphs:
        lines = paragraph.splitlines()
        if lines[0].startswith("  "):
            found.flags.extend(read_rows(lines))
        elif re.fullmatch(r"\w+:", lines[0]):
            found.commands.extend(read_rows(lines[1:]))
        else:
            found.about.append(paragraph)
    return found


def roff(text: str) -> str:
    """Plain text, in which `code` is bold and a Markdown link is its words."""
    text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", text).replace("\\", r"\e").replace("-", r"\-")
    text = re.sub(r"`([^`]*)`", r"\\fB\1\\fR", text)
    text = re.sub(r"[^\0-\x7f]", lambda found: rf"\[u{ord(found[0]):04X}]", text)
    return re.sub(r"(?m)^(?=[.'])", r"\\&", text)


def table(rows: Rows) -> str:
    return "".join(f".TP\n\\fB{roff(label)}\\fR\n{roff(text)}\n" for label, text in rows)


def prose(*paragraphs: str) -> str:
    return ".PP\n".join(roff(paragraph) + "\n" for paragraph in paragraphs)


class Manual:
    def __init__(self, crumb: str, folder: pathlib.Path, settings: str, documents: str) -> None:
        self.crumb = crumb
        self.folder = folder
        self.version = " ".join(run(crumb, "--version").split()[:2])
        self.files = table([(settings, "The router file of crumb.service"),
                            (documents, "The manual, and example files")])

    def write(self, name: str, number: int, summary: str, sections: dict[str, str]) -> None:
        text = f'.TH {name.upper()} {number} "" "{self.version}" "Crumb manual"\n.nh\n.ad l\n'
        text += f".SH NAME\n{roff(name)} \\- {roff(summary[0].lower() + summary[1:])}\n"
        text += "".join(f".SH {title}\n{body}" for title, body in sections.items() if body)
        (self.folder / f"{name}.{number}").write_text(text)

    def write_command(self, words: list[str], summary: str) -> None:
        found = read_help(self.crumb, *words)
        name = "-".join(["crumb", *words])
        below = [f"`{name}-{command}`(1)" for command, _ in found.commands]
        self.write(name, 1, summary, {
            "SYNOPSIS": prose(found.usage),
            "DESCRIPTION": prose(*found.about),
            "COMMANDS": table(found.commands),
            "OPTIONS": table(found.flags),
            "EXIT STATUS": table(EXIT_STATUS),
            "FILES": "" if words else self.files,
            "SEE ALSO": prose(", ".join(["`crumb`(1)"] * bool(words) + below + ["`crumb`(5)"])),
        })
        for command, text in found.commands:
            self.write_command([*words, command], text)

    def write_keys(self, page: pathlib.Path) -> None:
        keys = page.read_text().split("\n## Keys\n")[1].split("\n## ")[0]
        rows = re.findall(r"(?m)^\| (`.*?) \| (.*?) \| (.*) \|$", keys)
        self.write("crumb", 5, "The router file", {
            "DESCRIPTION": prose(
                "`crumb run -c FILE` reads one YAML file, in which every key is optional. A dot in "
                "a key below nests it, and [] marks a list.",
                "`crumb run -c FILE --check` validates the file. configuration.md in the manual "
                "says how values are written."),
            "KEYS": table([(key.replace("`", ""), f"{meaning}.\nDefault: {default}.")
                           for key, default, meaning in rows]),
            "FILES": self.files,
            "SEE ALSO": prose("`crumb`(1), `crumb-run`(1)"),
        })


def main(crumb: str, keys: str, settings: str, documents: str, commands: str, formats: str) -> None:
    """`commands` and `formats` are the folders for sections 1 and 5."""
    for folder in map(pathlib.Path, (commands, formats)):
        folder.mkdir(exist_ok=True)
        for stale in folder.iterdir():
            stale.unlink()
    Manual(crumb, pathlib.Path(commands), settings, documents).write_command(
        [], "A cache router for named data")
    Manual(crumb, pathlib.Path(formats), settings, documents).write_keys(pathlib.Path(keys))


if __name__ == "__main__":
    main(*sys.argv[1:])
