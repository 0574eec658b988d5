"""The fields of a long frame that say when each line happened, and what kind of event it is."""

from typing import Any

import numpy as np
import pandas as pd

from . import _native
from ._labels import spell_field
from ._layouts import Long, Reading
from ._numbers import Floats


def _as_seconds(field: pd.Series) -> Floats | None:
    """None unless its type is one of times."""
    if field.dtype.kind == "M":
        field = pd.to_datetime(field, utc=True)
        field = field - pd.Timestamp(0, tz="UTC")
    if field.dtype.kind != "m":
        return None
    return np.asarray((field / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan))


def times_of(long: Long, places: Any, name: str, reading: Reading) -> Floats:
    """Seconds since 1970, or NaN, for the lines at `places`. Empty if the frame has no times."""
    if long.times is None:
        return np.empty(0)
    field = long.times.iloc[places]
    numbers = seconds = _as_seconds(field)
    if numbers is None and field.dtype.kind in "iuf":
        numbers = field.to_numpy(float, na_value=np.nan)
    times = _native.read_times(
        name,
        long.side,
        spell_field(field) if numbers is None else [],
        np.empty(0) if numbers is None else np.ascontiguousarray(numbers),
        seconds is not None,
        np.ascontiguousarray(places, np.uint32),
        long.order,
        reading.training,
        reading.flags,
    )
    return np.frombuffer(times) if times else np.empty(0)


def weights_of(long: Long, kinds: pd.Series, places: Any, name: str) -> Floats:
    """Of the lines at `places`."""
    lines = np.ascontiguousarray(places, np.uint32)
    weights = _native.weights_of_kinds(name, long.side, spell_field(kinds.iloc[places]), lines)
    return np.frombuffer(weights) if weights else np.empty(0)


def weighed(weights: Floats, quantities: Floats) -> Floats:
    """An event with no quantity counts once, and a return counts against whatever its sign."""
    quantities = np.where(np.isnan(quantities), 1, quantities)
    return np.asarray(weights * np.where(weights < 0, np.abs(quantities), quantities))
