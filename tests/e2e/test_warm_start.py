"""--warm-start: a fit that begins where an earlier run ended."""

import random
import shutil

import pytest

from harness import clip_to_range_of, evaluate, fit, generate, read_json
from support import JOB, events, fedmc, kill, predictions, rounds, start_and_reach_round

RIDGE = {"rank": 4, "lambda": 1}


def rewrite(source, target, change):
    """Copies a file of entries. `change` takes (row, column, value) and gives that, or None."""
    header, *lines = source.read_text().splitlines()
    entries = filter(None, (change(*line.split(",")) for line in lines))
    target.write_text("\n".join([header, *(",".join(map(str, entry)) for entry in entries)]))
    return target


def a_little_earlier(train, target):
    """Without one entry in 20 and one row in 50, and with a row that is since gone."""
    chance = random.Random(1)
    rewrite(train, target, lambda j, k, v: int(j) % 50 and chance.random() > 0.03 and (j, k, v))
    target.write_text(target.read_text() + "\ngone,1,3\n")
    return target


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    generate(folder, rows=400, columns=600, rank=4, p=0.2, noise=0.3)
    fit(a_little_earlier(folder / "train.csv", folder / "earlier.csv"), folder / "tuned")
    fit(folder / "earlier.csv", folder / "plain", **RIDGE)
    fit(folder / "earlier.csv", folder / "short", max_rounds=12)
    fit(folder / "earlier.csv", folder / "narrow", rank=2)
    fit(folder / "earlier.csv", folder / "capped", max_rank=2)
    return folder


def error(out, problem):
    return evaluate(out, problem / "test.csv")["rmse"]


def test_ratings_need_few_rounds_to_match_a_cold_run(real_data, tmp_path):
    train, test = (real_data / "movielens-small" / name for name in ("train.csv", "test.csv"))
    fit(a_little_earlier(train, tmp_path / "earlier.csv"), tmp_path / "earlier")
    fit(train, tmp_path / "cold")
    assert fit(train, tmp_path / "warm", warm_start=tmp_path / "earlier")["rounds"] <= 20
    warm, cold = (
        evaluate(tmp_path / name, test, clip=clip_to_range_of(train))["rmse"]
        for name in ("warm", "cold")
    )
    assert warm <= 1.003 * cold


@pytest.mark.parametrize("folder", ["tuned", "tuned/center"])
def test_rows_are_matched_by_id_whatever_their_order(problem, tmp_path, folder):
    header, *lines = (problem / "train.csv").read_text().splitlines(True)
    (tmp_path / "reversed.csv").write_text(header + "".join(lines[::-1]))
    cold = fit(problem / "train.csv", tmp_path / "cold")
    warm = fit(tmp_path / "reversed.csv", tmp_path / "warm", warm_start=problem / folder)
    assert warm["rounds"] <= 20 < cold["rounds"] and warm["rank"] == 4
    assert warm["warm_start"] == read_json(problem / "tuned/center/summary.json")["run_id"]
    assert error(tmp_path / "warm", problem) <= 1.003 * error(tmp_path / "cold", problem)
    log = fedmc("logs", tmp_path / "warm").stdout
    assert "392 rows matched, 8 new and 1 dropped" in log and "started warm" in log


@pytest.mark.parametrize(
    "earlier, job",
    [
        ("plain", RIDGE),
        ("plain", RIDGE | {"rank": 6}),
        ("plain", RIDGE | {"rank": 2}),
        ("plain", RIDGE | {"no_biases": True}),
        ("tuned", {"lambda": 1}),
        ("short", RIDGE),
        ("tuned", RIDGE),
        ("tuned", {"rank": 4}),
    ],
    ids=str,
)
def test_the_jobs_own_options_hold(problem, tmp_path, earlier, job):
    cold = fit(problem / "train.csv", tmp_path / "cold", **job)
    warm = fit(problem / "train.csv", tmp_path / "warm", warm_start=problem / earlier, **job)
    assert "warm_start" in warm and (warm["rank"], warm["biases"]) == (cold["rank"], cold["biases"])
    assert warm["lambda"] == job.get("lambda", warm["lambda"])
    assert error(tmp_path / "warm", problem) <= 1.03 * error(tmp_path / "cold", problem)


def louder(j, k, v):
    return j, k, float(v) + random.Random(j + "," + k).gauss(0, 1)


@pytest.mark.parametrize(
    "earlier, change, job, reason",
    [
        ("tuned", lambda j, k, v: int(k) < 200 and (j, k, v), {}, "were chosen for"),
        ("tuned", lambda j, k, v: (j if int(j) < 99 else "x" + j, k, v), {}, "% of the entries"),
        ("tuned", louder, {}, "the error is now"),
        ("tuned", lambda *entry: entry, {"rank": 6}, "only rank 4"),
        ("tuned", lambda *entry: entry, {"max_rank": 2}, "is too high"),
        ("plain", lambda *entry: entry, {}, "its lambda was given"),
        ("narrow", lambda *entry: entry, {}, "its rank was given"),
        ("capped", lambda *entry: entry, {}, "held it to rank 2"),
        ("short", lambda *entry: entry, {}, "cut it short"),
    ],
)
def test_a_run_that_is_no_guide_leads_to_a_search(problem, tmp_path, earlier, change, job, reason):
    data = rewrite(problem / "train.csv", tmp_path / "data.csv", change)
    cold = fit(data, tmp_path / "cold", **job)
    warm = fit(data, tmp_path / "warm", warm_start=problem / earlier, **job)
    assert reason in fedmc("logs", tmp_path / "warm").stdout.split("is no guide")[1]
    assert "warm_start" not in warm
    assert warm["holdout_rmse"] == pytest.approx(cold["holdout_rmse"], rel=0.01)


def test_a_search_that_has_no_time_leaves_the_warm_fit(problem, tmp_path):
    data = rewrite(problem / "train.csv", tmp_path / "data.csv", louder)
    for most in (4, 10, 16, 25):
        summary = fit(data, tmp_path / "out", warm_start=problem / "tuned", max_rounds=most)
        assert (summary["rank"], summary["stop_reason"]) == (4, "max_rounds")
        assert error(tmp_path / "out", problem) < 0.5


def test_exact_data_stays_exact(tmp_path):
    problem = generate(tmp_path / "problem", rows=300, columns=400, rank=3, p=0.3)
    rewrite(problem / "train.csv", tmp_path / "few.csv", lambda j, k, v: int(j) > 9 and (j, k, v))
    fit(tmp_path / "few.csv", tmp_path / "earlier")
    assert "warm_start" in fit(
        problem / "train.csv", tmp_path / "out", warm_start=tmp_path / "earlier"
    )
    assert evaluate(tmp_path / "out", problem / "test.csv")["relative_error"] <= 1e-9


def test_a_folder_that_cannot_serve_is_refused_with_the_cause(problem, tmp_path):
    (tmp_path / "other.csv").write_text("a,x,1\nb,x,2\na,y,3\n")
    fit(tmp_path / "other.csv", tmp_path / "other")
    for number, (options, cause) in enumerate(
        [
            ([tmp_path / "absent"], "no such folder"),
            ([tmp_path], "holds no run"),
            ([problem / "tuned/nodes/node1"], "a node's folder"),
            ([tmp_path / "other"], "none of this catalogue's rows"),
            ([problem / "tuned", "--method=altgdmin", "--rank=4"], "leave out --warm-start"),
        ]
    ):
        out = tmp_path / f"out{number}"
        done = fedmc("run", problem / "train.csv", "--out", out, "--warm-start", *options, status=2)
        assert cause in done.stderr


def test_an_unfinished_run_is_refused(run, small, tmp_path):
    start_and_reach_round(run, 3)
    kill(run, "center")
    arguments = ["--out", tmp_path / "next", "--warm-start", run.out("center")]
    assert "has not finished" in fedmc("run", small / "train.csv", *arguments, status=2).stderr


def test_a_warm_run_resumes_without_the_earlier_folder(run, undisturbed, tmp_path):
    earlier = shutil.copytree(undisturbed.out("center"), tmp_path / "earlier")
    job = JOB | RIDGE | {"warm_start": earlier, "checkpoint_interval": 0, "tolerance": 1e-9}
    run.start_center(**job)
    run.start_nodes()
    run.finish()
    expected, length = predictions(run), len(rounds(run))
    shutil.rmtree(run.folder / "out")
    start_and_reach_round(run, 6, **job)
    kill(run, "center")
    shutil.rmtree(earlier)
    run.start_center(**job)
    run.finish()
    assert events(run, "resumed") and (predictions(run), len(rounds(run))) == (expected, length)
