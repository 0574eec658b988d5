"""Runs the `sh` blocks of each page, in order, in an empty folder."""

import os
import re

import pytest

from harness import BIN, ROOT
from link import free_port
from support import finished

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# Blocks that start so have tests of their own, or need root or another machine.
NOT_RUN_HERE = ("scripts/", "docker ", "sudo ", "bench/", "cmake ")


def script_of(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.M | re.S)
    return "".join(block for block in blocks if not block.startswith(NOT_RUN_HERE))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.exists() and script_of(page)],
    ids=lambda page: page.name,
)
def test_the_commands_work(page, tmp_path):
    script = script_of(page).replace("hub.example.org:7070", f"127.0.0.1:{free_port()}")
    script = script.replace("127.0.0.1:8080", f"127.0.0.1:{free_port()}")
    ending = '\nfor job in $(jobs -p); do wait "$job"; done'
    finished(
        [
            "bash",
            "-eo",
            "pipefail",
            "-c",
            "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n" + script + ending,
        ],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"},
    )


def anchors_of(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_index_and_the_site_list_every_page_in_one_order():
    in_index = re.findall(r"\]\(([\w-]+\.md)\)", (ROOT / "docs/index.md").read_text())
    in_site = re.findall(r": ([\w-]+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.M)
    assert in_site == ["index.md", *in_index]
    assert sorted(in_site) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def test_the_reference_has_what_the_help_has():
    written = finished([ROOT / "scripts" / "write_options.py"]).stdout
    assert written == (ROOT / "docs" / "options.md").read_text(), "run scripts/write_options.py"
    for command in (["fedmc", "run"], ["fedmc", "recommend"], ["fedmc-center"], ["fedmc-node"]):
        shown = finished([BIN / command[0], *command[1:], "--help"]).stdout
        for flag in set(re.findall(r"^  (--[\w-]+)", shown, re.M)) - {"--version"}:
            assert f"| `{flag}" in written
