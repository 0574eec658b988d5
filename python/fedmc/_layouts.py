"""Decides what the fields of a DataFrame mean. docs/python-api.md gives the rules."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from . import _native
from ._errors import InputError, warn
from ._labels import as_labels, spell, spell_field, spell_one
from ._numbers import is_numeric
from ._options import Flags, flags_of

_MOST_JUDGED_FIELDS = 201  # more than any long table has
_OF_FRAMES = ("layout", "fields", "ignore", "id_fields")


@dataclass
class Reading:
    """How to read data: the input options, and how a model's training data was read."""

    options: Mapping[str, Any]
    for_ranking: bool = False
    training: _native.FieldOrder = field(default_factory=_native.FieldOrder)
    words: Collection[str] = ()  # the model's categories that have some

    def __post_init__(self) -> None:
        self.flags: Flags = flags_of({k: v for k, v in self.options.items() if k not in _OF_FRAMES})
        self.layout = self.options.get("layout")
        asked = _native.transposes(self.flags + flags_of({"layout": self.layout}))
        self.transposed = asked or self.training.transposed


@dataclass
class Long:
    """An entry on each line."""

    rows: pd.Index
    columns: pd.Index
    values: pd.DataFrame  # one field, or none
    order: _native.FieldOrder
    of_people: bool  # so a line that names nobody is a guest's
    side: _native.SideFields
    times: pd.Series | None
    kinds: pd.Series | None  # of event, if those are weighed


@dataclass
class Wide:
    """A table."""

    lines: pd.Index
    places: list[int]  # of the frame's fields of values
    id_places: list[int]  # none if its index has the ids
    order: _native.FieldOrder


def _names_of(frame: pd.DataFrame) -> list[str]:
    return spell(frame.columns)


def _has_ids(index: pd.Index) -> bool:
    """Unnamed whole numbers are what filtering or shuffling leaves of line numbers."""
    return index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu"


def _labels_in(frame: pd.DataFrame, places: list[int]) -> pd.Index:
    if len(places) == 1:
        return as_labels(frame.iloc[:, places[0]])
    return pd.MultiIndex.from_arrays([frame.iloc[:, place] for place in places])


def _with_index_as_fields(frame: pd.DataFrame) -> pd.DataFrame:
    usual = ["row", "column"] if frame.index.nlevels == 2 else ["row"] * frame.index.nlevels
    names = [usual[i] if name is None else name for i, name in enumerate(frame.index.names)]
    levels = frame.index.to_frame(index=False).set_axis(names, axis=1)
    return pd.concat([levels, frame.reset_index(drop=True)], axis=1)


def _holds_items_and_ids(row_and_column: pd.DataFrame) -> bool:
    fractions = row_and_column.select_dtypes("floating").dropna() % 1
    return (
        not _native.is_time_label(_names_of(row_and_column)[0]) and not fractions.to_numpy().any()
    )


def _has_header(frame: pd.DataFrame) -> bool:
    """pandas numbers the fields of a file that has none."""
    return not frame.columns.equals(pd.RangeIndex(frame.shape[1]))


class _Judge:
    def __init__(self, name: str, reading: Reading, queries: bool) -> None:
        self.name = name
        self.reading = reading
        self.queries = queries
        self.order = _native.FieldOrder()
        self.order.transposed = reading.transposed

    def decide(self, frame: pd.DataFrame) -> Long | Wide:
        options, training = self.reading.options, self.reading.training
        if options.get("fields") is not None:
            return self._by_fields(frame)
        ignored = self._find(frame, "ignore", training.ignored)
        ids = self._find(frame, "id_fields", training.id_fields)
        names = _names_of(frame)
        self.order.ignored = [names[place] for place in ignored]
        left_out = {*ignored, *ids}
        places = [place for place in range(frame.shape[1]) if place not in left_out]
        rest = frame.iloc[:, places] if left_out else frame
        if ids:
            rest = rest.set_axis(_labels_in(frame, ids), axis=0)
        found = self._judge(rest)
        if isinstance(found, Long):
            return found
        ids = ids or [places[place] for place in found]
        self.order.id_fields = [names[place] for place in ids]
        lines = _labels_in(frame, ids) if ids else frame.index
        return Wide(lines, [place for place in places if place not in ids], ids, self.order)

    def _find(self, frame: pd.DataFrame, option: str, trained: list[str]) -> list[int]:
        """A label, or failing that a position from 1. Text may list several, as a flag does."""
        names, given = _names_of(frame), self.reading.options.get(option)
        if given is None:
            return [names.index(name) for name in trained if name in names]
        if isinstance(given, str) and given not in names:
            given = [name.strip() for name in given.split(",")]
        places = []
        for wanted in map(spell_one, given if pd.api.types.is_list_like(given) else [given]):
            alike = [i for i, name in enumerate(names) if name == wanted]
            alike = alike or [i for i, name in enumerate(names) if name.lower() == wanted.lower()]
            if not alike and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
                alike = [int(wanted) - 1]
            if len(alike) != 1:
                raise InputError(
                    f'{self.name}: --{option.replace("_", "-")} names "{wanted}", which is not one '
                    f'of the {len(names)} fields: "{",".join(names)[:200]}"'
                )
            places += alike
        return places

    def _by_fields(self, frame: pd.DataFrame) -> Long:
        try:
            positions = self._find(frame, "fields", [])
        except InputError:
            if not _has_ids(frame.index):
                raise
            frame = _with_index_as_fields(frame)
            positions = self._find(frame, "fields", [])
        if len(set(positions)) != len(positions) or len(positions) not in (2, 3):
            raise InputError(
                f"{self.name}: --fields needs three different names or positions, "
                "ROW,COLUMN,VALUE; or two, if there are no values"
            )
        plan: _native.Plan = {
            "positions": positions,
            "id_fields": [],
            "named": True,
            "of_people": len(positions) == 2,
            "side": _native.SideFields(),
            "warnings": [],
        }
        if len(frame) > 0 and max(positions) < _MOST_JUDGED_FIELDS:
            judged = self._plan(frame, None, [place + 1 for place in positions])
            plan["positions"], plan["side"] = judged["positions"], judged["side"]
        return self._long(frame, plan)

    def _judge(self, frame: pd.DataFrame) -> Long | list[int]:
        """For a table, gives the fields that hold its ids: none if its index does."""
        layout = "long" if self.queries else self.reading.layout
        if layout in ("grid", "mtx") or frame.empty:
            return []
        numeric = all(map(is_numeric, frame.dtypes))
        gappy_numbers = numeric and bool(frame.isna().to_numpy().any())
        if _has_ids(frame.index):
            if layout == "wide":
                return []
            plainly_wide = gappy_numbers and frame.shape[1] > 1 and frame.index.is_unique
            long = self._named_long(frame, layout, doubtful=layout is None and plainly_wide)
            if long is None and layout is None and plainly_wide:
                return []
            return long or self._judge_with_index(frame, numeric, layout)
        try:
            plan = self._plan(frame, None if layout == "wide" else layout)
            if not plan["positions"]:
                return plan["id_fields"]
            if layout != "wide":
                return self._long(frame, plan)
        except InputError:
            could_be_long = frame.shape[1] > 1 and all(
                d.kind in "iu" for d in frame.dtypes.iloc[:2]
            )
            if layout != "wide" and (
                layout or not numeric or (could_be_long and not gappy_numbers)
            ):
                raise
        return [] if is_numeric(frame.dtypes.iloc[0]) else [0]

    def _named_long(self, frame: pd.DataFrame, layout: str | None, doubtful: bool) -> Long | None:
        """Where names settle it. Those of the index count, if it has any. It is `doubtful` if it
        would do as a table, whose variables may well be called "day" and "site"."""
        candidates = [] if None in frame.index.names else [_with_index_as_fields(frame)]
        if _native.names_row_and_column(_names_of(frame)):
            candidates.append(frame)
        for candidate in candidates:
            with contextlib.suppress(InputError):
                plan = self._plan(candidate, layout)
                if not plan["positions"] or not plan["named"]:
                    continue
                if not doubtful or _holds_items_and_ids(candidate.iloc[:, plan["positions"][:2]]):
                    return self._long(candidate, plan)
        return None

    def _judge_with_index(
        self, frame: pd.DataFrame, numeric: bool, layout: str | None
    ) -> Long | list[int]:
        index = frame.index
        stacked = index.nlevels == 2 and frame.shape[1] == 1
        if layout is None and index.is_unique and not stacked and (numeric or frame.shape[1] > 2):
            return []
        if index.nlevels > 1 and frame.shape[1] == 2:
            return self._long_under_joined_ids(frame)
        whole = _with_index_as_fields(frame)
        plan = self._plan(whole, "long" if stacked else layout)
        return self._long(whole, plan) if plan["positions"] else []

    def _long_under_joined_ids(self, frame: pd.DataFrame) -> Long | list[int]:
        whole = _with_index_as_fields(frame.set_axis(spell(frame.index), axis=0))
        plan = self._plan(whole, self.reading.layout)
        if plan["positions"][:1] != [0]:
            return []
        long = self._long(whole, plan)
        long.rows = frame.index
        return long

    def _plan(
        self, frame: pd.DataFrame, layout: str | None, positions: list[int] | None = None
    ) -> "_native.Plan":
        """What the reader of files makes of the frame's first lines."""
        head = frame.iloc[: _native.SAMPLE_LINES - 1, :_MOST_JUDGED_FIELDS]
        if head.shape[1] < 2:
            raise InputError(
                f"{self.name} has one field, and a long table needs a row and a column"
            )
        fields = [spell_field(head.iloc[:, place]) for place in range(head.shape[1])]
        return _native.plan_fields(
            self.name,
            [_names_of(head), *zip(*fields)] if _has_header(head) else list(zip(*fields)),
            _has_header(head),
            len(head) == len(frame),
            self.reading.flags + flags_of({"layout": layout, "fields": positions}),
            self.reading.for_ranking,
            self.reading.training,
            self.queries,
        )

    def _long(self, frame: pd.DataFrame, plan: "_native.Plan") -> Long:
        for warning in plan["warnings"]:
            warn(f"{self.name}: {warning}")
        positions, names = plan["positions"], _names_of(frame)
        self.order.positions = positions
        self.order.names = [names[place] for place in positions if _has_header(frame)]
        self.order.field_count = len(names)
        rows = _labels_in(frame, plan["id_fields"] or positions[:1])
        columns = _labels_in(frame, positions[1:2])
        side = plan["side"]
        side.note_in(self.order)
        times, kinds = (None if at is None else frame.iloc[:, at] for at in (side.time, side.event))
        values = frame.iloc[:, positions[2:]]
        return Long(rows, columns, values, self.order, plan["of_people"], side, times, kinds)


def decide_layout(
    frame: pd.DataFrame, name: str, reading: Reading, queries: bool = False
) -> Long | Wide:
    """`queries` are long, and need no values."""
    return _Judge(name, reading, queries).decide(frame)
