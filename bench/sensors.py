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

from harness import BIN, Array, call, fit, megabytes_of_a_node, print_table, timed_fit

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


class Trial:
    """A case's files, and the errors of the model in `out`."""

    def __init__(self, case: Case, work: Path) -> None:
        self.case, self.out = case, work / "out"
        self.seen = np.where(case.hidden, np.nan, case.truth)
        self.data = write_series(work / "data.csv", case.ids, self.seen)
        self.test = write_entries(work / "test.csv", case.ids, case.truth, case.hidden)
        self.truth = case.truth[case.hidden]
        spreads = np.nanstd(self.seen, axis=0)
        mixed = spreads.max() > 100 * spreads.min()
        self.units = np.broadcast_to(spreads if mixed else 1, self.seen.shape)[case.hidden]
        self.name = case.name + (" (SDs)" if mixed else "")

    def fills(self) -> Array:
        clip = f"--clip={np.nanmin(self.seen)},{np.nanmax(self.seen)}"
        return predictions(self.out, self.test, clip).T

    def error(self, fills: Array) -> float:
        return float(np.sqrt(np.mean(((fills - self.truth) / self.units) ** 2)))


def measure(trial: Trial) -> list[object]:
    fit(trial.data, trial.out, time="off")
    without = trial.error(trial.fills()[0])
    summary = fit(trial.data, trial.out, **trial.case.options)
    value, low, high = trial.fills()
    row: list[object] = [trial.name, "{} × {}".format(*trial.seen.shape)]
    row += [trial.error(interpolated(trial.seen)[trial.case.hidden]), without, trial.error(value)]
    covered = np.mean((low <= trial.truth) & (trial.truth <= high))
    return row + [f"{covered:.1%}", summary["rounds"], megabytes_of_a_node(summary)]


def compare(trial: Trial, earlier: Path, seeds: int) -> list[float]:
    """Ratios to an earlier release, each a geometric mean: error, MB, time, time with no stage."""

    def cost(programs: Path, **options: Any) -> list[float]:
        seconds, summary = timed_fit(
            trial.data, trial.out, programs, **trial.case.options, **options
        )
        return [trial.error(trial.fills()[0]), megabytes_of_a_node(summary), seconds]

    ratios = []
    for seed in range(1, seeds + 1):
        then = cost(earlier, seed=seed)
        now = cost(BIN, seed=seed) + cost(BIN, seed=seed, local="off")[2:]
        ratios.append(np.divide(now, [*then, then[2]]))
    return list(np.exp(np.log(ratios).mean(axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", type=Path, nargs="*", help="wide CSV, or a .mat of sensors by days by times"
    )
    parser.add_argument("--earlier", type=Path, help="compare with the programs of that release")
    parser.add_argument("--seeds", type=int, default=3, help="for that comparison")
    arguments = parser.parse_args()
    cases: list[Case] = []
    if "FEDMC_DATA_DIR" in os.environ:
        cases += parking_cases(Path(os.environ["FEDMC_DATA_DIR"]) / "parking")
    for path in arguments.files:
        cases += tensor_cases(path) if path.suffix == ".mat" else [table_case(path)]
    with tempfile.TemporaryDirectory() as folder:
        trials = (Trial(case, Path(folder)) for case in cases)
        if arguments.earlier:
            ratios = [compare(trial, arguments.earlier, arguments.seeds) for trial in trials]
            ratios.append(list(np.exp(np.log(ratios).mean(axis=0))))
            names = [case.name for case in cases] + ["geometric mean"]
            rows: list[list[object]] = [
                [name, *(f"{x:.3f}" for x in own)] for name, own in zip(names, ratios)
            ]
            return print_table(["Case", "Error", "MB", "Time", "Time with `--local off`"], rows)
        rows = [measure(trial) for trial in trials]
    titles = ["Case", "Size", "Interpolation", "`--time off`", "fedmc", "In the 90% interval"]
    print_table(titles + ["Rounds", "MB a node"], rows)


if __name__ == "__main__":
    main()
