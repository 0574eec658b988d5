"""Ways in which one party's ratings can be wrong."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from nights import copied, zeros_for_gaps

CROWD = 100
# The most ratings of one of the crowd. More take long to fit, and far fewer do little harm.
CROWD_RATINGS = 60


def shuffled_crowd(entries: pd.DataFrame) -> pd.DataFrame:
    """The rows' ids are mixed up, and each column becomes CROWD samples of its ratings."""
    random = np.random.default_rng(0)
    rows = entries["row"].unique()
    mixed = entries.assign(row=entries["row"].map(dict(zip(rows, random.permutation(rows)))))
    samples = (
        mixed.sample(frac=1, random_state=random).groupby("column").head(CROWD_RATINGS)
        for _ in range(CROWD)
    )
    return pd.concat(s.assign(column=s["column"] + f"-{i}") for i, s in enumerate(samples))


def reversed_scale(entries: pd.DataFrame) -> pd.DataFrame:
    values = entries["value"]
    return entries.assign(value=values.min() + values.max() - values)


FAULTS: dict[str, tuple[str, Callable[[pd.DataFrame], pd.DataFrame]]] = {
    "none": ("nothing wrong", lambda entries: entries),
    "zeros": ("zeros for its gaps", zeros_for_gaps),
    "copies": ("each user 20 times", copied),
    "shuffled": (f"shuffled item ids and {CROWD} times the users", shuffled_crowd),
    "reversed": ("a reversed scale", reversed_scale),
}
