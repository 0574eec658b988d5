import numpy as np
import pytest

from harness import call, clip_to_range_of, evaluate, fit, generate, read_lines
from support import fedmc, parse_csv


def completed(out):
    return np.array(
        [line[1:] for line in parse_csv(call("fedmc", "complete", out))[1:]], dtype=float
    )


@pytest.mark.large
@pytest.mark.parametrize(
    "name, target",
    [("movielens-small", 0.834), ("movietweetings", 1.52), ("polis", 0.654), ("parking", 66)],
)
def test_real_data_with_no_options(real_data, tmp_path, name, target):
    train = real_data / name / "train.csv"
    summary = fit(train, tmp_path)
    assert (
        evaluate(tmp_path, real_data / name / "test.csv", clip=clip_to_range_of(train))["rmse"]
        <= target
    )
    assert summary["holdout_rmse"] < summary["offsets_holdout_rmse"]
    assert summary["rounds"] < 150 or name == "parking"
    assert summary["scale"] == ("columns" if name == "parking" else "none")
    traffic = (summary["bytes_up"] + summary["bytes_down"]) / len(summary["nodes"])
    assert traffic < (100e6 if name == "parking" else 40e6)


def test_the_suggested_plain_ridge_is_nearly_as_good(real_data, tmp_path):
    train, test = (real_data / "polis" / name for name in ("train.csv", "test.csv"))
    summary = fit(train, tmp_path)
    tuned = evaluate(tmp_path, test)["rmse"]
    fit(train, tmp_path, rank=summary["rank"], **{"lambda": summary["plain_lambda"]})
    assert evaluate(tmp_path, test)["rmse"] < 1.03 * tuned


def test_ratings_with_a_given_rank_and_lambda(real_data, tmp_path):
    folder = real_data / "movielens-small"
    assert fit(folder / "train.csv", tmp_path, nodes=4, rank=10, **{"lambda": 13})["rounds"] <= 30
    assert evaluate(tmp_path, folder / "test.csv")["rmse"] <= 0.85


@pytest.mark.parametrize(
    "shape",
    [
        {"rank": 1},
        {"rank": 7},
        {"rank": 23, "p": 0.5},
        {"rank": 4, "kappa": 100},
        {"rank": 4, "skew": 0.6},
        {"rank": 2, "rows": 12, "columns": 15, "p": 0.8},
    ],
    ids=str,
)
def test_exact_data_of_unknown_rank(tmp_path, shape):
    problem = generate(tmp_path / "problem", **({"rows": 300, "columns": 400, "p": 0.3} | shape))
    assert fit(problem / "train.csv", tmp_path / "out")["rank"] == shape["rank"]
    assert evaluate(tmp_path / "out", problem / "test.csv")["relative_error"] <= 1e-6


def test_noisy_data_gets_its_true_rank(tmp_path):
    problem = generate(tmp_path / "problem", rows=400, columns=600, rank=4, p=0.2, noise=0.3)
    assert fit(problem / "train.csv", tmp_path / "out")["rank"] == 4


def test_faint_noise_is_not_taken_for_exact_data(tmp_path):
    problem = generate(tmp_path / "problem", rows=1000, columns=2000, rank=5, p=0.1, noise=0.01)
    summary = fit(problem / "train.csv", tmp_path / "out")
    # Each value is off by a uniform share of up to 1%, and the values have a mean square of 1.
    assert summary["noise"] == pytest.approx(0.01 / np.sqrt(3), rel=0.05)
    assert summary["rank"] == 5 and summary["lambda"] > 1e-6 and summary["plain_lambda"] > 0.01


def test_a_high_rank_is_found_in_loud_noise(tmp_path):
    problem = generate(tmp_path / "problem", rows=1000, columns=2000, rank=30, p=0.3, noise=2)
    assert fit(problem / "train.csv", tmp_path / "out")["rank"] == 30


@pytest.mark.parametrize("given", [{"rank": 6}, {"lambda": 0.5}], ids=str)
def test_one_option_given_and_the_other_chosen(small, tmp_path, given):
    summary = fit(small / "train.csv", tmp_path, **given)
    assert given.items() <= summary.items()
    assert evaluate(tmp_path, small / "test.csv")["relative_error"] < 0.15


@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 1e6), (1e-200, 0), (1e200, 0)])
def test_predictions_follow_the_units_of_the_values(small, tmp_path, scale, shift):
    lines = parse_csv((small / "train.csv").read_text())[1:]
    (tmp_path / "moved.csv").write_text(
        "".join(f"{j},{k},{float(v) * scale + shift!r}\n" for j, k, v in lines)
    )
    fit(small / "train.csv", tmp_path / "plain")
    fit(tmp_path / "moved.csv", tmp_path / "moved")
    assert (
        np.abs(
            (completed(tmp_path / "moved") - shift) / scale - completed(tmp_path / "plain")
        ).max()
        < 1e-4
    )


@pytest.mark.parametrize(
    "options", [{}, {"rank": 2, "lambda": 1}, {"rank": 2, "lambda": 0}], ids=str
)
@pytest.mark.parametrize("value", [0, 0.1, -7e8])
def test_constant_data(tmp_path, value, options):
    (tmp_path / "data.csv").write_text(
        "".join(f"r{j},c{k},{value}\n" for j in range(30) for k in range(30) if (j + k) % 3)
    )
    fit(tmp_path / "data.csv", tmp_path / "out", **options)
    assert completed(tmp_path / "out") == pytest.approx(np.full((30, 30), value), rel=1e-12)


TINY = [
    "a,x,5\n",
    "a,x,1\na,y,2\n",
    "a,x,1\nb,x,2\n",
    "a,x,0\na,y,0\nb,x,3\nb,y,5\n",
    "a,x,1\na,y,660\nb,x,1\nb,z,214\nc,y,1e6\nc,z,4\n",
    "time,n,e,s\n1,1,,3\n2,,,\n3,2,,6\n",
]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"no_biases": True},
        {"rank": 9},
        {"rank": 9, "lambda": 0},
        {"rank": 9, "method": "altgdmin"},
    ],
    ids=str,
)
def test_tiny_files_empty_rows_and_ranks_above_the_size_get_finite_answers(tmp_path, options):
    for text in TINY:
        (tmp_path / "data.csv").write_text(text)
        assert fit(tmp_path / "data.csv", tmp_path / "out", max_rounds=150, **options)["rank"] <= 3
        assert np.isfinite(completed(tmp_path / "out")).all()


def test_the_choice_is_reported_beside_the_offsets_alone(small, tmp_path):
    assert "for the offsets alone" in fedmc("run", small / "train.csv", "--out", tmp_path).stderr
    assert "low rank removed" in fedmc("logs", tmp_path).stdout


def test_strong_factors_in_noise_are_kept_without_a_climb_to_the_highest_rank(tmp_path):
    problem = generate(tmp_path / "problem", rows=2000, columns=600, rank=5, p=0.15, noise=0.3)
    summary = fit(problem / "train.csv", tmp_path / "out")
    log = read_lines(tmp_path / "out" / "center" / "rounds.jsonl")
    assert summary["rank"] == 5 and max(line.get("rank") or 0 for line in log) <= 20
    assert evaluate(tmp_path / "out", problem / "test.csv")["relative_error"] < 0.07
