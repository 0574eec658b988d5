#!/usr/bin/python3
"""What folding in one column costs from Python, as the model grows tenfold on each side.

Usage: PYTHONPATH=build/python bench/fold_in.py
"""

import statistics
import time
import warnings

import fedmc
import numpy as np
import pandas as pd

ENTRIES_IN_A_COLUMN = 20
RANK = 32


def fitted(rows: int, columns: int, task: str) -> fedmc.Model:
    random = np.random.default_rng(1)
    entries = pd.DataFrame(
        {
            "row": random.integers(rows, size=columns * ENTRIES_IN_A_COLUMN),
            "column": np.repeat(np.arange(columns), ENTRIES_IN_A_COLUMN),
            "value": random.integers(1, 6, size=columns * ENTRIES_IN_A_COLUMN),
        }
    ).drop_duplicates(["row", "column"])
    return fedmc.fit(entries, task=task, rank=RANK, lambda_=0.01, max_rounds=12, quiet=True)


def seconds_to_fold_in(model: fedmc.Model, column: int) -> list[float]:
    new = pd.DataFrame({"row": [1, 2, 3], "column": column, "value": [5, 4, 1]})
    seconds = []
    for _ in range(21):
        start = time.perf_counter()
        model.fold_in(new)
        seconds.append(time.perf_counter() - start)
    return seconds


def main() -> None:
    warnings.simplefilter("ignore")
    print("task     column  first call, ms: small, large  later ones: small, large  ratio")
    for task in ("values", "ranking"):
        models = [fitted(2_000 * size, 10_000 * size, task) for size in (1, 10)]
        for name, column in (("new", -1), ("known", 7)):
            small, large = (seconds_to_fold_in(model, column) for model in models)
            later = [statistics.median(seconds[1:]) for seconds in (small, large)]
            print(
                f"{task:8} {name:6} {1e3 * small[0]:20.1f} {1e3 * large[0]:7.1f}"
                f" {1e3 * later[0]:18.2f} {1e3 * later[1]:6.2f} {later[1] / later[0]:6.2f}"
            )


if __name__ == "__main__":
    main()
