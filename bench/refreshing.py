#!/usr/bin/python3
"""One federated run and 14 daily refreshes, against 14 more nightly runs and against no update.

Each night, lists and ratings are scored on the next week's entries. Sensors and records are scored
on hidden cells among those that came since the first run."""

import argparse
import os
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Optional

import numpy as np
import pandas as pd

import histories
from harness import call, print_table
from histories import History
from nights import Nightly
from parties import Party
from party_scores import NDCG, Scores, hits_of, joined, paired_interval, query, recommended

DAYS = 14
WEEK = 7
WAYS = ("first run alone", "refreshed", "nightly")


class Dated(Nightly):
    """Its files have the times of their entries."""

    def export(self, night: int, fault: Optional[str] = None) -> None:
        entries = self.history.entries
        fields = [field for field in ("row", "column", "value", "time") if field in entries]
        for party, own in entries[entries["night"] <= night].groupby("party"):
            named = own[fields].rename(columns={"time": "timestamp"})
            named.to_csv(self.parts / f"node{party + 1}.csv", index=False)


def list_scores(model: Path, party: Party, scratch: Path) -> Scores:
    """On the rows that the party has by now, and that are new to the column."""
    stock = set(party.train["row"])
    scratch.write_text("".join(f"{row}\n" for row in stock))
    return NDCG.scores(recommended(model, top=NDCG.top, candidates=scratch), hits_of(party, stock))


def value_scores(model: Path, party: Party, scratch: Path) -> Scores:
    asked = party.test[[field for field in ("row", "column", "time") if field in party.test]]
    asked.rename(columns={"time": "timestamp"}).to_csv(scratch, index=False)
    errors = query("predict", model, scratch)["prediction"].to_numpy(float) - party.test["value"]
    columns = pd.factorize(party.test["column"])[0]
    squares = np.bincount(columns, (errors / party.test["spread"]) ** 2).astype(float)
    return Scores(squares, np.bincount(columns).astype(float), squared=True)


def measure(folder: Path, history: History, own_units: str) -> list[object]:
    """`own_units` is the field, if any, whose ids' errors count in their standard deviations."""
    entries = history.entries = history.entries.astype({"row": str, "column": str})
    ranks = "value" not in entries
    entries["spread"] = entries.groupby(own_units)["value"].transform("std") if own_units else 1.0
    hidden = history.hide_a_tenth() if own_units else None
    scores: dict[str, list[Scores]] = defaultdict(list)
    seconds = np.zeros(2)
    held_back = 0
    with Dated(folder / "nightly", history) as nightly, Dated(folder / "once", history) as once:
        for series in (nightly, once):
            series.use_policies_of_1_1()
            series.meet()
        first = {name: (once.out(name) / "latest").resolve() for name in once.names}
        for night in range(1, DAYS + 1):
            nightly.export(night)
            start = time.perf_counter()
            nightly.meet()
            met = time.perf_counter()
            for name in once.names:
                data = nightly.parts / f"{name}.csv"
                held_back += "held back" in call("fedmc", "refresh", once.out(name), "--data", data)
            seconds += [time.perf_counter() - met, met - start]
            test = (
                entries[entries["night"].between(night + 1, night + WEEK)]
                if hidden is None
                else hidden[hidden["night"].between(1, night)]
            )
            for number, own in test.groupby("party"):
                name = f"node{number + 1}"
                known = entries[(entries["party"] == number) & (entries["night"] <= night)]
                score = list_scores if ranks else value_scores
                for way, model in zip(WAYS, (first[name], once.out(name), nightly.out(name))):
                    scores[way].append(score(model, Party(name, known, own), folder / "asked"))
    stale, refreshed, best = (joined(scores[way]) for way in WAYS)
    low, high = paired_interval(refreshed, best, lambda a, b: a / b)
    by_party = [
        joined(scores["refreshed"][k :: len(first)]).score()
        / joined(scores["nightly"][k :: len(first)]).score()
        for k in range(len(first) if len(scores["nightly"]) == DAYS * len(first) else 0)
    ]
    return [
        f"{history.name}, {NDCG.name if ranks else 'RMSE'}",
        *(f"{each.score():.4f}" for each in (stale, refreshed, best)),
        f"{refreshed.score() / best.score():.3f} ({low:.3f} to {high:.3f})",
        ", ".join(f"{ratio:.3f}" for ratio in by_party),
        held_back,
        seconds[0] / seconds[1],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("FEDMC_DATA_DIR"))
    parser.add_argument("--taxis", type=Path, help="transdim's NYC-data-set/tensor.mat")
    parser.add_argument("--only", default="", help="the sets whose names start so")
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give --data, or set FEDMC_DATA_DIR")
    sets = [
        (histories.retail(arguments.data), ""),
        (histories.movielens(arguments.data), ""),
        (histories.parking(arguments.data), "column"),
        (histories.heart(arguments.data), "row"),
        (histories.as_lists(histories.movielens(arguments.data)), ""),
        (histories.movietweetings(arguments.data), ""),
        *([(histories.taxis(arguments.taxis), "column")] if arguments.taxis else []),
    ]
    lines = []
    for history, own_units in sets:
        if history.name.startswith(arguments.only):
            with tempfile.TemporaryDirectory() as folder:
                lines.append(measure(Path(folder), history, own_units))
    ratios = ["refreshed over nightly (95% interval)", "by party"]
    print_table(["set", *WAYS, *ratios, "held back", "time over nightly"], lines)


if __name__ == "__main__":
    main()
