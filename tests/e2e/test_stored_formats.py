"""What each released format version stored must open, whole, in every later version."""

import shutil

import pytest

from deployment import Deployment
from harness import ROOT, evaluate, read_json, read_lines
from shops import runs_of
from support import fedmc, finished, parse_csv

VERSIONS = sorted((ROOT / "tests" / "fixtures").glob("v*"))
pytestmark = pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)


def test_a_model_predicts_what_it_did(stored):
    then, now = (
        parse_csv(text)
        for text in (
            (stored / "completed.csv").read_text(),
            fedmc("complete", stored / "run", "--format=long").stdout,
        )
    )
    assert [(j, k, source) for j, k, _, source in now] == [
        (j, k, source) for j, k, _, source in then
    ]
    assert [float(line[2]) for line in now[1:]] == pytest.approx(
        [float(line[2]) for line in then[1:]], abs=1e-12
    )


def test_a_table_comes_back_with_the_intervals_that_it_had(stored):
    if not (stored / "table").exists():
        pytest.skip("this version stored no table")
    now = parse_csv(fedmc("complete", stored / "table", "--format=long", "--interval=0.9").stdout)
    then = parse_csv((stored / "table-completed.csv").read_text())
    for numbers in (2, 4, 5):
        assert [float(line[numbers]) for line in now[1:]] == pytest.approx(
            [float(line[numbers]) for line in then[1:]], rel=1e-6
        )
    assert fedmc("complete", stored / "table").stdout.startswith("patient,sex,v1,")
    assert "federated error" in fedmc("gain", stored / "table").stdout


@pytest.mark.parametrize("kind", ["withheld", "timed"])
def test_each_node_keeps_what_it_fitted_for_itself(stored, kind):
    if not (stored / kind).exists():
        pytest.skip(f"this version had no {kind} rows")
    now = parse_csv(fedmc("complete", stored / kind, "--format=long", "--interval=0.9").stdout)
    then = parse_csv((stored / f"{kind}-completed.csv").read_text())
    assert [line[:2] for line in now] == [line[:2] for line in then]
    for numbers in (2, 4, 5):
        assert [float(line[numbers]) for line in now[1:]] == pytest.approx(
            [float(line[numbers]) for line in then[1:]], rel=1e-6
        )


def test_a_ranking_model_makes_the_lists_that_it_did(stored):
    if not (stored / "ranked").exists():
        pytest.skip("this version had no ranking")
    now = parse_csv(fedmc("recommend", stored / "ranked", "--all", "--top=5").stdout)
    then = parse_csv((stored / "ranked-lists.csv").read_text())
    assert [line[:3] for line in now] == [line[:3] for line in then]
    assert "federated ndcg" in fedmc("gain", stored / "ranked").stdout


def test_a_ledger_still_counts(stored, small, tmp_path):
    if not (stored / "privacy-ledger.jsonl").exists():
        pytest.skip("this version kept no ledger")
    with Deployment(tmp_path, small / "parts") as run:
        shutil.copy(stored / "privacy-ledger.jsonl", run.kit / "node1")
        run.set_policy(max_epsilon=2)
        run.start_center(epsilon=1, value_range="-5,5")
        assert "spent epsilon 2 " in finished(run.node_command("node1"), 3).stderr


def test_logs_and_an_audit_are_read(stored, tmp_path):
    rounds = read_json(stored / "run" / "center" / "summary.json")["rounds"]
    assert f"after {rounds} rounds" in fedmc("logs", stored / "run").stdout
    fedmc(
        "report",
        stored / "run",
        stored / "run" / "nodes" / "node1",
        "--out",
        tmp_path / "report.html",
    )
    assert "key_share" in fedmc("audit", stored / "audit").stdout


@pytest.mark.parametrize(
    "method, options",
    [
        ("self-tuning", []),
        ("ridge", ["--rank=2", "--lambda=0.1"]),
        ("altgdmin", ["--rank=2", "--method=altgdmin"]),
    ],
)
def test_an_interrupted_run_resumes(stored, tmp_path, method, options):
    out = shutil.copytree(stored / "interrupted" / method, tmp_path / "out")
    assert (
        "resuming after round" in fedmc("run", stored / "data.csv", "--out", out, *options).stderr
    )
    assert evaluate(out, stored / "data.csv")["relative_error"] < 0.1


@pytest.mark.parametrize(
    "kind, options",
    [("bought", []), ("hours", []), ("table", ["--transpose", "--ignore=sex", "--mixture=on"])],
)
def test_an_interrupted_run_of_another_kind_resumes(stored, tmp_path, kind, options):
    data = stored / "interrupted" / f"{kind}.csv"
    if not data.exists():
        pytest.skip("this version stored none")
    out = shutil.copytree(data.with_suffix(""), tmp_path / "out")
    assert "resuming after round" in fedmc("run", data, "--out", out, *options).stderr
    fedmc("run", data, "--out", tmp_path / "whole", *options)
    score = "holdout_ndcg" if kind == "bought" else "holdout_rmse"
    resumed, whole = (
        read_json(folder / "center/summary.json")[score] for folder in (out, tmp_path / "whole")
    )
    assert resumed == pytest.approx(whole, rel=0.1)


def test_a_finished_run_is_a_warm_start_for_other_rows(stored, tmp_path):
    header, *lines = (stored / "data.csv").read_text().splitlines(True)
    (tmp_path / "data.csv").write_text(
        header + "".join("new" + line if line.startswith("3,") else line for line in lines[::-1])
    )
    done = fedmc(
        "run",
        tmp_path / "data.csv",
        "--out",
        tmp_path / "out",
        "--warm-start",
        stored / "run",
        "--rank=2",
        "--lambda=0.1",
    )
    assert "19 rows matched, 1 new and 1 dropped" in done.stderr
    first = read_lines(tmp_path / "out" / "center" / "rounds.jsonl")[1]
    assert first["phase"] == "fit" and first["train_rmse"] < 0.3
    assert evaluate(tmp_path / "out", tmp_path / "data.csv")["relative_error"] < 0.1


def test_a_finished_run_hands_out_its_model_again(stored, tmp_path):
    out = shutil.copytree(stored / "run", tmp_path / "out")
    for name in ("model.bin", "summary.json"):
        (out / "nodes" / "node2" / name).unlink()
    deliveries = out / "center" / "deliveries.jsonl"
    kept = [line for line in deliveries.read_text().splitlines(True) if "node2" not in line]
    deliveries.write_text("".join(kept))
    fedmc("run", stored / "data.csv", "--out", out, "--max-rounds=40", "--local=off")
    now, then = (evaluate(folder, stored / "data.csv") for folder in (out, stored / "run"))
    assert now["rmse"] == pytest.approx(then["rmse"], rel=1e-12)


def test_a_link_named_latest_may_lead_to_a_whole_federation(stored, tmp_path):
    (tmp_path / "latest").symlink_to(stored / "run")
    assert fedmc("complete", tmp_path / "latest").stdout == fedmc("complete", stored / "run").stdout


def test_a_series_goes_on(stored, tmp_path):
    if not (stored / "series").exists():
        pytest.skip("this version stored no series")
    shutil.copytree(stored / "series", tmp_path / "out", symlinks=True)
    fedmc("split", stored / "data.csv", "--nodes=2", "--out", tmp_path / "parts")
    with Deployment(tmp_path, tmp_path / "parts", rows="auto") as run:
        assert evaluate(run.out("node1"), run.parts / "node1.csv")["relative_error"] < 0.1
        run.start_center(series=True)
        run.start_nodes(series=True, keep_runs=1)
        run.finish()
    assert [past["start"] for past in runs_of(run.out("center"))] == ["warm", "warm"]
    assert len(read_json(run.out("node1") / "pruned.json")["answered"]) == 2


def test_configs_are_accepted(stored, tmp_path):
    """The fixtures hold no keys, so new ones stand in."""
    fedmc("init", tmp_path / "kit", "--center=127.0.0.1:1", "--nodes=a,b,c", "--rows=3")
    shutil.copytree(stored / "kit", tmp_path / "kit", dirs_exist_ok=True)
    done = fedmc(
        "--config",
        tmp_path / "kit" / "center" / "center.yaml",
        "--out",
        tmp_path / "out",
        "--listen=127.0.0.1:0",
        "--join-timeout=0.01",
        program="fedmc-center",
        status=3,
    )
    assert "gave up on nodes a, b, c" in done.stderr
    assert (
        "Connection refused"
        in fedmc("status", "--config", tmp_path / "kit" / "a" / "node.yaml", status=3).stderr
    )
    fedmc("add-node", tmp_path / "kit", "d")
    assert '"c", "d"]' in (tmp_path / "kit" / "center" / "center.yaml").read_text()
