#!/usr/bin/python3
"""What a peer finds under a kit of release 1.1.0 and under a new one, beside what `fedmc exposure`
tells the party that it finds it of; and what the new kit's protections cost."""

import argparse
import json
import os
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import attacks
import histories
from deployment import Deployment
from harness import call, print_table
from histories import History
from parties import Party
from party_scores import Scores, joined, paired_interval
from refreshing import DAYS, WEEK, Dated, list_scores, value_scores

KITS = ("1.1.0", "new")
NEWCOMERS = 30


def exposure(source: Path, *options: str) -> Any:
    return json.loads(call("fedmc", "exposure", source, "--json", *options))


def told(facts: Any, measure: str, *keys: str) -> str:
    if measure not in facts:
        return "none"
    figures = " against ".join(f"{facts[measure][key]:.2f}" for key in keys)
    return figures + (", warns" if measure in facts["warnings"] else "")


def of_lists(folder: Path, history: History, kit: str) -> list[list[object]]:
    """A fifth of the first party's columns stay out. Some of those join on the second night."""
    entries = history.entries.astype({"row": str, "column": str})
    first = entries[entries["party"] == 0]
    out = pd.Series(first["column"].unique()).sample(frac=0.2, random_state=0)
    night = np.select(
        [entries["column"].isin(out[:NEWCOMERS]), entries["column"].isin(out)], [1, 2]
    )
    with Dated(folder, History(history.name, entries.assign(night=night), 0)) as series:
        if kit != "new":
            series.use_policies_of_1_1()
        series.meet(local="off")
        peer = series.out("node2")
        member, stranger = (
            attacks.guess_other_halves(peer, first[first["column"].isin(out) == is_out], folder)
            for is_out in (False, True)
        )
        before, alone = attacks.shared_factors(peer, folder), exposure(series.out("node1"))
        series.export(1)
        series.meet(local="off")
        found = attacks.sort_changes(
            before, attacks.shared_factors(peer, folder), entries[night == 1]
        )
        later = exposure(series.out("node1"))
    open_policy = ["--list-columns-per-factor=1", "--hold-changes=off"] if kit != "new" else []
    rehearsed = exposure(series.parts / "node1.csv", *open_policy)
    start = [history.name, kit, before.shape[1]]
    return [
        [*start, "a member, and a stranger", f"{member:.2f} against {stranger:.2f}"]
        + [told(facts, "membership", "member", "stranger") for facts in (alone, rehearsed)],
        [*start, "changes sorted, and chance", "{:.2f} against {:.2f}".format(*found)]
        + [told(facts, "changes", "sorted", "chance") for facts in (later, rehearsed)],
    ]


def of_sensors(folder: Path, name: str, table: pd.DataFrame, kit: str) -> list[object]:
    """The common share is that under a fit which lacks every sixth sensor."""
    parts = folder / "parts"
    parts.mkdir(parents=True)
    factors = []
    probed = table.columns[::6]
    for label, kept in (("without", table.drop(columns=probed)), ("with", table)):
        for party in range(3):
            own = kept[kept.columns.intersection(table.columns[party::3])]
            own.to_csv(parts / f"node{party + 1}.csv")
        with Deployment(folder / label, parts, rows="auto") as run:
            if kit != "new":
                run.use_policies_of_1_1()
            run.start_center(local="off")
            run.start_nodes()
            run.finish(timeout=900)
        factors.append(attacks.shared_factors(run.out("node2"), folder))
    common, found = (
        attacks.explained(
            u.to_numpy(),
            table[probed]
            .set_index(pd.to_datetime(table.index))
            .reindex(pd.to_datetime(u.index))
            .to_numpy(),
        )
        for u in factors
    )
    open_policy = ["--columns-per-factor=1"] if kit != "new" else []
    own = [exposure(run.out("node1")), exposure(parts / "node1.csv", *open_policy)]
    return [name, kit, factors[1].shape[1], "explained, and common"] + [
        f"{found:.2f} against {common:.2f}",
        *(told(facts, "own_signal", "explained", "common") for facts in own),
    ]


def cost(folder: Path, history: History, own_units: str) -> list[object]:
    """As in refreshing.py, with the local stage."""
    entries = history.entries = history.entries.astype({"row": str, "column": str})
    entries["spread"] = entries.groupby(own_units)["value"].transform("std") if own_units else 1.0
    hidden = history.hide_a_tenth() if own_units else None
    score = list_scores if "value" not in entries else value_scores
    scores: dict[str, list[Scores]] = defaultdict(list)
    for kit in KITS:
        with Dated(folder / kit, history) as series:
            if kit != "new":
                series.use_policies_of_1_1()
            series.meet()
            for night in range(1, DAYS + 1):
                series.export(night)
                series.meet()
                test = (
                    entries[entries["night"].between(night + 1, night + WEEK)]
                    if hidden is None
                    else hidden[hidden["night"] <= night]
                )
                for number, own in test.groupby("party"):
                    known = entries[(entries["party"] == number) & (entries["night"] <= night)]
                    model = series.out(f"node{number + 1}")
                    scores[kit].append(score(model, Party("", known, own), folder / "asked"))
    old, new = (joined(scores[kit]) for kit in KITS)
    low, high = paired_interval(new, old, lambda a, b: a / b)
    ratio = f"{new.score() / old.score():.3f} ({low:.3f} to {high:.3f})"
    measure = "RMSE" if old.squared else "NDCG@10"
    return [f"{history.name}, {measure}", f"{old.score():.4f}", f"{new.score():.4f}", ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["lists", "sensors", "cost"])
    parser.add_argument("--data", type=Path, default=os.environ.get("FEDMC_DATA_DIR"))
    parser.add_argument("--only", default="", help="the sets whose names start so")
    arguments = parser.parse_args()
    data = arguments.data or parser.error("give --data, or set FEDMC_DATA_DIR")
    lists = [histories.retail(data), histories.as_lists(histories.movielens(data))]
    lines: list[list[object]] = []
    with tempfile.TemporaryDirectory() as scratch:
        folders = (Path(scratch) / str(number) for number in range(100))
        if arguments.what == "cost":
            sets = [(history, "") for history in [*lists, histories.movielens(data)]]
            sets += [(histories.parking(data), "column"), (histories.heart(data), "row")]
            for history, own_units in sets:
                if history.name.startswith(arguments.only):
                    lines.append(cost(next(folders), history, own_units))
            print_table(["set", *KITS, "new over 1.1.0 (95% interval)"], lines)
            return
        tables = {
            "72 made-up sensors": attacks.sensors_with_own_signals(72, 2000)[0],
            "Parking Birmingham": pd.read_csv(data / "parking/occupancy.csv", index_col=0),
        }
        for kit in KITS:
            for history in lists if arguments.what == "lists" else []:
                if history.name.startswith(arguments.only):
                    lines += of_lists(next(folders), history, kit)
            for name, table in tables.items() if arguments.what == "sensors" else []:
                if name.startswith(arguments.only):
                    lines.append(of_sensors(next(folders), name, table, kit))
    titles = ["set", "kit", "rank", "measure", "a peer finds", "of the model", "of the file"]
    print_table(titles, lines)


if __name__ == "__main__":
    main()
