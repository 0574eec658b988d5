"""`--task ranking --epsilon`. test_differential_privacy.py has what it shares with values."""

import pytest

from audiences import baskets, save
from deployment import Deployment
from harness import evaluate, fit, read_json
from mocks import NODES_SCALAR, scalars
from support import fedmc, kill, reach_round
from test_differential_privacy import answers, multipliers, summary

PRIVATE = {"task": "ranking", "epsilon": 3}


@pytest.fixture(scope="module")
def shops(tmp_path_factory):
    folder = tmp_path_factory.mktemp("baskets")
    entries = baskets(3000, 240, 12)[["row", "column"]]
    save(entries[entries.index % 4 == 0], folder / "test.csv")
    save(entries[entries.index % 4 != 0], folder / "train.csv")
    fedmc("split", folder / "train.csv", "--nodes=3", "--out", folder / "parts")
    return folder


@pytest.fixture
def run(shops, tmp_path):
    with Deployment(tmp_path, shops / "parts", delay=0.02) as deployment:
        yield deployment


def test_the_lists_beat_the_popular_ones_and_a_drowned_fit_says_so(shops, tmp_path):
    found = {}
    for epsilon in (0.01, 3):
        fit(shops / "train.csv", tmp_path / "out", task="ranking", epsilon=epsilon, local="off")
        found[epsilon] = evaluate(tmp_path / "out", shops / "test.csv")
        drowned = "noise is larger" in (tmp_path / "out/center/events.jsonl").read_text()
        assert drowned == (epsilon == 0.01)
    assert found[3]["ndcg"] > 1.8 * found[3]["popular_ndcg"] > 1.8 * found[0.01]["ndcg"]


def test_the_local_stage_leaves_a_party_as_well_off_as_alone(shops, tmp_path):
    fit(shops / "train.csv", tmp_path / "out", task="ranking", epsilon=0.05, nodes=3)
    fit(shops / "parts/node1.csv", tmp_path / "alone", nodes=1)
    node = tmp_path / "out/nodes/node1"
    own = set((shops / "parts/node1.csv").read_text().replace(",", " ").split())
    head, *lines = (shops / "test.csv").read_text().split()
    test = tmp_path / "test.csv"
    test.write_text("\n".join([head, *(line for line in lines if line.split(",")[1] in own)]))
    alone = evaluate(tmp_path / "alone", test)["ndcg"]
    assert evaluate(node, test)["ndcg"] > 0.95 * alone > evaluate(node, test, local="off")["ndcg"]


def test_a_node_sends_noisy_sums_and_nothing_else(pb, shops, tmp_path):
    options = {"audit": tmp_path / "audit", "secure_aggregation": "off", "local": "off"}
    found = fit(shops / "train.csv", tmp_path / "out", **options, **PRIVATE)
    sent = answers(pb, tmp_path / "audit/node1")
    assert len(sent) == len(found["noise_multipliers"]) == found["rounds"] == 6
    assert (found["epsilon"], found["method"], found["task"]) == (3, "private", "ranking")
    for answer in sent:
        assert answer.scalars == scalars({NODES_SCALAR: 1})
        assert not answer.HasField("compute_seconds")
    assert "epsilon 3" in fedmc("logs", tmp_path / "out").stdout
    assert "bounds all that it shows" in fedmc("exposure", tmp_path / "out").stdout
    fedmc("report", tmp_path / "out", "--out", tmp_path / "report.html")


def test_restarts_repeat_the_same_noise_and_a_policy_keeps_the_account(run):
    run.set_policy(max_epsilon=4)
    run.start_center(checkpoint_interval=1000, **PRIVATE)
    run.start_nodes(local="off")
    reach_round(run, 2)
    kill(run, "center")
    run.start_center(**PRIVATE)
    run.finish()
    assert summary(run)["stop_reason"] == "iterations"
    assert multipliers(run, "node1") == summary(run)["noise_multipliers"]
    assert len(multipliers(run, "node1")) == 6 and summary(run, "node1")["total_epsilon"] == 3
    run.start_center(out=run.out("again"), **PRIVATE)
    run.start_nodes("node1", out=run.out("node1-again"))
    assert run.wait("node1") == 3 and "has spent epsilon 3" in run.stderr("node1")


def test_a_node_stays_whatever_its_data_and_every_export_has_the_same_u(run, tmp_path):
    (tmp_path / "returns.csv").write_text("row,column,quantity\nitem-0,a,-1\nunknown,a,2\n")
    with open(run.kit / "center/rows.txt", "a") as rows:
        rows.write("rare\n")
    (tmp_path / "rare.csv").write_text((run.parts / "node2.csv").read_text() + "rare,a\n")
    run.set_policy(min_row_columns=40)
    run.start_center(**PRIVATE)
    run.start_nodes("node1", data=tmp_path / "returns.csv")
    run.start_nodes("node2", data=tmp_path / "rare.csv")
    run.start_nodes("node3")
    run.finish()
    assert summary(run)["withheld_rows"] >= 1
    for name in run.names:
        assert "--epsilon covers" in fedmc("export", run.out(name), "--out", tmp_path / name).stderr
        assert read_json(tmp_path / name / "model.json")["rows_covered_by_epsilon"]
    assert len({(tmp_path / name / "row_factors.csv").read_text() for name in run.names}) == 1
    fedmc("refresh", run.out("node3"), "--data", run.parts / "node3.csv")


def test_a_series_keeps_the_task(run):
    for job in (PRIVATE, {"epsilon": 1, "value_range": "0,1"}):
        run.start_center(series=True, **job)
        run.start_nodes(series=True, local="off")
        run.finish()
        assert read_json(run.out("center") / "latest/summary.json")["task"] == "ranking"


def test_an_export_says_when_it_is_not_covered(shops, tmp_path):
    features = tmp_path / "aisles.csv"
    features.write_text("row,aisle\n" + "".join(f"item-{j},a{j % 6}\n" for j in range(240)))
    for name, job in {"private": PRIVATE, "exact": {"rank": 4}}.items():
        fit(shops / "parts/node1.csv", tmp_path / name, nodes=1, row_features=features, **job)
        fedmc("export", tmp_path / name, "--local=on", "--out", tmp_path / f"{name}-export")
        assert not read_json(tmp_path / f"{name}-export/model.json")["rows_covered_by_epsilon"]
