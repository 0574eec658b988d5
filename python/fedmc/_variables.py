"""A table's categories and limits as numbers, and filled numbers as fields of its own types."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._labels import factorize, spell
from ._numbers import Floats, Sides, is_numeric, numbers_in, parse_field
from ._options import Flags

Words = Mapping[float, str]  # of a category's codes
_MOST_DECLARED_LEVELS = 50


def is_boolean(field: pd.Series) -> bool:
    return bool(pd.api.types.infer_dtype(field) == "boolean")


def has_own_type(field: pd.Series) -> bool:
    """Whether its fills are to be something other than floats."""
    return isinstance(field.dtype, pd.CategoricalDtype) or field.dtype.kind in "biu"


def holds_words(field: pd.Series, flags: Flags, is_listed: bool = False) -> bool:
    """As a file's would: mostly text, with few different words. A category of text always does."""
    if is_numeric(field.dtype) or field.dtype.kind in "mM" or is_boolean(field):
        return False
    if isinstance(field.dtype, pd.CategoricalDtype):
        return is_listed or len(field.dtype.categories) <= _MOST_DECLARED_LEVELS
    if is_listed or pd.api.types.infer_dtype(field) != "string":
        return is_listed
    values, faults = parse_field(field, flags, np.zeros(len(field), np.int8))
    is_text = len(faults) > np.count_nonzero(~np.isnan(values))
    return bool(is_text and _native.are_levels(field.nunique(), field.count()))


def _codes_of_words(field: pd.Series, name: str, order: _native.FieldOrder, flags: Flags) -> Floats:
    declared = isinstance(field.dtype, pd.CategoricalDtype)
    if declared:
        places, words, ordered = field.cat.codes, field.cat.categories, bool(field.cat.ordered)
    else:
        (places, words), ordered = factorize(field.astype(object)), False
    codes = order.declare_words(name, spell(words), declared, ordered, flags)
    numbers: Floats = np.array([*codes, np.nan])[places]  # a missing value's place is -1
    return numbers


def _declare_codes(field: pd.Series, name: str, order: _native.FieldOrder) -> None:
    if is_boolean(field):
        order.declare_codes(name, [0, 1], False)
    elif isinstance(field.dtype, pd.CategoricalDtype) and is_numeric(field.dtype):
        codes = sorted(map(float, field.cat.categories))
        if 1 < len(codes) <= _MOST_DECLARED_LEVELS:
            order.declare_codes(name, codes, bool(field.cat.ordered))


def read_fields(
    frame: pd.DataFrame,
    name: str,
    flags: Flags,
    order: _native.FieldOrder,
    ids: Sequence[str],
    known_words: Collection[str] = (),
) -> tuple[Floats, Sides]:
    """The fields, whose ids are `ids`, as numbers. Their categories are declared in `order`: those
    that a codebook lists or that are `known_words`, and in a table of records any others."""
    sides = np.zeros(frame.shape, np.int8)
    if all(dtype.kind in "fiu" for dtype in frame.dtypes):
        return numbers_in(frame, name, flags), sides
    listed = {*known_words, *_native.listed_categories(flags)}
    numbers = frame.copy(deep=False)
    worded = {}
    for place, id in enumerate(ids):
        field = frame.iloc[:, place]
        if (order.transposed or id in listed) and holds_words(field, flags, id in listed):
            worded[place] = _codes_of_words(field, id, order, flags)
            numbers.isetitem(place, np.zeros(len(frame)))
        elif order.transposed:
            _declare_codes(field, id, order)
    matrix = numbers_in(numbers, name, flags, sides=sides)
    for place, codes in worded.items():
        matrix[:, place] = codes
    return matrix, sides


def spelt(values: Floats, words: Words | None) -> NDArray[Any]:
    """A category's codes as its words. Other values stay as they are."""
    return np.array([words.get(x) for x in values.tolist()], object) if words else values


def as_field(values: Floats, dtype: Any, words: Words | None) -> Any:
    """As an array of `dtype`, with whole numbers rounded, or as near to that as it can be."""
    if isinstance(dtype, pd.CategoricalDtype):
        return _as_categories(values, dtype, words)
    if words:
        is_text = pd.api.types.is_string_dtype(dtype)
        return pd.array(spelt(values, words), dtype if is_text else object)
    gappy = bool(np.isnan(values).any())
    if dtype.kind == "b":
        truths = pd.Series(np.clip(values, 0, 1).round(), dtype="boolean")
        return (truths if gappy else truths.astype(dtype)).array
    if dtype.kind in "iu":
        limits = np.iinfo(getattr(dtype, "numpy_dtype", dtype))
        whole = np.clip(values, limits.min, limits.max).round()
        return pd.Series(whole).astype("Int64" if gappy else dtype).array
    return as_floats(values, dtype)


def as_floats(values: Floats, dtype: Any) -> Any:
    if not pd.api.types.is_float_dtype(dtype):
        dtype = "Float64" if getattr(dtype, "na_value", None) is pd.NA else float
    return pd.Series(values, dtype=dtype).array


def _as_categories(values: Floats, dtype: pd.CategoricalDtype, words: Words | None) -> Any:
    """A level that only other parties have becomes one more category."""
    known = dtype.categories
    if words:
        labels = dict(zip((text.strip().casefold() for text in spell(known)), known))
        levels = {code: labels.get(word.casefold(), word) for code, word in words.items()}
    elif len(known) > _MOST_DECLARED_LEVELS or not is_numeric(known.dtype):
        return values
    else:
        numbers = known.to_numpy(float)
        present = np.unique(values[~np.isnan(values)])
        levels = {code: known[np.abs(numbers - code).argmin()] for code in present}
    cells = [levels.get(code) for code in values.tolist()]
    others = [it for it in dict.fromkeys(cells) if it is not None and it not in known]
    return pd.Categorical(cells, [*known, *others] if others else known, dtype.ordered)


def with_gaps_filled(
    frame: pd.DataFrame,
    places: Sequence[int],
    filled: Floats,
    gaps: NDArray[np.bool_],
    words: Sequence[Words | None],
    keeps_types: bool,
) -> pd.DataFrame:
    """A copy of `frame`, with `filled` in those of the fields at `places` that have `gaps`. `words`
    has those of each such field. Unless it `keeps_types`, a field of numbers becomes floats."""
    if len(places) == frame.shape[1] and all(dtype == np.float64 for dtype in frame.dtypes):
        if not any(words):
            return pd.DataFrame(filled, index=frame.index, columns=frame.columns)
    result = frame.copy()
    for i in np.flatnonzero(gaps.any(axis=0)):
        field = frame.iloc[:, places[i]]
        if words[i]:  # its other codes are the frame's own, and not the model's
            fills = as_field(np.where(gaps[:, i], filled[:, i], np.nan), field.dtype, words[i])
            fills[~gaps[:, i]] = field.to_numpy(object)[~gaps[:, i]]
        elif keeps_types:
            holds_truths = field.dtype == object and is_boolean(field)
            dtype = pd.BooleanDtype() if holds_truths else field.dtype
            fills = as_field(filled[:, i], dtype, None)
        else:
            fills = as_floats(filled[:, i], field.dtype)
        result.isetitem(places[i], fills)
    return result
