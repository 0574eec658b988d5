"""A small job of every kind, with its data and the queries to ask of its model."""

from dataclasses import dataclass, field
from typing import Callable, Optional

import numpy as np

from harness import evaluate

NODES = ["node1", "node2"]
START = np.datetime64("2024-03-01T00:00")


def low_rank(random, rows=24, columns=40, noise=0.1):
    truth = random.normal(size=(rows, 2)) @ random.normal(size=(2, columns))
    return truth + noise * random.normal(size=truth.shape)


def thinned(random, truth, share=0.7):
    return truth, random.random(truth.shape) < share


def exact(random):
    return thinned(random, low_rank(random, noise=0))


def ratings(random):
    return thinned(random, 3 + low_rank(random, noise=0.3) / 2)


def tall(random):
    """Enough rows for U, the counts and the answers to travel packed."""
    return thinned(random, low_rank(random, 2100, 16))


def column_units(random):
    return thinned(random, (low_rank(random, 60, 10, 0.3) + 10) * np.logspace(-3, 4, 10), 0.85)


def row_units(random):
    noise = random.normal(size=(8, 100)) * np.linspace(0.05, 0.9, 8)[:, None]
    truth = (low_rank(random, 8, 100, 0) + noise + 10) * np.logspace(-3, 4, 8)[:, None]
    return thinned(random, truth, 0.85)


def spoilt(random):
    truth = 20 + 2 * low_rank(random, 30, 50)
    garbage = random.random(truth.shape) < 0.03
    truth[garbage] = random.uniform(0, 40, garbage.sum())
    truth[3, 4] = 9999
    return thinned(random, truth, 0.8)


def amounts(random):
    return thinned(random, np.exp(3 + low_rank(random) / 2))


def rare_rows(random):
    """Five rows are rare, one has no entry, and each node has two to itself."""
    truth, seen = ratings(random)
    seen[:5] &= random.random(seen[:5].shape) < 0.15
    seen[5] = False
    seen[6:8, 0::2] = seen[8:10, 1::2] = False
    return truth, seen


def sensors(random, hours=96):
    """Hourly readings, with outages of one sensor and of all."""
    angles = 2 * np.pi * np.arange(hours)[:, None] / 24 * [1, 2] + [0, 1]
    truth = 20 + np.sin(angles) @ random.normal(size=(2, 8))
    truth += 0.05 * random.normal(size=truth.shape).cumsum(axis=0)
    truth, seen = thinned(random, truth + 0.03 * random.normal(size=truth.shape), 0.85)
    seen[20:28, 2] = seen[50:52] = seen[70:73, 2:] = False
    return truth, seen


def long_sensors(random):
    return sensors(random, 480)


def tastes(random, rows=30, columns=60):
    same = np.arange(rows)[:, None] % 3 == np.arange(columns) % 3
    popularity = np.linspace(1, 0.3, rows)[:, None]
    return random.random(same.shape) < np.where(same, 0.7, 0.08) * popularity


def purchases(random):
    seen = tastes(random)
    return np.ones(seen.shape), seen


def many_purchases(random):
    seen = tastes(random, 2100, 20)
    return np.ones(seen.shape), seen


def plays(random):
    seen = tastes(random)
    return 1.0 + random.poisson(2, seen.shape), seen


@dataclass(frozen=True)
class Kind:
    data: Callable
    options: dict = field(default_factory=dict)
    # What the center's summary must say, so that the job stays one of its kind.
    shows: dict = field(default_factory=dict)
    policy: dict = field(default_factory=dict)
    # "warm_start" or "series": the job follows a run on fewer entries.
    follows: Optional[str] = None

    @property
    def timed(self):
        return self.data in (sensors, long_sensors)

    @property
    def ranks(self):
        return self.data in (purchases, many_purchases, plays)

    @property
    def private(self):
        return "epsilon" in self.options

    @property
    def differs_by_release(self):
        """Release 1.1.0 searches and rounds in another way, so only the quality compares."""
        return self.timed or self.ranks

    def loss(self, model, data):
        top = {"top": 10} if self.ranks else {}
        found = evaluate(model, data / "test.csv", local="off", **top)
        return 1 - found["ndcg"] if self.ranks else found["rmse"]


def paper(method, **options):
    return {"method": method, "rank": 2, "max_rounds": 60} | options


AUTO_ROWS = {"allow_auto_rows": True}
LISTS = {"task": "ranking"}
KINDS = {
    "exact": Kind(exact, {"rank": 2, "lambda": 0, "no_biases": True}, {"biases": False}),
    "ridge": Kind(ratings, {"rank": 2, "lambda": 0.5, "scale": "none", "robust": "off"}),
    "self-tuned": Kind(ratings, {}, {"auto_rank": True, "scale": "none"}),
    "units": Kind(column_units, {}, {"scale": "columns"}),
    "weighted-rows": Kind(row_units, {}, {"scale": "rows"}),
    "robust": Kind(spoilt, {}, {"robust": True}),
    "robust-ridge": Kind(spoilt, {"rank": 2, "lambda": 0.1, "robust": "on"}, {"robust": True}),
    "log": Kind(amounts, {"transform": "log"}, {"transform": "log"}),
    "withheld": Kind(rare_rows, {"min_row_columns": 8}, {"min_row_columns": 8}),
    "own-rows": Kind(rare_rows, {"rows": "auto", "min_row_columns": 8}, policy=AUTO_ROWS),
    "timed": Kind(sensors, {"period": 24}, {"time": True, "period": 24}),
    "timed-withheld": Kind(sensors, {"min_row_columns": 4}, {"time": True}),
    "ranking": Kind(plays, LISTS, LISTS),
    "ranking-auto": Kind(purchases, {"max_rank": 6, "min_row_columns": 8}, LISTS),
    "packed": Kind(tall, {"max_rank": 3}),
    "packed-timed": Kind(long_sensors, {}, {"time": True}),
    "packed-ranking": Kind(many_purchases, {"max_rank": 3}, LISTS),
    "private": Kind(ratings, {"epsilon": 200, "value_range": "-3,9"}, {"method": "private"}),
    "altgdmin": Kind(exact, paper("altgdmin")),
    "sample-split": Kind(
        exact,
        paper("altgdmin", rank=1, sample_split=True, iterations=2),
        policy={"allow_sample_split": True},
    ),
    "altmin": Kind(exact, paper("altmin")),
    "factgd": Kind(exact, paper("factgd")),
    "warm": Kind(ratings, follows="warm_start"),
    "warm-timed": Kind(sensors, {"period": 24}, {"time": True}, follows="warm_start"),
    "warm-ranking": Kind(purchases, {"max_rank": 6}, LISTS, follows="warm_start"),
    "series": Kind(ratings, {"rows": "auto"}, policy=AUTO_ROWS, follows="series"),
}


def time_id(hours):
    return str(START + round(60 * hours))


def write_data(kind, folder, seed=1):
    """Writes parts/, earlier/ with fewer entries, and the files that `queries` names."""
    random = np.random.default_rng(seed)
    truth, seen = kind.data(random)
    rows = [time_id(j) if kind.timed else f"r{j}" for j in range(len(truth))]
    # The last two columns are left out of the fit, to be folded in.
    owners = np.arange(truth.shape[1]) % 2
    owners[-2:] = -1
    tested = seen & (random.random(seen.shape) < 0.1)

    def write(name, cells, values=True):
        lines = [
            f"{rows[j]},c{k}" + (f",{truth[j, k]:.9g}" if values else "") + "\n"
            for j, k in zip(*np.nonzero(cells))
        ]
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("row,column" + ",value" * values + "\n" + "".join(lines))

    train = seen & ~tested
    for part, cells in (("parts", train), ("earlier", train & (random.random(seen.shape) < 0.97))):
        for number, name in enumerate(NODES):
            write(f"{part}/{name}.csv", cells & (owners == number))
        (folder / part / "rows.txt").write_text("".join(row + "\n" for row in rows))
    write("test.csv", tested & (owners == 0))
    write("new.csv", seen & (owners == -1) | tested & (np.arange(len(owners)) == 0))
    asked = np.zeros_like(seen)
    asked[[0, 3, 5, 7, len(truth) * 11 // 21, -1], :3] = True
    write("queries.csv", asked, values=False)
    asked[:, -1] = asked[:, 0]
    write("new-queries.csv", asked, values=False)
    if kind.timed:
        # In release 1.1.0 an interval beyond the rows depends on its batch, so each is alone.
        end = len(rows)
        times = {"between": [0.5, 23.25, 50.5], "next": [end], "later": [end + 12]}
        times |= {"far": [4 * end], "before": [-2]}
        for name, hours in times.items():
            lines = "".join(f"{time_id(hour)},c2\n" for hour in hours)
            (folder / f"{name}.csv").write_text("row,column\n" + lines)


def queries(kind):
    """Command lines of `fedmc`, to run in the data's folder. MODEL and OUT stand for folders."""
    row = time_id(12) if kind.timed else "r7" if kind.data is row_units else "r12"
    lines = [
        "predict MODEL queries.csv",
        "predict MODEL new-queries.csv --fold-in new.csv",
        "evaluate MODEL test.csv --json",
        "evaluate MODEL test.csv --top 3 --json",
        "recommend MODEL --column c0 --column c2 --top 3",
        "recommend MODEL --column c0 --top 3 --fold-in new.csv --json",
        f"similar MODEL --row {row} --top 3",
        "export MODEL --out OUT",
    ]
    if kind.ranks:
        return lines + ["recommend MODEL --all --top 3"]
    lines += [
        "predict MODEL queries.csv --interval 0.9",
        "predict MODEL new-queries.csv --fold-in new.csv --interval 0.8 --clip observed",
        "complete MODEL",
    ]
    if kind.timed:
        lines += [
            f"predict MODEL {name}.csv --interval 0.9"
            for name in ("between", "next", "later", "far", "before")
        ]
    return lines
