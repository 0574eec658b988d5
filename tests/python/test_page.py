"""Runs the `python` blocks of each page, in order, in an empty folder."""

import inspect
import os
import re
import sys

import fedmc
import pytest

from harness import BIN, BUILD, ROOT
from link import free_port
from support import finished


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_work(page, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    script = "".join(blocks).replace("hub.example.org:7070", f"127.0.0.1:{free_port()}")
    paths = {"PYTHONPATH": str(BUILD / "python"), "PATH": f"{BIN}:{os.environ['PATH']}"}
    assert "import fedmc" in script
    finished([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | paths)


def test_all_that_is_public_has_a_docstring_and_a_place_on_the_page():
    page = (ROOT / "docs/python.md").read_text()
    methods = {name: it for name, it in vars(fedmc.Model).items() if not name.startswith("_")}
    for name, it in ({name: getattr(fedmc, name) for name in fedmc.__all__} | methods).items():
        assert it.__doc__ and re.search(rf"\b{name}\b", page), name
    for name in inspect.signature(fedmc.Imputer).parameters:
        assert f"    {name}: " in fedmc.Imputer.__doc__
