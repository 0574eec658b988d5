#!/usr/bin/python3
"""Exact recovery of hard generated problems, over many seeds."""

import argparse
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

from harness import EXACT, evaluate, fit, generate, print_table

SHAPE = {"rows": 1000, "columns": 2000, "rank": 5, "p": 0.1}
HARDSHIPS: list[dict[str, Any]] = [{"kappa": 100}, {"p": 0.02}]
JOBS: list[dict[str, Any]] = [{}, {"lambda": 0}, {"rank": 5, "lambda": 0}, {"rank": 5} | EXACT]


def fewest_entries_in_a_column(problem: Path) -> int:
    lines = (problem / "train.csv").read_text().splitlines()[1:]
    return min(Counter(line.split(",")[1] for line in lines).values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(1, parser.parse_args().seeds + 1)
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as work:
        out = Path(work) / "out"
        for hardship in HARDSHIPS:
            problems = [generate(Path(work) / str(s), seed=s, **SHAPE | hardship) for s in seeds]
            for job in JOBS:
                rounds, errors, misses = [], [], []
                for seed, problem in zip(seeds, problems):
                    rounds.append(fit(problem / "train.csv", out, **job)["rounds"])
                    error = evaluate(out, problem / "test.csv")["relative_error"]
                    if error <= 1e-6:
                        errors.append(error)
                    else:
                        fewest = fewest_entries_in_a_column(problem)
                        misses.append(f"seed {seed}: {error:.0e}, a column has {fewest} entries")
                worst = max(errors, default="")
                rows.append([hardship, job, len(errors), worst, median(rounds), "; ".join(misses)])
    print_table(["Problem", "Job", "Reach 1e-6", "Their worst", "Median rounds", "Misses"], rows)


if __name__ == "__main__":
    main()
