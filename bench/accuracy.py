#!/usr/bin/python3
"""`fedmc run` with no options, beside cmfrec at the best of 45 settings on the test file."""

import argparse
import csv
import io
import itertools
import random
import tempfile
from pathlib import Path

import numpy as np

from cmfrec import Cmfrec, Entries
from harness import call, clip_to_range_of, evaluate, fit, print_table


def tuned_rmse(peer: Cmfrec, folder: Path) -> float:
    train = Entries(folder / "train.csv")
    test = Entries(folder / "test.csv", train)
    errors = []
    for rank, ridge in itertools.product((5, 10, 20), np.geomspace(0.3, 60, 15)):
        predictions = peer.fit(
            train, test, rank, ridge, 40, biases=True, cholesky=False, threads=1
        )[1]
        clipped = np.clip(predictions, train.values.min(), train.values.max())
        errors.append(np.sqrt(np.mean((clipped - test.values) ** 2)))
    return float(min(errors))


def test_rmse(model: Path, folder: Path) -> float:
    clip = clip_to_range_of(folder / "train.csv")
    return float(evaluate(model, folder / "test.csv", clip=clip)["rmse"])


def interval_quality(model: Path, test: Path) -> tuple[float, float]:
    """The share of a row,column,value file that 90% intervals cover, and the RMSE of their widest
    fifth over that of their narrowest."""
    lines = list(csv.reader(io.StringIO(call("fedmc", "predict", model, test, "--interval=0.9"))))
    value, low, high = (np.array([float(line[i]) for line in lines[1:]]) for i in (2, 4, 5))
    truth = np.loadtxt(test, delimiter=",", skiprows=1, usecols=2)
    fifths = np.array_split((value - truth)[np.argsort(high - low)] ** 2, 5)
    covered = (low <= truth) & (truth <= high)
    return float(covered.mean()), float(np.sqrt(fifths[-1].mean() / fifths[0].mean()))


def warm_start(folder: Path, work: Path, cold_rmse: float) -> list[object]:
    """From a run that lacked one row in 50, and 3% of the other entries."""
    header, *lines = (folder / "train.csv").read_text().splitlines(True)
    chance = random.Random(1)
    rows = sorted({line.split(",")[0] for line in lines})
    new = set(chance.sample(rows, len(rows) // 50 + 1))
    kept = (line for line in lines if line.split(",")[0] not in new and chance.random() < 0.97)
    (work / "earlier.csv").write_text(header + "".join(kept))
    fit(work / "earlier.csv", work / "earlier")
    rounds = fit(folder / "train.csv", work / "warm", warm_start=work / "earlier")["rounds"]
    return [rounds, f"{test_rmse(work / 'warm', folder) / cold_rmse - 1:+.2%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+", help="folders with train.csv and test.csv")
    parser.add_argument("--cmfrec", type=Path, help="an already-built libcmfrec.so")
    parser.add_argument("--warm", action="store_true", help="also measure a warm start")
    arguments = parser.parse_args()
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as work:
        out = Path(work) / "out"
        for folder in arguments.sets:
            summary = fit(folder / "train.csv", out)
            rmse = test_rmse(out, folder)
            peer = f"{tuned_rmse(Cmfrec(arguments.cmfrec), folder):.5g}" if arguments.cmfrec else ""
            rows.append(
                [
                    folder.name,
                    f"{rmse:.5g}",
                    peer,
                    summary["scale"],
                    summary["rank"],
                    summary["lambda"],
                    summary["rounds"],
                    summary["fit_seconds"],
                    (summary["bytes_up"] + summary["bytes_down"]) / len(summary["nodes"]) / 1e6,
                    "{:.1%}; {:.2g}".format(*interval_quality(out, folder / "test.csv")),
                    *(warm_start(folder, Path(work), rmse) if arguments.warm else []),
                ]
            )
    titles = ["Set", "fedmc", "cmfrec", "Scale", "Rank", "λ", "Rounds", "Seconds", "MB a node"]
    titles.append("Intervals: covered; widest over narrowest")
    print_table(titles + ["Warm: rounds", "Against cold"] * arguments.warm, rows)


if __name__ == "__main__":
    main()
