"""Puts the package's programs on the PATH, without the time that importing pandas takes."""

import importlib.util
import os
import signal
import sys


def main() -> None:
    """Becomes the program that this script is named after."""
    package = importlib.util.find_spec("fedmc")
    assert package is not None and package.origin is not None
    program = os.path.join(os.path.dirname(package.origin), "bin", os.path.basename(sys.argv[0]))
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    os.execv(program, [program, *sys.argv[1:]])
