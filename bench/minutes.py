#!/usr/bin/python3
"""Fits made-up minutes of 30 sensors, to show how time and memory grow with the rows.

Four daily signals that drift are shared. Each sensor adds a drift and noise of its own. A twentieth
of the cells is missing at random, and as many again in outages of up to six hours."""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

from harness import Array, evaluate, fit, print_table
from sensors import interpolated, write_entries, write_series

SENSORS = 30
DAY = 1440


def drift(random: np.random.Generator, shape: tuple[int, int], life: float) -> Array:
    """With a variance of 1."""
    fade = np.exp(-1 / life)
    series: Array = lfilter([np.sqrt(1 - fade**2)], [1, -fade], random.normal(size=shape), axis=0)
    return series


def make(days: int) -> tuple[Array, Array]:
    """The readings, and the same with gaps."""
    random = np.random.default_rng(0)
    rows = days * DAY
    angles = 2 * np.pi * np.arange(rows)[:, None] / DAY * [1, 1, 2, 3] + [0, 1.5, 0.5, 2]
    shared = np.sin(angles) + 0.5 * drift(random, (rows, 4), 300)
    truth = (
        20 + shared @ random.normal(size=(4, SENSORS)) + 0.3 * drift(random, (rows, SENSORS), 30)
    )
    truth = (truth + 0.05 * random.normal(size=truth.shape)).round(3)
    gaps = random.random(truth.shape) < 0.05
    for _ in range(rows * SENSORS // 20 // 180):
        start = random.integers(rows)
        gaps[start : start + random.integers(360), random.integers(SENSORS)] = True
    return truth, np.where(gaps, np.nan, truth)


def measured_fit(data: Path, out: Path) -> tuple[Any, float, float]:
    """The summary, the seconds, and the GB of the largest child that this process ever had."""
    start = time.monotonic()
    summary = fit(data, out)
    seconds = time.monotonic() - start
    return summary, seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=int, nargs="*", default=[91, 365])
    table: list[list[object]] = []
    for days in parser.parse_args().days:
        truth, seen = make(days)
        ids = (np.datetime64("2023-01-01T00:00") + np.arange(len(truth))).astype(str).tolist()
        tested = np.isnan(seen) & (np.random.default_rng(1).random(seen.shape) < 0.05)
        with tempfile.TemporaryDirectory() as folder:
            work = Path(folder)
            data = write_series(work / "minutes.csv", ids, seen)
            with ProcessPoolExecutor(1) as fresh:
                summary, seconds, peak = fresh.submit(measured_fit, data, work / "out").result()
            rmse = evaluate(work / "out", write_entries(work / "test.csv", ids, truth, tested))
        line = float(np.sqrt(np.mean((interpolated(seen) - truth)[tested] ** 2)))
        table.append([days, len(ids), summary["rank"], summary["rounds"], seconds])
        table[-1] += [peak, rmse["rmse"], line]
    titles = ["Days", "Rows", "Rank", "Rounds", "Seconds", "Largest process, GB", "RMSE"]
    print_table(titles + ["Interpolation"], table)


if __name__ == "__main__":
    main()
