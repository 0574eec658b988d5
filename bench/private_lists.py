#!/usr/bin/python3
"""NDCG@10 under `--task ranking --epsilon`: of the shared model, and of each party with its local
stage beside its own fit alone.

A set is a folder with train.csv and test.csv."""

import argparse
import tempfile
from pathlib import Path
from typing import Optional

import numpy as np

from harness import evaluate, fit, print_table
from parties import Party, Trial, deal, read_entries
from party_scores import NDCG, Scores, hits_of, joined, paired_interval, recommended


def shared_scores(source: Path, out: Path, liked: Optional[float], repeats: int) -> list[object]:
    def scores(**job: float) -> dict[str, float]:
        fit(source / "train.csv", out, task="ranking", nodes=10, local="off", **job)
        return dict(evaluate(out, source / "test.csv", **({"liked": liked} if liked else {})))

    exact = scores()
    cells: list[object] = [source.name, exact["popular_ndcg"], exact["ndcg"]]
    for epsilon in (10, 3, 1):
        found = [scores(epsilon=epsilon)["ndcg"] for _ in range(repeats)]
        cells.append(f"{np.mean(found):.3f} ± {np.ptp(found) / 2:.3f}")
    return cells


def gains(source: Path, folder: Path, liked: Optional[float], count: int) -> list[list[object]]:
    train, test = read_entries(source / "train.csv"), read_entries(source / "test.csv")
    parties = deal(train, test[test["value"] >= liked] if liked else test, count)
    rows = set(train["row"])

    def scores(fit_name: str, **job: float) -> list[Scores]:
        trial = Trial(folder, parties, {"task": "ranking"} | job).fit([fit_name])
        return [score(party, trial.models[fit_name][party.name]) for party in parties]

    def score(party: Party, model: Path) -> Scores:
        return NDCG.scores(recommended(model, top=NDCG.top), hits_of(party, rows))

    alone = scores("alone")
    lines: list[list[object]] = []
    for epsilon in (10, 3):
        federated = scores("federated", epsilon=epsilon)
        leads = [a.score() - b.score() for a, b in zip(federated, alone)]
        behind = sum(paired_interval(a, b, np.subtract)[1] < 0 for a, b in zip(federated, alone))
        low, high = paired_interval(joined(federated), joined(alone), np.subtract)
        lines.append(
            [source.name, count, epsilon, joined(alone).score(), joined(federated).score()]
            + [f"{low:+.3f} to {high:+.3f}", f"{min(leads):+.3f} to {max(leads):+.3f}"]
            + [sum(lead < 0 for lead in leads), behind]
        )
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+")
    parser.add_argument("--liked", type=float, help="the least rating that is a hit")
    parser.add_argument("--repeats", type=int, default=5, help="of each shared fit")
    parser.add_argument("--parties", type=int, nargs="+", help="compare so many with going alone")
    arguments = parser.parse_args()
    lines: list[list[object]] = []
    with tempfile.TemporaryDirectory() as scratch:
        for source in arguments.sets:
            for count in arguments.parties or []:
                lines += gains(source, Path(scratch), arguments.liked, count)
            if not arguments.parties:
                out = Path(scratch) / "out"
                lines.append(shared_scores(source, out, arguments.liked, arguments.repeats))
    of_parties = ["parties", "ε", "alone", "federated", "gain (95% interval)", "by party"]
    of_parties += ["parties behind", "beyond chance"]
    of_shared = ["popular", "no noise", "ε = 10", "ε = 3", "ε = 1"]
    print_table(["set", *(of_parties if arguments.parties else of_shared)], lines)


if __name__ == "__main__":
    main()
