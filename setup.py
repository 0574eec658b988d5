"""Builds the wheel's compiled part and its programs with CMake. pyproject.toml has the rest."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
BUILD = ROOT / "build-wheel"


def version() -> str:
    return str(re.findall(r"fedmc VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0])


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        package = Path(self.get_ext_fullpath(extension.name)).resolve().parent
        options = ["-DFEDMC_BUILD_PYTHON=ON", f"-DPython_EXECUTABLE={sys.executable}"]
        options += shlex.split(os.environ.get("CMAKE_ARGS", ""))
        # What is cached may be of another Python. The objects stay.
        (BUILD / "CMakeCache.txt").unlink(missing_ok=True)
        built = subprocess.run(
            ["bash", ROOT / "scripts" / "build.sh", "--no-install", *options],
            env=os.environ | {"FEDMC_BUILD_DIR": str(BUILD)},
        )
        if built.returncode != 0:
            packages = subprocess.check_output(
                ["bash", ROOT / "scripts" / "install-deps.sh", "--list", "build", "python"],
                text=True,
            )
            sys.exit(
                "error: fedmc did not build. On Debian, this installs what it needs:\n"
                f"  sudo apt-get install {' '.join(packages.split())}"
            )
        for folder in ("bin", "libs", "licences"):
            shutil.rmtree(package / folder, ignore_errors=True)
        Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
        install = ["--component", "python", "--strip", "--prefix", str(package)]
        subprocess.run(["cmake", "--install", BUILD, *install], check=True)
        if os.environ.get("FEDMC_BUNDLE_LIBRARIES"):
            bundle = ROOT / "scripts" / "bundle_libraries.py"
            subprocess.run([sys.executable, bundle, package], check=True)

    def copy_extensions_to_source(self) -> None:
        """For `pip install -e`, under which the package is imported from python/."""
        super().copy_extensions_to_source()
        programs = ROOT / "python" / "fedmc" / "bin"
        shutil.rmtree(programs, ignore_errors=True)
        shutil.copytree(Path(self.build_lib, "fedmc", "bin"), programs)


setup(
    version=version(),
    ext_modules=[Extension("fedmc._native", [])],
    cmdclass={"build_ext": BuildWithCMake},
    options={"build": {"build_base": "build-wheel/setuptools"}},
)
