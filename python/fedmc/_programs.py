"""Runs the programs that come with the package, and turns what they say into Python's terms."""

import os
import re
import selectors
import signal
import subprocess
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path

from . import _native
from ._errors import error_for, warn
from ._progress import Progress, ProgressChoice

PROGRAMS = Path(__file__).parent / "bin"

_LINE = re.compile(r"fedmc(?:-center|-node)?: (?:(warning|error): )?(.*)")
_FOLLOWS_FROM_A_CAUSE = re.compile(r"(the center|node \S+) failed with exit status \d+")
_SECONDS_TO_STOP = 15  # `fedmc run` gives its center 10 to write a checkpoint


class MemoryFile:
    """A file that is on no disk. This user's processes can open `path` while the object lives."""

    def __init__(self, name: str, contents: bytes = b"") -> None:
        self.name = name  # for messages
        self.descriptor = _native.open_memory_file()
        weakref.finalize(self, os.close, self.descriptor)
        self.path = f"/proc/self/fd/{self.descriptor}"
        Path(self.path).write_bytes(contents)

    def read(self) -> bytes:
        return Path(self.path).read_bytes()

    def size(self) -> int:
        return os.fstat(self.descriptor).st_size


def _lines_from(process: "subprocess.Popen[bytes]", progress: Progress) -> Iterator[str]:
    assert process.stderr is not None
    unfinished = b""
    with selectors.DefaultSelector() as selector:
        selector.register(process.stderr, selectors.EVENT_READ)
        while True:
            if not selector.select(timeout=0.2):
                progress.refresh()
                continue
            piece = os.read(process.stderr.fileno(), 1 << 16)
            *lines, unfinished = (unfinished + (piece or b"\n")).split(b"\n")
            yield from (line.decode(errors="replace") for line in lines if line)
            if not piece:
                return


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """Returns only when the program has ended, and with it any daemon that it started."""
    try:
        assert process.stderr is not None
        process.stderr.close()
        process.terminate()
        process.wait(_SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _failure(program: str, status: int, errors: list[str], strays: list[str]) -> str:
    causes = [error for error in errors if not _FOLLOWS_FROM_A_CAUSE.fullmatch(error)]
    if causes:
        return "\n".join(dict.fromkeys(causes))
    ending = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
    return "\n".join(strays + (errors or [f"{program} {ending}"]))


def run(
    program: str,
    arguments: Sequence[str],
    files: Sequence[MemoryFile] = (),
    progress: ProgressChoice = None,
) -> bytes:
    """Returns the program's stdout. It inherits `files`, and its messages call them by name."""
    names = {file.path: file.name for file in files}
    output = MemoryFile("the output")
    errors: list[str] = []
    strays: list[str] = []
    # In a session of its own, Ctrl-C reaches it only through _stop.
    process = subprocess.Popen(
        [PROGRAMS / program, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=output.descriptor,
        stderr=subprocess.PIPE,
        pass_fds=[file.descriptor for file in files],
        start_new_session=True,
        env=os.environ | {"FEDMC_PARENT_PID": str(os.getpid())},
    )
    try:
        with Progress(progress) as shown:
            for line in _lines_from(process, shown):
                line = re.sub(r"/proc/self/fd/\d+", lambda path: names.get(path[0], path[0]), line)
                said = _LINE.fullmatch(line)
                if said is None:
                    strays.append(line)
                elif said[1] == "error":
                    errors.append(said[2])
                elif said[1] == "warning":
                    shown.erase()
                    warn(said[2])
                else:
                    shown.say(said[2])
        process.wait()
    finally:
        _stop(process)
    if process.returncode != 0:
        raise error_for(process.returncode, _failure(program, process.returncode, errors, strays))
    return output.read()
