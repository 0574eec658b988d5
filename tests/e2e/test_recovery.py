"""Exact and noisy recovery of generated matrices, through the real binaries."""

from statistics import median

import numpy as np
import pytest

from harness import (
    EXACT,
    PAPER_SHAPE,
    call,
    evaluate,
    fit,
    generate,
    read_lines,
    subspace_distance,
    true_basis,
)
from support import fedmc, parse_csv

MEDIUM = {"rows": 1000, "columns": 2000, "rank": 5, "p": 0.1}


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return generate(tmp_path_factory.mktemp("paper"), rank=10, **PAPER_SHAPE)


def error(out, problem):
    return evaluate(out, problem / "test.csv")["relative_error"]


def predicted(out, problem):
    return np.array(
        [
            float(line[2])
            for line in parse_csv(call("fedmc", "predict", out, problem / "test.csv"))[1:]
        ]
    )


@pytest.mark.large
@pytest.mark.parametrize("options, most_rounds", [({"method": "altgdmin"}, 50), (EXACT, 26)])
def test_the_papers_problem_stops_by_itself(paper, tmp_path, options, most_rounds):
    summary = fit(paper / "train.csv", tmp_path, rank=10, nodes=10, **options)
    assert summary["rounds"] <= most_rounds and summary["stop_reason"] == "converged"
    assert summary["secure_aggregation"] is True
    assert error(tmp_path, paper) <= 1e-9


@pytest.mark.large
def test_the_number_of_nodes_does_not_change_the_answer(paper, tmp_path):
    answers = []
    for nodes in (1, 2, 10):
        fit(paper / "train.csv", tmp_path, rank=10, nodes=nodes, **EXACT)
        answers.append(predicted(tmp_path, paper))
    assert np.abs(np.array(answers) - answers[0]).max() <= 1e-8


@pytest.mark.parametrize(
    "hardship", [{"kappa": 10}, {"kappa": 100}, {"p": 0.02}, {"skew": 0.8}], ids=str
)
def test_hard_problems_within_100_rounds(tmp_path, hardship):
    errors = []
    for seed in range(1, 6):
        problem = generate(tmp_path / "problem", seed=seed, **(MEDIUM | hardship))
        fit(problem / "train.csv", tmp_path / "out", rank=5, max_rounds=100, **EXACT)
        errors.append(error(tmp_path / "out", problem))
    assert median(errors) <= 1e-8


@pytest.mark.parametrize("hardship, seed", [({"kappa": 100}, 1), ({"p": 0.02}, 4)], ids=str)
def test_a_descent_that_goes_astray_is_rescued(tmp_path, hardship, seed):
    problem = generate(tmp_path / "problem", seed=seed, **(MEDIUM | hardship))
    summary = fit(problem / "train.csv", tmp_path / "out", rank=5, **EXACT)
    assert "poor local minimum" in fedmc("logs", tmp_path / "out").stdout
    assert (summary["rank"], summary["lambda"], "search" in summary) == (5, 0, False)
    assert error(tmp_path / "out", problem) <= 1e-8


@pytest.mark.parametrize("seed", [58, 90])
def test_a_rescue_does_not_take_the_last_rounds_from_a_descent(tmp_path, seed):
    problem = generate(tmp_path / "problem", seed=seed, **(MEDIUM | {"kappa": 100}))
    fit(problem / "train.csv", tmp_path / "out", rank=5, max_rounds=100, **{"lambda": 0})
    assert error(tmp_path / "out", problem) <= 1e-8


@pytest.mark.parametrize("options", [{}, {"rank": 5, "lambda": 0}], ids=str)
def test_a_column_with_no_entry_to_spare_for_an_offset_is_recovered(tmp_path, options):
    problem = generate(tmp_path / "problem", seed=2, **(MEDIUM | {"p": 0.02}))
    columns = [line[1] for line in parse_csv((problem / "train.csv").read_text())[1:]]
    assert np.unique(columns, return_counts=True)[1].min() == 5
    fit(problem / "train.csv", tmp_path / "out", **options)
    assert error(tmp_path / "out", problem) <= 1e-8


@pytest.mark.parametrize("size", [1e-6, 1e-4, 1e-3, 1e-2, 1])
def test_exact_data_keeps_the_column_offsets_that_it_has(tmp_path, size):
    random = np.random.default_rng(1)
    truth = random.normal(size=(200, 3)) @ random.normal(size=(3, 300))
    truth += size * random.normal(size=300) + 7
    seen = random.random(truth.shape) < 0.3
    for name, cells in (("train.csv", seen), ("test.csv", ~seen)):
        lines = (f"{j},{k},{truth[j, k]!r}\n" for j, k in zip(*np.nonzero(cells)))
        (tmp_path / name).write_text("".join(lines))
    fit(tmp_path / "train.csv", tmp_path / "out")
    assert error(tmp_path / "out", tmp_path) <= 1e-8


@pytest.mark.parametrize("options", [{"method": "altgdmin"}, EXACT], ids=str)
@pytest.mark.parametrize("noise", [1e-6, 1e-2])
def test_noise_obeys_the_papers_corollary(tmp_path, noise, options):
    problem = generate(tmp_path / "problem", kappa=1, noise=noise, **MEDIUM)
    fit(problem / "train.csv", tmp_path / "out", rank=5, **options)
    fedmc("export", tmp_path / "out", "--format=npy", "--out", tmp_path / "export")
    distance = subspace_distance(
        np.load(tmp_path / "export" / "row_factors.npy"), true_basis(problem)
    )
    assert noise / 100 < distance <= np.sqrt(5) * noise


@pytest.mark.parametrize("method", ["factgd", "altmin"])
def test_the_papers_other_methods_recover_under_masking(tmp_path, method):
    problem = generate(tmp_path / "problem", rows=300, columns=600, rank=3, p=0.3)
    assert fit(problem / "train.csv", tmp_path / "out", rank=3, method=method, nodes=3)[
        "secure_aggregation"
    ]
    assert error(tmp_path / "out", problem) <= 1e-9


@pytest.mark.release
@pytest.mark.parametrize(
    "method", ["altgdmin", "factgd", "altmin", "altmin-federated", "smooth-altmin", "projgd"]
)
def test_the_baselines_recover(tmp_path, method):
    problem = generate(tmp_path / "problem", rows=300, columns=600, rank=3, p=0.3)
    call(
        "fedmc-baseline",
        problem / "train.csv",
        "--method",
        method,
        "--rank=3",
        "--iterations=80",
        "--out",
        tmp_path,
    )
    last = np.load(max((tmp_path / "iterates").iterdir()))
    assert subspace_distance(last, true_basis(problem, in_file_order=False)) <= 1e-8
    assert (read_lines(tmp_path / "rounds.jsonl")[-1]["bytes_up"] > 0) == (
        method == "altmin-federated"
    )


def test_sample_splitting_improves_on_its_start(tmp_path):
    problem = generate(tmp_path / "problem", rows=600, columns=600, rank=2, p=0.9)
    errors = []
    for iterations in (1, 5):
        summary = fit(
            problem / "train.csv",
            tmp_path / "out",
            rank=2,
            method="altgdmin",
            sample_split=True,
            iterations=iterations,
        )
        assert (summary["rounds"], summary["stop_reason"]) == (16 + iterations, "iterations")
        errors.append(error(tmp_path / "out", problem))
    assert errors[1] < errors[0] < 0.1


def test_threads_and_masking_do_not_change_a_bit(tmp_path):
    problem = generate(tmp_path / "problem", rows=200, columns=2000, rank=3, p=0.3, noise=0.5)
    results = set()
    for options in ({"threads": 1}, {"threads": 2}, {"threads": 5}, {"secure_aggregation": "off"}):
        rounds = fit(problem / "train.csv", tmp_path / "out", max_rank=8, **options)["rounds"]
        results.add((rounds, predicted(tmp_path / "out", problem).tobytes()))
    assert len(results) == 1


@pytest.mark.parametrize("tolerance, least_mib", [(0, 4), (1e-4, 1)])
def test_u_that_takes_several_chunks(tmp_path, tolerance, least_mib):
    problem = generate(tmp_path / "problem", rows=100_000, columns=30, rank=6, p=0.9)
    fit(
        problem / "train.csv", tmp_path / "out", rank=6, max_rounds=12, tolerance=tolerance, **EXACT
    )
    log = read_lines(tmp_path / "out" / "center" / "rounds.jsonl")
    assert max(line["bytes_down"] for line in log) > 2 * (least_mib << 20)
    assert log[-1]["train_rmse"] < log[4]["train_rmse"] / 20


def test_the_highest_rank(tmp_path):
    problem = generate(tmp_path / "problem", rows=300, columns=300, rank=3, p=0.5)
    assert (
        fit(problem / "train.csv", tmp_path / "out", rank=256, max_rounds=15, **{"lambda": 1})[
            "rank"
        ]
        == 256
    )
    assert error(tmp_path / "out", problem) < 0.5
