"""Scores each column from what `fedmc predict` and `fedmc recommend` print, and compares fits."""

import io
import operator
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

import numpy as np
import pandas as pd

from harness import Array, call, flags, print_table
from parties import Party, Trial

RESAMPLES = 2000

Hits = dict[str, set[str]]  # rows, by column
Lists = dict[str, list[str]]  # the best rows in order, by column


@dataclass
class Scores:
    """A sum and a count for each column. The score is a mean, or for squared errors its root."""

    sums: Array
    counts: Array
    squared: bool = False

    def score(self, columns: Any = slice(None)) -> float:
        mean = float(self.sums[columns].sum() / self.counts[columns].sum())
        return float(np.sqrt(mean)) if self.squared else mean


def joined(parts: list[Scores]) -> Scores:
    sums, counts = [part.sums for part in parts], [part.counts for part in parts]
    return Scores(np.concatenate(sums), np.concatenate(counts), parts[0].squared)


def paired_interval(a: Scores, b: Scores, compare: Callable[[float, float], float]) -> Array:
    """95%, by a bootstrap that draws the same columns for both."""
    random, count = np.random.default_rng(0), len(a.sums)
    draws = (random.integers(count, size=count) for _ in range(RESAMPLES))
    found = [compare(a.score(columns), b.score(columns)) for columns in draws]
    return np.asarray(np.percentile(found, [2.5, 97.5]))


def query(command: str, *arguments: object) -> pd.DataFrame:
    text = call("fedmc", command, *arguments)
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def squared_errors(trial: Trial, party: Party, model: Path, clip: tuple[float, float]) -> Scores:
    if party.test.empty:
        return Scores(np.zeros(0), np.zeros(0), squared=True)
    answers = query("predict", model, trial.query_file(party))
    ids = ["row", "column"]
    if not np.array_equal(answers[ids], party.test[ids]):
        raise RuntimeError(f"the answers of {model} are not in the order of the queries")
    predictions = answers["prediction"].to_numpy(float).clip(*clip)
    squares = (predictions - party.test["value"].to_numpy()) ** 2
    columns = pd.factorize(party.test["column"])[0]
    sums, counts = np.bincount(columns, squares), np.bincount(columns)
    return Scores(sums.astype(float), counts.astype(float), squared=True)


def recommended(model: Path, **options: Any) -> Lists:
    lines = query("recommend", model, "--all", *flags(options)).astype({"rank": int})
    return dict(lines.sort_values("rank").groupby("column")["row"].agg(list))


def hits_of(party: Party, candidates: set[str], repeats: bool = False) -> Hits:
    """Of the columns that the party trained on, those that have a hit."""
    held = party.train.groupby("column")["row"].agg(set).to_dict()
    hits = {
        column: rows & candidates if repeats else (rows & candidates) - held[column]
        for column, rows in party.test.groupby("column")["row"].agg(set).items()
        if column in held
    }
    return {column: rows for column, rows in hits.items() if rows}


@dataclass
class ListMetric:
    name: str
    top: int
    of_list: Callable[[Array, int], float]  # from a 0 or 1 for each place, and the count of hits

    def scores(self, lists: Lists, hits: Hits) -> Scores:
        """A column that has no list scores 0."""
        found = np.zeros((len(hits), self.top))
        for marks, (column, rows) in zip(found, hits.items()):
            listed = lists.get(column, [])[: self.top]
            marks[: len(listed)] = [row in rows for row in listed]
        sums = [self.of_list(marks, len(rows)) for marks, rows in zip(found, hits.values())]
        return Scores(np.array(sums), np.ones(len(hits)))


def ndcg(marks: Array, hits: int) -> float:
    discounts = 1 / np.log2(np.arange(len(marks)) + 2)
    return float(marks @ discounts / discounts[:hits].sum())


NDCG = ListMetric("NDCG@10", 10, ndcg)
RECALL = ListMetric("Recall@20", 20, lambda marks, hits: float(marks.sum() / hits))

# For each party in turn. Text says why a party has no scores.
Results = list[Scores | str]


def score_fits(trial: Trial, score: Callable[[Party, Path], Scores | str]) -> dict[str, Results]:
    """`score` is given a party and the folder of the node that serves it."""
    return {
        fit: [score(party, models[party.name]) for party in trial.parties]
        for fit, models in trial.models.items()
    }


def print_comparison(
    title: str, parties: list[Party], results: dict[str, Results], as_ratio: bool = False
) -> None:
    """A line for each party and one for all, with a field for each of `results`."""

    def over_all(each: Results) -> Scores | str:
        scored = [scores for scores in each if isinstance(scores, Scores)]
        reasons = [why for why in each if isinstance(why, str)]
        return reasons[0] if reasons else joined(scored)

    def shown(scores: Scores | str) -> str:
        if isinstance(scores, str):
            return scores
        return f"{scores.score():.4f}" if len(scores.sums) else "nothing to test"

    def change(federated: Optional[Scores], alone: Optional[Scores]) -> str:
        if federated is None or alone is None:
            return ""
        compare = operator.truediv if as_ratio else operator.sub
        form = ".3f" if as_ratio else "+.4f"
        low, high = paired_interval(federated, alone, compare)
        return f"{compare(federated.score(), alone.score()):{form}} ({low:{form}} to {high:{form}})"

    paired = "alone" in results and "federated" in results
    fields = {name: [*each, over_all(each)] for name, each in results.items()}
    lines: list[list[object]] = []
    for i, party in enumerate([*(party.name for party in parties), "all"]):
        cells = {name: each[i] for name, each in fields.items()}
        scored = {name: s for name, s in cells.items() if isinstance(s, Scores) and len(s.sums)}
        columns = next((len(scores.sums) for scores in scored.values()), "")
        lines.append([party, columns, *map(shown, cells.values())])
        if paired:
            lines[-1].append(change(scored.get("federated"), scored.get("alone")))
    titles = ["Party", "Columns scored", *(name[0].upper() + name[1:] for name in results)]
    titles += [f"Federated {'over' if as_ratio else 'minus'} alone (95% interval)"] * paired
    print(f"\n{title}")
    print_table(titles, lines)


def print_seconds(trial: Trial) -> None:
    times = ", ".join(f"{fit} {seconds:.1f}" for fit, seconds in trial.seconds.items())
    print(f"\nSeconds to fit: {times}", flush=True)
