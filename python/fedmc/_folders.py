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
    def load(folder: Path) -> "Labels":
        """A node's folder within that of `fit` has the labels of the whole."""
        folder = folder.resolve()
        whole = [folder.parent.parent] if folder.parent.name == "nodes" else []
        for path in (each / _LABELS for each in [folder, *whole]):
            if path.exists():
                return Labels.from_text(path.read_bytes(), path)
        return Labels()


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        shutil.rmtree(path, ignore_errors=True)


class Folder:
    """`keeper` is whatever must live for the folder to last."""

    def __init__(self, path: Path, keeper: object = None) -> None:
        self.path = path
        self._keepers = [keeper]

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

    def _parts(self) -> list[Path]:
        return [self.path, self.path / "center", *sorted(self.path.glob("nodes/*"))]

    def files(self, with_stages: bool = True) -> dict[str, bytes]:
        names = [name for name in _CARRIED if with_stages or name not in _STAGE]
        paths = [part / name for part in self._parts() for name in names]
        files = {str(p.relative_to(self.path)): p.read_bytes() for p in paths if p.exists()}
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
