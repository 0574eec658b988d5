"""What nodes say of a party whose ids are shuffled, whose scale is reversed or who copies users."""

import json

import numpy as np
import pytest

from harness import read_lines
from support import fedmc, parse_csv

QUICK = ["--max-rank=2", "--max-rounds=24", "--quiet"]


def ratings(random, columns):
    quality, taste = np.random.default_rng(0).normal(size=(2, 300, 1)) / 2
    table = 3 + quality + taste * random.normal(size=columns)
    table += random.normal(size=table.shape) / 2
    return np.where(random.random(table.shape) < 0.2, table.round(1), np.nan)


def measurements(random, columns):
    units = np.geomspace(0.01, 1000, 30)[:, None]
    table = units * (10 + random.normal(size=columns) + random.normal(size=(30, columns)))
    return np.where(random.random(table.shape) < 0.9, table, np.nan)


def purchases(random, columns):
    shares = 0.7 / np.sqrt(np.arange(1, 401))[:, None]
    return np.where(random.random((400, columns)) < shares, 1, np.nan)


def shuffled(table):
    return np.random.default_rng(0).permutation(table)


def reversed_scale(table):
    return np.nanmax(table) + np.nanmin(table) - table


def lines_of(table):
    return [(j, k, table[j, k]) for j, k in zip(*np.nonzero(~np.isnan(table)))]


def write_party(path, lines):
    text = "".join(f"r{j},{path.stem}-{k},{value}\n" for j, k, value in lines)
    path.write_text("row,column,value\n" + text)
    return path


def fit(folder, parties, *flags):
    files = [write_party(folder / f"p{i}.csv", lines) for i, lines in enumerate(parties)]
    fedmc("run", *files, "--out", folder / "out", *QUICK, *flags)
    return folder / "out"


def warnings(out, event):
    """By node."""
    return {
        log.parent.name: line["message"]
        for log in out.glob("nodes/*/events.jsonl")
        for line in read_lines(log)
        if line["event"] == event
    }


FAULTS = [
    (ratings, shuffled, "shuffled", []),
    (ratings, reversed_scale, "reversed", []),
    (ratings, reversed_scale, "reversed", ["--rank=2", "--lambda=3"]),
    (measurements, shuffled, "shuffled", []),
    (measurements, reversed_scale, "reversed", []),
    (purchases, shuffled, "shuffled", ["--task=ranking"]),
]


@pytest.mark.parametrize("kind, fault, cause, flags", FAULTS)
def test_the_careless_party_is_warned(tmp_path, kind, fault, cause, flags):
    random = np.random.default_rng(1)
    tables = [fault(kind(random, 100)), *(kind(random, 200) for _ in range(3))]
    out = fit(tmp_path, map(lines_of, tables), *flags)
    warned = warnings(out, "other_levels")
    assert list(warned) == ["p0"] and cause in warned["p0"]
    assert "its row means disagree" in fedmc("logs", out).stdout
    assert "other_levels" not in (out / "center" / "events.jsonl").read_text()


@pytest.mark.parametrize("kind, fault, cause, flags", FAULTS)
def test_small_parties_are_warned_of_one_that_outweighs_them(tmp_path, kind, fault, cause, flags):
    random = np.random.default_rng(2)
    tables = [fault(kind(random, 3000)), kind(random, 100), kind(random, 100)]
    warned = warnings(fit(tmp_path, map(lines_of, tables), *flags), "other_levels")
    assert cause in warned["p1"] and cause in warned["p2"]


@pytest.mark.parametrize(
    "kind, flags", [(ratings, []), (measurements, []), (purchases, ["--task=ranking"])]
)
def test_like_parties_of_any_size_are_not_warned(tmp_path, kind, flags):
    random = np.random.default_rng(3)
    out = fit(tmp_path, [lines_of(kind(random, size)) for size in (2000, 200, 20, 3)], *flags)
    assert warnings(out, "other_levels") == warnings(out, "copied_columns") == {}


@pytest.mark.large
@pytest.mark.parametrize("name", ["movielens-small", "movietweetings", "polis", "parking"])
@pytest.mark.parametrize("count", [2, 10])
def test_honest_real_parties_are_not_warned(real_data, tmp_path, name, count):
    lines = parse_csv((real_data / name / "train.csv").read_text())[1:]
    party = {k: i % count for i, k in enumerate(sorted({line[1] for line in lines}))}
    out = fit(tmp_path, [[line for line in lines if party[line[1]] == i] for i in range(count)])
    assert warnings(out, "other_levels") == warnings(out, "copied_columns") == {}


def test_copies_are_named_by_their_node_and_by_check(tmp_path):
    random = np.random.default_rng(4)
    copied, other = ratings(random, 50), ratings(random, 50)
    copied[:, 40] = copied[:, 7]
    out = fit(tmp_path, map(lines_of, [copied, other]))
    warned = warnings(out, "copied_columns")
    assert list(warned) == ["p0"] and '"p0-40" of "p0-7"' in warned["p0"]
    assert "some columns are copies of each other" in fedmc("logs", out).stdout
    assert "p0-40" not in (out / "center" / "events.jsonl").read_text()
    checked = json.loads(fedmc("check", tmp_path / "p0.csv", "--json").stdout)
    assert '"p0-40" of "p0-7"' in checked["warnings"][0]
