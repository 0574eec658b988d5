#!/usr/bin/python3
"""`--task ranking` with no tuning, beside the popular list, EASE and implicit ALS on pooled data.

A set is a folder with train.csv and test.csv, whose fields are the row, the column and any value.
The peers get the settings that do best on the test file.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any, Callable, Optional

import numpy as np
import scipy.sparse

from cmfrec import best_openblas_environment
from harness import BIN, evaluate, fit, megabytes_of_a_node, print_table

Scorer = Callable[[Any], Any]


class Lists:
    """One set, with a line for each column, and the scoring of `fedmc evaluate`."""

    def __init__(self, folder: Path, liked: Optional[float], top: int, metric: str) -> None:
        self.folder, self.liked, self.top, self.metric = folder, liked, top, metric
        self.ids: tuple[dict[str, int], dict[str, int]] = ({}, {})
        self.train = self._read("train.csv")
        test = self._read("test.csv")
        self.hits = (test >= liked) if liked else (test > 0)
        self.scored = np.flatnonzero(self.hits.getnnz(axis=1))

    def _read(self, name: str) -> Any:
        lines = list(csv.reader((self.folder / name).open()))[1:]
        for line in lines if name == "train.csv" else []:
            for ids, text in zip(self.ids, line):
                ids.setdefault(text, len(ids))
        lines = [line for line in lines if line[0] in self.ids[0] and line[1] in self.ids[1]]
        rows, columns = ([ids[line[i]] for line in lines] for i, ids in enumerate(self.ids))
        values = [float(line[2]) if len(line) > 2 else 1.0 for line in lines]
        return scipy.sparse.csr_matrix((values, (columns, rows)), [len(i) for i in self.ids[::-1]])

    def weights(self) -> Any:
        """1 for a liked rating and 0.3 for any other; the logarithm of a count."""
        weights = self.train.astype(np.float32)
        values = weights.data
        values[:] = np.where(values >= self.liked, 1, 0.3) if self.liked else np.log1p(values)
        return weights / values.max() if self.liked else weights / values.mean()

    def score(self, scores_of: Scorer) -> float:
        discounts = 1 / np.log2(np.arange(self.top) + 2)
        total = 0.0
        for block in np.array_split(self.scored, len(self.scored) // 500 + 1):
            scores, seen = scores_of(block), self.train[block].tocoo()
            scores[seen.row, seen.col] = -np.inf
            best = np.argpartition(-scores, self.top)[:, : self.top]
            best = np.take_along_axis(best, np.argsort(-np.take_along_axis(scores, best, 1)), 1)
            found = np.take_along_axis(self.hits[block].toarray(), best, 1)
            counts = self.hits[block].getnnz(axis=1)
            ideal = np.cumsum(discounts)[np.minimum(counts, self.top) - 1]
            total += sum(
                found @ discounts / ideal if self.metric == "ndcg" else found.sum(1) / counts
            )
        return total / len(self.scored)

    def evaluate(self, model: Path) -> tuple[float, float]:
        """The model's score, and the popular list's."""
        liked = {"liked": self.liked} if self.liked else {}
        found = evaluate(model, self.folder / "test.csv", top=self.top, **liked)
        return found[self.metric], found["popular_" + self.metric]


def tuned_ease(lists: Lists) -> float:
    """Steck's closed form, through the eigenvectors of the shorter side."""
    x = lists.weights()
    wide = x.shape[0] < x.shape[1]
    squares, vectors = np.linalg.eigh((x @ x.T if wide else x.T @ x).toarray())
    kept = squares > 1e-4
    squares, vectors = squares[kept], vectors[:, kept]
    if wide:
        vectors = x.T @ vectors / np.sqrt(squares)

    def score(ridge: float) -> float:
        shares = squares / (squares + ridge)
        free = 1 - vectors**2 @ shares
        return lists.score(lambda block: (x[block] @ vectors * shares) @ vectors.T / free)

    return max(score(ridge) for ridge in (3, 10, 30, 100, 300, 1000))


class ImplicitAls:
    """benfred/implicit, which must be on the module path."""

    def __init__(self, lists: Lists) -> None:
        self.lists = lists
        self.weights = lists.weights()

    def train(
        self, rank: int, confidence: float, ridge: float, iterations: int
    ) -> tuple[Any, float]:
        """The model, and the seconds of the fit."""
        from implicit.cpu.als import AlternatingLeastSquares
        from threadpoolctl import threadpool_limits

        confidences = self.weights * confidence
        confidences.data += 1
        with threadpool_limits(1, "blas"):
            model = AlternatingLeastSquares(
                rank, ridge, iterations=iterations, num_threads=2, random_state=1
            )
            start = time.perf_counter()
            model.fit(confidences, show_progress=False)
            return model, time.perf_counter() - start

    def fit(
        self, rank: int, confidence: float, ridge: float, iterations: int
    ) -> tuple[float, float]:
        """The score, and the seconds of the fit."""
        model, seconds = self.train(rank, confidence, ridge, iterations)
        return self.lists.score(lambda b: model.user_factors[b] @ model.item_factors.T), seconds

    def tune(self, ranks: list[int]) -> tuple[float, tuple[int, float, float]]:
        """Climbs the confidence and the ridge at the first rank, and then tries the others."""
        scores: dict[tuple[int, float, float], float] = {}
        best, last = (ranks[0], 9.0, 32.0), None

        def best_of(settings: list[tuple[int, float, float]]) -> tuple[int, float, float]:
            for setting in settings:
                if setting not in scores:
                    scores[setting] = self.fit(*setting, iterations=10)[0]
            return max(settings, key=lambda setting: scores[setting])

        while best != last:
            rank, confidence, ridge = last = best
            steps = [(1, 1), (3, 2), (1 / 3, 0.5), (1, 2), (1, 0.5)]
            best = best_of([(rank, round(confidence * c, 3), ridge * r) for c, r in steps])
        best = best_of([(rank, *best[1:]) for rank in ranks])
        return scores[best], best


def compare_quality(lists: Lists, out: Path, peers: bool, options: dict[str, Any]) -> list[object]:
    summary = fit(lists.folder / "train.csv", out, task="ranking", **options)
    own, popular = lists.evaluate(out)
    figures = [popular, own]
    if peers:
        figures += [ImplicitAls(lists).tune([64, 32, 128, 256])[0], tuned_ease(lists)]
    traffic = megabytes_of_a_node(summary)
    row: list[object] = [lists.folder.name, *(f"{figure:.4f}" for figure in figures)]
    return row + [summary["rank"], summary["rounds"], summary["fit_seconds"], round(traffic)]


def compare_speed(lists: Lists, out: Path, rank: int, ridge: float) -> None:
    """Each side stops at its first round with 99% of the lower of their final scores."""
    peer = ImplicitAls(lists)
    setting = peer.tune([rank])[1]

    def own(rounds: int) -> tuple[float, float]:
        options = {"task": "ranking", "rank": rank, "lambda": ridge, "max_rounds": rounds}
        seconds = fit(lists.folder / "train.csv", out, **options)["fit_seconds"]
        return lists.evaluate(out)[0], seconds

    sides: dict[str, Callable[[int], tuple[float, float]]] = {
        "fedmc": own,
        "implicit": lambda iterations: peer.fit(*setting, iterations),
    }
    finals = [run(30) for run in sides.values()]
    goal = 0.99 * min(score for score, _ in finals)
    rows: list[list[object]] = []
    for (name, run), (score, seconds) in zip(sides.items(), finals):
        steps = next(steps for steps in range(1, 31) if run(steps)[0] >= goal)
        rows.append([name, steps, median(run(steps)[1] for _ in range(5)), f"{score:.4f}", seconds])
    print_table(["Fit", f"Steps to {goal:.4f}", "Seconds", "Final score", "Seconds"], rows)

    own(30)
    factors = [np.random.default_rng(1).normal(size=(n, rank)) for n in lists.train.shape]
    command = [str(BIN / "fedmc"), "recommend", str(out), "--all", "--top=10"]

    def seconds_of(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    works: list[Callable[[], object]] = [
        lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True),
        lambda: np.argpartition(factors[0] @ factors[1].T, -10),
    ]
    times: list[object] = [median(seconds_of(work) for _ in range(7)) for work in works]
    print_table(["recommend --all, seconds", "NumPy's product and argpartition"], [times])


def main() -> None:
    if dict(os.environ) != (environment := best_openblas_environment()):
        os.execve(sys.executable, [sys.executable, *sys.argv], environment)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+")
    parser.add_argument("--liked", type=float, help="the least rating that is a hit")
    parser.add_argument("--recall", action="store_true", help="Recall@20 in place of NDCG@10")
    parser.add_argument("--peers", action="store_true", help="needs implicit on PYTHONPATH")
    parser.add_argument("--min-row-columns", type=int, default=1)
    parser.add_argument("--speed", nargs=2, metavar=("RANK", "LAMBDA"), help="measure time instead")
    arguments = parser.parse_args()
    scoring = (20, "recall") if arguments.recall else (10, "ndcg")
    sets = (Lists(folder, arguments.liked, *scoring) for folder in arguments.sets)
    with tempfile.TemporaryDirectory() as work:
        out = Path(work) / "out"
        if arguments.speed:
            for lists in sets:
                compare_speed(lists, out, int(arguments.speed[0]), float(arguments.speed[1]))
            return
        options = {"min_row_columns": arguments.min_row_columns}
        rows = [compare_quality(lists, out, arguments.peers, options) for lists in sets]
    titles = ["Set", "Popular", "fedmc"] + ["Implicit ALS", "EASE"] * arguments.peers
    print_table(titles + ["Rank", "Rounds", "Seconds", "MB a node"], rows)


if __name__ == "__main__":
    main()
