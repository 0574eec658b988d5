"""Made-up shops, whose items overlap and whose ratings grow from night to night."""

import json

import numpy as np

from harness import call, evaluate

COMMON = 80
NOISE = 0.2


class Shops:
    """Each has most of the common items, and some of its own. Its file is parts/NAME.csv."""

    def __init__(self, parts, count=3):
        self.parts = parts
        self.random = np.random.default_rng(5)
        self.items, self.users = {}, {}
        self.ratings = {}
        self.common = [f"item-{j}" for j in range(COMMON)]
        parts.mkdir(parents=True)
        for k in range(1, count + 1):
            self.open(f"node{k}")

    def open(self, shop):
        self.ratings[shop] = {}
        self._rate(shop, range(120), self.common + [f"only-{shop}-{j}" for j in range(6)], 0.35)

    def grow(self, night):
        """More entries, users, own items and one common item, at every shop."""
        self.common.append(f"item-new-{night}")
        for shop in self.ratings:
            self._rate(shop, range(120), self.common[:-1], 0.01)
            self._rate(shop, range(120), [self.common[-1], f"only-{shop}-new-{night}"], 0.35)
            self._rate(shop, [f"new-{night}-{k}" for k in range(3)], self.common, 0.35)

    def change_tastes(self):
        """To more factors than any fit so far has."""
        more = {key: self.random.normal(size=3) for key in [*self.items, *self.users]}
        for shop, ratings in self.ratings.items():
            for item, user in ratings:
                ratings[item, user] += more[item] @ more[user]
            self._save(shop)

    def _truth(self, item, user):
        u = self.items.setdefault(item, self.random.normal(size=3))
        return u @ self.users.setdefault(user, self.random.normal(size=3))

    def _rate(self, shop, users, items, share):
        for user in (f"user-{shop}-{k}" for k in users):
            for item in items:
                if self.random.random() < share:
                    noise = self.random.normal(scale=NOISE)
                    self.ratings[shop][item, user] = self._truth(item, user) + noise
        self._save(shop)

    def _save(self, shop):
        write_cells(self.parts / f"{shop}.csv", self.ratings[shop])

    def error(self, shop, model, prefix="item-"):
        """The RMSE against the truth, in unrated cells of the items that start so."""
        rated = self.ratings[shop]
        items = {item for item, _ in rated if item.startswith(prefix)}
        users = {user for _, user in rated}
        unrated = {(i, u): self._truth(i, u) for i in items for u in users if (i, u) not in rated}
        write_cells(self.parts / "unrated", unrated)
        return evaluate(model, self.parts / "unrated")["rmse"]

    def assert_private_ids_stay(self, folders):
        """`folders` has each party's, by name."""
        for party, folder in folders.items():
            held = b"".join(file.read_bytes() for file in folder.rglob("*") if file.is_file())
            for shop in self.ratings:
                for mark in (f"only-{shop}-", f"user-{shop}-"):
                    assert (mark.encode() in held) == (shop == party), (party, mark)


def write_cells(path, cells):
    lines = (f"{row},{column},{value:.4f}\n" for (row, column), value in cells.items())
    path.with_suffix(".new").write_text("row,column,value\n" + "".join(lines))
    path.with_suffix(".new").rename(path)


def runs_of(series):
    return json.loads(call("fedmc", "logs", series, "--json"))["runs"]
