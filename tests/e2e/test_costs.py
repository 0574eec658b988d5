"""What large jobs cost in bytes and rounds. bench/costs.py has their times."""

import numpy as np

from harness import evaluate, fit, generate, read_lines


def bits_for_a_cell(out, phases):
    """Of U, in a median round of those phases: what one of two nodes sends, and what it gets."""
    summary_rows = len({line.split(",")[0] for line in (out.parent / "train.csv").open()}) - 1
    lines = [line for line in read_lines(out / "center/rounds.jsonl") if line["phase"] in phases]
    return [
        np.median([4 * line[way] / summary_rows / line["rank"] for line in lines])
        for way in ("bytes_up", "bytes_down")
    ]


def rewrite(problem, value_of):
    for name in ("train.csv", "test.csv"):
        rows, columns, values = np.loadtxt(problem / name, delimiter=",", skiprows=1).T
        table = np.c_[rows, columns, value_of(rows, columns, values)]
        table = table[~np.isnan(table[:, 2])]
        np.savetxt(problem / name, table, "%d,%d,%.6g", header="row,column,value", comments="")


def test_a_round_of_lists_takes_under_two_bytes_for_a_cell(tmp_path):
    problem = generate(tmp_path / "problem", rows=4000, columns=800, rank=4, p=0.1)
    rewrite(problem, lambda rows, columns, values: np.where(values > values.std(), 1, np.nan))
    fit(problem / "train.csv", problem / "out", rank=16, local="off")
    up, down = bits_for_a_cell(problem / "out", ["search", "refit"])
    assert up < 12 and down < 4.5
    scores = evaluate(problem / "out", problem / "test.csv", top=10)
    assert scores["ndcg"] > 1.5 * scores["popular_ndcg"]


def test_a_round_in_time_takes_about_two_bytes_for_a_cell(tmp_path):
    problem = generate(tmp_path / "problem", rows=3000, columns=16, rank=3, p=0.8, noise=0.5)
    rewrite(problem, lambda rows, columns, values: 0.1 * values + np.sin(rows / 9 + columns))
    summary = fit(problem / "train.csv", problem / "out", time="on", local="off")
    up, down = bits_for_a_cell(problem / "out", ["time", "refit"])
    assert summary["time"] and summary["rounds"] < 160
    assert up < 14 and down < 5.5


def test_a_long_table_of_low_rank_keeps_a_low_rank(tmp_path):
    problem = generate(tmp_path / "problem", rows=12_000, columns=30, rank=3, p=0.8, noise=0.3)
    summary = fit(problem / "train.csv", problem / "out", local="off")
    assert max(line["rank"] for line in read_lines(problem / "out/center/rounds.jsonl")) <= 10
    assert summary["rank"] <= 4 and summary["rounds"] < 110
    assert evaluate(problem / "out", problem / "test.csv")["relative_error"] < 0.08
