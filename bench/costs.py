#!/usr/bin/python3
"""What large jobs cost with no options, from the text file to the saved model, on two nodes."""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Callable

import numpy as np

from cmfrec import best_openblas_environment
from harness import Array, megabytes_of_a_node, print_table, timed_fit
from ranking import ImplicitAls, Lists

Entries = tuple[Array, Array, Array]


def lists(folders: list[Path], work: Path, repeats: int) -> None:
    """Beside one fit of implicit's ALS, which must be on the module path."""
    table: list[list[object]] = []
    for folder in folders:
        data = Lists(folder, None, 20, "recall")
        peer = ImplicitAls(data)
        ours, theirs = [], []
        for _ in range(repeats):
            seconds, summary = timed_fit(folder / "train.csv", work / "out")
            ours.append(seconds)
            theirs.append(peer.train(rank=256, confidence=30, ridge=30, iterations=15)[1])
        table.append([folder.name, f"{data.evaluate(work / 'out')[0]:.4f}", summary["rounds"]])
        table[-1] += [round(megabytes_of_a_node(summary)), median(ours), median(theirs)]
        table[-1].append(median(ours) / median(theirs))
    titles = ["Set", "Recall@20", "Rounds", "MB a node", "Seconds", "implicit's", "Ratio"]
    print_table(titles, table)


def low_rank(rows: Array, columns: Array) -> Entries:
    """Of rank 3, with a tenth as much noise as signal."""
    u = np.random.default_rng(1).normal(size=(int(rows.max()) + 1, 3))
    b = np.random.default_rng(2).normal(size=(int(columns.max()) + 1, 3))
    signal = (u[rows.astype(int)] * b[columns.astype(int)]).sum(axis=1)
    return rows, columns, signal + 0.17 * np.random.default_rng(3).normal(size=len(rows))


def cells_of(rows: int, columns: int, share: float) -> Array:
    return np.argwhere(np.random.default_rng(0).random((rows, columns)) < share).astype(float)


def wide_table(variables: int) -> Entries:
    return low_rank(*cells_of(variables, 30, 0.8).T)


def lone_column(length: int) -> Entries:
    return low_rank(np.arange(length, dtype=float), np.zeros(length))


def long_column(length: int) -> Entries:
    """Beside 200 others, which share its first 1,000 rows."""
    long = np.c_[np.arange(length), np.zeros(length)]
    return low_rank(*np.r_[cells_of(1000, 200, 0.3) + [0, 1], long].T)


SHAPES: dict[str, tuple[Callable[[int], Entries], int]] = {
    "variables of 30 samples": (wide_table, 20_000),
    "entries of a lone column": (lone_column, 100_000),
    "entries of one column among 200": (long_column, 100_000),
}


def growth(work: Path, repeats: int) -> None:
    table: list[list[object]] = []
    for name, (make, usual) in SHAPES.items():
        files = [work / "usual.csv", work / "large.csv"]
        for file, size in zip(files, (usual, 10 * usual)):
            np.savetxt(file, np.column_stack(make(size)), "r%d,c%d,%.5g")
        laps = [[timed_fit(file, work / "out") for file in files] for _ in range(repeats)]
        seconds = [median(lap[i][0] for lap in laps) for i in (0, 1)]
        table.append([f"{usual:,} and {10 * usual:,} {name}"])
        table[-1] += ["; ".join(str(run[key]) for _, run in laps[0]) for key in ("rank", "rounds")]
        table[-1] += [*seconds, seconds[1] / seconds[0]]
    print_table(["What grows", "Rank", "Rounds", "Seconds", "At ten times", "Ratio"], table)


def main() -> None:
    if dict(os.environ) != (environment := best_openblas_environment()):
        os.execve(sys.executable, [sys.executable, *sys.argv], environment)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["lists", "growth"])
    parser.add_argument("sets", type=Path, nargs="*", help="folders with train.csv and test.csv")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        if arguments.part == "lists":
            lists(arguments.sets, Path(work), arguments.repeats)
        else:
            growth(Path(work), arguments.repeats)


if __name__ == "__main__":
    main()
