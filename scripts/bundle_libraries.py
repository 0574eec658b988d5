#!/usr/bin/python3
"""Copies the shared libraries that a built Python package needs into it, with their licences.

It does what auditwheel does, which Debian 12 lacks. Usage: bundle_libraries.py PACKAGE_FOLDER"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

# Every Linux system has these, and a process must not load two copies of most of them.
OF_THE_SYSTEM = re.compile(r"ld-linux|lib(c|m|dl|rt|pthread|resolv|gcc_s|stdc\+\+|z)\.so")
# Their code is compiled into the programs, so no loader lists them.
HEADER_LIBRARIES = {
    "libboost-dev",
    "libcli11-dev",
    "libeigen3-dev",
    "libfast-float-dev",
    "nlohmann-json3-dev",
    "pybind11-dev",
}
COMMON_LICENCES = Path("/usr/share/common-licenses")


def output_of(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True)


def libraries_of(binary: Path) -> dict[str, Path]:
    """All that it loads, directly or not, by the names under which it asks for them."""
    listing = output_of("ldd", binary)
    if absent := re.findall(r"(\S+) => not found", listing):
        sys.exit(f"error: {binary} needs {', '.join(absent)}, which this system lacks")
    found = re.findall(r"(\S+) => (/.*) \(0x", listing)
    return {name: Path(path).resolve() for name, path in found if not OF_THE_SYSTEM.match(name)}


def private_name(name: str, library: Path) -> str:
    """Under its usual name, the loader would take a copy that another package has loaded."""
    digest = hashlib.sha256(library.read_bytes()).hexdigest()[:8]
    return name.replace(".so", f"-{digest}.so", 1)


def relink(binary: Path, new_names: dict[str, str], folder: Path) -> None:
    needed = output_of("patchelf", "--print-needed", binary).split()
    changes = [("--replace-needed", name, new_names[name]) for name in needed if name in new_names]
    if changes:
        output_of("patchelf", *(word for change in changes for word in change), binary)
        path = "$ORIGIN/" + os.path.relpath(folder, binary.parent)
        output_of("patchelf", "--force-rpath", "--set-rpath", path, binary)


def packages_of(libraries: list[Path]) -> set[str]:
    # dpkg may know a file under /lib, which leads to /usr/lib.
    patterns = [f"*/{library.parent.name}/{library.name}" for library in libraries]
    return {line.split(":")[0] for line in output_of("dpkg-query", "-S", *patterns).splitlines()}


def copy_licences(packages: set[str], folder: Path) -> None:
    folder.mkdir()
    for package in packages:
        shutil.copyfile(f"/usr/share/doc/{package}/copyright", folder / f"{package}.txt")
    shutil.copytree(COMMON_LICENCES, folder / "common-licenses")
    form = "${Package}: built from ${source:Package} ${source:Version}\\n"
    (folder / "README.txt").write_text(
        "This package has compiled code from the Debian packages below. The terms of each are\n"
        "in a file of its name, which may refer to common-licenses/. Their source code is at\n"
        "https://snapshot.debian.org/.\n\n"
        + output_of("dpkg-query", "-W", "-f", form, *sorted(packages))
    )


def main() -> None:
    package = Path(sys.argv[1])
    binaries = [*package.glob("*.so"), *(package / "bin").iterdir()]
    libraries = {name: path for binary in binaries for name, path in libraries_of(binary).items()}
    new_names = {name: private_name(name, path) for name, path in libraries.items()}
    folder = package / "libs"
    folder.mkdir()
    for name, path in libraries.items():
        binaries.append(shutil.copyfile(path, folder / new_names[name]))
        output_of("patchelf", "--set-soname", new_names[name], binaries[-1])
    for binary in binaries:
        relink(binary, new_names, folder)
    copy_licences(packages_of(list(libraries.values())) | HEADER_LIBRARIES, package / "licences")


if __name__ == "__main__":
    main()
