#!/usr/bin/python3
"""Series of nightly runs: honest ones, which must raise no alarm, and ones with bad files.

An error is a party's RMSE on hidden cells under the model that it has in use; for lists, the
inverse of its NDCG@10."""

import argparse
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Optional

import pandas as pd
from sklearn.datasets import load_breast_cancer

import histories
from deployment import Deployment
from harness import evaluate, print_table, read_json, read_lines
from histories import NIGHTS, History

ALARMS = ("bad_data", "worse_model", "expiring")
FAULTY = "node2"


def zeros_for_gaps(entries: pd.DataFrame) -> pd.DataFrame:
    table = entries.pivot(index="row", columns="column", values="value")
    return table.fillna(0).stack().rename("value").reset_index()


def copied(entries: pd.DataFrame) -> pd.DataFrame:
    names = entries["column"].astype(str)
    return pd.concat(entries.assign(column=names + (f"-{i}" if i else "")) for i in range(20))


FAULTS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "no values": lambda entries: entries.drop(columns="value"),
    "zeros for gaps": zeros_for_gaps,
    "cut to half": lambda entries: entries.head(len(entries) // 2),
    "cut to a tenth": lambda entries: entries.head(len(entries) // 10),
    "every column 20 times": copied,
}


@dataclass
class Night:
    summary: Any  # the center's
    events: dict[str, list[Any]]  # by party

    def messages(self, party: str, *kinds: str) -> list[str]:
        return [event["message"] for event in self.events[party] if event["event"] in kinds]

    def alarms(self) -> list[str]:
        return [message for party in self.events for message in self.messages(party, *ALARMS)]

    def drifted(self) -> bool:
        return any("drifted" in message for message in self.messages("center", "cold_start"))


class Nightly(Deployment):
    """A series under `--rows auto`, whose programs start afresh each night."""

    def __init__(self, folder: Path, history: History, slides: bool = False) -> None:
        self.history = history
        self.slides = slides
        self.parts = folder / "parts"
        self.parts.mkdir(parents=True)
        self.export(0)
        super().__init__(folder, self.parts, rows="auto")

    def export(self, night: int, fault: Optional[str] = None) -> None:
        for name, entries in self.history.on(night, self.slides).items():
            spoilt = FAULTS[fault](entries) if fault and name == FAULTY else entries
            spoilt.to_csv(self.parts / f"{name}.csv", index=False)

    def list_rows(self) -> Path:
        """A catalogue, for a job that cannot agree on one."""
        self.history.entries["row"].drop_duplicates().to_csv(
            self.folder / "rows.txt", index=False, header=False
        )
        return self.folder / "rows.txt"

    def meet(self, node: Optional[dict[str, Any]] = None, **job: Any) -> Night:
        """One run. `node` has options for every node."""
        before = set(self.folder.glob("out/*/runs/*"))
        self.start_center(series=True, **job)
        self.start_nodes(series=True, **(node or {}))
        self.finish()
        events: dict[str, list[Any]] = {label: [] for label in ["center", *self.names]}
        for run in sorted(set(self.folder.glob("out/*/runs/*")) - before):
            events[run.parent.parent.name] += read_lines(run / "events.jsonl")
        return Night(read_json(self.out("center") / "latest/summary.json"), events)

    def errors(self, test: pd.DataFrame, night: int) -> list[float]:
        """Each party's, on the cells of `test` that have come by that night."""
        found = []
        for name, cells in History("", test, 0).on(night).items():
            cells.to_csv(self.folder / "test.csv", index=False)
            scores = evaluate(self.out(name), self.folder / "test.csv")
            found.append(1 / scores["ndcg"] if "ndcg" in scores else scores["rmse"])
        return found


def honest_nights(folder: Path, history: History, slides: bool) -> list[Night]:
    nights = []
    with Nightly(folder, history, slides) as series:
        for night in range(NIGHTS):
            series.export(night)
            nights.append(series.meet())
    return nights


class Outcome(NamedTuple):
    fault: Optional[str]
    logs: Night
    # The highest of a party's error over its error in a clean series: on all hidden cells so far,
    # and without those that came that night.
    ratio: float
    ratio_before_tonight: float


def bad_nights(folder: Path, history: History) -> list[Outcome]:
    """Each fault comes for one night, and is then repaired."""
    test = history.hide_a_tenth()
    faults = list(FAULTS) if "value" in test else list(FAULTS)[2:]
    nights = []
    with Nightly(folder / "clean", history) as clean, Nightly(folder / "bad", history) as bad:
        for night, fault in enumerate([None, *(each for f in faults for each in (f, None))]):
            clean.export(night)
            clean.meet()
            bad.export(night, fault)
            logs = bad.meet()
            ratios = (
                max(a / b for a, b in zip(bad.errors(test, until), clean.errors(test, until)))
                for until in (night, night - 1)
            )
            nights.append(Outcome(fault, logs, *ratios))
    return nights


def real_histories(data: Path, taxis: Optional[Path]) -> list[History]:
    tweets = histories.movietweetings(data)
    return [
        histories.movielens(data),
        histories.retail(data),
        histories.parking(data),
        histories.heart(data),
        tweets,
        histories.as_lists(tweets),
        histories.of_records("breast cancer", load_breast_cancer().data),
        *([histories.taxis(taxis)] if taxis else []),
    ]


def measure(folder: Path, history: History) -> list[object]:
    line: list[object] = [history.name]
    for slides in (False, True):
        nights = honest_nights(folder / f"slides-{slides}", history, slides)
        for number, night in enumerate(nights):
            for alarm in night.alarms():
                print(f"{history.name}, night {number}: {alarm}", flush=True)
        line += [sum(bool(n.alarms()) for n in nights), sum(n.drifted() for n in nights)]
    spoilt = bad_nights(folder, history)
    named = [bool(night.logs.messages(FAULTY, "bad_data")) for night in spoilt if night.fault]
    worst = [max(n.ratio for n in spoilt), max(n.ratio_before_tonight for n in spoilt)]
    return [*line, f"{sum(named)} of {len(named)}", *worst]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("FEDMC_DATA_DIR"))
    parser.add_argument("--taxis", type=Path, help="transdim's NYC-data-set/tensor.mat")
    parser.add_argument("--only", default="", help="the sets whose names start so")
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give --data, or set FEDMC_DATA_DIR")
    lines = []
    for history in real_histories(arguments.data, arguments.taxis):
        if history.name.startswith(arguments.only):
            with tempfile.TemporaryDirectory() as folder:
                lines.append(measure(Path(folder), history))
    honest = [f"{kind}: {count}" for kind in ("growing", "window") for count in ("alarms", "drift")]
    spoilt = ["bad files named", "worst error against clean", "without that night's cells"]
    print_table(["set", *honest, *spoilt], lines)


if __name__ == "__main__":
    main()
