"""Shows how far a long call is."""

import shutil
import sys
import time
from collections.abc import Callable

ProgressChoice = bool | Callable[[str], object] | None

_PATIENCE = 1.0  # seconds before a call counts as long
_BETWEEN_REDRAWS = 0.1
_BETWEEN_LINES = 2.0


def _can_redraw() -> bool:
    """A notebook's stream is no terminal, but obeys a carriage return."""
    return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")


class Progress:
    """None shows a long call's latest line on stderr, True every line, and False nothing. A
    function is given every line."""

    def __init__(self, choice: ProgressChoice = None) -> None:
        self._choice = choice if sys.stderr is not None or callable(choice) else False
        self._due = time.monotonic() + _PATIENCE
        self._unshown = ""
        self._drawn = 0  # characters to erase

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.erase()

    def say(self, line: str) -> None:
        if callable(self._choice):
            self._choice(line)
        elif self._choice:
            print(f"fedmc: {line}", file=sys.stderr, flush=True)
        elif self._choice is None:
            self._unshown = f"fedmc: {line}"
            self.refresh()

    def counting(self, things: str) -> Callable[[int, int], None]:
        return lambda done, total: self.say(f"{done:,} of {total:,} {things}")

    def refresh(self) -> None:
        if not self._unshown or time.monotonic() < self._due:
            return
        line, self._unshown = self._unshown, ""
        if _can_redraw():
            line = line[: shutil.get_terminal_size((120, 1)).columns - 1]
            print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
            self._drawn = len(line)
        else:
            print(line, file=sys.stderr, flush=True)
        self._due = time.monotonic() + (_BETWEEN_REDRAWS if self._drawn else _BETWEEN_LINES)

    def erase(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0
