#!/usr/bin/python3
"""The peak memory of each kind of job, in copies of U."""

import os
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from deployment import Deployment
from harness import Array, call, generate, print_table, read_json

Options = dict[str, Any]

JOBS: dict[str, Options] = {
    "ratings": {},
    "private": {"epsilon": 3, "value_range": "-9,9"},
    "ranking": {"task": "ranking"},
    "sensors": {"time": "on"},
    "table": {"scale": "rows"},
}


def shaped_for(job: str, rows: Array, columns: Array, values: Array) -> Array:
    if job == "ranking":
        return np.maximum(values, 0)
    if job == "sensors":
        return np.asarray(0.2 * values + np.sin(rows * 2 * np.pi / 24 + columns))
    return np.asarray(values * 10 ** (rows % 4)) if job == "table" else values


def write_parts(work: Path, job: str, shape: Options) -> None:
    train = generate(work / "problem", **shape) / "train.csv"
    rows, columns, values = np.loadtxt(train, delimiter=",", skiprows=1).T
    np.savetxt(train, np.c_[rows, columns, shaped_for(job, rows, columns, values)], "%d,%d,%.5g")
    call("fedmc", "split", train, "--nodes", 2, "--out", work / "parts")


def measure(work: Path, job: str, shape: Options, **options: Any) -> dict[str, Any]:
    """On two nodes, from their text files to their models."""
    shutil.rmtree(work, ignore_errors=True)
    with ProcessPoolExecutor(1) as apart:  # a child's peak starts at its parent's
        apart.submit(write_parts, work, job, shape).result()
    with Deployment(work, work / "parts") as run:
        run.set_policy(min_row_columns=1, columns_per_factor=1, list_columns_per_factor=1)
        run.start_center(min_row_columns=1, **(JOBS.get(job, {}) | options))
        run.start_nodes()
        peaks = {}
        for label, process in run.processes.items():
            _, process.returncode, usage = os.wait4(process.pid, 0)
            peaks[label] = usage.ru_maxrss * 1024
        run.finish()
        return dict(
            read_json(run.out("center") / "summary.json"),
            center=peaks.pop("center"),
            node=max(peaks.values()),
        )


def copies(work: Path) -> None:
    """U is large and the entries are few, so that little else counts."""
    shape = {"rows": 100_000, "columns": 80, "p": 0.1, "rank": 3, "noise": 0.5}
    rank = 32
    cases: dict[str, Options] = {
        "altgdmin": {"method": "altgdmin"},
        "private": {},
        "ratings": {"lambda": 1},
        "ranking": {"lambda": 0.01},
        "table": {},
        "sensors": {},
    }
    table: list[list[object]] = []
    for job, options in cases.items():
        rounds = 90 if job == "sensors" else 40
        m = measure(work, job, shape, rank=rank, max_rounds=rounds, local="off", **options)
        size = 8 * m["rows"] * (m["rank"] + 1)
        table.append([job, size / 1e6, m["center"] / size, m["node"] / size])
    print_table(["Job", "U, MB", "The center's copies", "A node's"], table)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        copies(Path(scratch) / "case")
