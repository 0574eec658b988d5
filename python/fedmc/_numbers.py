"""A frame's fields as numbers, and filled numbers as a frame again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._errors import InputError
from ._labels import spell, spell_one
from ._options import Flags

Floats = NDArray[np.float64]


def is_numeric(dtype: Any) -> bool:
    if isinstance(dtype, pd.CategoricalDtype):
        return is_numeric(dtype.categories.dtype)
    return bool(pd.api.types.is_numeric_dtype(dtype)) and dtype.kind != "c"


def mark_missing(values: Floats, flags: Flags) -> Floats:
    """Numbers that the option `missing` names become NaN. It may change `values`."""
    if all(name != "missing" for name, _ in flags):
        return values
    flat = values.reshape(-1)
    _native.mark_missing(flat, flags)
    return flat.reshape(values.shape)


def parse_field(field: pd.Series, flags: Flags) -> tuple[Floats, dict[int, str]]:
    """Text is read as in a file. Also gives the problem of each line that holds no number."""
    if is_numeric(field.dtype):
        plain = field.astype(float) if isinstance(field.dtype, pd.CategoricalDtype) else field
        return mark_missing(np.array(plain.to_numpy(float, na_value=np.nan)), flags), {}
    codes, found = pd.factorize(field.to_numpy(object))
    distinct = pd.Index(found, dtype=object, tupleize_cols=False)
    is_text = np.array(
        [not isinstance(it, (int, float, np.number, np.bool_)) for it in found], bool
    )
    numbers = np.full(len(distinct) + 1, np.nan)  # the last is for a missing value's code, -1
    texts = np.flatnonzero(is_text)
    parsed, faults = _native.parse_values(spell(distinct[texts]), flags)
    numbers[texts] = np.frombuffer(parsed)
    others = np.setdiff1d(np.arange(len(distinct)), texts)
    numbers[others] = [float(it) for it in distinct[others]]
    problems = {int(texts[place]): problem for place, problem in faults}
    lines = np.flatnonzero(np.isin(codes, list(problems)))
    return mark_missing(numbers[codes], flags), {int(i): problems[codes[i]] for i in lines}


def is_mostly_text(values: Floats, faults: dict[int, str]) -> bool:
    return len(faults) > int(np.count_nonzero(~np.isnan(values)))


def numbers_in(frame: pd.DataFrame, name: str, flags: Flags, in_table: bool = True) -> Floats:
    """A new matrix, with NaN for what is missing."""
    if all(isinstance(dtype, np.dtype) and is_numeric(dtype) for dtype in frame.dtypes):
        return mark_missing(np.array(frame.to_numpy(), float, order="C"), flags)
    matrix = np.empty(frame.shape)
    for place, label in enumerate(frame.columns):
        matrix[:, place], faults = parse_field(frame.iloc[:, place], flags)
        for line, problem in faults.items():
            advice = "; --ignore leaves out a whole field" if in_table else ""
            raise InputError(f'{name}: line {line}, field "{spell_one(label)}": {problem}{advice}')
    return matrix


def with_gaps_filled(
    frame: pd.DataFrame, places: Sequence[int], filled: Floats, gaps: NDArray[np.bool_]
) -> pd.DataFrame:
    """A copy of `frame`, with `filled` in those of the fields at `places` that have `gaps`."""
    if len(places) == frame.shape[1] and all(dtype == np.float64 for dtype in frame.dtypes):
        return pd.DataFrame(filled, index=frame.index, columns=frame.columns)
    result = frame.copy()
    for i in np.flatnonzero(gaps.any(axis=0)):
        dtype = frame.dtypes.iloc[places[i]]
        if not pd.api.types.is_float_dtype(dtype):
            dtype = "Float64" if getattr(dtype, "na_value", None) is pd.NA else float
        result.isetitem(places[i], pd.Series(filled[:, i], dtype=dtype).array)
    return result
