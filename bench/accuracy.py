#!/usr/bin/python3
"""`fedmc run` with no options, beside cmfrec at the best of 45 settings on the test file."""

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np

from cmfrec import Cmfrec, Entries
from harness import clip_to_range_of, evaluate, fit, print_table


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+", help="folders with train.csv and test.csv")
    parser.add_argument("--cmfrec", type=Path, help="an already-built libcmfrec.so")
    arguments = parser.parse_args()
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as work:
        out = Path(work) / "out"
        for folder in arguments.sets:
            summary = fit(folder / "train.csv", out)
            rmse = evaluate(out, folder / "test.csv", clip=clip_to_range_of(folder / "train.csv"))[
                "rmse"
            ]
            peer = f"{tuned_rmse(Cmfrec(arguments.cmfrec), folder):.5g}" if arguments.cmfrec else ""
            rows.append(
                [
                    folder.name,
                    f"{rmse:.5g}",
                    peer,
                    summary["rank"],
                    summary["lambda"],
                    summary["rounds"],
                    summary["fit_seconds"],
                ]
            )
    print_table(["Set", "fedmc", "cmfrec", "Rank", "λ", "Rounds", "Seconds"], rows)


if __name__ == "__main__":
    main()
