"""What `crumb publish` shows of a folder: its listings, --exclude, and the warning of secrets."""

import os

import pytest

from content import discover
from harness import crumb

FILES = [".env", ".git/config", "a.log", "a.txt", "build/out", "src/.git/HEAD", "src/build",
         "src/deep/b.log", "src/main.c"]


@pytest.fixture
def project(folder):
    for path in FILES:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(path)
    return folder


def listing(consumer, name):
    return consumer.ask(discover(consumer, f"{name}/32=ls") + "/seg=0").content.split(b"\0")[:-1]


@pytest.mark.parametrize("pattern, hidden", [
    (".git", [".git/config", "src/.git/HEAD"]), ("*.log", ["a.log", "src/deep/b.log"]),
    ("/*.log", ["a.log"]), ("build/", ["build/out"]), ("./src/*.c", ["src/main.c"]),
    ("src/**/*.log", ["src/deep/b.log"]), ("**/deep/**", ["src/deep/b.log"]),
    (".*", [".env", ".git/config", "src/.git/HEAD"]),
])
def test_a_pattern_hides_what_it_would_in_a_gitignore(
        start_publisher, connect, project, pattern, hidden):
    consumer = connect(start_publisher(project, "--exclude", pattern))
    assert [path for path in FILES if not discover(consumer, f"/files/{path}")] == hidden


def test_a_listing_is_sorted_and_has_only_what_can_be_fetched(start_publisher, connect, project):
    for name, target in [("inside", "main.c"), ("side", "../build"), ("up", ".."), ("self", "."),
                         ("out", "../.."), ("broken", "nowhere")]:
        (project / "src" / name).symlink_to(target)
    os.mkfifo(project / "src" / "fifo")
    consumer = connect(start_publisher(project, "--exclude", ".git", "--exclude", "*.log"))
    assert listing(consumer, "/files") == [b".env", b"a.txt", b"build/", b"src/"]
    assert listing(consumer, "/files/src") == [b"build", b"deep/", b"inside", b"main.c", b"side/"]
    assert listing(consumer, "/files/src/deep") == []
    assert not discover(consumer, "/files/.git/32=ls")
    assert not discover(consumer, "/files/a.txt/32=ls")
    assert "/v=301/" in consumer.ask("/files/src/32=problem", can_be_prefix=True).name
    (project / "src" / "deep" / "new").touch()
    assert listing(consumer, "/files/src/deep") == [b"new"]


def test_secrets_get_one_warning_each_at_the_start_or_when_first_served(
        start_publisher, connect, project):
    assert "warning" not in start_publisher(project, "--exclude", ".*").log()
    publisher = start_publisher(project)
    assert [publisher.log().count(f"--exclude '{name}'") for name in (".git", ".env")] == [1, 1]
    (project / "src" / ".env.local").touch()
    for path in [".env", "src/.env.local", ".netrc"]:
        discover(connect(publisher), f"/files/{path}")
    assert publisher.log().count("warning") == 3 and "src/.env.local" in publisher.log()


@pytest.mark.parametrize("pattern", ["", "/", "!keep", "../x"])
def test_a_pattern_that_could_hide_nothing_is_refused(project, pattern):
    assert "names nothing" in crumb("publish", "/f", project, "--exclude", pattern, expect=2).stderr
