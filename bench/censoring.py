#!/usr/bin/python3
"""The fills of values below a detection limit, beside the usual stand-in, the limit over √2.

The lowest fifth of one variable is censored, in each table's first two that are positive and have
over 50 different values. Four sites have the records. Errors are RMSEs in standard deviations."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import study_tables as study
from harness import print_table
from tables import read_numbers


def compare(truth: pd.DataFrame, name: str, work: Path) -> list[object]:
    limit = float(truth[name].quantile(0.2, interpolation="nearest"))
    low = truth[name] < limit
    table = truth.assign(**{name: truth[name].astype(object).mask(low, f"<{limit}")})
    fills = study.completed(study.run_sites(table, work), table)[name][low]
    errors = [
        float(np.sqrt(np.mean((guess - truth[name][low]) ** 2)) / truth[name].std())
        for guess in (fills, limit / np.sqrt(2))
    ]
    return [name, int(low.sum()), int((fills >= limit).sum()), *errors, errors[0] / errors[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="tables, as CSV with no gaps")
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        for path in parser.parse_args().files:
            truth = study.at_sites(pd.DataFrame(read_numbers(path)).add_prefix("v"))
            for name in truth.columns[(truth.min() > 0) & (truth.nunique() > 50)][:2]:
                rows.append([path.stem, *compare(truth, name, Path(folder) / "run")])
    titles = ["Table", "Variable", "Censored", "Wrong side", "fedmc", "Limit over √2", "Ratio"]
    print_table(titles, rows)


if __name__ == "__main__":
    main()
