"""A model's ids are text. This turns pandas' labels into ids, and ids back into those labels."""

import datetime
import decimal
import re
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ._arrow import arrow_type, stored_type, with_arrow, without_arrow
from ._errors import InputError
from ._frequencies import dtype_named, with_step

# What an index of objects may hold, and how each is read back. A subclass stands before its base.
_KINDS: dict[str, tuple[Any, Callable[[str], object]]] = {
    "text": (str, str),
    "bool": ((bool, np.bool_), lambda text: text == "True"),
    "int": ((int, np.integer), int),
    "float": ((float, np.floating), float),
    "datetime": ((datetime.datetime, np.datetime64), pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "uuid": (uuid.UUID, uuid.UUID),
    "decimal": (decimal.Decimal, decimal.Decimal),
    "bytes": (bytes, str.encode),
}
_PLAIN_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def _kind_of(label: object) -> str:
    return next((kind for kind, (types, _) in _KINDS.items() if isinstance(label, types)), "text")


def spell_one(label: object) -> str:
    """7.0 is 7, since one gap turns a field of whole numbers into floats."""
    if isinstance(label, (float, np.floating)) and float(label).is_integer():
        return str(int(label))
    if isinstance(label, tuple):
        return " ".join(map(spell_one, label))
    if isinstance(label, pd.Period) and "/" in str(label):
        return str(label.start_time.date())
    return label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label)


def _plain(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.categories.take(labels.codes).rename(labels.name)
    return without_arrow(labels)


def _are_tuples(labels: pd.Index) -> bool:
    """Of one length, above 1."""
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in labels}
    return len(lengths) == 1 and min(lengths) > 1


def _levels_of(labels: pd.Index) -> list[pd.Index]:
    return [labels.get_level_values(i) for i in range(labels.nlevels)]


def spell(labels: pd.Index) -> list[str]:
    """As `to_csv` would, with the levels joined by spaces as `--id-fields` does."""
    if labels.nlevels > 1:
        return [" ".join(parts) for parts in zip(*map(spell, _levels_of(labels)))]
    labels = _plain(_levels_of(labels)[0])
    if isinstance(labels, pd.DatetimeIndex):
        return list(labels.astype(str))
    return [label if type(label) is str else spell_one(label) for label in labels.tolist()]


def as_labels(field: pd.Series) -> pd.Index:
    """Of the field's own type, whatever its objects look like."""
    return pd.Index(field, dtype=object if field.dtype == object else None, tupleize_cols=False)


def factorize(field: pd.Series) -> tuple[Any, pd.Index]:
    """As pandas does, but objects stay objects."""
    if isinstance(field.dtype, pd.SparseDtype):
        field = field.sparse.to_dense()
    if field.dtype != object:
        codes, labels = pd.factorize(field)
        return codes, labels
    try:
        codes, found = pd.factorize(field.to_numpy())
    except TypeError:  # lists and the like
        codes, found = pd.factorize(field.astype(str).to_numpy(object))
    return codes, pd.Index(found, dtype=object, tupleize_cols=False)


def spell_field(field: pd.Series) -> list[str]:
    """What is missing is empty."""
    codes, labels = factorize(field)
    texts = [text.encode(errors="replace").decode() for text in [*spell(labels), ""]]
    return [texts[code] for code in codes]


def _name_of_zone(zone: datetime.tzinfo | None) -> str | None:
    of_dateutil = re.fullmatch(r"tzfile\('(?:.*/zoneinfo/)?(.*)'\)", str(zone))
    return f"dateutil/{of_dateutil[1]}" if of_dateutil else None if zone is None else str(zone)


def _describe(labels: pd.Index) -> dict[str, Any]:
    if arrow_type(labels.dtype) is not None:
        return _describe(without_arrow(labels)) | {"arrow": stored_type(labels.dtype)}
    name = labels.name if isinstance(labels.name, (str, int, type(None))) else str(labels.name)
    level: dict[str, Any] = {"name": name, "type": str(labels.dtype)}
    if isinstance(labels, pd.CategoricalIndex):
        categories = labels.categories
        level |= {"categories": spell(categories), "ordered": bool(labels.ordered)}
        level["of"] = _describe(categories)
    elif isinstance(labels, pd.DatetimeIndex):
        level |= {"type": "datetime", "zone": _name_of_zone(labels.tz), "step": labels.freqstr}
        level["unit"] = getattr(labels, "unit", "ns")
    elif labels.dtype == object and labels.inferred_type != "string":
        kinds = [_kind_of(label) for label in labels]
        level["kind"] = usual = Counter(kinds).most_common(1)[0][0] if kinds else "text"
        level["others"] = {id: kind for id, kind in zip(spell(labels), kinds) if kind != usual}
    return level


def _restore_times(ids: Sequence[str], level: dict[str, Any]) -> pd.Index:
    times = pd.to_datetime([pd.Timestamp(id) for id in ids], utc=True)
    try:
        times = times.tz_convert(level["zone"])
    except (KeyError, ValueError):  # a zone that has no name
        times = times.tz_convert(pd.Timestamp(ids[0]).tz)
    if level["unit"] != "ns" or getattr(times, "unit", "ns") != "ns":
        times = times.as_unit(level["unit"]) if hasattr(times, "as_unit") else times
    return with_step(times, level["step"]) if level["step"] else times


def _restore_as(ids: Sequence[str], level: dict[str, Any]) -> pd.Index:
    kind = level["type"]
    if kind == "position":
        return pd.Index([int(id) - 1 for id in ids], dtype="int64")
    if kind == "datetime":
        return _restore_times(ids, level)
    if kind == "category":
        listed = list(dict.fromkeys([*level["categories"], *ids]))
        codes = pd.Index(listed, dtype=object).get_indexer(ids)
        categories = _restore(listed, level["of"]).rename(None)
        return pd.CategoricalIndex(pd.Categorical.from_codes(codes, categories, level["ordered"]))
    if kind == "object":
        usual, others = level.get("kind", "text"), level.get("others", {})
        return pd.Index([_KINDS[others.get(id, usual)][1](id) for id in ids], dtype=object)
    dtype = dtype_named(kind)
    if isinstance(dtype, pd.IntervalDtype):
        ends = (
            _restore_as([id[1:-1].split(", ")[i] for id in ids], {"type": str(dtype.subtype)})
            for i in (0, -1)
        )
        return pd.IntervalIndex.from_arrays(*ends, closed=dtype.closed)
    read = _KINDS[{"i": "int", "u": "int", "f": "float", "b": "bool"}.get(dtype.kind, "text")][1]
    return pd.Index([read(id) for id in ids], dtype=dtype)


def _restore(ids: Sequence[str], level: dict[str, Any]) -> pd.Index:
    """Another party's ids need not be of this one's type. Those stay text."""

    def attempt(some: Sequence[str]) -> pd.Index | None:
        try:
            labels = _restore_as(some, level)
        except (ValueError, TypeError, ArithmeticError):
            return None
        return labels if labels.nunique() == len(set(some)) else None  # "07" is not 7

    labels = attempt(ids)
    if labels is None:
        each = [(id, attempt([id])) for id in ids]
        own = [(id, None if one is None else one[0]) for id, one in each]
        sure = level["type"] in ("position", "datetime")
        labels = pd.Index(
            [id if it is None or not (sure or spell_one(it) == id) else it for id, it in own],
            dtype=object,
        )
    labels = with_arrow(labels, level["arrow"]) if "arrow" in level else labels
    return labels.rename(level["name"])


@dataclass(frozen=True)
class LabelType:
    """What one side's labels were like. docs/formats.md describes it, as part of labels.json."""

    levels: list[dict[str, Any]] = field(default_factory=list)  # none if that is not known
    parts: dict[str, list[str]] = field(default_factory=dict)  # of ids that have several levels
    flat: bool = False  # those were plain tuples

    @staticmethod
    def of(labels: pd.Index, positional: bool) -> "LabelType":
        """An array's positions count from 0, and their ids from 1, as those of a grid do."""
        if positional:
            return LabelType([{"name": None, "type": "position"}])
        flat = labels.dtype == object and labels.nlevels == 1 and _are_tuples(labels)
        levels = _levels_of(pd.MultiIndex.from_tuples(list(labels)) if flat else labels)
        parts = zip(*map(spell, levels)) if len(levels) > 1 else []
        return LabelType(list(map(_describe, levels)), {" ".join(p): list(p) for p in parts}, flat)

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "LabelType":
        return LabelType(stored["levels"], stored["parts"], stored.get("flat", False))

    @staticmethod
    def of_field(field: pd.Series) -> "LabelType":
        return LabelType([_describe(as_labels(field.dropna()))])

    @staticmethod
    def of_values(field: pd.Series) -> "LabelType":
        """Of a field's dtype, which an index of its values might widen."""
        if isinstance(field.dtype, pd.CategoricalDtype):
            return LabelType.of_field(field)
        return LabelType([{"name": None, "type": str(field.dtype)}])

    def restore_field(self, texts: list[str]) -> Any:
        """Undoes spell_field."""
        codes, distinct = pd.factorize(np.array([text or None for text in texts], object))
        values = pd.Series(self.restore(list(distinct)))
        return values.reindex(codes).array

    @property
    def dtype(self) -> Any:
        """Of a field that `of_values` has described."""
        level = self.levels[0]
        if "categories" in level:
            return self.restore([]).dtype
        try:
            return dtype_named(level["type"])
        except (ImportError, TypeError, NameError):  # as one pandas or another lacks pyarrow
            return dtype_named(level["type"].removesuffix("[pyarrow]"))

    @property
    def positional(self) -> bool:
        return [level["type"] for level in self.levels] == ["position"]

    def spell(self, labels: pd.Index) -> list[str]:
        if not self.positional:
            return spell(labels)
        if len(labels) > 0 and not all(map(_PLAIN_NUMBER.fullmatch, spell(labels))):
            raise InputError("the model is of an array, so its ids are positions from 0")
        return [str(int(label) + 1) for label in labels.tolist()]

    def restore(self, ids: Sequence[str]) -> pd.Index:
        if not self.levels:  # as `read_csv` would, if that loses nothing
            whole = all(map(_PLAIN_NUMBER.fullmatch, ids))
            return pd.Index(list(map(int, ids))) if whole else pd.Index(list(ids))
        if len(self.levels) == 1:
            return _restore(ids, self.levels[0])
        width = len(self.levels)
        split = [self.parts.get(id) or (id.split(" ", width - 1) + [""] * width) for id in ids]
        labels = pd.MultiIndex.from_arrays(
            [_restore([parts[i] for parts in split], level) for i, level in enumerate(self.levels)]
        )
        return labels.to_flat_index() if self.flat else labels


class Side:
    """A model's rows, or its columns."""

    def __init__(self, label_type: LabelType, fetch_ids: Callable[[], list[str]]) -> None:
        self.type = label_type
        self._fetch_ids = fetch_ids

    @cached_property
    def ids(self) -> list[str]:
        return self._fetch_ids()

    @cached_property
    def labels(self) -> pd.Index:
        return self.type.restore(self.ids)

    @cached_property
    def _ids_by_label(self) -> dict[object, str]:
        return dict(zip(self.labels, self.ids))

    def ids_of(self, labels: pd.Index) -> list[str]:
        """The model's own spelling of those that it has."""
        levels = [level.get("of", level) for level in self.type.levels]
        if all(level["type"] != "datetime" for level in levels):
            return self.type.spell(labels)
        own, labels = without_arrow(self.labels), without_arrow(labels)
        zone = getattr(own, "tz", None)
        if isinstance(own, pd.DatetimeIndex) and labels.inferred_type == "string":
            labels = self._read_as_times(labels)
        if zone is not None and isinstance(labels, pd.DatetimeIndex) and labels.tz is None:
            labels = labels.tz_localize(zone)  # as `loc` does; the library would take UTC
        return [self._ids_by_label.get(label, id) for label, id in zip(labels, spell(labels))]

    @staticmethod
    def _read_as_times(labels: pd.Index) -> pd.Index:
        try:
            return pd.DatetimeIndex([datetime.datetime.fromisoformat(str(t)) for t in labels])
        except (ValueError, TypeError):
            return labels

    def ids_at(self, positions: pd.Index) -> list[str]:
        """For an array. A grid's ids are positions too, though its model may not say so."""
        numbered = [str(i + 1) for i in range(len(self.ids))]
        if not self.type.positional and (self.type.levels or self.ids != numbered):
            raise InputError("the model has ids, and an array has none; give a DataFrame")
        return [str(position + 1) for position in positions]
