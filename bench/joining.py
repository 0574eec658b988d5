#!/usr/bin/python3
"""Does joining pay? Each party's score on its own test entries: alone, federated and pooled.

Alone is fedmc on the party's file only, and pooled is one node with every file. The interval comes
from a paired bootstrap over the columns."""

import argparse
import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import shops
from bad_peers import FAULTS
from parties import FITS, Party, Trial, deal, read_entries, times_of
from party_scores import (
    RECALL,
    Scores,
    hits_of,
    print_comparison,
    print_seconds,
    recommended,
    score_fits,
    squared_errors,
)

Arguments = argparse.Namespace


def in_data(arguments: Arguments, name: str) -> Path:
    if arguments.data is None:
        raise SystemExit(f"for {name}, give --data or set FEDMC_DATA_DIR")
    return Path(arguments.data, name)


def options_of(arguments: Arguments) -> dict[str, Any]:
    """Those that are passed on to `fedmc run`."""
    return {name: v for name in ("local", "row_features") if (v := getattr(arguments, name, None))}


def fitted(arguments: Arguments, folder: Path, parties: list[Party], **options: Any) -> Trial:
    trial = Trial(folder, parties, options_of(arguments) | options)
    print_seconds(trial.fit([arguments.only] if arguments.only else FITS))
    return trial


def retail(arguments: Arguments, folder: Path) -> None:
    """Three shops' orders, split by date."""
    parties = shops.split_shops(in_data(arguments, "retail"), arguments.cut)
    trial = fitted(arguments, folder, parties, **shops.OPTIONS)
    for repeats in (False, True):
        shops.compare_on_stock(trial, arguments.cut, repeats)


def new_items(arguments: Arguments, folder: Path) -> None:
    """The same shops, on products that only have a description."""
    parties = shops.split_shops(in_data(arguments, "retail"), arguments.cut)
    products = in_data(arguments, "retail/products.csv")
    trial = fitted(arguments, folder, parties, row_features=products, **shops.OPTIONS)
    shops.compare_on_new_items(trial, arguments.cut, products)


def given_ratings(arguments: Arguments) -> tuple[pd.DataFrame, pd.DataFrame]:
    if (arguments.train is None) != (arguments.test is None):
        raise SystemExit("give both --train and --test, or neither")
    train = arguments.train or in_data(arguments, "movielens-small/train.csv")
    test = arguments.test or in_data(arguments, "movielens-small/test.csv")
    return read_entries(train, "value"), read_entries(test, "value")


def errors(trial: Trial, train: pd.DataFrame) -> Callable[[Party, Path], Scores]:
    clip = train["value"].min(), train["value"].max()
    return lambda party, model: squared_errors(trial, party, model, clip)


def compare_ratings(
    arguments: Arguments, folder: Path, title: str, train: pd.DataFrame, test: pd.DataFrame
) -> None:
    trial = fitted(arguments, folder, deal(train, test, arguments.nodes))
    print_comparison(title, trial.parties, score_fits(trial, errors(trial, train)))


def ratings(arguments: Arguments, folder: Path) -> None:
    """Ratings in a training file and a test file."""
    compare_ratings(arguments, folder, "RMSE", *given_ratings(arguments))


def ratings_by_time(arguments: Arguments, folder: Path) -> None:
    """Ratings in one file, tested on each user's latest fifth or on all from a date."""
    file = arguments.file or in_data(arguments, "movielens-small/ratings.csv")
    entries = read_entries(file, "value", "timestamp")
    times = times_of(entries)
    if arguments.cut:
        title, late = f"RMSE from {arguments.cut.date()}", times >= arguments.cut
    else:
        # Ties fall at random, since a file's order often follows the items' ids.
        by_user = times.sample(frac=1, random_state=0).groupby(entries["column"])
        late = by_user.rank(method="first", ascending=False) <= by_user.transform("size") // 5
        title, late = "RMSE on each user's latest fifth", late.sort_index()
    if late.all() or not late.any():
        raise SystemExit(f"the split leaves all of {file} on one side")
    compare_ratings(arguments, folder, title, entries[~late], entries[late])


def lists(arguments: Arguments, folder: Path) -> None:
    """Interactions in a training file and a test file. Hits are in rows that some party has."""
    train, test = read_entries(arguments.train), read_entries(arguments.test)
    trial = fitted(arguments, folder, deal(train, test, arguments.nodes), task="ranking")
    hits = {party.name: hits_of(party, set(train["row"])) for party in trial.parties}
    results = score_fits(
        trial, lambda p, model: RECALL.scores(recommended(model, top=RECALL.top), hits[p.name])
    )
    print_comparison(RECALL.name, trial.parties, results)


def sensors(arguments: Arguments, folder: Path) -> None:
    """A wide table of readings, tested on a random fifth of each sensor's days."""
    table = pd.read_csv(arguments.file or in_data(arguments, "parking/occupancy.csv"), index_col=0)
    entries = table.rename_axis(index="row", columns="column").stack().rename("value").reset_index()
    days = entries.groupby(["column", pd.to_datetime(entries["row"]).dt.date]).ngroup()
    lost = np.random.default_rng(0).random(days.max() + 1)[days] < 0.2
    compare_ratings(arguments, folder, "RMSE on lost days", entries[~lost], entries[lost])


def bad_peers(arguments: Arguments, folder: Path) -> None:
    """Ratings at four parties, of which the last has a bad file. Nothing is pooled."""
    train, test = given_ratings(arguments)
    *honest, last = deal(train, test, 4)
    alone = Trial(folder / "honest", honest, options_of(arguments))
    score = errors(alone, train)
    results = score_fits(alone.fit([] if arguments.only else ["alone"]), score)
    for name in arguments.faults:
        description, spoil = FAULTS[name]
        parties = [*honest, replace(last, train=spoil(last.train))]
        trial = Trial(folder / name, parties, alone.options).fit(["federated"])
        print_seconds(trial)
        results["federated"] = [score(p, trial.models["federated"][p.name]) for p in honest]
        print_comparison(f"RMSE when {last.name} has {description}", honest, results, as_ratio=True)


def parse_arguments() -> Arguments:
    parser = argparse.ArgumentParser(description=__doc__)
    cases = parser.add_subparsers(required=True, metavar="CASE")

    def add(case: Callable[[Arguments, Path], None]) -> argparse.ArgumentParser:
        name = case.__name__.replace("_", "-")
        own = cases.add_parser(name, help=case.__doc__, description=case.__doc__)
        own.set_defaults(case=case)
        own.add_argument("--data", type=Path, default=os.environ.get("FEDMC_DATA_DIR"))
        own.add_argument("--keep", type=Path, metavar="DIR", help="for the files and the runs")
        own.add_argument("--only", choices=["federated"], help="skip the other fits")
        own.add_argument("--local", choices=["auto", "off"], help="passed to fedmc run")
        if case in (retail, new_items):
            own.add_argument("--cut", type=pd.Timestamp, default="2011-10-01", metavar="DATE")
        else:
            own.add_argument("--row-features", type=Path, help="passed to fedmc run")
        if case in (ratings, lists, bad_peers):
            for side in ("--train", "--test"):
                own.add_argument(side, type=Path, required=case is lists, metavar="FILE")
        return own

    add(retail)
    add(new_items)
    add(ratings).add_argument("--nodes", type=int, default=3)
    by_time = add(ratings_by_time)
    by_time.add_argument("--nodes", type=int, default=3)
    by_time.add_argument("--file", type=Path, help="default: movielens-small/ratings.csv")
    by_time.add_argument("--cut", type=pd.Timestamp, metavar="DATE", help="one for all users")
    add(lists).add_argument("--nodes", type=int, default=2)
    of_sensors = add(sensors)
    of_sensors.add_argument("--nodes", type=int, default=3)
    of_sensors.add_argument("--file", type=Path, help="default: parking/occupancy.csv")
    add(bad_peers).add_argument("--faults", nargs="+", choices=list(FAULTS), default=list(FAULTS))
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as work:
        arguments.case(arguments, arguments.keep or Path(work))


if __name__ == "__main__":
    main()
