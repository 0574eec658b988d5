"""Entries that reach their parties night by night: made up, or replayed from real files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.io import loadmat

from harness import Array

NIGHTS = 30
PARTIES = 3


@dataclass
class History:
    """`entries` has a row, a column, a party and a night, and a value unless the task is lists.
    The first run, on night 0, has those of the nights up to 0."""

    name: str
    entries: pd.DataFrame
    window: int  # the nights that a sliding window keeps

    def on(self, night: int, slides: bool = False) -> dict[str, pd.DataFrame]:
        """Each node's file."""
        age = night - self.entries["night"]
        kept = self.entries[(age >= 0) & ((age < self.window) | (not slides))]
        fields = [field for field in ("row", "column", "value") if field in kept]
        return {f"node{party + 1}": own[fields] for party, own in kept.groupby("party")}

    def hide_a_tenth(self) -> pd.DataFrame:
        """Takes some cells out of every night's files, to test on."""
        cells = self.entries.groupby(["row", "column"]).ngroup().to_numpy()
        hidden = (np.random.default_rng(0).random(cells.max() + 1) < 0.1)[cells]
        test, self.entries = self.entries[hidden], self.entries[~hidden]
        return test


def nights_by_order(count: int) -> NDArray[np.int64]:
    """For things in the order of their arrival: a hundredth a night, ending on the last night."""
    return np.arange(count) * 100 // count - (100 - NIGHTS)


def from_table(table: Array, rows: list[str], columns: list[str]) -> pd.DataFrame:
    """The columns are dealt in turn; `j` and `k` keep each cell's place."""
    j, k = np.nonzero(~np.isnan(table))
    ids = {"row": np.array(rows)[j], "column": np.array(columns)[k]}
    return pd.DataFrame(ids | {"value": table[j, k], "party": k % PARTIES, "j": j, "k": k})


def of_sensors(name: str, table: Array, times: list[str], window: int) -> History:
    """A day arrives each night."""
    entries = from_table(table, times, [f"s{k}" for k in range(table.shape[1])])
    days = pd.factorize(np.array([time[:10] for time in times]))[0]
    entries["night"] = days[entries["j"]] - (days.max() + 1 - NIGHTS)
    return History(name, entries, window)


def of_records(name: str, records: Array, sites: Optional[NDArray[np.int64]] = None) -> History:
    """`records` has a line for each. They arrive in a random order."""
    count, variables = records.shape
    entries = from_table(
        records.T, [f"v{j}" for j in range(variables)], [f"p{k}" for k in range(count)]
    )
    entries["night"] = np.random.default_rng(1).permutation(nights_by_order(count))[entries["k"]]
    if sites is not None:
        entries["party"] = sites[entries["k"]]
    return History(name, entries, 50)


def of_ratings(name: str, ratings: pd.DataFrame) -> History:
    """`ratings` has a row, a column, a value and a time."""
    entries = ratings.sort_values("time", kind="stable")
    party = pd.factorize(entries["column"])[0] % PARTIES
    return History(name, entries.assign(party=party, night=nights_by_order(len(entries))), 50)


def as_lists(history: History) -> History:
    liked = history.entries[history.entries["value"] >= history.entries["value"].median()]
    return History(f"{history.name}, as lists", liked.drop(columns="value"), history.window)


def made_up(kind: str) -> History:
    """`kind` is ratings, lists, sensors or tables."""
    random = np.random.default_rng(3)
    if kind == "sensors":
        times = pd.date_range("2026-01-01", periods=12 * (NIGHTS + 20), freq="2H")
        phases = np.arange(len(times))[:, None] * np.pi / 6 + [0, 1.5]
        weather = pd.DataFrame(random.normal(size=(len(times), 2))).ewm(span=12).mean() * 3
        common = np.hstack([np.sin(phases), weather]) @ random.normal(size=(4, 12))
        table = 40 + 5 * common + random.normal(size=common.shape)
        table[(random.random((len(times) // 4, 12)) < 0.08).repeat(4, axis=0)] = np.nan
        return of_sensors(kind, table.round(2), list(times.strftime("%Y-%m-%dT%H:%M")), 14)
    if kind == "tables":
        z = random.normal(size=(900, 3)) @ random.normal(size=(3, 12))
        records = (8 + z + 0.4 * random.normal(size=z.shape)) * np.logspace(-1, 2, 12)
        records[random.random(z.shape) < 0.15] = np.nan
        return of_records(kind, records.round(3))
    taste = random.normal(size=(120, 3)) @ random.normal(size=(3, 600)) / 2
    stars = 3.4 + taste + random.normal(size=(120, 1)) / 2 + random.normal(size=taste.shape) / 2
    seen = random.random(taste.shape) < (0.1 * np.exp(1.5 * taste) if kind == "lists" else 0.25)
    stars = np.where(seen, stars.round().clip(1, 5), np.nan)
    ratings = from_table(stars, [f"i{j}" for j in range(120)], [f"u{k}" for k in range(600)])
    joined = random.random(600)[ratings["k"]]
    ratings["time"] = joined + (1 - joined) * random.random(len(ratings)) ** 3
    history = of_ratings("ratings", ratings)
    return as_lists(history) if kind == "lists" else history


def movielens(data: Path) -> History:
    names = ["column", "row", "value", "time"]
    path = data / "movielens-small/ratings.csv"
    return of_ratings("MovieLens latest-small", pd.read_csv(path, names=names, header=0))


def movietweetings(data: Path) -> History:
    names = ["column", "row", "value", "time"]
    path = data / "movietweetings/ratings-10k.dat"
    return of_ratings("MovieTweetings", pd.read_csv(path, names=names, sep="::", engine="python"))


def retail(data: Path) -> History:
    """The nights are the last days of the calendar, closed ones included."""
    entries = pd.concat(
        pd.read_csv(data / f"retail/{shop}.csv.gz", names=["column", "row", "time"], header=0)
        .astype({"row": str})
        .assign(party=party)
        for party, shop in enumerate(("big", "mid", "small"))
    )
    days = pd.to_datetime(entries["time"].str[:10])
    return History("Online Retail", entries.assign(night=(days - days.max()).dt.days + 29), 28)


def parking(data: Path) -> History:
    table = pd.read_csv(data / "parking/occupancy.csv", index_col=0)
    return of_sensors("Parking Birmingham", table.to_numpy(float), list(table.index), 28)


def heart(data: Path) -> History:
    sites = [np.loadtxt(path, delimiter=",") for path in sorted(data.glob("heart/*.data"))]
    site_of = np.repeat(np.arange(len(sites)), [len(site) for site in sites])
    return of_records("Heart Disease", np.vstack(sites), site_of)


def taxis(path: Path) -> History:
    """Of transdim's NYC taxi trips, as origin x destination x hour: the trips from each origin. A
    twentieth of the stretches of three hours are made gaps."""
    table = loadmat(path)["tensor"].sum(axis=1).T.astype(float)
    hours = pd.date_range("2018-05-01", periods=len(table), freq="H")
    out = np.random.default_rng(0).random((len(table) // 3, table.shape[1])) < 0.05
    table[out.repeat(3, axis=0)] = np.nan
    return of_sensors("NYC taxis", table, list(hours.strftime("%Y-%m-%dT%H:%M")), 21)
