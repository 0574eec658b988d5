"""Frequencies as any release of pandas has named them. Release 2.2 renamed most."""

import re
import warnings
from typing import Any

import pandas as pd
from pandas.api.types import pandas_dtype

_NEW_PERIODS = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_OLD_PERIODS = {new: old for old, new in _NEW_PERIODS.items()}


def dtype_named(name: str) -> Any:
    """As `pandas_dtype`, whichever release wrote the name."""

    def renamed(periods: dict[str, str]) -> str:
        unit = r"(?<=^period\[)(\d*)([A-Za-z]+)"
        return re.sub(unit, lambda found: found[1] + periods.get(found[2], found[2]), name)

    try:
        return pandas_dtype(renamed(_NEW_PERIODS))
    except (TypeError, ValueError):
        return pandas_dtype(renamed(_OLD_PERIODS))


def with_step(times: pd.DatetimeIndex, step: str) -> pd.DatetimeIndex:
    """If this pandas has no such name, or other parties have times between these, they get the
    step that they show, if any."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of names that are about to go
            return pd.DatetimeIndex(times, freq=step)
    except ValueError:
        return pd.DatetimeIndex(times, freq="infer")
