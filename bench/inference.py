#!/usr/bin/python3
"""Whether estimates from `complete --draws` are unbiased, and their 95% intervals cover the truth.

Four sites have 150 patients each. One predictor is missing at random in 40% of them, more often the
higher the outcome. Every analysis has a term for each site. mice sees the pooled table."""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import study_tables as study
from harness import Array, print_table

SITES, PATIENTS, DRAWS = 4, 150, 20
# For each quantity, its estimate and that estimate's variance.
Estimates = dict[str, tuple[float, float]]

MICE = """
data <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE, na.strings = "")
if ("ill" %in% names(data)) data$ill <- factor(data$ill)
imputed <- mice::mice(data, m = 20, maxit = 1, printFlag = FALSE, seed = 1,
                      defaultMethod = c("norm", "logreg", "polyreg", "polr"))
write.csv(mice::complete(imputed, "long"), commandArgs(TRUE)[1], row.names = FALSE)
"""


def sites_of(table: pd.DataFrame) -> Array:
    dummies: Array = np.eye(SITES)[np.arange(len(table)) % SITES]
    return dummies


def levels_of_sites(shift: float) -> Array:
    """Their standard deviation is `shift`."""
    levels: Array = shift * np.array([-1.342, 0.447, -0.447, 1.342])
    return np.tile(levels, PATIENTS)


def missing_at_random(driver: Array, rng: np.random.Generator) -> Array:
    """About 40% of the lines."""
    driver = (driver - driver.mean()) / driver.std()
    chosen: Array = rng.random(len(driver)) < expit(1.2 * driver - 0.53)
    return chosen


def linear_study(shift: float, rng: np.random.Generator) -> pd.DataFrame:
    age, own, noise = rng.standard_normal((3, SITES * PATIENTS))
    marker = 0.6 * age + 0.8 * own
    outcome = 0.5 * marker + 0.3 * age + 0.8 * noise
    gaps, levels = missing_at_random(outcome, rng), levels_of_sites(shift)
    fields = {"age": age, "marker": np.where(gaps, np.nan, marker + levels), "outcome": outcome}
    return pd.DataFrame(fields).assign(outcome=outcome + np.roll(levels, 1))


def linear_estimates(table: pd.DataFrame) -> Estimates:
    sites = sites_of(table)
    design = np.column_stack([table["marker"], table["age"], sites])
    weights, squares = np.linalg.lstsq(design, table["outcome"], rcond=None)[:2]
    noise = squares[0] / (len(table) - design.shape[1])
    freedom = len(table) - SITES
    spread = np.linalg.lstsq(sites, table["marker"], rcond=None)[1][0] / freedom
    return {
        "slope": (weights[0], noise * np.linalg.inv(design.T @ design)[0, 0]),
        "variance": (spread, 2 * spread**2 / freedom),
    }


def logistic_study(shift: float, rng: np.random.Generator) -> pd.DataFrame:
    age, levels = rng.standard_normal(SITES * PATIENTS), levels_of_sites(shift)
    habit = np.argmax(np.outer(age, [0, 0.5, -0.4]) + rng.gumbel(size=(len(age), 3)), axis=1)
    risk = np.array([0, 0.5, 1])[habit] + 0.5 * age - 0.6 + 0.5 * np.roll(levels, 1)
    ill = rng.random(len(age)) < expit(risk)
    words = pd.Series(np.array(["never", "former", "current"])[habit])
    words = words.mask(missing_at_random(ill + 0.3 * age, rng))
    return pd.DataFrame({"age": age + levels, "smoking": words, "ill": np.where(ill, "yes", "no")})


def logistic_estimates(table: pd.DataFrame) -> Estimates:
    levels = [table["smoking"] == level for level in ("current", "former")]
    design = np.column_stack([*levels, table["age"], sites_of(table)]).astype(float)
    weights = np.zeros(design.shape[1])
    for _ in range(8):
        risk = expit(design @ weights)
        covariance = np.linalg.inv(design.T @ (design * (risk * (1 - risk))[:, None]))
        weights += covariance @ design.T @ ((table["ill"] == "yes").to_numpy() - risk)
    return {"log odds ratio": (weights[0], covariance[0, 0])}


@dataclass(frozen=True)
class Design:
    make: Callable[[float, np.random.Generator], pd.DataFrame]
    estimate: Callable[[pd.DataFrame], Estimates]


DESIGNS = {
    "linear": Design(linear_study, linear_estimates),
    "logistic": Design(logistic_study, logistic_estimates),
}
TRUTH = {"slope": 0.5, "variance": 1.0, "log odds ratio": 1.0}


def pool(each: list[tuple[float, float]], truth: float) -> tuple[float, bool]:
    """By Rubin's rules: the estimate, and whether its 95% interval covers `truth`."""
    estimates, variances = np.array(each).T
    between = (1 + 1 / len(each)) * estimates.var(ddof=1) if len(each) > 1 else 0
    total = variances.mean() + between
    freedom = (len(each) - 1) * (total / between) ** 2 if between > 0 else np.inf
    error = abs(estimates.mean() - truth)
    return estimates.mean(), bool(error <= stats.t.ppf(0.975, freedom) * np.sqrt(total))


def by_mice(table: pd.DataFrame, work: Path) -> list[pd.DataFrame]:
    path = work / "pooled.csv"
    table.reset_index("site").to_csv(path, index=False)
    subprocess.run(["Rscript", "-e", MICE, path], check=True, capture_output=True)
    return [own for _, own in pd.read_csv(path).groupby(".imp")]


def replicate(
    name: str, shift: float, seed: int, with_mice: bool
) -> dict[tuple[str, str], tuple[float, bool]]:
    """For each quantity and way of filling, what `pool` gives."""
    design = DESIGNS[name]
    table = study.at_sites(design.make(shift, np.random.default_rng(seed)), SITES)
    ids = [f"{site}-{line}" for site, line in table.index]
    with tempfile.TemporaryDirectory() as folder:
        # The local stage has no part in draws, and would double the time.
        model = study.run_sites(table, Path(folder) / "run", "--threads=1", "--local=off")
        ways = {
            "--draws 20": [own.set_index("id").loc[ids] for own in study.drawn(model, DRAWS)],
            "a single fill": [study.completed(model, table)],
        }
        if with_mice:
            ways["mice"] = by_mice(table, Path(folder))
    found = {}
    for way, tables in ways.items():
        each = [design.estimate(own) for own in tables]
        for quantity in each[0]:
            found[quantity, way] = pool([own[quantity] for own in each], TRUTH[quantity])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", choices=DESIGNS, help="one kind of study")
    parser.add_argument("--no-mice", action="store_true", help="it needs r-cran-mice and nnet")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.replications)
    titles = ["Quantity", "Sites' shift in SD", "Filled by", "Bias", "Coverage"]
    with ProcessPoolExecutor() as workers:
        for name in [arguments.only] if arguments.only else DESIGNS:
            rows: list[list[object]] = []
            for shift in (0, 1):
                jobs = [(name, shift, seed, not arguments.no_mice) for seed in seeds]
                results = list(workers.map(replicate, *zip(*jobs)))
                for quantity, way in sorted(results[0]):
                    estimates, covered = np.array([own[quantity, way] for own in results]).T
                    errors = estimates / TRUTH[quantity] - 1
                    bias = f"{errors.mean():+.1%} ± {stats.sem(errors):.1%}"
                    rows.append([quantity, shift, way, bias, f"{covered.mean():.1%}"])
            print_table(titles, rows)


if __name__ == "__main__":
    main()
