"""What a peer finds out from its own ordinary outputs. The end-to-end tests use it too.

Entries are frames with a row and a column, as text."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from harness import Array, call, flags, read_json
from party_scores import NDCG, query


def shared_factors(model: Path, scratch: Path) -> pd.DataFrame:
    """U by row id, from an export, less the withheld rows and any factors of the node's own."""
    out = scratch / "export"
    shutil.rmtree(out, ignore_errors=True)
    call("fedmc", "export", model, "--format=npy", "--local=off", "--out", out)
    facts = read_json(out / "model.json")
    own = facts["series_factors"] + facts.get("mixture_factors", 0)
    factors = np.load(out / "row_factors.npy")[:, : facts["rank"] - own]
    frame = pd.DataFrame(factors, pd.read_csv(out / "row_ids.csv", dtype=str)["id"])
    if not facts["withheld_rows"]:
        return frame
    return frame.drop(pd.read_csv(out / "withheld_row_ids.csv", dtype=str)["id"])


def sort_changes(
    before: pd.DataFrame, after: pd.DataFrame, changed: pd.DataFrame
) -> tuple[float, float]:
    """Among the rows that have one of the `changed` entries: the share whose nearest change of U is
    of the same column, and what chance would give."""
    common = before.index.intersection(after.index)
    turn = np.linalg.lstsq(before.loc[common], after.loc[common], rcond=None)[0]
    single = changed.drop_duplicates(["row", "column"]).drop_duplicates("row", keep=False)
    single = single[single["row"].isin(common)]
    moves = after.loc[single["row"]].to_numpy() - before.loc[single["row"]].to_numpy() @ turn
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    cosines = np.abs(moves @ moves.T) - 2 * np.eye(len(moves))
    owners = single["column"].to_numpy()
    others = (owners[:, None] == owners).sum(axis=1) - 1
    found = (owners[cosines.argmax(axis=1)] == owners)[others > 0]
    return float(found.mean()), float(others[others > 0].mean() / (len(owners) - 1))


def guess_other_halves(model: Path, entries: pd.DataFrame, scratch: Path) -> float:
    """The mean NDCG@10 on half of each column's shared rows, with the other half folded in. The
    columns are strangers to the node, and those with under ten such rows are left out."""
    shared = shared_factors(model, scratch).index
    cells = entries.loc[entries["row"].isin(shared), ["row", "column"]].drop_duplicates()
    cells = cells[cells.groupby("column")["row"].transform("size") >= 10]
    cells = cells.sample(frac=1, random_state=0)
    is_known = cells.groupby("column").cumcount() % 2 == 0
    cells[is_known].to_csv(scratch / "halves.csv", index=False)
    (scratch / "shared.txt").write_text("".join(f"{row}\n" for row in shared))
    options = {"fold_in": scratch / "halves.csv", "candidates": scratch / "shared.txt"}
    lines = query("recommend", model, "--all", "--local=off", *flags(options))
    lists = dict(lines.groupby("column")["row"].agg(list))
    return NDCG.scores(lists, cells[~is_known].groupby("column")["row"].agg(set).to_dict()).score()


def explained(factors: Array, series: Array) -> float:
    """The mean share of each of `series` that least squares on `factors` explains, adjusted for
    their number. A series may have gaps."""
    shares = []
    for values in series.T:
        seen = ~np.isnan(values)
        design = np.column_stack([factors[seen], np.ones(seen.sum())])
        errors = values[seen] - design @ np.linalg.lstsq(design, values[seen], rcond=None)[0]
        shares.append(1 - errors @ errors / (seen.sum() - design.shape[1]) / values[seen].var())
    return float(np.mean(shares))


def sensors_with_own_signals(count: int, times: int) -> tuple[pd.DataFrame, float]:
    """Each follows four common signals, and a slow one of its own. With the common share."""
    random = np.random.default_rng(4)

    def drifting(signals: int, span: int) -> Array:
        series = pd.DataFrame(random.normal(size=(times, signals))).ewm(span=span, adjust=False)
        return np.asarray(series.mean() * np.sqrt(span))

    loadings = random.normal(size=(4, count))
    common = drifting(4, 24)
    values = common @ (loadings / np.linalg.norm(loadings, axis=0)) + 0.55 * drifting(count, 12)
    values += 0.1 * random.normal(size=values.shape)
    share = explained(common, values)
    values[(random.random((times // 8, count)) < 0.05).repeat(8, axis=0)] = np.nan
    hours = pd.date_range("2026-01-01", periods=times, freq="H").strftime("%Y-%m-%dT%H:%M")
    names = [f"s{k}" for k in range(count)]
    return pd.DataFrame((20 + 3 * values).round(3), pd.Index(hours, name="time"), names), share
