"""Frames, arrays and sparse matrices as entries that the library can take."""

import os
from dataclasses import dataclass, field
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._arrow import to_pandas, with_categories, without_arrow
from ._errors import InputError, count, warn
from ._labels import spell, spell_field, spell_one
from ._layouts import Long, Reading, Wide, decide_layout
from ._numbers import Floats, Sides, mark_missing, numbers_in
from ._programs import MemoryFile
from ._side_fields import times_of, weighed, weights_of
from ._variables import has_own_type, read_fields

Codes = NDArray[np.uint32]
PathLike = str | os.PathLike[str]
# A DataFrame or Series, an array, a SciPy sparse matrix, anything with `to_pandas`, or a path.
Data = Any


def is_path(data: object) -> TypeGuard[PathLike]:
    return isinstance(data, (str, os.PathLike))


def as_frame(data: Data) -> pd.DataFrame | None:
    if hasattr(data, "to_pandas") and not isinstance(data, (pd.DataFrame, pd.Series)):
        data = to_pandas(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    return with_categories(data) if isinstance(data, pd.DataFrame) else None


def as_codes(numbers: Any) -> Codes:
    return np.ascontiguousarray(numbers, dtype=np.uint32)


def number_labels(labels: pd.Index, name: str) -> tuple[Codes, pd.Index]:
    """Each one's place among the distinct labels, which stand as they first appear."""
    for level in range(labels.nlevels):
        values = labels.get_level_values(level)
        if values.hasnans:
            line = np.argmax(values.isna())
            where = "" if values.name is None else f', field "{spell_one(values.name)}"'
            raise InputError(f"{name}: line {line}{where} is empty where an id should be")
    if labels.is_unique:
        return as_codes(np.arange(len(labels))), labels
    codes, distinct = labels.factorize()
    return as_codes(codes), distinct.set_names(labels.names)


def merge_alike(ids: list[str], codes: Codes, name: str) -> tuple[list[str], Codes]:
    """Labels that are spelt alike, such as 7 and "7", are one id."""
    if "" in ids:
        raise InputError(f"{name}: an id is empty; give it a name, or drop its entries")
    try:
        "".join(ids).encode()
    except UnicodeEncodeError as error:
        raise InputError(f"{name}: an id is not valid text: {error.reason}") from None
    if len(set(ids)) == len(ids):
        return ids, codes
    places = {id: place for place, id in enumerate(dict.fromkeys(ids))}
    return list(places), as_codes([places[id] for id in ids])[codes]


@dataclass
class Cells:
    """Entries, the way round that the caller's table has them."""

    name: str
    line_labels: pd.Index
    field_labels: pd.Index
    lines: Codes
    fields: Codes
    values: Floats
    places: Codes  # each entry's line in the caller's data, for messages
    order: _native.FieldOrder
    positional: bool = False  # an array has no labels
    # Of a table that the matrix alone would not show: each field's name, role, and for those that
    # are not values their contents.
    sheet: list[tuple[str, int, pd.Series | None]] = field(default_factory=list)
    times: Floats = field(default_factory=lambda: np.empty(0))  # of each entry, or none
    sides: Sides = field(default_factory=lambda: np.empty(0, np.int8))  # likewise
    typed: dict[str, pd.Series] = field(default_factory=dict)  # fields whose fills keep their type

    def to_table(
        self,
        line_ids: list[str],
        field_ids: list[str],
        reading: Reading,
        quiet: bool = False,
        for_training: bool = False,
    ) -> _native.Table:
        """Takes an id for each label."""
        line_ids, lines = merge_alike(line_ids, self.lines, self.name)
        field_ids, fields = merge_alike(field_ids, self.fields, self.name)
        arrays = (lines, fields, np.ascontiguousarray(self.values), self.places, self.times)
        whole = len(line_ids) == len(self.line_labels) and len(field_ids) == len(self.field_labels)
        sheet = self._sheet(field_ids) if whole else _native.Sheet([], [], [])
        return _native.make_table(
            self.name,
            line_ids,
            field_ids,
            *arrays,
            np.ascontiguousarray(self.sides),
            self.order,
            sheet,
            reading.flags,
            reading.for_ranking,
            quiet,
            for_training,
        )

    def _sheet(self, field_ids: list[str]) -> _native.Sheet:
        ids = iter(field_ids)
        names = [next(ids) if role == _native.VALUE else name for name, role, _ in self.sheet]
        others = [spell_field(texts) for _, _, texts in self.sheet if texts is not None]
        texts = [text for line in zip(*others) for text in line]
        return _native.Sheet(names, [role for _, role, _ in self.sheet], texts)


def in_memory(table: _native.Table, name: str) -> MemoryFile:
    """In the entries format, which every program reads as it does a CSV file."""
    file = MemoryFile(name)
    table.write(file.path)
    return file


def _are_empty(labels: pd.Index) -> Any:
    return labels.isna() | without_arrow(labels).isin([""])


def _of_long(long: Long, name: str, reading: Reading) -> Cells:
    places = np.arange(len(long.rows))
    sides = np.zeros((len(places), 1), np.int8)
    if long.values.shape[1] == 0:
        values = np.ones(len(places))
    else:
        values = numbers_in(long.values, name, reading.flags, in_table=False, sides=sides)[:, 0]
    rows, columns = long.rows, long.columns
    guests = np.asarray(_are_empty(columns) if long.of_people else False)
    if guests.any():
        warn(
            f"{name}: {count(guests.sum(), 'line')} skipped for an empty column id, as a guest's "
            f"is, first line {guests.argmax()}"
        )
        rows, columns = rows[~guests], columns[~guests]
        values, places = values[~guests], places[~guests]
    if long.kinds is not None:
        weights = weights_of(long, long.kinds, places, name)
        kept = weights != 0
        rows, columns, places = rows[kept], columns[kept], places[kept]
        values = weighed(weights, values)[kept]
    lines, line_labels = number_labels(rows, name)
    fields, field_labels = number_labels(columns, name)
    gaps = np.isnan(values)
    if gaps.any():
        first = places[gaps.argmax()]
        warn(f"{name}: {count(gaps.sum(), 'line')} with a missing value, first on line {first}")
        lines, fields, values, places = lines[~gaps], fields[~gaps], values[~gaps], places[~gaps]
    cells = Cells(
        name, line_labels, field_labels, lines, fields, values, as_codes(places), long.order
    )
    cells.times = times_of(long, places, name, reading)
    cells.sides = sides[places, 0] if sides.any() else cells.sides
    return cells


def _of_matrix(
    matrix: Floats, name: str, lines: pd.Index, fields: pd.Index, order: _native.FieldOrder
) -> Cells:
    line_codes, line_labels = number_labels(lines, name)
    _, field_labels = number_labels(fields, f"{name}'s header")
    seen = ~np.isnan(matrix)
    places, field_codes = map(as_codes, np.nonzero(seen))
    return Cells(
        name,
        line_labels,
        field_labels,
        line_codes[places],
        field_codes,
        matrix[seen],
        places,
        order,
    )


def _of_wide(frame: pd.DataFrame, wide: Wide, name: str, reading: Reading) -> Cells:
    values = frame.iloc[:, wide.places] if len(wide.places) < frame.shape[1] else frame
    if not values.columns.is_unique:
        twice = spell_one(values.columns[values.columns.duplicated()][0])
        raise InputError(f'{name}: two fields are named "{twice}"; give each its own id')
    times = isinstance(wide.lines, pd.DatetimeIndex) or wide.lines.inferred_type == "datetime"
    if not wide.lines.is_unique and not times and reading.options.get("duplicates") is None:
        twice = spell_one(wide.lines[wide.lines.duplicated()][0])
        if not _native.is_date(twice):
            raise InputError(
                f'{name}: several lines have the id "{twice}". If that is no id, pass --ignore '
                "for its field, or call reset_index(drop=True); --duplicates joins such lines"
            )
    ids = spell(values.columns)
    matrix, sides = read_fields(values, name, reading.flags, wide.order, ids, reading.words)
    if all(isinstance(dtype, pd.SparseDtype) and dtype.fill_value == 0 for dtype in values.dtypes):
        for place in range(values.shape[1]):  # as in SciPy, only what is stored is observed
            stored = np.zeros(len(matrix), bool)
            stored[values.iloc[:, place].array.sp_index.to_int_index().indices] = True
            matrix[~stored, place] = np.nan
    cells = _of_matrix(matrix, name, wide.lines, values.columns, wide.order)
    cells.sides = sides[~np.isnan(matrix)] if sides.any() else cells.sides
    if wide.order.transposed:
        cells.typed = {id: own for id, (_, own) in zip(ids, values.items()) if has_own_type(own)}
    if wide.order.transposed or wide.order.ignored or wide.id_places not in ([], [0]):
        cells.sheet = _sheet_of(frame, wide)
    return cells


def _sheet_of(frame: pd.DataFrame, wide: Wide) -> list[tuple[str, int, pd.Series | None]]:
    frame = frame if wide.lines.is_unique else frame[~wide.lines.duplicated()]
    sheet: list[tuple[str, int, pd.Series | None]] = []
    for level, name in enumerate([] if wide.id_places else frame.index.names):
        ids = pd.Series(frame.index.get_level_values(level))
        sheet.append(("row" if name is None else spell_one(name), _native.ID, ids))
    values = set(wide.places)
    for place, name in enumerate(spell(frame.columns)):
        role = _native.ID if place in wide.id_places else _native.IGNORED
        other = None if place in values else frame.iloc[:, place]
        sheet.append((name, _native.VALUE if other is None else role, other))
    return sheet


def matrix_of(array: Data, name: str, reading: Reading) -> Floats:
    """A new one, with NaN for what is missing or masked."""
    try:
        plain = np.asarray(array)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if plain.ndim != 2:
        raise InputError(
            f"{name} must be a DataFrame, a path, a sparse matrix or an array of two dimensions, "
            f"and it is of type {type(array).__name__}, with {count(plain.ndim, 'dimension')}"
        )
    if plain.dtype.kind in "biuf":
        matrix = mark_missing(np.array(plain, float, order="C"), reading.flags)
    else:
        matrix = numbers_in(pd.DataFrame(plain), name, reading.flags, in_table=False)
    if isinstance(array, np.ma.MaskedArray):
        matrix[array.mask] = np.nan
    return matrix


def _of_sparse(matrix: Data, name: str, reading: Reading, order: _native.FieldOrder) -> Cells:
    """Stored entries are observed, zeros too. Repeats add up, as SciPy has it."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must have two dimensions, and real numbers")
    stored = matrix.tocoo(copy=True)
    if reading.options.get("duplicates") is None and not stored.has_canonical_format:
        stored = stored.astype(float).tocsr().tocoo()
    values = mark_missing(stored.data.astype(float), reading.flags)
    kept = ~np.isnan(values)
    lines, fields = as_codes(stored.row[kept]), as_codes(stored.col[kept])
    height, width = map(pd.RangeIndex, matrix.shape)
    return Cells(name, height, width, lines, fields, values[kept], lines, order, positional=True)


def _refuse_options_of_long(name: str, reading: Reading) -> None:
    for option, text in reading.flags:
        if option in ("timestamp", "events") and text not in ("", "none"):
            raise InputError(f"{name} is read as a table, and --{option} is for long frames")


def read_cells(data: Data, name: str, reading: Reading) -> Cells:
    frame = as_frame(data)
    if frame is not None:
        layout = decide_layout(frame, name, reading)
        if isinstance(layout, Long):
            return _of_long(layout, name, reading)
        _refuse_options_of_long(name, reading)
        return _of_wide(frame, layout, name, reading)
    _refuse_options_of_long(name, reading)
    if reading.layout == "long" or any(
        reading.options.get(option) is not None for option in ("fields", "ignore", "id_fields")
    ):
        raise InputError(f"{name} has no fields to choose from; make it a DataFrame")
    order = _native.FieldOrder()
    order.transposed = reading.transposed
    if hasattr(data, "tocoo"):
        return _of_sparse(data, name, reading, order)
    matrix = matrix_of(data, name, reading)
    if matrix.shape[1] == 3 and len(matrix) > 3 and reading.layout is None:
        if np.isfinite(matrix).all() and not (matrix[:, :2] % 1).any():
            warn(
                f"{name} is read as a table with no gaps. If its lines are row, column and value, "
                "make it a DataFrame"
            )
    height, width = map(pd.RangeIndex, matrix.shape)
    cells = _of_matrix(matrix, name, height, width, order)
    cells.positional = True
    return cells
