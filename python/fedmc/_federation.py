"""Runs the real daemons on a caller's data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from . import _native
from ._cells import Cells, Data, PathLike, in_memory, is_path, read_cells
from ._errors import InputError, warn
from ._features import hand_over_features
from ._folders import ENTRIES, Folder, Labels
from ._labels import LabelType
from ._layouts import Reading
from ._model import Model
from ._options import arguments_of, input_options_in, split_off_input
from ._programs import MemoryFile, run
from ._progress import ProgressChoice


@dataclass
class _Inputs:
    """The parties' data as a program is given it."""

    reading: Reading
    paths: list[str] = field(default_factory=list)
    files: list[MemoryFile] = field(default_factory=list)
    _rows: list[pd.Index] = field(default_factory=list)
    _columns: list[pd.Index] = field(default_factory=list)
    _ignored: dict[str, list[pd.Series]] = field(default_factory=dict)
    _typed: dict[str, list[pd.Series]] = field(default_factory=dict)
    _ids_of_times: dict[pd.Timestamp, str] = field(default_factory=dict)
    _positional: bool = False

    def add(self, data: Data, name: str) -> None:
        if is_path(data):
            path = os.path.expanduser(data)
            self.paths.append(os.path.join(".", path) if path.startswith("-") else path)
            return
        cells = read_cells(data, name, self.reading)
        if self.files and cells.positional != self._positional:
            raise InputError("arrays have no ids to match with a frame's; make them all DataFrames")
        self._positional = cells.positional
        self.files.append(in_memory(self._table_of(cells), name))
        self.paths.append(self.files[-1].path)

    def _table_of(self, cells: Cells) -> _native.Table:
        way = -1 if self.reading.transposed else 1
        rows, columns = (cells.line_labels, cells.field_labels)[::way]
        if cells.positional:  # arrays stand side by side
            columns = columns + sum(map(len, self._columns))
        if getattr(rows, "tz", None) and self._rows and getattr(self._rows[0], "tz", None):
            rows = rows.tz_convert(self._rows[0].tz)
        self._rows.append(rows)
        self._columns.append(columns)
        for name, role, contents in cells.sheet:
            if role == _native.IGNORED:
                self._ignored.setdefault(name, []).append(contents)
        for name, contents in cells.typed.items():
            self._typed.setdefault(name, []).append(contents)
        spelling = LabelType.of(rows, True) if cells.positional else LabelType()
        row_ids = spelling.spell(rows)
        if isinstance(rows, pd.DatetimeIndex):  # one instant is one row, even with time off
            row_ids = [self._ids_of_times.setdefault(time, id) for time, id in zip(rows, row_ids)]
        line_ids, field_ids = (row_ids, spelling.spell(columns))[::way]
        return cells.to_table(line_ids, field_ids, self.reading, for_training=True)

    def arguments(self) -> list[str]:
        """What is in memory has been read already."""
        return arguments_of(self.reading.options) if len(self.files) < len(self.paths) else []

    def labels(self) -> Labels:
        if not self.files:
            return Labels()

        def describe(each: list[pd.Index]) -> LabelType:
            alike = all(labels.equals(each[0]) for labels in each[1:])
            return LabelType.of(each[0] if alike else each[0].append(each[1:]), self._positional)

        ignored = {
            name: LabelType.of_field(pd.concat([it for it in each if it.count() > 0] or each))
            for name, each in self._ignored.items()
        }
        # A field that some party has as floats stays so.
        typed = {
            name: LabelType.of_values(each[0])
            for name, each in self._typed.items()
            if len(each) == len(self.files)
        }
        return Labels(describe(self._rows), describe(self._columns), ignored, typed)


def _is_a_table(data: Data) -> bool:
    return is_path(data) or isinstance(data, pd.Series) or len(getattr(data, "shape", ())) == 2


def _parties_in(data: Data) -> dict[str, Data]:
    if isinstance(data, Mapping):
        if any(not _is_a_table(each) for each in data.values()):
            raise InputError("a dict gives each party's table; for fields, make it a DataFrame")
        parties = {str(name): each for name, each in data.items()}
    elif isinstance(data, (list, tuple)) and all(map(_is_a_table, data)):
        parties = {f"node{number}": each for number, each in enumerate(data, 1)}
    else:
        return {"the data": data}
    if not parties:
        raise InputError("there is no data; give each party's in a list")
    return parties


def _folder_for(out: PathLike | None) -> Folder:
    return Folder.temporary() if out is None else Folder(Path(out).expanduser().absolute())


def _progress_for(progress: ProgressChoice, options: dict[str, Any]) -> ProgressChoice:
    return False if options.pop("quiet", False) else progress


def _open(model_folder: Folder, out: Path, inputs: _Inputs) -> Model:
    labels = inputs.labels()
    try:
        if inputs.files:
            labels.save(out)
    except OSError as error:
        warn(f"the types of the ids could not be saved in {out}: {error.strerror}")
    return Model(model_folder, labels)


def fit(
    data: Data,
    out: PathLike | None = None,
    *,
    progress: ProgressChoice = None,
    **options: Any,
) -> Model:
    """Fits a model with a center and node processes on this machine, as `fedmc run` does.

    Args:
        data: A DataFrame, long or wide; an array with NaN for gaps; a SciPy sparse matrix; or a
            path. Its columns are dealt to `nodes` nodes, 2 by default. A list of those makes a node
            of each, and a dict also names them. The columns of a table are what a party owns, such
            as users or sensors; pass `transpose=True` if its lines are, as with patients.
        out: The folder for the models and the logs, in which an interrupted run is resumed. By
            default it is a temporary one, which goes with the model.
        progress: By default a long fit shows its latest round on stderr. True prints every line,
            False none, and a function is given each.
        **options: The flags of `fedmc run`, with `_` for `-`, such as `rank=5`, `lambda_=0.1`,
            `task="ranking"` or `fields=["item", "user", "stars"]`. `warm_start` also takes a Model,
            `events` a dict, and `row_features` a DataFrame.

    Raises:
        InputError, FederationError, NumericalError: With the command line's message.
    """
    input_options, options = split_off_input(options)
    progress = _progress_for(progress, options)
    earlier = options.get("warm_start")
    if isinstance(earlier, Model):
        options["warm_start"] = earlier.folder
    ranks = options.get("task") == "ranking" or options.get("unobserved_weight") is not None
    inputs = _Inputs(Reading(input_options, ranks))
    parties = _parties_in(data)
    for name, each in parties.items():
        inputs.add(each, name)
    if isinstance(data, Mapping) or (len(parties) > 1 and inputs.files):
        options = {"names": list(parties)} | options
    features = hand_over_features(options)
    folder = _folder_for(out)
    flags = [*arguments_of(options | {"out": folder.path}), *inputs.arguments()]
    run("fedmc", ["run", *inputs.paths, *flags], [*inputs.files, *features], progress)
    return _open(folder, folder.path, inputs)


def join(
    data: Data,
    config: PathLike,
    out: PathLike | None = None,
    *,
    keep_entries: bool | None = None,
    progress: ProgressChoice = None,
    **options: Any,
) -> Model:
    """Takes part in a real federation as `fedmc-node`, and returns this party's model.

    The data reaches the node through memory, and only sums leave it.

    Args:
        data: This party's entries, as for `fit`.
        config: The node.yaml of the party's kit, or its folder. Its input options apply to `data`.
        out: The folder for the model and the node's log. By default it is a temporary one.
        keep_entries: Whether `out` gets its usual copy of the entries, which `complete`, lists and
            intervals need after a `load`. By default it does if you gave one. Otherwise they are
            written to no file, and only the returned model holds them.
        progress: As for `fit`.
        **options: The flags of `fedmc-node`, such as `series=True` or `connect_timeout=60`.
            `events` and `row_features` are as for `fit`.
    """
    config = Path(config).expanduser()
    config = config / "node.yaml" if config.is_dir() else config
    input_options, options = split_off_input(options)
    progress = _progress_for(progress, options)
    if options.pop("stay", False):
        raise InputError("a frame cannot be read afresh; call join(series=True) for each run")
    if not is_path(data):  # the node applies them only to a file
        input_options = input_options_in(config) | input_options
    inputs = _Inputs(Reading(input_options))
    inputs.add(data, "the data")

    features = hand_over_features(options)
    folder, entries = _folder_for(out), MemoryFile(ENTRIES)
    options |= {"config": config, "data": inputs.paths[0], "out": folder.path, "stay": False}
    options["data_command"] = ""
    if not (out is not None if keep_entries is None else keep_entries):
        options["entries_out"] = entries.path
    flags = [*arguments_of(options), *inputs.arguments()]
    run("fedmc-node", flags, [*inputs.files, *features, entries], progress)
    finished = Folder(Path(os.fsdecode(_native.node_folder(os.fsencode(folder.path)))), folder)
    held = finished.with_entries(entries) if entries.size() > 0 else finished
    return _open(held, finished.path, inputs)
