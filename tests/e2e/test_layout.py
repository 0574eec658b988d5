"""The source keeps to the layout of docs/architecture.md."""

import graphlib
import re
from pathlib import Path

import pytest
from harness import ROOT

MAY_USE = {
    "common": {"common"},
    "methods": {"methods", "common"},
    "server": {"server", "methods", "common"},
    "node": {"node", "methods", "common"},
    "cli": {"cli", "node", "methods", "common"},
    "python": {"python", "node", "common"},
}


def sources(*folders):
    """By their paths in the repository."""
    return {
        file.relative_to(ROOT): file.read_text()
        for folder in folders
        for file in (ROOT / folder).rglob("*")
        if file.suffix in (".cc", ".h")
    }


def included_folders(text):
    headers = map(Path, re.findall(r'#include "(.*)"', text))
    return {header.parent for header in headers if (ROOT / header).exists()}


@pytest.mark.parametrize("folder", MAY_USE)
def test_dependencies_run_one_way(folder):
    used = {other.parts[0] for text in sources(folder).values() for other in included_folders(text)}
    assert used == MAY_USE[folder]


def test_no_folders_include_each_other_even_through_others():
    uses = {}
    for file, text in sources(*MAY_USE, "bench").items():
        uses.setdefault(file.parent, set()).update(included_folders(text) - {file.parent})
    order = list(graphlib.TopologicalSorter(uses).static_order())  # it raises at a cycle
    assert order[0] == Path("common/base")


@pytest.mark.parametrize("folder", MAY_USE)
def test_each_top_folder_has_its_namespace(folder):
    own = "fedmc" if folder == "common" else f"fedmc::{folder}"
    for file, text in sources(folder).items():
        opened = set(re.findall(r"^namespace (fedmc(?:::\w+)?)", text, re.M)) - {"fedmc::v1"}
        assert opened <= {own}, file


def test_only_the_tables_name_every_kind():
    """Other code asks a Method or a Family, so that a new kind touches little of it."""
    kinds = {"values", "table", "timed", "ranking", "private", "private_ranking", "paper"}
    bases = {"private_ranking": {"private", "ranking"}}
    tables = ("methods/fit.cc", "node/families/families.cc")
    # It reads what release 1.0.0 stored of a fit of values.
    exceptions = ("server/resume/checkpoint_v1",)
    for file, text in sources("methods", "server", "node", "cli", "python").items():
        named = {folder.name for folder in included_folders(text)} & kinds
        if file.parent.name in kinds:
            assert named <= {file.parent.name, *bases.get(file.parent.name, {"values"})}, file
        elif named:
            assert str(file).startswith(tables + exceptions), file


def test_few_places_ask_what_kind_a_model_is():
    asks = r"IsTimed|IsRanking|IsPlain|IsNoisy|\.ranked\b|\.timed\b|[=!]= ModelKind::"
    assert sum(len(re.findall(asks, text)) for text in sources(*MAY_USE).values()) <= 30
