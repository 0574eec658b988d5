#!/usr/bin/python3
"""Times fedmc beside its peers. The contenders take turns, and each figure is a median."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any, Callable

import numpy as np

from cmfrec import Cmfrec, Entries, best_openblas_environment
from harness import (
    BIN,
    EXACT,
    PAPER_SHAPE,
    call,
    clip_to_range_of,
    evaluate,
    fit,
    generate,
    print_table,
    read_lines,
)


# It stops at an error of 5e-10 on the observed entries.
EXACT_TOLERANCE = 5e-4


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class Race:
    def __init__(self, arguments: argparse.Namespace, work: Path) -> None:
        self.arguments = arguments
        self.work = work
        self.out = work / "out"
        self.rows: list[list[object]] = []

    def problem(self, rank: int) -> Path:
        folder = self.work / f"rank{rank}"
        return folder if folder.exists() else generate(folder, rank=rank, **PAPER_SHAPE)

    def medians(self, *contenders: Callable[[], float]) -> list[float]:
        laps = [[run() for run in contenders] for _ in range(self.arguments.repeats)]
        return [median(times) for times in zip(*laps)]

    def record(self, work: str, ours: float, theirs: float, note: str = "") -> None:
        self.rows.append([work, ours, theirs, ours / theirs, note])

    def file_to_model(self, run: Callable[[], object]) -> float:
        shutil.rmtree(self.out, ignore_errors=True)
        return timed(run)

    def fit_exact(self, rank: int, **options: Any) -> Any:
        return fit(
            self.problem(rank) / "train.csv",
            self.out,
            rank=rank,
            tolerance=EXACT_TOLERANCE,
            **EXACT,
            **options,
        )

    def kernel(self) -> None:
        report = json.loads(
            call(
                "fedmc-kernel-bench",
                "--benchmark_format=json",
                "--benchmark_enable_random_interleaving=true",
                "--benchmark_min_time=0.3",
                f"--benchmark_repetitions={max(self.arguments.repeats, 2)}",
            )
        )
        runs = {
            run["run_name"]: run
            for run in report["benchmarks"]
            if run.get("aggregate_name") == "median"
        }
        peak = runs["Dgemm"]["flops"]
        print_table(
            [
                "Rank",
                "Kernel, ms",
                "Plain Eigen, ms",
                "Speed-up",
                f"Share of DGEMM ({peak / 1e9:.0f} Gflop/s)",
            ],
            [
                [
                    rank,
                    fused["real_time"],
                    plain["real_time"],
                    fused["flops"] / plain["flops"],
                    f"{fused['flops'] / peak:.0%}",
                ]
                for rank in (10, 20, 50)
                for fused, plain in [(runs[f"Fused/{rank}"], runs[f"Reference/{rank}"])]
            ],
        )

    def cmfrec(self) -> None:
        peer = Cmfrec(self.arguments.cmfrec)
        for rank, iterations in ((10, 13), (20, 17)):
            train = Entries(self.problem(rank) / "train.csv")
            test = Entries(self.problem(rank) / "test.csv", train)
            errors = []

            def run_peer() -> float:
                seconds, predictions = peer.fit(
                    train, test, rank, 1e-12, iterations, biases=False, cholesky=True, threads=2
                )
                errors.append(
                    np.linalg.norm(predictions - test.values) / np.linalg.norm(test.values)
                )
                return seconds

            ours, theirs = self.medians(
                lambda: float(self.fit_exact(rank)["fit_seconds"]), run_peer
            )
            error = evaluate(self.out, self.problem(rank) / "test.csv")["relative_error"]
            self.record(
                f"fit, r = {rank}: cmfrec", ours, theirs, f"errors {error:.0e}, {errors[-1]:.0e}"
            )

    def for_libmf(self, folder: Path) -> tuple[Path, Path]:
        """LIBMF needs numbers from 0 for ids. Making them is not timed."""
        train = Entries(folder / "train.csv")
        paths = self.work / "libmf.train", self.work / "libmf.test"
        for path, entries in zip(paths, (train, Entries(folder / "test.csv", train))):
            cells = zip(entries.rows.tolist(), entries.columns.tolist(), entries.values.tolist())
            path.write_text(
                "".join(f"{j} {k} {value}\n" for j, k, value in cells if min(j, k) >= 0)
            )
        return paths

    def libmf_train(self, train: Path, options: str) -> float:
        command = [
            self.arguments.libmf / "mf-train",
            "-s",
            "2",
            "--quiet",
            *options.split(),
            train,
            self.work / "libmf.model",
        ]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True))

    def libmf(self) -> None:
        train = self.for_libmf(self.problem(10))[0]
        ours, theirs = self.medians(
            lambda: self.file_to_model(lambda: self.fit_exact(10)),
            lambda: self.libmf_train(train, "-k 10 -l2 0 -t 20"),
        )
        self.record("file to model, r = 10: LIBMF", ours, theirs)

    def ratings(self) -> None:
        folder = self.arguments.ratings
        train, test = self.for_libmf(folder)
        clip = clip_to_range_of(folder / "train.csv")
        truth = np.loadtxt(test, usecols=2)

        def libmf_rmse(options: str) -> float:
            self.libmf_train(train, options)
            subprocess.run(
                [
                    self.arguments.libmf / "mf-predict",
                    test,
                    self.work / "libmf.model",
                    self.work / "libmf.out",
                ],
                check=True,
                capture_output=True,
            )
            low, high = map(float, clip.split(","))
            return float(
                np.sqrt(np.mean((np.loadtxt(self.work / "libmf.out").clip(low, high) - truth) ** 2))
            )

        grid = [f"-k {k} -l2 {l2} -t 20" for k in (8, 16, 32) for l2 in (0.1, 0.2, 0.4, 0.8)]
        best_rmse, best = min((libmf_rmse(options), options) for options in grid)
        job = json.loads(self.arguments.ratings_job)
        ours, theirs = self.medians(
            lambda: self.file_to_model(lambda: fit(folder / "train.csv", self.out, **job)),
            lambda: self.libmf_train(train, best),
        )
        rmse = evaluate(self.out, folder / "test.csv", clip=clip)["rmse"]
        self.record(
            f"file to model, {folder.name}: LIBMF {best}",
            ours,
            theirs,
            f"RMSE {rmse:.4f}, {best_rmse:.4f}",
        )

    def untuned(self) -> None:
        folder = self.arguments.untuned
        train = self.for_libmf(folder)[0]
        ours, theirs = self.medians(
            lambda: self.file_to_model(lambda: fit(folder / "train.csv", self.out)),
            lambda: self.libmf_train(train, "-k 16 -l2 0.05 -t 20"),
        )
        clip = clip_to_range_of(folder / "train.csv")
        rmse = evaluate(self.out, folder / "test.csv", clip=clip)["rmse"]
        self.record(f"no options, {folder.name}: LIBMF", ours, theirs, f"RMSE {rmse:.4f}")

    def nodes(self) -> None:
        def round_seconds(nodes: int) -> float:
            self.fit_exact(10, nodes=nodes)
            ends = [
                line["elapsed_seconds"]
                for line in read_lines(self.out / "center" / "rounds.jsonl")
                if line["phase"] == "fit"
            ]
            return float(np.median(np.diff(ends)))

        ten, two = self.medians(lambda: round_seconds(10), lambda: round_seconds(2))
        self.record("a round on 10 nodes: on 2", ten, two)

    def release(self) -> None:
        def fit_seconds(programs: Path, data: Path, **options: Any) -> float:
            return float(fit(data, self.out, programs, **options)["fit_seconds"])

        earlier = self.arguments.release
        for rank in (10, 20):
            train = self.problem(rank) / "train.csv"
            job = EXACT | {"rank": rank, "tolerance": EXACT_TOLERANCE}
            theirs, ours = self.medians(
                lambda: fit_seconds(earlier, train, **job), lambda: fit_seconds(BIN, train, **job)
            )
            error = evaluate(self.out, train.with_name("test.csv"))["relative_error"]
            self.record(f"fit, r = {rank}: release 1.0.0", ours, theirs, f"error {error:.0e}")
        noisy = generate(self.work / "noisy", rows=20000, columns=2000, rank=5, p=0.05, noise=0.3)
        errors = {}

        def untuned(programs: Path) -> float:
            seconds = self.file_to_model(lambda: fit(noisy / "train.csv", self.out, programs))
            errors[programs] = evaluate(self.out, noisy / "test.csv")["rmse"]
            return seconds

        ours, theirs = self.medians(lambda: untuned(BIN), lambda: untuned(earlier))
        note = f"RMSE {errors[BIN]:.4f}, {errors[earlier]:.4f}"
        self.record("no options, file to model, noisy: release 1.0.0", ours, theirs, note)

    def previous(self) -> None:
        """A change that alters no result should cost no time."""
        exact = EXACT | {"rank": 10, "tolerance": EXACT_TOLERANCE}
        jobs = {"r = 10": (self.problem(10), exact)}
        if self.arguments.untuned:
            jobs["no options"] = (self.arguments.untuned, {})
        for name, (folder, options) in jobs.items():

            def seconds(programs: Path) -> float:
                train = folder / "train.csv"
                return self.file_to_model(lambda: fit(train, self.out, programs, **options))

            ours, theirs = self.medians(
                lambda: seconds(BIN), lambda: seconds(self.arguments.previous)
            )
            self.record(f"file to model, {name}: the previous release", ours, theirs)

    def masking(self) -> None:
        for nodes in (3, 10, 64):
            on, off = self.medians(
                lambda: float(self.fit_exact(10, nodes=nodes)["fit_seconds"]),
                lambda: float(
                    self.fit_exact(10, nodes=nodes, secure_aggregation="off")["fit_seconds"]
                ),
            )
            self.record(f"fit, masked, {nodes} nodes: unmasked", on, off)


def main() -> None:
    if (environment := best_openblas_environment()) != dict(os.environ):
        os.execve(sys.executable, [sys.executable, *sys.argv], environment)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cmfrec", type=Path, help="an already-built libcmfrec.so")
    parser.add_argument("--libmf", type=Path, help="a folder with mf-train and mf-predict")
    parser.add_argument("--release", type=Path, help="the programs of release 1.0.0")
    parser.add_argument("--previous", type=Path, help="those of the previous release")
    parser.add_argument("--ratings", type=Path, help="a folder with train.csv and test.csv")
    parser.add_argument(
        "--ratings-job", default='{"rank": 15, "lambda": 60}', help="fedmc's options for it"
    )
    parser.add_argument("--untuned", type=Path, help="such a folder, to fit with no options")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument(
        "--only",
        nargs="+",
        help="some of: kernel release previous cmfrec libmf ratings untuned nodes masking",
    )
    arguments = parser.parse_args()
    possible = {
        "kernel": True,
        "release": arguments.release,
        "previous": arguments.previous,
        "cmfrec": arguments.cmfrec,
        "libmf": arguments.libmf,
        "ratings": arguments.libmf and arguments.ratings,
        "untuned": arguments.libmf and arguments.untuned,
        "nodes": True,
        "masking": True,
    }
    with tempfile.TemporaryDirectory() as work:
        race = Race(arguments, Path(work))
        for name in arguments.only or possible:
            if possible[name]:
                getattr(race, name)()
            else:
                print(f"skipping {name}: its peer or data was not given", file=sys.stderr)
        print_table(["Work: against", "fedmc, s", "Other, s", "Ratio", "fedmc, other"], race.rows)


if __name__ == "__main__":
    main()
