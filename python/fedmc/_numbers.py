"""A frame's fields as numbers."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._errors import InputError
from ._labels import factorize, spell, spell_one
from ._options import Flags

Floats = NDArray[np.float64]
Sides = NDArray[np.int8]  # -1 where a value lies below its number, and 1 where above


def is_numeric(dtype: Any) -> bool:
    if isinstance(dtype, pd.CategoricalDtype):
        return is_numeric(dtype.categories.dtype)
    return bool(pd.api.types.is_numeric_dtype(dtype)) and dtype.kind != "c"


def mark_missing(values: Floats, flags: Flags) -> Floats:
    """Numbers that the option `missing` names become NaN. It may change `values`."""
    if all(name != "missing" for name, _ in flags):
        return values
    rounded = []  # as an array of float32 holds them
    for text in (text for name, text in flags if name == "missing"):
        with contextlib.suppress(ValueError), np.errstate(over="ignore"):
            rounded.append(("missing", repr(float(np.float32(text)))))
    flat = values.reshape(-1)
    _native.mark_missing(flat, flags + rounded)
    return flat.reshape(values.shape)


def parse_field(
    field: pd.Series, flags: Flags, sides: Sides | None = None
) -> tuple[Floats, dict[int, str]]:
    """Text is read as in a file. Also gives the problem of each line that holds no number. A limit
    such as <1 is one, unless `sides` is there to be filled."""
    if isinstance(field.dtype, pd.SparseDtype):
        field = field.sparse.to_dense()
    if is_numeric(field.dtype):
        plain = field.astype(float) if isinstance(field.dtype, pd.CategoricalDtype) else field
        return mark_missing(np.array(plain.to_numpy(float, na_value=np.nan)), flags), {}
    codes, distinct = factorize(field.astype(object))
    is_text = np.array(
        [not isinstance(it, (int, float, np.number, np.bool_)) for it in distinct], bool
    )
    numbers = np.full(len(distinct) + 1, np.nan)  # the last is for a missing value's code, -1
    texts = np.flatnonzero(is_text)
    parsed, faults, of_texts = _native.parse_values(spell(distinct[texts]), flags)
    limits = np.zeros(len(numbers), np.int8)
    limits[texts] = np.frombuffer(of_texts, np.int8)
    if sides is None:
        faults += [(i, "is a limit; give a DataFrame") for i in np.flatnonzero(limits[texts])]
    else:
        sides[:] = limits[codes]
    numbers[texts] = np.frombuffer(parsed)
    others = np.setdiff1d(np.arange(len(distinct)), texts)
    numbers[others] = [float(it) for it in distinct[others]]
    problems = {int(texts[place]): problem for place, problem in faults}
    lines = np.flatnonzero(np.isin(codes, list(problems)))
    return mark_missing(numbers[codes], flags), {int(i): problems[codes[i]] for i in lines}


def holds_measurements(field: pd.Series, flags: Flags) -> bool:
    """Text counts only if it is mostly numbers, and something in it shows why it was read as text.
    Digits alone were kept as text on purpose, as postcodes are."""
    if isinstance(field.dtype, pd.CategoricalDtype) or field.dtype.kind in "mM":
        return False
    if is_numeric(field.dtype):
        return True
    kind = pd.api.types.infer_dtype(field)
    sides = np.zeros(len(field), np.int8)
    values, faults = parse_field(field, flags, sides)
    numbers = int(np.count_nonzero(~np.isnan(values)))
    if kind == "boolean" or (kind == "string" and numbers == field.count() and not sides.any()):
        return False
    return numbers >= len(faults)


def numbers_in(
    frame: pd.DataFrame, name: str, flags: Flags, in_table: bool = True, sides: Sides | None = None
) -> Floats:
    """A new matrix, with NaN for what is missing. `sides` is as for parse_field."""
    if all(isinstance(dtype, np.dtype) and is_numeric(dtype) for dtype in frame.dtypes):
        return mark_missing(np.array(frame.to_numpy(), float, order="C"), flags)
    matrix = np.empty(frame.shape)
    for place, label in enumerate(frame.columns):
        own = None if sides is None else sides[:, place]
        matrix[:, place], faults = parse_field(frame.iloc[:, place], flags, own)
        for line, problem in faults.items():
            advice = "; --ignore leaves out a whole field" if in_table else ""
            raise InputError(f'{name}: line {line}, field "{spell_one(label)}": {problem}{advice}')
    return matrix
