"""The shape of the tree, as docs/reference/architecture.md gives it. The build checks the calls."""

import collections
import graphlib
import pathlib
import re

from harness import ROOT

LAYERS = re.findall(r"^  '((?:dataplane|control|tools)/\w+)',$", (ROOT / "meson.build").read_text(),
                    re.MULTILINE)
LAYER_OF = {layer.split("/")[1]: layer for layer in LAYERS}
TOP_FOLDERS = ["dataplane", "control", "tools", "include", "tests", "pktgen-profiles"]
MOST_FILES = 8


def files():
    for top in TOP_FOLDERS:
        for path in (ROOT / top).rglob("*"):
            if path.is_file() and not {"node_modules", "__pycache__", "found"} & set(path.parts):
                yield path.relative_to(ROOT)


def includes(path):
    """The files of the project that one includes."""
    text = (ROOT / path).read_text()
    for name in re.findall(r"^#include <(crumb/.*)>", text, re.MULTILINE):
        yield pathlib.Path("include", name)
    for name in re.findall(r'^#include "(.*)"', text, re.MULTILINE):
        yield path.parent / name if (ROOT / path.parent / name).exists() else pathlib.Path(name)


def home(path):
    """Where a file belongs: a public header belongs to the folder that it is named for."""
    if path.parts[0] != "include":
        return path
    return pathlib.Path(LAYER_OF[path.parts[2]], *path.parts[3:])


def layer(path):
    return "/".join(home(path).parts[:2])


SOURCES = [path for path in files() if path.suffix in (".c", ".h")]
EDGES = [(path, header) for path in SOURCES if layer(path) in LAYERS for header in includes(path)]


def circle(node_of):
    graph = collections.defaultdict(set)
    for path, header in EDGES:
        if node_of(path) != node_of(header):
            graph[node_of(path)].add(node_of(header))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_folder_has_more_than_eight_loose_files():
    counts = collections.Counter(str(path.parent) for path in files())
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


def test_no_include_climbs():
    assert [path for path in SOURCES
            if any(".." in header.parts for header in includes(path))] == []


def test_no_layer_includes_one_above_it():
    assert len(EDGES) > len(LAYERS) > 0
    assert [(path, header) for path, header in EDGES
            if LAYERS.index(layer(header)) > LAYERS.index(layer(path))] == []


def test_a_layer_reaches_another_only_through_its_public_headers():
    assert [(path, header) for path, header in EDGES if header.parts[0] != "include"
            and (layer(header) != layer(path) or path.parts[0] == "include")] == []


def test_no_parts_of_the_studies_include_each_other_in_a_circle():
    assert circle(lambda path: "/".join(home(path).parent.parts[:3])
                  if layer(path) == "tools/study" else layer(path)) is None


def test_no_modules_include_each_other_in_a_circle():
    assert circle(lambda path: str(home(path).with_suffix(""))) is None
