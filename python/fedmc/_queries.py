"""Asks an open model about a caller's labels and tables, and answers in those."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from . import _native
from ._cells import Codes, Data, as_codes, as_frame, is_path, matrix_of, number_labels, read_cells
from ._errors import InputError, warn
from ._folders import Labels
from ._labels import Side, as_labels, spell
from ._layouts import Long, Reading, decide_layout
from ._numbers import Floats
from ._options import Flags, flags_of
from ._progress import Progress
from ._side_fields import times_of
from ._variables import Words, read_fields, spelt, with_gaps_filled


@dataclass
class Asked:
    """Cells, the way round that the training table had them."""

    line_labels: pd.Index
    field_labels: pd.Index
    lines: Codes
    fields: Codes
    line_ids: list[str]
    field_ids: list[str]
    index: pd.Index | None = None  # for the answer
    times: Floats = field(default_factory=lambda: np.empty(0))  # of each cell, or none


def is_one_label(labels: object, side: Side) -> bool:
    if isinstance(labels, tuple):
        return len(side.type.levels) > 1
    return not pd.api.types.is_list_like(labels)


def labels_among(given: Any, side: Side, name: str) -> pd.Index:
    """One label, or any sequence of them."""
    if isinstance(given, pd.DataFrame):
        return (
            as_labels(given.iloc[:, 0]) if given.shape[1] == 1 else pd.MultiIndex.from_frame(given)
        )
    if is_one_label(given, side):
        return pd.Index([given])
    if getattr(given, "ndim", 1) != 1:
        raise InputError(f"{name} must be one id or a flat sequence of them")
    return pd.Index(given if hasattr(given, "dtype") else list(given))


def labels_at(labels: pd.Index, places: Any) -> Any:
    """As a field of a frame."""
    return labels.to_flat_index().array.take(places.astype(np.intp))


class Queries:
    """An open model with the types of its labels. It needs no folder."""

    def __init__(
        self, native: _native.OpenModel, labels: Labels, rows: Side | None = None
    ) -> None:
        self.native = native
        self.labels = labels
        self.order = native.field_order()
        self.rows = rows or Side(labels.rows, native.row_ids)
        self.columns = Side(labels.columns, native.column_ids)
        sides = (self.rows, self.columns)
        self.lines, self.fields = sides[::-1] if self.order.transposed else sides

    @cached_property
    def words(self) -> Mapping[str, Words]:
        return self.native.words()

    def reading(self, options: Mapping[str, Any]) -> Reading:
        return Reading(options, self.native.is_ranking(), self.order, self.words)

    def spelt(self, values: Floats, asked: Asked) -> Any:
        """With words in place of their codes, as objects, if any of the cells has those."""
        cells: Any = values
        for ids, places in ((asked.field_ids, asked.fields), (asked.line_ids, asked.lines)):
            for place, id in enumerate(ids if self.words else []):
                if id in self.words and (places == place).any():
                    cells = cells.astype(object)
                    cells[places == place] = spelt(values[places == place], self.words[id])
        return cells

    def pairs(self, rows: Any, columns: Any) -> Asked:
        """One of the two may be a single label."""
        lines, line_labels = number_labels(labels_among(rows, self.lines, "rows"), "rows")
        fields, field_labels = number_labels(
            labels_among(columns, self.fields, "columns"), "columns"
        )
        if is_one_label(rows, self.lines):
            lines = np.repeat(lines, len(fields))
        elif is_one_label(columns, self.fields):
            fields = np.repeat(fields, len(lines))
        if len(lines) != len(fields):
            raise InputError(
                f"there are {len(lines)} rows and {len(fields)} columns; a cell takes one of each"
            )
        index = next((it.index for it in (rows, columns) if isinstance(it, pd.Series)), None)
        ids = self.lines.ids_of(line_labels), self.fields.ids_of(field_labels)
        return Asked(line_labels, field_labels, lines, fields, *ids, index)

    def pairs_in(self, data: Data, options: Mapping[str, Any]) -> Asked:
        """Those of a long frame or a file."""
        if is_path(data):
            line_ids, field_ids, *codes, times = self.native.read_queries(
                os.fsencode(os.path.expanduser(data)), flags_of(options)
            )
            labels = self.lines.type.restore(line_ids), self.fields.type.restore(field_ids)
            lines, fields = (np.frombuffer(each, np.uint32) for each in codes)
            asked = Asked(*labels, lines, fields, line_ids, field_ids)
            asked.times = np.frombuffer(times) if times else asked.times
            return asked
        frame = as_frame(data)
        if frame is None:
            raise InputError("give rows and columns, or a DataFrame or a file that has both")
        if len(frame) == 0:
            return self.pairs([], [])
        a_table = not self.order.positions and set(spell(frame.columns)) <= set(self.fields.ids)
        reading = self.reading(options)
        long = None if a_table else decide_layout(frame, "the queries", reading, queries=True)
        if not isinstance(long, Long):
            raise InputError("the queries must have a cell on each line; `fill` takes a table")
        asked = self.pairs(long.rows, long.columns)
        asked.index = frame.index
        asked.times = times_of(long, np.arange(len(frame)), "the queries", reading)
        return asked

    def answer(self, asked: Asked, flags: Flags) -> tuple[Floats, pd.Categorical, Floats]:
        """Predictions, bases, and any intervals as pairs."""
        with Progress() as progress:
            values, bases, ranges = self.native.predict(
                asked.line_ids,
                asked.field_ids,
                asked.lines,
                asked.fields,
                asked.times,
                flags,
                progress.counting("cells"),
            )
        codes = np.frombuffer(bases, np.int8)
        basis = pd.Categorical.from_codes(codes, _native.BASES[: codes.max(initial=3) + 1])
        return np.frombuffer(values), basis, np.frombuffer(ranges).reshape(-1, 2)

    def fill_matrix(
        self, matrix: Floats, line_ids: list[str], field_ids: list[str], flags: Flags
    ) -> None:
        lines, fields = map(as_codes, np.nonzero(np.isnan(matrix)))
        unused = pd.Index([])
        asked = Asked(unused, unused, lines, fields, line_ids, field_ids)
        matrix[lines, fields] = self.answer(asked, flags)[0]

    def fill(self, table: Data, options: Mapping[str, Any], flags: Flags) -> Any:
        name, frame = "the table", as_frame(table)
        reading = self.reading({"layout": "wide"} | dict(options))
        if is_path(table) or hasattr(table, "tocoo"):
            raise InputError("`fill` takes a DataFrame or an array; `complete` needs neither")
        if frame is None:
            matrix = matrix_of(table, name, reading)
            height, width = map(pd.RangeIndex, matrix.shape)
            self.fill_matrix(matrix, self.lines.ids_at(height), self.fields.ids_at(width), flags)
            return matrix
        wide = decide_layout(frame, name, reading)
        if isinstance(wide, Long):
            raise InputError("`fill` takes a table; `predict` takes a cell on each line")
        field_ids = self.fields.ids_of(frame.columns[wide.places])
        words = [self.words.get(id) for id in field_ids]
        fields = frame.iloc[:, wide.places]
        matrix, sides = read_fields(fields, name, reading.flags, wide.order, field_ids, self.words)
        matrix[sides != 0] = np.nan
        gaps = np.isnan(matrix)
        number_labels(wide.lines, name)
        line_ids = self.lines.ids_of(wide.lines)
        numbers = np.where([own is None for own in words], matrix, np.nan)
        if not np.isnan(numbers).all() and len(set(line_ids)) == len(line_ids):
            given = read_cells(
                numbers, name, Reading({"transpose": self.order.transposed, "layout": "grid"})
            )
            self.warn_if_another_batch(
                given.to_table(line_ids, field_ids, Reading({}), quiet=True), name
            )
        self.fill_matrix(matrix, line_ids, field_ids, flags)
        filled = with_gaps_filled(frame, wide.places, matrix, gaps, words, self.order.transposed)
        return filled.iloc[:, 0].rename(table.name) if isinstance(table, pd.Series) else filled

    def table(
        self, data: Data, name: str, options: Mapping[str, Any], as_new: bool = False
    ) -> _native.Table:
        """With `as_new`, an array's columns are numbered on from the model's."""
        if is_path(data):
            return self.native.read_table(os.fsencode(os.path.expanduser(data)), flags_of(options))
        reading = self.reading(options)
        cells = read_cells(data, name, reading)
        lines, fields = (self.rows, self.columns)[:: -1 if reading.transposed else 1]

        def ids(side: Side, labels: pd.Index) -> list[str]:
            if not cells.positional:
                return side.ids_of(labels)
            return side.ids_at(
                labels + len(side.ids) if as_new and side is self.columns else labels
            )

        return cells.to_table(
            ids(lines, cells.line_labels), ids(fields, cells.field_labels), reading
        )

    def warn_if_another_batch(self, table: _native.Table, name: str) -> None:
        """As when each batch has its own line numbers."""
        if self.native.share_that_differs(table) > 0.5:
            warn(
                f"{name}: most values differ from those that the model has under the same ids. If "
                "they are of new columns, give those ids of their own, and call fold_in"
            )

    def folded_in(self, table: _native.Table, name: str) -> "Queries":
        return Queries(self.native.folded_in(table, name), self.labels, self.rows)

    def listed_rows(self, given: Any, name: str) -> tuple[str, list[str]] | None:
        if given is None:
            return None
        return name, self.rows.ids_of(labels_among(given, self.rows, name).dropna())
