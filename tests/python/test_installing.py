"""The package as pip installs it, into fresh environments outside the checkout."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from harness import ROOT, call
from support import finished

pytestmark = [
    pytest.mark.release,
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout"),
]
# With the warnings option of CI's own build, the compiler's cache serves these.
ENVIRONMENT = {
    k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "FEDMC_BUILD_DIR")
} | {
    "CMAKE_ARGS": "-DFEDMC_WERROR=" + ("ON" if os.environ.get("CI") else "OFF"),
    "PIP_NO_INDEX": "1",
    "PIP_NO_CACHE_DIR": "1",
    "PIP_FIND_LINKS": "/usr/share/python-wheels",  # what pip builds with
}
USE = """
import os, sys
del os.memfd_create  # as in the Pythons of conda
import fedmc, pandas
assert fedmc.__file__.startswith(sys.argv[1])
model = fedmc.fit(pandas.read_csv("train.csv", float_precision="round_trip"), out="out")
print(model.predict(pandas.read_csv("test.csv"), details=True).to_csv(index=False), end="")
"""


def fresh_environment(folder, *source):
    """NumPy, pandas and scikit-learn come from the system, so that no index is needed."""
    finished([sys.executable, "-m", "venv", "--system-site-packages", folder])
    finished([folder / "bin/pip", "install", *source], env=ENVIRONMENT, timeout=1500)
    return folder / "bin"


def assert_it_works(programs, folder, home=None):
    """The package must be in `home`, which is by default the environment."""
    shape = ["--rows=60", "--columns=90", "--rank=3", "--p=0.5", "--noise=0.2"]
    call("fedmc", "generate", *shape, "--out", folder)
    call("fedmc", "run", folder / "train.csv", "--out", folder / "theirs")
    theirs = call("fedmc", "predict", folder / "theirs", folder / "test.csv")
    there = {"cwd": folder, "env": {"PATH": f"{programs}:/usr/bin:/bin"}}
    assert finished(["python", "-c", USE, home or programs.parent], **there).stdout == theirs
    assert finished(["fedmc", "predict", "out", "test.csv"], **there).stdout == theirs
    assert finished(["fedmc-node", "--version"], **there).stdout.startswith("fedmc-node ")


def assert_it_carries_its_libraries(package):
    for binary in [*package.glob("*.so"), *(package / "bin").iterdir()]:
        loaded = re.findall(r"=> (\S+)", finished(["ldd", binary]).stdout)
        outside = {Path(path).name.split(".")[0] for path in loaded if str(package) not in path}
        assert outside <= {"libc", "libm", "libresolv", "libgcc_s", "libstdc++", "libz"}
    listed = re.findall(r"^(\S+): built from", (package / "licences/README.txt").read_text(), re.M)
    assert any("grpc" in name for name in listed) and "libeigen3-dev" in listed
    assert all((package / "licences" / f"{name}.txt").stat().st_size > 0 for name in listed)


def test_an_editable_install_follows_its_source(tmp_path):
    clone = tmp_path / "clone"
    finished(["git", "clone", "-q", ROOT.as_uri(), clone])
    programs = fresh_environment(tmp_path / "env", "-e", clone)
    assert finished(["git", "status", "--porcelain"], cwd=clone).stdout == ""
    assert_it_works(programs, tmp_path / "work", clone)
    with (clone / "python/fedmc/__init__.py").open("a") as source:
        source.write("print('edited')\n")
    assert finished([programs / "python", "-c", "import fedmc"], env={}).stdout == "edited\n"


def test_from_a_git_url(tmp_path):
    assert_it_works(fresh_environment(tmp_path / "env", f"git+{ROOT.as_uri()}"), tmp_path / "work")


def test_from_a_wheel_whose_source_is_gone(tmp_path):
    clone = tmp_path / "clone"
    finished(["git", "clone", "-q", ROOT.as_uri(), clone])
    finished([clone / "scripts/build-wheel.sh"], env=ENVIRONMENT, timeout=1500)
    assert finished(["git", "status", "--porcelain"], cwd=clone).stdout == ""
    (wheel,) = (clone / "dist").glob("fedmc-*.whl")
    wheel = shutil.move(wheel, tmp_path)
    shutil.rmtree(clone)
    programs = fresh_environment(tmp_path / "env", wheel)
    assert_it_works(programs, tmp_path / "work")
    assert_it_carries_its_libraries(*programs.parent.glob("lib/*/site-packages/fedmc"))

    if shutil.which("mypy"):
        use = "import fedmc\nfedmc.Imputer(rank='three')\nrank: str = fedmc.load('out').rank\n"
        check = ["mypy", "--python-executable", programs / "python", "-c", use]
        found = finished(check, 1, cwd=tmp_path, timeout=600).stdout
        assert re.findall(r":(\d): error", found) == ["2", "3"]
