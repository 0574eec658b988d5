"""What a shop can do alone without fedmc."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import scipy.sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics.pairwise import cosine_similarity

from harness import Array
from parties import Party, times_of
from party_scores import NDCG, Hits, Lists, Scores

RIDGES = (30, 100, 300)
POWERS = (0.25, 0.5)
RECENT_DAYS = (14, 28)
HALF_LIFE_DAYS = 90


class Shop:
    """Its orders before the cut. Matrices have a line for each customer."""

    def __init__(self, party: Party, cut: pd.Timestamp) -> None:
        self.buyers, self.customers = pd.factorize(party.train["column"])
        self.bought, self.products = pd.factorize(party.train["row"])
        self.ages = ((cut - times_of(party.train)) / pd.Timedelta(days=1)).to_numpy()
        self.held = np.sign(self._summed(np.ones(len(self.ages))))

    def _summed(self, weights: Array) -> Array:
        cells = scipy.sparse.coo_matrix((weights, (self.buyers, self.bought)))
        return np.asarray(cells.toarray())

    def _lists(self, scores: Array, products: pd.Index) -> Lists:
        best = np.argsort(-scores, axis=1, kind="stable")[:, : NDCG.top]
        return dict(zip(self.customers, products.to_numpy()[best].tolist()))

    def _ease_lists(self) -> Iterator[Lists]:
        buyers = [np.sign(self._summed(1.0 * (self.ages <= days))).sum(0) for days in RECENT_DAYS]
        overlaps = self.held @ self.held.T
        for ridge in RIDGES:
            # Steck's closed form through the customers' side, right where a product is not held.
            solved = np.linalg.solve(overlaps + ridge * np.eye(len(overlaps)), self.held)
            ease = overlaps @ solved / (1 - (self.held * solved).sum(0))
            for recent, power in product(buyers, POWERS):
                scores = ease * (1 + recent) ** power
                yield self._lists(np.where(self.held > 0, -np.inf, scores), self.products)

    def tuned_ease(self, hits: Hits) -> Scores:
        """EASE times a power of recent sales, with the settings that do best on the hits."""
        tried = (NDCG.scores(lists, hits) for lists in self._ease_lists())
        return max(tried, key=lambda scores: float(scores.sums.sum()))

    def fading_history(self, hits: Hits) -> Scores:
        history = self._summed(0.5 ** (self.ages / HALF_LIFE_DAYS))
        return NDCG.scores(self._lists(history, self.products), hits)

    def similar_text(self, descriptions: pd.Series, candidates: set[str], hits: Hits) -> Scores:
        """The TF-IDF cosine between a candidate and the sum of the customer's products."""
        words = TfidfVectorizer().fit(descriptions)
        offered = pd.Index(sorted(candidates))
        tastes = self.held @ words.transform(descriptions.reindex(self.products, fill_value=""))
        cosines = cosine_similarity(tastes, words.transform(descriptions[offered]))
        return NDCG.scores(self._lists(cosines, offered), hits)
