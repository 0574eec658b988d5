"""A model's whole table, filled in."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._cells import as_codes
from ._labels import LabelType
from ._numbers import Floats
from ._options import Flags
from ._progress import Progress
from ._queries import Asked, Queries, labels_at
from ._variables import as_field

_SOURCES = ["predicted", "observed", "censored"]


class Completion:
    """Its tables stand the way round that the training table did."""

    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        # The model's rows, as the library gives them and as the tables have them.
        given = np.array(queries.native.row_order(), np.intp)
        rows = queries.rows.labels.take(given)
        if len(given) < len(queries.rows.ids):  # the rows of levels are of no label's type
            rows = queries.rows.type.restore([queries.rows.ids[j] for j in given])
        self._order = None
        if queries.labels.rows.positional and rows.dtype != object:
            self._order = None if rows.is_monotonic_increasing else rows.argsort()
        self._rows = given if self._order is None else given[self._order]
        rows = rows if self._order is None else rows[self._order]
        if rows.equals(queries.rows.labels):
            rows = queries.rows.labels  # with its frequency
        self._shape = len(given), len(queries.columns.ids)
        way = -1 if queries.order.transposed else 1
        self._lines, self._fields = (rows, queries.columns.labels)[::way]
        ids = [queries.rows.ids[j] for j in self._rows], queries.columns.ids
        self._line_ids, self._field_ids = ids[::way]

    def long(self, flags: Flags, with_intervals: bool) -> pd.DataFrame:
        values, sources, *ends = self._filled(flags, with_intervals)
        lines, fields = np.indices(values.shape).reshape(2, -1)
        ids = self._line_ids, self._field_ids
        asked = Asked(self._lines, self._fields, as_codes(lines), as_codes(fields), *ids)
        names = _SOURCES[: sources.max(initial=1) + 1]
        cells = {
            "row": labels_at(self._lines, lines),
            "column": labels_at(self._fields, fields),
            "value": self._queries.spelt(values.ravel(), asked),
            "source": pd.Categorical.from_codes(sources.ravel(), names),
        }
        for name, end in zip(("low", "high"), ends):
            cells[name] = self._queries.spelt(end.ravel(), asked)
        return pd.DataFrame(cells)

    def wide(self, flags: Flags, with_probabilities: bool) -> Any:
        values = self._filled(flags, with_intervals=False)[0]
        labels = self._queries.labels
        if labels.rows.positional and labels.columns.positional and not with_probabilities:
            return values
        table = self._table(values)
        if with_probabilities:  # a table of records has a line for each column, in their order
            names, cells = self._queries.native.probabilities()
            shares = np.frombuffer(cells).reshape(len(names), -1).T
            table = pd.concat([table, pd.DataFrame(shares, table.index, names)], axis=1)
        return table

    def draws(self, flags: Flags) -> pd.DataFrame:
        with Progress() as progress:
            cells = self._queries.native.draw(flags, progress.counting("draws"))
        tables = []
        for number, values in enumerate(np.frombuffer(cells).reshape(-1, *self._shape)):
            table = self._table(self._arranged(values), with_unmeasured=True)
            table.insert(0, ".id", np.arange(1, len(table) + 1))
            table.insert(0, ".imp", number)
            tables.append(table)
        return pd.concat(tables)

    def _filled(self, flags: Flags, with_intervals: bool) -> list[NDArray[Any]]:
        """The values, their places in _SOURCES, and any lows and highs."""
        ends = [np.empty(self._shape if with_intervals else (0, 0)) for _ in range(2)]
        arrays: list[NDArray[Any]] = [np.empty(self._shape), np.empty(self._shape, np.int8), *ends]
        with Progress() as progress:
            values, sources, low, high = (array.reshape(-1) for array in arrays)
            show = progress.counting("cells")
            self._queries.native.complete(values, sources, low, high, flags, show)
        return [self._arranged(array) for array in (arrays if with_intervals else arrays[:2])]

    def _arranged(self, array: NDArray[Any]) -> NDArray[Any]:
        array = array if self._order is None else array[self._order]
        return array.T if self._queries.order.transposed else array

    def _table(self, values: Floats, with_unmeasured: bool = False) -> pd.DataFrame:
        table = pd.DataFrame(values, index=self._lines, columns=self._fields, copy=False)
        typed, words = self._queries.labels.typed, self._queries.words
        for place, id in enumerate(self._field_ids if typed or words else []):
            if id in typed or id in words:
                dtype = typed[id].dtype if id in typed else np.dtype(object)
                table.isetitem(place, as_field(values[:, place], dtype, words.get(id)))
        shape = self._queries.native.shape(with_unmeasured)
        return table if shape is None else self._in_own_shape(table, *shape)

    def _in_own_shape(
        self, table: pd.DataFrame, line_numbers: bytearray, own: list[tuple[str, int | list[str]]]
    ) -> pd.DataFrame:
        """With only the party's own lines and fields, and those that the fit ignored."""
        lines = np.frombuffer(line_numbers, np.uint32).astype(np.intp)
        fields = np.array([it for _, it in own if isinstance(it, int)], np.intp)
        place_of_row = np.zeros(len(self._queries.rows.ids), np.intp)
        place_of_row[self._rows] = np.arange(len(self._rows))
        if self._queries.order.transposed:
            fields = place_of_row[fields]
        else:
            lines = place_of_row[lines]
        for axis, places in enumerate((lines, fields)):
            if not np.array_equal(places, np.arange(table.shape[axis])):
                table = table.take(places, axis=axis)
        if len(fields) == len(own):
            return table
        labels = self._queries.labels
        table = table.set_axis(
            [place for place, it in enumerate(own) if isinstance(it[1], int)], axis=1
        )
        for place, (name, texts) in enumerate(own):
            if not isinstance(texts, int):
                table.insert(
                    place, place, labels.ignored.get(name, LabelType()).restore_field(texts)
                )
        return table.set_axis(self._queries.fields.type.restore([name for name, _ in own]), axis=1)
