"""The manual's links and examples, and the code's references to it."""

import re

from harness import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


LINKS = [(page, (page.parent / path).resolve() if path else page, anchor)
         for page in PAGES
         for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))]


def test_every_link_leads_to_a_file_and_a_heading():
    assert LINKS
    assert [(page.name, str(target), anchor) for page, target, anchor in LINKS
            if not target.exists() or anchor and anchor not in anchors(target)] == []


def test_every_page_is_linked_from_another():
    assert set(PAGES[1:]) - {target for page, target, _ in LINKS if page != target} == set()


def test_every_path_into_the_manual_exists():
    texts = PAGES + [path for top in ("dataplane", "control", "tools", "include", "docs/examples",
                                      "pktgen-profiles")
                     for path in (ROOT / top).rglob("*")
                     if path.is_file() and "__pycache__" not in path.parts]
    named = {(path.name, name) for path in texts
             for name in re.findall(r"\bdocs/[\w/-]+\.\w+", path.read_text(errors="replace"))}
    assert named and [pair for pair in named if not (ROOT / pair[1]).exists()] == []
