#!/usr/bin/python3
"""`fedmc run` on tables of variables, each way round, beside imputers that see the pooled table.

A fifth of the cells is hidden. Errors are RMSEs in each variable's standard deviations."""

import argparse
import csv
import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from harness import Array, call, fit, print_table


def bundled_tables() -> dict[str, Array]:
    return {
        "wine": datasets.load_wine().data,
        "breast cancer": datasets.load_breast_cancer().data,
        "diabetes": datasets.load_diabetes(scaled=False).data,
    }


def read_numbers(path: Path) -> Array:
    """The fields of a CSV file that hold only numbers, and that vary."""
    table = np.genfromtxt(path, delimiter=",")
    table = table[~np.isnan(table).all(axis=1)]
    kept: Array = table[:, table.std(axis=0) > 0]
    return kept


def with_gaps(truth: Array, seed: int = 0) -> Array:
    return np.where(np.random.default_rng(seed).random(truth.shape) < 0.2, np.nan, truth)


def error(filled: Array, truth: Array, table: Array) -> float:
    return float(np.sqrt(np.mean(((filled - truth) / truth.std(axis=0))[np.isnan(table)] ** 2)))


def units_of(table: Array) -> tuple[Array, Array]:
    spread = np.nanstd(table, axis=0)
    return np.nanmean(table, axis=0), np.where(spread > 0, spread, 1)


def gaussian_em(table: Array, iterations: int = 100) -> Array:
    """Conditional means under one normal distribution, fitted by expectation-maximisation."""
    gaps = np.isnan(table)
    level, spread = units_of(table)
    values = np.nan_to_num((table - level) / spread)
    both_missing = gaps[:, :, None] & gaps[:, None, :]
    identity = np.eye(table.shape[1])
    mean, covariance = np.zeros(table.shape[1]), identity
    for _ in range(iterations):
        precision = np.linalg.inv(covariance)
        doubts = np.linalg.inv(np.where(both_missing, precision, identity)) * both_missing
        known = (values - mean) * ~gaps
        filled = mean + known - np.einsum("nij,nj->ni", doubts, known @ precision)
        mean = filled.mean(axis=0)
        covariance = np.cov(filled.T, bias=True) + doubts.mean(axis=0) + 1e-6 * identity
    result: Array = filled * spread + level
    return result


def iterative_imputer(table: Array) -> Array:
    level, spread = units_of(table)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        filled = IterativeImputer(random_state=0).fit_transform((table - level) / spread)
    result: Array = filled * spread + level
    return result


def write_table(path: Path, table: Array, first_line: int = 0, first_field: int = 0) -> Path:
    """Its lines are p0, p1, ... and its fields v0, v1, ..., counted on from the last two."""
    lines = [["id", *(f"v{first_field + k}" for k in range(table.shape[1]))]]
    for i, line in enumerate(table.tolist(), first_line):
        lines.append([f"p{i}", *("" if np.isnan(value) else repr(value) for value in line)])
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    return path


def fills_of(model: Path, shape: tuple[int, ...], *options: str) -> dict[str, Array]:
    """`value`, `low` and `high` for a table that write_table wrote, with 90% intervals."""
    text = call("fedmc", "complete", model, "--format=long", "--interval=0.9", *options)
    fills = {key: np.full(shape, np.nan) for key in ("value", "low", "high")}
    for cell in csv.DictReader(io.StringIO(text)):
        for key, array in fills.items():
            array[int(cell["row"][1:]), int(cell["column"][1:])] = float(cell[key])
    return fills


def covered(fills: dict[str, Array], truth: Array, cells: NDArray[np.bool_]) -> float:
    return float(((fills["low"] <= truth) & (truth <= fills["high"]))[cells].mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", help="more tables, as CSV with no gaps")
    tables = bundled_tables() | {
        path.stem: read_numbers(path) for path in parser.parse_args().files
    }
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        for name, truth in tables.items():
            table = with_gaps(truth)
            em = error(gaussian_em(table), truth, table)
            means = np.broadcast_to(np.nanmean(table, axis=0), table.shape)
            peers = [
                error(filled, truth, table) / em for filled in (means, iterative_imputer(table))
            ]
            rows.append([name, "{} × {}".format(*truth.shape), em, *(f"{x:.3f}" for x in peers)])
            ways: list[dict[str, Any]] = [{}, {"transpose": True, "mixture": "off"}]
            for options in ways:
                summary = fit(write_table(work / "table.csv", table), work / "out", **options)
                fills = fills_of(work / "out", table.shape)
                ratio = error(fills["value"], truth, table) / em
                share = covered(fills, truth, np.isnan(table))
                rows[-1].append(f"{ratio:.3f}; {share:.1%}; {summary['rounds']}")
    titles = ["Table", "Size", "Gaussian EM", "Means", "IterativeImputer"]
    print_table(titles + ["fedmc: ratio; covered; rounds", "The same with --transpose"], rows)


if __name__ == "__main__":
    main()
