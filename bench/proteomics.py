#!/usr/bin/python3
"""Several labs' protein intensities, with a tenth of the measured cells hidden: the RMSE in log2.

To compare releases, run it under each one's $FEDMC_BUILD_DIR."""

import argparse
import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from harness import call, print_table


def error(labs: list[pd.DataFrame], work: Path, transposed: bool) -> float:
    rng = np.random.default_rng(0)
    given = [lab.mask(rng.random(lab.shape) < 0.1) for lab in labs]
    files = [work / f"lab{i}.csv" for i in range(len(labs))]
    for table, file in zip(given, files):
        (table.T if transposed else table).to_csv(file, index_label="id")
    way = ["--transpose"] * transposed
    call("fedmc", "run", *files, *way, "--quiet", "--out", work / "out")
    squares = []
    for lab, table, file in zip(labs, given, files):
        text = call("fedmc", "complete", work / "out" / "nodes" / file.stem)
        filled = pd.read_csv(io.StringIO(text), index_col=0)
        errors = (filled.T if transposed else filled).loc[lab.index, lab.columns] - lab
        squares.append(errors.where(table.isna()).stack() ** 2)
    return float(np.sqrt(pd.concat(squares).mean()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="TSV, with a line for each protein")
    labs = [pd.read_csv(path, sep="\t", index_col=0) for path in parser.parse_args().files]
    labs = [np.log2(lab.where(lab > 0)).add_prefix(f"{i}-") for i, lab in enumerate(labs)]
    common = sorted(set.intersection(*(set(lab.dropna(how="all").index) for lab in labs)))
    rows: list[list[object]] = []
    for count in (50, 800):
        rows.append([count])
        for transposed in (False, True):
            with tempfile.TemporaryDirectory() as folder:
                some = [lab.loc[common[:count]] for lab in labs]
                rows[-1].append(f"{error(some, Path(folder), transposed):.4f}")
    print_table(["Proteins", "A line for each protein", "With --transpose"], rows)


if __name__ == "__main__":
    main()
