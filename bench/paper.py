#!/usr/bin/python3
"""Redraws the paper's comparison, and sweeps p, the noise and kappa.

Only this script sees the truth: it compares the iterates that each run keeps with U*.
"""

import argparse
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np
from matplotlib.figure import Figure

from harness import (
    EXACT,
    PAPER_SHAPE,
    ROOT,
    Array,
    call,
    fit,
    generate,
    print_table,
    read_lines,
    subspace_distance,
    true_basis,
)

GOAL = 1e-10
NODES = 10
SMALL_SHAPE = {"rows": 1000, "columns": 2000, "rank": 5}


@dataclass(frozen=True)
class Method:
    label: str
    name: str
    private: bool
    colour: str
    exchanges: int = 1  # in an iteration
    iterations: int = 100  # of a baseline


PRIVATE = [
    Method("Accelerated", "accelerated", True, "k"),
    Method("AltGDmin", "altgdmin", True, "C0"),
    Method("FactGD", "factgd", True, "C1", 2),
    Method("AltMin, private", "altmin", True, "C2", 10),
]
BASELINES = [
    Method("AltMin, federated, not private", "altmin-federated", False, "C3", iterations=16),
    Method("AltGDmin, central", "altgdmin", False, "C0"),
    Method("FactGD, central", "factgd", False, "C1", 2),
    Method("AltMin, central", "altmin", False, "C2", iterations=16),
    Method("Smooth AltMin, central", "smooth-altmin", False, "C4", iterations=16),
    Method("ProjGD, central", "projgd", False, "C5", iterations=60),
]


def trace(method: Method, problem: Path, rank: int, out: Path, **job: Any) -> Array:
    """A row for each iterate: distance, seconds, iteration, exchanges, MB up, MB in all."""
    if method.private:
        options = EXACT if method.name == "accelerated" else {}
        settings = {"nodes": NODES, "tolerance": 1e-6, "max_rounds": 400} | options | job
        try:
            fit(
                problem / "train.csv",
                out,
                method=method.name,
                rank=rank,
                keep_iterates=True,
                **settings,
            )
        except RuntimeError as error:
            # A method that diverges has failed on this problem, which its iterates show.
            if "exited with 4" not in str(error):
                raise
        out = out / "center"
    else:
        shutil.rmtree(out, ignore_errors=True)
        call(
            "fedmc-baseline",
            problem / "train.csv",
            "--method",
            method.name,
            "--rank",
            rank,
            "--iterations",
            method.iterations,
            "--nodes",
            NODES,
            "--out",
            out,
        )
    truth = true_basis(problem, in_file_order=method.private)
    points, up, both, fitted = [], 0.0, 0.0, 0
    for line in read_lines(out / "rounds.jsonl"):
        up += line["bytes_up"] / 1e6
        both += (line["bytes_up"] + line["bytes_down"]) / 1e6
        iterate = out / "iterates" / f"{line['round']:06}.npy"
        if iterate.exists():
            points.append(
                [
                    subspace_distance(np.load(iterate), truth),
                    line["elapsed_seconds"],
                    fitted / method.exchanges,
                    line["round"],
                    up,
                    both,
                ]
            )
        fitted += line["phase"] == "fit"
    return np.array(points)


def average(traces: list[Array]) -> Array:
    shortest = min(map(len, traces))
    mean: Array = np.mean([points[:shortest] for points in traces], axis=0)
    return mean


def comparison(work: Path, trials: int, plots: Path) -> None:
    figure = Figure(figsize=(13, 8), layout="constrained")
    for rank, axes in zip((10, 20), figure.subplots(2, 3, sharey=True)):
        traces: dict[Method, list[Array]] = {method: [] for method in PRIVATE + BASELINES}
        for seed in range(1, trials + 1):
            problem = generate(work / "problem", rank=rank, seed=seed, **PAPER_SHAPE)
            for method, found in traces.items():
                found.append(trace(method, problem, rank, work / "out"))
        rows: list[list[object]] = []
        for method, found in traces.items():
            points = average(found)
            sends = points[-1, 5] > 0
            for axis, column in zip(axes, (1, 2, 5) if sends else (1, 2)):
                axis.semilogy(
                    points[:, column],
                    points[:, 0],
                    "-" if sends else "--",
                    color=method.colour,
                    label=method.label,
                )
            there = points[points[:, 0] <= GOAL]
            rows.append(
                [
                    method.label,
                    *(
                        [
                            there[0, 1],
                            round(there[0, 2]),
                            *(round(x) if sends else "" for x in there[0, 3:]),
                        ]
                        if len(there)
                        else [f"only {points[-1, 0]:.0e}", "", "", "", ""]
                    ),
                ]
            )
        for axis, label in zip(
            axes, ("seconds", "iterations after the start", "MB sent, up and down")
        ):
            axis.set(xlabel=label, ylim=(1e-12, 10), title=f"r = {rank}")
            axis.grid(alpha=0.3)
        axes[0].set_ylabel("subspace distance")
        print_table(
            [
                f"r = {rank}, to {GOAL:g}",
                "Seconds",
                "Iterations",
                "Exchanges",
                "MB up",
                "MB in all",
            ],
            rows,
        )
    figure.axes[1].legend(fontsize=8)
    figure.suptitle(f"5000 × 10000, p = 0.05, {NODES} nodes, mean of {trials} trials")
    figure.savefig(plots / "paper-comparison.png", dpi=80)


def sweeps(work: Path, trials: int, plots: Path) -> None:
    def rounds_to(goal: float, points: Array) -> float:
        return float(np.append(points[points[:, 0] <= goal, 3], np.inf)[0])

    studies: list[tuple[str, list[float], str, Callable[[list[Array]], float]]] = [
        (
            "p",
            [0.015, 0.02, 0.025, 0.03, 0.05],
            "share that reach 1e-6 in 400 rounds",
            lambda runs: float(np.mean([run[-1, 0] <= 1e-6 for run in runs])),
        ),
        (
            "noise",
            [1e-6, 1e-4, 1e-2, 1e-1],
            "final distance, median",
            lambda runs: float(np.median([run[-1, 0] for run in runs])),
        ),
        (
            "kappa",
            [1, 2, 3, 10, 100],
            "rounds to 1e-8, median, if under 400",
            lambda runs: float(np.median([rounds_to(1e-8, run) for run in runs])),
        ),
    ]
    figure = Figure(figsize=(13, 4), layout="constrained")
    for axis, (knob, values, label, score) in zip(figure.subplots(1, 3), studies):
        rows: list[list[Any]] = []
        for value in values:
            runs: dict[Method, list[Array]] = {method: [] for method in PRIVATE}
            for seed in range(1, trials + 1):
                problem = generate(
                    work / "problem", seed=seed, **(SMALL_SHAPE | {"p": 0.1, knob: value})
                )
                for method, found in runs.items():
                    found.append(trace(method, problem, SMALL_SHAPE["rank"], work / "out", nodes=2))
            rows.append([value, *map(score, runs.values())])
        for column, method in enumerate(PRIVATE, 1):
            axis.plot(
                values,
                [row[column] for row in rows],
                "o-",
                color=method.colour,
                label=method.label,
                alpha=0.8,
            )
        axis.set(
            xlabel=knob,
            ylabel=label,
            xscale="linear" if knob == "p" else "log",
            yscale="log" if knob == "noise" else "linear",
        )
        axis.grid(alpha=0.3)
        print_table([f"{knob}: {label}", *(method.label for method in PRIVATE)], rows)
    figure.axes[1].legend()
    figure.suptitle(f"1000 × 2000, r = 5, p = 0.1 unless swept, {trials} trials")
    figure.savefig(plots / "paper-sweeps.png", dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--plots", type=Path, default=ROOT / "docs" / "images")
    parser.add_argument("--only", choices=["comparison", "sweeps"])
    arguments = parser.parse_args()
    arguments.plots.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as work:
        for part in (comparison, sweeps):
            if arguments.only in (None, part.__name__):
                part(Path(work), arguments.trials, arguments.plots)


if __name__ == "__main__":
    main()
