"""A model's folder: its labels, temporary ones, and its files as a pickle holds them."""

import json
import os
import shutil
import tempfile
import weakref
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath

from . import _native
from ._errors import InputError
from ._labels import LabelType
from ._programs import MemoryFile

FORMAT_VERSION = 1
ENTRIES = "entries.bin"
_LABELS = "labels.json"
_MODEL = "model.bin"
_MANIFEST = "run.json"
_FORGOTTEN = "forgotten.json"
_STAGE = ("stage.bin", "own-model.bin")
# All that using a model, its log or its warm start needs. Keys stay behind.
_CARRIED = (
    *(_MODEL, ENTRIES, _MANIFEST, "holdout-model.bin", "holdout-errors.json", "checkpoint.bin"),
    *(*_STAGE, "rounds.jsonl", "events.jsonl", "summary.json"),
)


def check_version(stored: dict[str, object], name: object) -> None:
    version = stored["format_version"]
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(f"{name} has format {version}, from a newer release; upgrade fedmc")


def _home_of(run: Path) -> Path:
    """The node's folder, which may be the run's own."""
    series = run.parent.parent
    if run.parent.name != "runs" or not (series / "latest").exists():
        return run
    return series.parent if series.name == "refreshed" else series


@dataclass(frozen=True)
class Labels:
    """The types of the labels of a model's rows and columns."""

    rows: LabelType = field(default_factory=LabelType)
    columns: LabelType = field(default_factory=LabelType)
    ignored: dict[str, LabelType] = field(default_factory=dict)  # of a table's other fields
    typed: dict[str, LabelType] = field(default_factory=dict)  # of values that are not floats

    def to_text(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION} | asdict(self)) + "\n"

    @staticmethod
    def from_text(text: str | bytes, name: object) -> "Labels":
        try:
            stored = json.loads(text)
            check_version(stored, name)
            rows, columns = (LabelType.from_json(stored[side]) for side in ("rows", "columns"))
            ignored = {name: LabelType.from_json(it) for name, it in stored["ignored"].items()}
            typed = {name: LabelType.from_json(it) for name, it in stored.get("typed", {}).items()}
            return Labels(rows, columns, ignored, typed)
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            raise InputError(f"{name} is damaged; remove it to get the ids as text") from None

    def save(self, folder: Path) -> None:
        """It may list column ids, so only its owner can read it."""
        descriptor, partial = tempfile.mkstemp(".partial", _LABELS, folder)
        with open(descriptor, "w") as file:
            file.write(self.to_text())
            file.flush()
            os.fsync(descriptor)
        os.replace(partial, folder / _LABELS)

    @staticmethod
    def load(run: Path, folder: Path) -> "Labels":
        """A node's `run` with none of its own has those of what it came from or stands in."""
        places = [folder, run]
        if (run / "refresh.json").exists():
            places += sorted(run.parent.iterdir(), reverse=True)
        home = _home_of(run)
        places += [home, *([home.parent.parent] if home.parent.name == "nodes" else [])]
        for path in (each / _LABELS for each in places):
            if path.exists():
                return Labels.from_text(path.read_bytes(), path)
        return Labels()


def node_names_in(folder: Path) -> list[str]:
    """Empty unless it is the folder of `fit`."""
    manifest = folder / _MANIFEST
    return list(json.loads(manifest.read_bytes())["nodes"]) if manifest.exists() else []


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        shutil.rmtree(path, ignore_errors=True)


class Folder:
    """`keeper` is whatever must live for the folder to last."""

    def __init__(self, path: Path, keeper: object = None, pinned: bool = False) -> None:
        self.path = path
        self.nodes: dict[str, Path] = {}  # of the folder of `fit`, once it is pinned
        self._keepers = [keeper]
        self._pinned = pinned

    def pinned_to(self, runs: list[Path]) -> "Folder":
        """It stands for those runs of its nodes, whatever runs and refreshes follow."""
        if self._pinned:
            return self
        names = node_names_in(self.path)
        pinned = Folder(self.path.resolve() if names else runs[0], self, pinned=True)
        pinned.nodes = dict(zip(names, runs))
        return pinned

    def current(self) -> "Folder":
        """One that opens as the runs that this stands for: itself, unless it has been refreshed."""
        runs = list(self.nodes.values()) or [self.path]
        in_use = _native.node_folders(os.fsencode(self.path)) if self._pinned else []
        if not self._pinned or [Path(os.fsdecode(run)).resolve() for run in in_use] == runs:
            return self
        self._keepers.append(copy := Folder.holding(self.files()))
        return copy

    @staticmethod
    def temporary() -> "Folder":
        """Only this user can enter it, and it goes with the object."""
        folder = Folder(Path(tempfile.mkdtemp(prefix="fedmc-")))
        weakref.finalize(folder, _remove, folder.path, os.getpid())
        return folder

    @staticmethod
    def holding(files: dict[str, bytes]) -> "Folder":
        """A temporary one. Entries stay in memory."""
        folder = Folder.temporary()
        for name, contents in files.items():
            if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
                raise InputError(f"the stored model is damaged: it names a file {name}")
            path = folder.path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.name == ENTRIES:
                folder._link(path, MemoryFile(ENTRIES, contents))
            else:
                path.write_bytes(contents)
        return folder

    def _link(self, path: Path, file: MemoryFile) -> None:
        path.symlink_to(f"/proc/{os.readlink('/proc/self')}/fd/{file.descriptor}")
        self._keepers.append(file)

    def with_entries(self, entries: MemoryFile) -> "Folder":
        """A temporary view of a node's folder that has none."""
        view = Folder.temporary()
        view._keepers.append(self)
        for path in self.path.iterdir():
            if path.name != ENTRIES:
                (view.path / path.name).symlink_to(path)
        view._link(view.path / ENTRIES, entries)
        return view

    def files(self, with_stages: bool = True) -> dict[str, bytes]:
        names = [name for name in _CARRIED if with_stages or name not in _STAGE]
        nodes = self.nodes or {path.name: path for path in sorted(self.path.glob("nodes/*"))}
        parts = {"": self.path, "center/": self.path / "center"}
        parts |= {f"nodes/{name}/": path for name, path in nodes.items()}
        paths = {start + name: part / name for start, part in parts.items() for name in names}
        paths |= {start + _FORGOTTEN: _home_of(part) / _FORGOTTEN for start, part in parts.items()}
        files = {name: path.read_bytes() for name, path in paths.items() if path.exists()}
        if not any(name.endswith(_MODEL) for name in files):
            raise InputError(f"the model's folder, {self.path}, is gone")
        return files

    def files_without_columns(self) -> dict[str, bytes]:
        """Enough to fold new columns in, with no entry and no column's id or factors."""
        files = {_MANIFEST: (self.path / _MANIFEST).read_bytes()}
        stripped = Folder.temporary()
        for path in self.path.glob(f"nodes/*/{_MODEL}"):
            _native.write_without_columns(os.fsencode(path), os.fsencode(stripped.path / _MODEL))
            files[str(path.relative_to(self.path))] = (stripped.path / _MODEL).read_bytes()
        return files

    def copy_to(self, target: Path, with_stages: bool) -> None:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError(f"{target} exists and is not an empty folder; choose a new one")
        for name, contents in self.files(with_stages).items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).touch(0o600)
            (target / name).write_bytes(contents)
