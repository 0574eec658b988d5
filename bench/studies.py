#!/usr/bin/python3
"""Four sites' tables under `fedmc run --transpose`, beside forests and beside each site alone.

A fifth of the cells is hidden. Errors are RMSEs in each variable's pooled standard deviations."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import study_tables as study
from harness import print_table
from tables import read_numbers


def each_alone(table: pd.DataFrame, work: Path, *options: object) -> pd.DataFrame:
    sites = [own for _, own in table.groupby(level="site", sort=False)]
    fills = [study.completed(study.run_sites(own, work, *options), own) for own in sites]
    return pd.concat(fills).loc[table.index]


def pooled(table: pd.DataFrame, work: Path, *options: object) -> pd.DataFrame:
    """One node has every record, and does not know its site."""
    one = study.at_sites(table, 1)
    return study.completed(study.run_sites(one, work, *options), one).set_axis(table.index, axis=0)


def forests_alone(table: pd.DataFrame) -> pd.DataFrame:
    sites = [study.forest(own) for _, own in table.groupby(level="site")]
    return pd.concat(sites).loc[table.index]


def compare_tables(files: list[Path], work: Path, with_forests: bool) -> None:
    rows: list[list[object]] = []
    ratios = []
    for path in files:
        truth = study.at_sites(pd.DataFrame(read_numbers(path)).add_prefix("v"))
        table = study.hide(truth)
        errors, seconds = [], []
        for choice in ("auto", "off"):
            start = time.monotonic()
            model = study.run_sites(table, work, "--mixture", choice)
            seconds.append(time.monotonic() - start)
            errors.append(study.rmse(study.completed(model, table), truth, table))
        rows.append([path.stem, "{} × {}".format(*truth.shape), *errors, seconds[0] / seconds[1]])
        if with_forests:
            ratios.append(errors[0] / study.rmse(study.forest(table), truth, table))
            rows[-1] += [ratios[-1], errors[0] / study.rmse(forests_alone(table), truth, table)]
    titles = ["Table", "Size", "fedmc", "With --mixture off", "Time against that"]
    print_table(titles + ["Against a pooled forest", "Against each site's"] * with_forests, rows)
    if ratios:
        print(f"\nGeometric mean against the pooled forest: {np.exp(np.log(ratios).mean()):.3f}")


def compare_heart(folder: Path, work: Path, with_forests: bool) -> None:
    truth = study.read_heart(folder)
    numbers, nominals = truth[study.HEART_NUMBERS], truth[study.HEART_NOMINALS]
    codebook = work.parent / "codebook.csv"
    codebook.write_text(study.HEART_CODEBOOK)
    scores: dict[str, list[tuple[float, float]]] = {}
    cells = []
    for seed in range(3):
        table = study.hide(truth, seed)
        ways: dict[str, list[object]] = {
            "no options": [],
            "--types auto": ["--types=auto"],
            "a codebook": ["--codebook", codebook],
        }
        fills = {
            name: study.completed(study.run_sites(table, work, *options), table)
            for name, options in ways.items()
        }
        fills["each alone"] = each_alone(table, work, *ways["a codebook"])
        fills["pooled"] = pooled(table, work, *ways["a codebook"])
        if with_forests:
            fills["a pooled forest"] = study.forest(table, study.HEART_NOMINALS)
        for name, filled in fills.items():
            pair = study.rmse(filled, numbers, table), study.share_wrong(filled, nominals, table)
            scores.setdefault(name, []).append(pair)
        fits = {"Alone": "each alone", "Federated": "a codebook", "Pooled": "pooled"}
        squares = {
            fit: study.squared_errors(fills[way], numbers, table).stack()
            for fit, way in fits.items()
        }
        cells.append(pd.DataFrame(squares))
    means = [[name, *map(float, np.mean(pairs, axis=0))] for name, pairs in scores.items()]
    print_table(["Heart", "Numeric RMSE", "Wrong nominal values"], means)
    rows: list[list[object]] = []
    for site, own in pd.concat(cells).groupby(level="site"):
        lead = own["Federated"] - own["Alone"]
        rows.append([site, *map(float, np.sqrt(own.mean())), float(lead.mean()), float(lead.sem())])
    print_table(["Site", *fits, "Squared error, federated less alone", "Its standard error"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", help="tables, as CSV with no gaps")
    parser.add_argument("--heart", type=Path, help="the folder of the four hospitals' files")
    parser.add_argument("--no-forests", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder) / "run"
        if arguments.heart:
            compare_heart(arguments.heart, work, not arguments.no_forests)
        if arguments.files:
            compare_tables(arguments.files, work, not arguments.no_forests)


if __name__ == "__main__":
    main()
