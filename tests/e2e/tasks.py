"""A small made-up job of each kind, with some of its lines set aside as a later day's."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import audiences
import patients
from support import fedmc


def sensors(hours=400, count=8):
    random = np.random.default_rng(2)
    weather = np.cumsum(random.normal(size=(hours, 2)), axis=0) / 4 + random.normal(size=(hours, 2))
    values = 20 + weather @ random.normal(size=(2, count)) + random.normal(size=(hours, count)) / 5
    times = pd.date_range("2024-03-01", periods=hours, freq="h", name="time")
    return pd.DataFrame(values.round(3), times, [f"sensor-{k}" for k in range(count)])


def with_gaps(table, share=0.15):
    return table.mask(np.random.default_rng(3).random(table.shape) < share)


@dataclass
class Task:
    """`today` has the lines of `earlier`, and more. `column` is one that both have."""

    earlier: pd.DataFrame
    today: pd.DataFrame
    column: str
    reading: list = field(default_factory=list)
    job: list = field(default_factory=list)

    def save(self, table, path):
        table.to_csv(path, index=table.index.name is not None)
        return path

    def fit(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        data = self.save(self.earlier, folder / "earlier.csv")
        fedmc("run", data, "--out", folder / "out", "--quiet", *self.reading, *self.job)
        return folder / "out"


def of_ratings(*job):
    today = audiences.ratings(users=160, items=80, each=30)[0].round(3)
    today["rating"] = today["rating"].clip(lower=0)
    today["user"] = "user-" + today["user"]
    is_new = today["user"].isin(["user-u158", "user-u159"]) | (today["item"] == "i79")
    return Task(today[~is_new], today, "user-u77", job=list(job))


def of_orders(*job):
    today = pd.concat([audiences.orders(shop) for shop in (1, 2)], ignore_index=True)
    is_new = (today["customer"] == "c1-149") | (today["product"] == "p179")
    return Task(today[~is_new], today, "c1-117", job=list(job))


def of_patients():
    today = with_gaps(patients.patients("north", 240))
    return Task(today[:220], today, "north-117", ["--transpose", "--types", "auto"])


def of_sensors():
    today = with_gaps(sensors())
    return Task(today[:352], today, "sensor-3")


TASKS = {
    "ratings": lambda: of_ratings("--min-row-columns", 55),
    "plain ridge": lambda: of_ratings("--rank", 3, "--lambda", 2, "--transform", "log"),
    "private": lambda: of_ratings("--epsilon", 8, "--value-range", "0,6", "--rank", 2),
    "orders": lambda: of_orders("--min-row-columns", 10),
    "plain lists": lambda: of_orders("--rank", 8, "--lambda", 0.02),
    "patients": of_patients,
    "sensors": of_sensors,
}
