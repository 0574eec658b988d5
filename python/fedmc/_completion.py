"""A model's whole table, filled in."""

from typing import Any

import numpy as np
import pandas as pd

from ._labels import LabelType
from ._options import Flags
from ._progress import Progress
from ._queries import Queries, labels_at


class Completion:
    """Its arrays stand the way round that the training table did."""

    def __init__(self, queries: Queries, flags: Flags, with_intervals: bool) -> None:
        self._queries = queries
        # The row of the model that each of the arrays' rows has, before any transposing.
        self._rows = np.array(queries.native.row_order() or range(len(queries.rows.ids)), np.intp)
        shape = len(self._rows), len(queries.columns.ids)
        ends = [np.empty(shape if with_intervals else (0, 0)) for _ in range(2)]
        arrays = [np.empty(shape), np.empty(shape, bool), *ends]
        with Progress() as progress:
            values, observed, low, high = (array.reshape(-1) for array in arrays)
            queries.native.complete(values, observed, low, high, flags, progress.counting("cells"))
        arrays = arrays if with_intervals else arrays[:2]
        rows = queries.rows.labels.take(self._rows)
        if queries.labels.rows.positional and rows.dtype != object:
            if not rows.is_monotonic_increasing:
                order = rows.argsort()
                arrays, rows, self._rows = (
                    [a[order] for a in arrays],
                    rows[order],
                    self._rows[order],
                )
        if rows.equals(queries.rows.labels):
            rows = queries.rows.labels  # with its frequency
        self._lines, self._fields = rows, queries.columns.labels
        if queries.order.transposed:
            self._lines, self._fields, arrays = self._fields, rows, [array.T for array in arrays]
        self._values, self._observed, *self._ends = arrays

    def long(self) -> pd.DataFrame:
        lines, fields = np.indices(self._values.shape).reshape(2, -1)
        sources = self._observed.ravel().view(np.int8)
        cells = {
            "row": labels_at(self._lines, lines),
            "column": labels_at(self._fields, fields),
            "value": self._values.ravel(),
            "source": pd.Categorical.from_codes(sources, ["predicted", "observed"]),
        }
        return pd.DataFrame(cells | {n: end.ravel() for n, end in zip(("low", "high"), self._ends)})

    def wide(self) -> Any:
        labels = self._queries.labels
        if labels.rows.positional and labels.columns.positional:
            return self._values
        table = pd.DataFrame(self._values, index=self._lines, columns=self._fields, copy=False)
        shape = self._queries.native.shape()
        return table if shape is None else self._in_own_shape(table, *shape)

    def _in_own_shape(
        self, table: pd.DataFrame, line_numbers: bytearray, own: list[tuple[str, int | list[str]]]
    ) -> pd.DataFrame:
        """With only the party's own lines and fields, and those that the fit ignored."""
        lines = np.frombuffer(line_numbers, np.uint32).astype(np.intp)
        fields = np.array([it for _, it in own if isinstance(it, int)], np.intp)
        place_of_row = np.argsort(self._rows)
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
