#!/usr/bin/python3
"""What each privacy setting costs on sets of ratings."""

import argparse
import csv
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from accuracy import test_rmse
from harness import clip_to_range_of, fit, print_table

Rated = dict[str, dict[str, float]]


def read_entries(path: Path) -> Rated:
    """By row, and then by column."""
    rated: Rated = defaultdict(dict)
    with path.open() as file:
        for row, column, value in list(csv.reader(file))[1:]:
            rated[row][column] = float(value)
    return rated


def column_means_rmse(folder: Path) -> float:
    values = defaultdict(list)
    for row in read_entries(folder / "train.csv").values():
        for column, value in row.items():
            values[column].append(value)
    means = {column: statistics.fmean(own) for column, own in values.items()}
    usual = statistics.fmean(value for own in values.values() for value in own)
    test = read_entries(folder / "test.csv").values()
    errors = [means.get(column, usual) - value for row in test for column, value in row.items()]
    return float(np.sqrt(np.mean(np.square(errors))))


def measure(folder: Path, out: Path, repeats: int) -> list[object]:
    def rmse(**options: Any) -> float:
        fit(folder / "train.csv", out, **options)
        return test_rmse(out, folder)

    cells: list[object] = [folder.name, f"{column_means_rmse(folder):.4g}"]
    cells += [f"{rmse(nodes=3, min_row_columns=fewest):.4f}" for fewest in (1, 5)]
    value_range = clip_to_range_of(folder / "train.csv")
    for epsilon in (10, 3, 1):
        errors = [rmse(nodes=10, epsilon=epsilon, value_range=value_range) for _ in range(repeats)]
        cells.append(f"{statistics.fmean(errors):.3f} ± {(max(errors) - min(errors)) / 2:.3f}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+", help="folders with train.csv and test.csv")
    parser.add_argument("--repeats", type=int, default=5, help="of each private fit")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        rows = [measure(folder, Path(work) / "out", arguments.repeats) for folder in arguments.sets]
    print_table(["Set", "Column means", "K = 1", "K = 5", "ε = 10", "ε = 3", "ε = 1"], rows)


if __name__ == "__main__":
    main()
