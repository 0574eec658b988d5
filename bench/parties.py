"""Parties with training and test entries of their own, and their fits alone and together.

Entries are frames with a row and a column, as text, and perhaps a value and a timestamp."""

import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd

from harness import call, flags

FITS = ("alone", "federated", "pooled")
FIELDS = {
    "row": ("row", "item", "itemid", "movie", "movieid", "product"),
    "column": ("column", "user", "userid", "customer"),
    "value": ("value", "rating"),
    "timestamp": ("timestamp", "time"),
}


@dataclass
class Party:
    name: str
    train: pd.DataFrame
    test: pd.DataFrame


def read_entries(path: Path, *needed: str) -> pd.DataFrame:
    """A CSV file whose header has names from FIELDS. `needed` are fields beside the ids."""
    entries = pd.read_csv(path, dtype=str, keep_default_na=False)
    meanings = {name: field for field, names in FIELDS.items() for name in names}
    entries = entries.rename(columns=lambda name: meanings.get(name.lower(), name))
    for field in ("row", "column", *needed):
        if field not in entries:
            raise SystemExit(f"{path} has no field named {' or '.join(FIELDS[field])}")
    if entries.empty:
        raise SystemExit(f"{path} holds no entries")
    entries = entries[[field for field in FIELDS if field in entries]]
    return entries.astype({"value": float}) if "value" in entries else entries


def write_entries(entries: pd.DataFrame, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    entries.to_csv(path, index=False)
    return path


def times_of(entries: pd.DataFrame) -> pd.Series:
    """From Unix seconds or from dates."""
    seconds = pd.to_numeric(entries["timestamp"], errors="coerce")
    if seconds.notna().all():
        return pd.to_datetime(seconds, unit="s")
    return pd.to_datetime(entries["timestamp"])


def deal(train: pd.DataFrame, test: pd.DataFrame, nodes: int) -> list[Party]:
    """As `fedmc run --nodes` does: the columns in turn, in the order of their first lines. Those
    that only the test side has take the next turns."""
    columns = pd.concat([train["column"], test["column"]]).unique()
    owners = dict(zip(columns, cycle(range(nodes))))
    return [
        Party(f"node{i + 1}", *(side[side["column"].map(owners) == i] for side in (train, test)))
        for i in range(nodes)
    ]


class Trial:
    """Fits of some parties. The folder gets these:

    train/PARTY.csv, test/PARTY.csv, pooled/all.csv    the entries
    queries/PARTY.csv, candidates/NAME.txt             what the models are asked
    runs/federated, runs/pooled, runs/alone/PARTY      the output of `fedmc run`
    """

    def __init__(self, folder: Path, parties: list[Party], options: dict[str, Any]) -> None:
        self.folder, self.parties, self.options = folder, parties, options
        self.models: dict[str, dict[str, Path]] = {}  # node folders, by fit and party
        self.seconds: dict[str, float] = {}
        for party in parties:
            write_entries(party.train, self.train_file(party))
            write_entries(party.test, folder / "test" / f"{party.name}.csv")

    def train_file(self, party: Party) -> Path:
        return self.folder / "train" / f"{party.name}.csv"

    def query_file(self, party: Party) -> Path:
        """The test entries with their times, but not their values."""
        queries = party.test.drop(columns="value")
        return write_entries(queries, self.folder / "queries" / f"{party.name}.csv")

    def list_rows(self, name: str, rows: Iterable[str]) -> Path:
        """A file for `--candidates`."""
        path = self.folder / "candidates" / f"{name}.txt"
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(f"{row}\n" for row in sorted(rows)))
        return path

    def fit(self, fits: Iterable[str]) -> "Trial":
        ways = {"alone": self._alone, "federated": self._federated, "pooled": self._pooled}
        for fit in fits:
            start = time.perf_counter()
            self.models[fit] = {p.name: model for p, model in zip(self.parties, ways[fit]())}
            self.seconds[fit] = time.perf_counter() - start
        return self

    def _alone(self) -> list[Path]:
        return [self._run(f"alone/{p.name}", [self.train_file(p)])[0] for p in self.parties]

    def _federated(self) -> list[Path]:
        return self._run("federated", [self.train_file(party) for party in self.parties])

    def _pooled(self) -> list[Path]:
        entries = pd.concat(party.train for party in self.parties)
        if entries["column"].nunique() < sum(p.train["column"].nunique() for p in self.parties):
            raise SystemExit("two parties have a column of the same id, so they cannot be pooled")
        file = write_entries(entries, self.folder / "pooled" / "all.csv")
        return self._run("pooled", [file]) * len(self.parties)

    def _run(self, name: str, files: list[Path]) -> list[Path]:
        """Each file makes a node. Returns their folders."""
        out, names = self.folder / "runs" / name, [file.stem for file in files]
        shutil.rmtree(out, ignore_errors=True)
        options = self.options | {"out": out, "names": ",".join(names), "quiet": True}
        call("fedmc", "run", *files, *flags(options))
        return [out / "nodes" / node for node in names]
