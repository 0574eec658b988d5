"""`--rows auto`, and catalogues from several lists."""

import datetime
import shutil
import struct

import numpy as np
import pytest

from deployment import Deployment
from harness import call, evaluate, read_json
from mocks import MockCenter
from shops import COMMON, NOISE, write_cells
from support import events, fedmc, finished, kill, parse_csv, predictions, reach_round


@pytest.fixture
def auto(shops, tmp_path):
    with Deployment(tmp_path, shops.parts, delay=0.002, rows="auto") as run:
        yield run


def agreed(run):
    return (run.out("center") / "rows.txt").read_text().splitlines()


def fit(run, **job):
    run.start_center(**job)
    run.start_nodes()
    run.finish()


def test_shared_rows_are_found_and_a_shops_own_are_fitted_at_home(auto, shops):
    auto.start_center()
    for name in auto.names:
        auto.start_nodes(name, audit=auto.folder / "sent" / name)
    auto.finish()
    assert sorted(agreed(auto)) == sorted(shops.common)
    assert "18 stay with one party" in events(auto, "catalogue")[0]["message"]
    shops.assert_private_ids_stay({name: auto.out(name) for name in ["center", *auto.names]})
    sent = b"".join(f.read_bytes() for f in (auto.folder / "sent").rglob("*") if f.is_file())
    assert sent and b"only-" not in sent and b"item-" not in sent
    for name in auto.names:
        assert read_json(auto.out(name) / "summary.json")["own_rows"] == 6
        assert shops.error(name, auto.out(name)) < NOISE
        assert shops.error(name, auto.out(name), "only-") < 2 * NOISE


@pytest.mark.parametrize("job", [{"task": "ranking"}, {"scale": "rows"}, {"method": "altgdmin"}])
def test_own_rows_suit_every_kind_of_job(auto, job):
    fit(auto, **job, **({"rank": 3} if "method" in job else {}))
    lists = call("fedmc", "recommend", auto.out("node1"), "--all", "--top=5")
    summary = read_json(auto.out("node1") / "summary.json")
    (auto.folder / "cell.csv").write_text("row,column\nonly-node1-0,user-node1-0\n")
    assert summary["own_rows"] == 6
    assert call("fedmc", "predict", auto.out("node1"), auto.folder / "cell.csv").endswith(
        ",model\n"
    )
    assert "only-node1-" in lists and "only-node2-" not in lists


def test_a_partys_nodes_count_as_one(auto, shops):
    text = (shops.parts / "node2.csv").read_text()
    (shops.parts / "node2.csv").write_text(text.replace("only-node2", "only-node1"))
    auto.start_center()
    auto.start_nodes("node1", "node2", party="north")
    auto.start_nodes("node3")
    auto.finish()
    assert len(agreed(auto)) == COMMON


def test_restarts_do_not_change_the_model(auto, shops, tmp_path):
    with Deployment(tmp_path / "calm", shops.parts, rows="auto") as calm:
        fit(calm)
    auto.start_center()
    auto.start_nodes()
    for round_number, label in ((5, "center"), (12, "node2")):
        reach_round(auto, round_number)
        kill(auto, label)
        auto.start_center() if label == "center" else auto.start_nodes(label)
    auto.finish()
    assert predictions(auto) == predictions(calm)


def test_a_policy_must_allow_it(auto):
    auto.set_policy("node1", allow_auto_rows=None)
    auto.start_center()
    assert "allow_auto_rows" in finished(auto.node_command("node1"), 3).stderr


def test_a_center_cannot_test_guesses_with_a_catalogue_of_its_own(auto, pb):
    (auto.parts / "rows.txt").write_text("only-node1-0\nonly-node2-0\n")
    with MockCenter(pb, auto) as center:
        features = ["WITHHELD_ROWS", "AGREED_ROWS"]
        auto.start_nodes("node1", "node2")
        assert (
            center.offer_job("node1", features=features).refusal.rule
            == pb.Refusal.REQUIRE_AUTO_ROWS
        )
        assert center.offer_job("node2", features=features, agrees_rows=True).HasField("ready")
        reply = center.ask("node2", round=center.census())
        assert reply.refusal.rule == pb.Refusal.UNPROVEN_CATALOGUE


def test_nor_can_it_with_a_model_that_overflows_in_a_guessed_row(auto, pb):
    (auto.parts / "rows.txt").write_text("only-node1-0\n")
    model = {"scale": 1e-151, "rank": 1, "ridge": [1e-320]}
    with MockCenter(pb, auto) as center:
        auto.start_nodes("node1", "node2")
        for name in ("node1", "node2"):
            center.offer_job(name, features=["WITHHELD_ROWS", "AGREED_ROWS"], agrees_rows=True)
            center.say(name, struct.pack("<d", 1e-159), finish={"model": model})
        replies = [center.heard[name].get(timeout=10) for name in ("node1", "node2")]
        assert [reply.WhichOneof("kind") for reply in replies] == ["saved", "saved"]
        assert [auto.wait(name) for name in ("node1", "node2")] == [4, 0]


def test_nor_by_offering_such_a_run_again(auto, pb):
    (auto.parts / "rows.txt").write_text("only-node1-0\n")
    terms = {"features": ["WITHHELD_ROWS", "AGREED_ROWS"], "agrees_rows": True}
    with MockCenter(pb, auto) as center:
        center.stand_by(**terms)
        auto.start_nodes("node1", series=True)
        assert center.heard["node1"].get(timeout=10).HasField("ready")
        model = {"scale": 1e-151, "rank": 1, "ridge": [1e-320]}
        center.say("node1", struct.pack("<d", 1e-159), finish={"model": model})
        assert auto.wait("node1") == 4
        again = finished(auto.node_command("node1", series=True, connect_timeout=1), 3, timeout=10)
        assert "still holds the last run" in again.stderr


def test_a_node_that_lost_its_folder_is_still_served_the_model(auto):
    # A stage would now be learned without the search's model, and so would differ.
    auto.start_center(local="off")
    auto.start_nodes()
    auto.finish()
    before = predictions(auto)
    shutil.rmtree(auto.out("node1"))
    auto.start_center(serve_model=True, round_timeout=2, local="off")
    auto.start_nodes("node1")
    auto.finish()
    assert predictions(auto) == before and "no proof" in auto.stderr("node1")


@pytest.mark.parametrize(
    "job, cause",
    [({"epsilon": 3, "value_range": "1,5"}, "public"), ({"secure_aggregation": "off"}, "secure")],
)
def test_jobs_that_would_show_the_ids_are_refused(auto, job, cause):
    assert cause in finished(auto.center_command(**job), 2).stderr


def test_parties_with_nothing_in_common_are_told_so(auto, shops):
    for name in auto.names:
        path = shops.parts / f"{name}.csv"
        path.write_text(path.read_text().replace("item-", f"{name}-"))
    auto.start_center()
    auto.start_nodes()
    assert auto.wait("center") == 2 and auto.wait("node1") == 2
    assert "no two parties hold the same row id" in auto.stderr("center")


def test_times_match_in_any_spelling_and_own_times_are_filled(tmp_path):
    random = np.random.default_rng(2)
    hours = np.arange(420)
    shapes = np.stack([np.sin(hours * np.pi / 12), np.cos(hours * np.pi / 12), np.sin(hours / 40)])
    (tmp_path / "parts").mkdir()
    hidden = {}
    for k, form in enumerate(["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%Y/%m/%d %H:%M"], 1):
        cells = {}
        for sensor in range(12):
            series = 10 + random.normal(size=3) @ shapes + random.normal(scale=0.05, size=420)
            for hour in range(420 if k == 2 else 400):
                time = datetime.datetime(2025, 3, 1) + datetime.timedelta(hours=hour)
                into = cells if random.random() < 0.8 else hidden if k == 2 else {}
                into[time.strftime(form), f"s{k}-{sensor}"] = series[hour]
        write_cells(tmp_path / "parts" / f"node{k}.csv", cells)
    write_cells(tmp_path / "hidden.csv", hidden)
    with Deployment(tmp_path, tmp_path / "parts", rows="auto") as run:
        fit(run)
    assert len(agreed(run)) == 400 and read_json(run.out("center") / "summary.json")["time"]
    score = evaluate(run.out("node2"), tmp_path / "hidden.csv")
    assert score["rmse"] < 0.12
    assert len({line[0] for line in parse_csv(call("fedmc", "complete", run.out("node2")))}) > 410


@pytest.mark.parametrize("given", [["--rows=a", "--rows=b"], ["--rows=a,b"]])
def test_lists_that_overlap_make_one_catalogue(tmp_path, given):
    (tmp_path / "a").write_text("tea\nmilk\n")
    (tmp_path / "b").write_text("milk\njam\n")
    fedmc("init", "kit", "--center=127.0.0.1:7070", "--nodes=x,y", *given, cwd=tmp_path)
    assert (tmp_path / "kit/center/rows.txt").read_text().split() == ["tea", "milk", "jam"]
    assert "allow_auto_rows" not in (tmp_path / "kit/x/node.yaml").read_text()
