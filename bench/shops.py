"""Three shops with real orders, split by date."""

from pathlib import Path
from typing import Any

import pandas as pd

from harness import call
from parties import Party, Trial, read_entries, times_of
from party_scores import NDCG, Scores, hits_of, print_comparison, recommended, score_fits
from shop_references import Shop

SHOPS = ("big", "mid", "small")
TEST_DAYS = 28
OPTIONS = {"min_row_columns": 5}


def split_shops(folder: Path, cut: pd.Timestamp) -> list[Party]:
    parties = []
    for name in SHOPS:
        orders = read_entries(folder / f"{name}.csv.gz", "timestamp")
        days = (times_of(orders) - cut).dt.days
        party = Party(name, orders[days < 0], orders[(days >= 0) & (days < TEST_DAYS)])
        if party.train.empty or party.test.empty:
            raise SystemExit(f"the shop {name} needs orders on both sides of {cut.date()}")
        parties.append(party)
    return parties


def compare_on_stock(trial: Trial, cut: pd.Timestamp, repeats: bool) -> None:
    """A shop's candidates are the products that it sold before the cut."""
    stock = {party.name: set(party.train["row"]) for party in trial.parties}
    hits = {party.name: hits_of(party, stock[party.name], repeats) for party in trial.parties}
    options: dict[str, Any] = {"top": NDCG.top} | ({"repeats": True} if repeats else {})

    def score(party: Party, model: Path) -> Scores | str:
        if repeats and "--repeats" not in call("fedmc", "recommend", "--help"):
            return "not available"
        candidates = trial.list_rows(party.name, stock[party.name])
        return NDCG.scores(recommended(model, candidates=candidates, **options), hits[party.name])

    title, name, reference = (
        ("all purchases", "own history", Shop.fading_history)
        if repeats
        else ("products new to the customer", "own EASE, tuned", Shop.tuned_ease)
    )
    results = score_fits(trial, score)
    results[name] = [reference(Shop(party, cut), hits[party.name]) for party in trial.parties]
    print_comparison(f"{NDCG.name} from {cut.date()}: {title}", trial.parties, results)


def compare_on_new_items(trial: Trial, cut: pd.Timestamp, products: Path) -> None:
    """The candidates are the described products that no shop sold before the cut."""
    table = pd.read_csv(products, dtype=str, keep_default_na=False)
    descriptions = table.set_index("product")["description"]
    unsold = set(descriptions.index).difference(*(party.train["row"] for party in trial.parties))
    if not unsold:
        raise SystemExit(f"every product of {products} was sold before {cut.date()}")
    candidates = trial.list_rows("unsold", unsold)
    hits = {party.name: hits_of(party, unsold) for party in trial.parties}

    def score(party: Party, model: Path) -> Scores | str:
        try:
            lists = recommended(model, top=NDCG.top, candidates=candidates)
        except RuntimeError as error:
            if "lists none of the model's rows" not in str(error):
                raise
            return "no score"
        return NDCG.scores(lists, hits[party.name]) if lists else "no score"

    results = score_fits(trial, score)
    results["TF-IDF"] = [
        Shop(party, cut).similar_text(descriptions, unsold, hits[party.name])
        for party in trial.parties
    ]
    title = f"{NDCG.name} from {cut.date()}: the {len(unsold)} products that no shop had sold"
    print_comparison(title, trial.parties, results)
