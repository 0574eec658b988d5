"""A model's factors and offsets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from . import _native


@dataclass(frozen=True, eq=False)
class Factors:
    """What `fedmc export` writes. The prediction for row j and column k is

        mean + row_offsets[j] + column_offsets[k] + row_factors.loc[j] @ column_factors.loc[k]

    and then `numpy.expm1` of that, if `log`. Rows are the shared side, even after `transpose`.

    The factors of `withheld_rows`, the last `series_factors` of all, the `local_factors` before
    those and the `mixture_factors` before those show this party's entries: take them out of
    anything that you pass on. A private model's factors have no local ones, and so predict as
    `Model.shared` does.
    """

    __module__ = "fedmc"

    mean: float
    row_factors: pd.DataFrame
    column_factors: pd.DataFrame
    row_offsets: pd.Series
    column_offsets: pd.Series
    log: bool
    withheld_rows: pd.Index
    series_factors: int
    local_factors: int = 0
    mixture_factors: int = 0


def factors_of(model: _native.OpenModel, rows: pd.Index, columns: pd.Index) -> Factors:
    flat = model.factors()

    def matrix(cells: bytearray, index: pd.Index) -> pd.DataFrame:
        numbers = np.frombuffer(cells)
        return pd.DataFrame(numbers.reshape(len(index), len(numbers) // len(index)), index)

    return Factors(
        flat["mean"],
        matrix(flat["row_factors"], rows),
        matrix(flat["column_factors"], columns),
        pd.Series(np.frombuffer(flat["row_offsets"]), rows),
        pd.Series(np.frombuffer(flat["column_offsets"]), columns),
        flat["log"],
        rows.take(flat["withheld_rows"]),
        flat["series_factors"],
        flat["local_factors"],
        flat["mixture_factors"],
    )
