#!/usr/bin/python3
"""`fedmc run` on real sensor tables, beside interpolation and beside itself with `--time off`.

Errors are RMSEs: in the data's units, or in each sensor's standard deviations if those differ."""

import argparse
import csv
import io
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from harness import Array, call, fit, print_table

Mask = NDArray[np.bool_]


@dataclass
class Case:
    name: str
    ids: list[str]
    truth: Array
    hidden: Mask
    options: dict[str, Any] = field(default_factory=dict)


def interpolated(table: Array) -> Array:
    """As pandas does it: by the order of the rows, and level past the ends."""
    rows = np.arange(len(table))
    return np.column_stack(
        [np.interp(rows, rows[~np.isnan(line)], line[~np.isnan(line)]) for line in table.T]
    )


def write_series(path: Path, ids: list[str], table: Array, first: int = 0) -> Path:
    """A wide file whose columns are s0, s1, ..., counted on from `first`."""
    with path.open("w") as file:
        file.write(",".join(["time", *(f"s{first + k}" for k in range(table.shape[1]))]) + "\n")
        for row, line in zip(ids, table):
            file.write(f"{row},{','.join(map(repr, line.tolist())).replace('nan', '')}\n")
    return path


def write_entries(path: Path, ids: list[str], table: Array, cells: Mask) -> Path:
    lines = (f"{ids[j]},s{k},{float(table[j, k])!r}\n" for j, k in zip(*np.nonzero(cells)))
    path.write_text("row,column,value\n" + "".join(lines))
    return path


def read_series(path: Path) -> tuple[list[str], list[str], Array]:
    """The row ids, the column ids and the values of a wide file."""
    header, *lines = csv.reader(path.read_text().splitlines())
    values = np.array([[float(cell or "nan") for cell in line[1:]] for line in lines])
    return [line[0] for line in lines], header[1:], values


def predictions(model: Path, entries: Path, *options: str) -> Array:
    """A line for each entry: the prediction, and the ends of its 90% interval."""
    text = call("fedmc", "predict", model, entries, "--interval=0.9", *options)
    cells = csv.DictReader(io.StringIO(text))
    return np.array([[float(cell[key]) for key in ("prediction", "low", "high")] for cell in cells])


def parking_cases(folder: Path) -> Iterator[Case]:
    ids, columns, truth = read_series(folder / "occupancy.csv")
    hidden = np.zeros(truth.shape, bool)
    for cell in csv.DictReader((folder / "test.csv").read_text().splitlines()):
        hidden[ids.index(cell["row"]), columns.index(cell["column"])] = True
    yield Case("parking", ids, truth, hidden)
    out = np.random.default_rng(0).random(len(ids) // 3 + 1).repeat(3)[: len(ids)] < 0.1
    yield Case("parking, all out for three rows", ids, truth, out[:, None] & ~np.isnan(truth))


def tensor_cases(path: Path) -> Iterator[Case]:
    tensor = loadmat(path)["tensor"].astype(float)
    truth = np.where(tensor == 0, np.nan, tensor).reshape(len(tensor), -1).T
    for name, shape in (("scattered", tensor.shape), ("days", (*tensor.shape[:2], 1))):
        kept = np.round(np.random.RandomState(1000).rand(*shape) + 0.1) * np.ones(tensor.shape)
        hidden = (kept.reshape(len(tensor), -1).T == 0) & ~np.isnan(truth)
        ids = [str(j + 1) for j in range(len(truth))]
        yield Case(f"{path.parent.name}, {name}", ids, truth, hidden, {"time": "on"})


def table_case(path: Path) -> Case:
    """Hides the table's own gaps again, a fifth of its length later; or else outages of a day."""
    ids, _, truth = read_series(path)
    gaps = np.isnan(truth)
    if gaps.mean() < 0.005:
        days = np.random.default_rng(0).random((len(ids) // 24 + 1, truth.shape[1])) < 0.1
        gaps = days.repeat(24, axis=0)[: len(ids)]
    return Case(path.stem, ids, truth, np.roll(gaps, len(ids) // 5, axis=0) & ~np.isnan(truth))


def measure(case: Case, work: Path) -> list[object]:
    seen = np.where(case.hidden, np.nan, case.truth)
    data = write_series(work / "data.csv", case.ids, seen)
    test = write_entries(work / "test.csv", case.ids, case.truth, case.hidden)
    truth = case.truth[case.hidden]
    spreads = np.nanstd(seen, axis=0)
    mixed = spreads.max() > 100 * spreads.min()
    units = np.broadcast_to(spreads if mixed else 1, seen.shape)[case.hidden]
    clip = f"--clip={np.nanmin(seen)},{np.nanmax(seen)}"

    def error(fills: Array) -> float:
        return float(np.sqrt(np.mean(((fills - truth) / units) ** 2)))

    fit(data, work / "out", time="off")
    without = error(predictions(work / "out", test, clip)[:, 0])
    summary = fit(data, work / "out", **case.options)
    value, low, high = predictions(work / "out", test, clip).T
    row: list[object] = [case.name + (" (SDs)" if mixed else ""), "{} × {}".format(*seen.shape)]
    row += [error(interpolated(seen)[case.hidden]), without, error(value)]
    megabytes = (summary["bytes_up"] + summary["bytes_down"]) / 2e6
    return row + [f"{np.mean((low <= truth) & (truth <= high)):.1%}", summary["rounds"], megabytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", type=Path, nargs="*", help="wide CSV, or a .mat of sensors by days by times"
    )
    cases: list[Case] = []
    if "FEDMC_DATA_DIR" in os.environ:
        cases += parking_cases(Path(os.environ["FEDMC_DATA_DIR"]) / "parking")
    for path in parser.parse_args().files:
        cases += tensor_cases(path) if path.suffix == ".mat" else [table_case(path)]
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(case, Path(folder)) for case in cases]
    titles = ["Case", "Size", "Interpolation", "`--time off`", "fedmc", "In the 90% interval"]
    print_table(titles + ["Rounds", "MB a node"], rows)


if __name__ == "__main__":
    main()
