"""Made-up ratings and orders, with things in them that only a node can know."""

import numpy as np
import pandas as pd

START = 1_700_000_000
DAY = 86_400
GENRES = ["drama", "comedy", "horror", "western"]


def save(frame, path):
    frame.to_csv(path, index=False, float_format="%.4f")
    return path


def ratings(users=240, items=120, each=40, mood=0.6, seed=0):
    """Each user rates in four visits, each in a mood of its own, and likes some genres.

    Returns the ratings and the items' genres. An item's genre is its number modulo 4."""
    random = np.random.default_rng(seed)
    factors = random.normal(size=(items, 2))
    frames = []
    for user in range(users):
        rated = random.choice(items, each, replace=False)
        visit = random.integers(4, size=each)
        value = (
            3
            + factors[rated] @ random.normal(size=2) / 2
            + random.normal(size=4)[rated % 4] / 2
            + mood * random.normal(size=4)[visit]
            + random.normal(size=each) / 4
        )
        when = START + DAY * (user + 100 * visit) + random.integers(600, size=each)
        names = {"user": f"u{user}", "item": [f"i{j}" for j in rated]}
        frames.append(pd.DataFrame(names | {"rating": value, "timestamp": when}))
    genres = {"item": [f"i{j}" for j in range(items)], "genre": np.resize(GENRES, items)}
    return pd.concat(frames, ignore_index=True), pd.DataFrame(genres)


def orders(shop, customers=150, seed=0):
    """A shop's 200 days. A customer keeps to one of six aisles of 30 products, and has a staple.

    In each aisle the first 15 products sell for 120 days and the others after that. The shop does
    not stock the products whose number ends in its own."""
    random = np.random.default_rng([seed, shop])
    lines = []
    for customer in range(customers):
        first = 30 * (customer % 6)
        for day in random.integers(200, size=16):
            season = first + (15 if (day >= 120) == (random.random() < 0.95) else 0)
            staple = first + customer // 6 % 30
            product = staple if random.random() < 0.3 else season + random.integers(15)
            if product % 10 != shop:
                lines.append((f"c{shop}-{customer}", f"p{product}", START + DAY * day))
    return pd.DataFrame(lines, columns=["customer", "product", "timestamp"])


def baskets(customers=900, items=1200, each=24, aisles=6, seed=0):
    """As a History's entries. A customer buys mostly in one aisle, and often rare items."""
    random = np.random.default_rng(seed)
    column = np.repeat(np.arange(customers), each)
    stray = random.random(len(column)) < 0.3
    aisle = np.where(stray, random.integers(aisles, size=len(column)), column % aisles)
    row = aisle + aisles * (items // aisles * random.random(len(column)) ** 1.5).astype(int)
    ids = {"row": [f"item-{j}" for j in row], "column": [f"buyer-{k}-x" for k in column]}
    return pd.DataFrame(ids | {"party": column // aisles % 3, "night": 0}).drop_duplicates()


def products():
    """Descriptions of those, and of one new product in each aisle."""
    aisles = ["tea", "paint", "wool", "seed", "rope", "soap"]
    lines = [(f"p{j}", f"fine {aisles[j // 30]} for the home, size {j}") for j in range(180)]
    lines += [(f"new{aisle}", f"a new kind of {name}") for aisle, name in enumerate(aisles)]
    return pd.DataFrame(lines, columns=["product", "description"])
