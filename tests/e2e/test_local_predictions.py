"""The local stage of a model of values."""

import io
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from audiences import ratings, save
from deployment import Deployment
from harness import evaluate, fit, generate, read_json, read_lines
from support import fedmc


def predicted(model, queries, *flags):
    return pd.read_csv(io.StringIO(fedmc("predict", model, queries, *flags).stdout))


def rmse(model, test, **options):
    return evaluate(model, test, **options)["rmse"]


def stage_of(run, node="node1"):
    return read_json(run / "nodes" / node / "summary.json").get("local")


def split(frame, folder):
    test = frame.sample(frac=0.15, random_state=0)
    return save(frame.drop(test.index), folder / "train.csv"), save(test, folder / "test.csv")


def assert_exports_its_predictions(model, out):
    assert "local stage" in fedmc("export", model, "--format=npy", "--out", out).stderr
    facts = read_json(out / "model.json")
    load = {file.stem: np.load(file) for file in out.glob("*.npy")}
    table = facts["mean"] + load["row_offsets"] + load["column_offsets"].T
    table += load["row_factors"] @ load["column_factors"].T
    rows, columns = (pd.read_csv(out / f"{side}_ids.csv").id for side in ("row", "column"))
    cells = pd.MultiIndex.from_product([rows, columns], names=["row", "column"]).to_frame()
    asked = predicted(model, save(cells, out / "cells.csv"), "--fields=1,2").prediction
    assert facts["local_factors"] > 0
    assert asked.to_numpy() == pytest.approx(table.ravel(), rel=1e-9, abs=1e-9)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Ratings with times and genres. Nobody has rated the last eight items yet."""
    folder = tmp_path_factory.mktemp("site")
    frame, genres = ratings()
    is_new = frame.item.isin(genres.item[-8:])
    train, test = split(frame[~is_new], folder)
    features = save(genres, folder / "genres.csv")
    fit(train, folder / "run", row_features=features)
    new = save(frame[is_new], folder / "new.csv")
    return SimpleNamespace(train=train, test=test, new=new, features=features, run=folder / "run")


def test_a_query_with_a_time_gets_the_mood_of_its_visit(site):
    timed, untimed = rmse(site.run, site.test), rmse(site.run, site.test, timestamp="none")
    shared = rmse(site.run, site.test, local="off")
    assert timed < 0.85 * shared and untimed < 1.005 * shared
    answers = predicted(site.run, site.test).prediction
    assert np.sqrt(np.mean((answers - pd.read_csv(site.test).rating) ** 2)) == pytest.approx(timed)


def test_an_item_that_nobody_has_rated_is_scored_by_its_genre(site):
    assert set(predicted(site.run, site.new).basis) == {"model"}
    assert set(predicted(site.run, site.new, "--local=off").basis) == {"new-row"}
    untimed = rmse(site.run, site.new, timestamp="none")
    assert untimed < 0.98 * rmse(site.run, site.new, local="off")


def test_the_export_holds_the_stage_unless_it_is_off(site, tmp_path):
    assert_exports_its_predictions(site.run, tmp_path / "all")
    fedmc("export", site.run, "--local=off", "--out", tmp_path / "shared")
    assert "local_factors" not in read_json(tmp_path / "shared" / "model.json")


def test_a_folded_in_copy_of_a_user_gets_that_users_predictions(site, tmp_path):
    node = site.run / "nodes" / "node1"
    train, test = (pd.read_csv(file).query("user == 'u0'") for file in (site.train, site.test))
    expected = predicted(node, save(test, tmp_path / "asked.csv")).prediction
    copy = save(train.assign(user="copy"), tmp_path / "copy.csv")
    asked = save(test.assign(user="copy"), tmp_path / "asked.csv")
    assert list(predicted(node, asked, "--fold-in", copy).prediction) == pytest.approx(
        list(expected), abs=0.02
    )


def test_ratings_that_are_folded_in_set_the_mood_of_a_new_visit(site, tmp_path):
    rated = set(pd.read_csv(site.train).query("user == 'u1'").item)
    items = [item for j in range(100) if (item := f"i{j}") not in rated][:21]
    visit = pd.DataFrame({"user": "u1", "item": items, "rating": 6, "timestamp": 1_800_000_000})
    folded = ["--fold-in", save(visit[1:], tmp_path / "visit.csv")]
    asked = save(pd.concat([visit[:1], visit[:1].assign(timestamp=1e9)]), tmp_path / "asked.csv")
    during, long_before = predicted(site.run, asked, *folded).prediction
    assert during > long_before + 0.3


def test_queries_without_a_header_keep_the_training_order_beside_a_time(site, tmp_path):
    lines = pd.read_csv(site.test).drop(columns="rating")
    lines.to_csv(tmp_path / "bare.csv", header=False, index=False)
    assert predicted(site.run, tmp_path / "bare.csv").equals(predicted(site.run, site.test))


def test_features_that_go_unused_draw_a_warning(site, tmp_path):
    flags = ["--out", tmp_path, "--row-features", site.features, "--rank=2", "--lambda=1"]
    assert "the row features are not used" in fedmc("run", site.train, *flags).stderr


def test_the_logs_say_that_time_chose_the_held_out_entries(site, tmp_path):
    assert stage_of(site.run)["held_out"] == "latest"
    assert "held out the latest entries at 2 nodes" in fedmc("logs", site.run).stdout
    verdict = fedmc("logs", site.run / "nodes" / "node1").stdout
    assert "ahead in time" in verdict and "Its local stage has the weights" in verdict
    assert "nodes_holding_out_latest" not in fit(site.train, tmp_path, hold_out="random")
    assert stage_of(tmp_path)["held_out"] == "random"


@pytest.mark.parametrize("options", [{"local": "off"}, {"rank": 3, "lambda": 1}], ids=str)
def test_a_job_can_go_without_a_stage(site, tmp_path, options):
    fit(site.train, tmp_path, **options)
    assert stage_of(tmp_path) is None and not list(tmp_path.rglob("stage.bin"))
    fit(site.train, tmp_path, **options | {"local": "on"})
    assert stage_of(tmp_path)["weights"]


@pytest.mark.parametrize(
    "options",
    [{"warm_start": True}, {"min_row_columns": 62}, {"epsilon": 3, "value_range": "0,6"}],
    ids=lambda options: next(iter(options)),
)
def test_other_kinds_of_fit_have_a_stage_too(site, tmp_path, options):
    if "warm_start" in options:
        options = {"warm_start": site.run}
    fit(site.train, tmp_path, row_features=site.features, **options)
    assert rmse(tmp_path, site.test) < 0.9 * rmse(tmp_path, site.test, local="off")


def test_a_private_export_has_the_stage_only_on_request(site, tmp_path):
    fit(site.train, tmp_path / "run", epsilon=3, value_range="0,6")
    assert "--local on" in fedmc("export", tmp_path / "run", "--out", tmp_path / "usual").stderr
    fedmc("export", tmp_path / "run", "--out", tmp_path / "all", "--local=on")
    usual, whole = (read_json(tmp_path / name / "model.json") for name in ("usual", "all"))
    assert whole["rank"] == usual["rank"] + whole["local_factors"] > usual["rank"]


def test_plain_noise_gets_no_weights(tmp_path):
    for seed in range(3):
        shape = {"rows": 200, "columns": 400, "rank": 3, "p": 0.2, "noise": 0.3, "seed": seed}
        fit(generate(tmp_path / "data", **shape) / "train.csv", tmp_path / "cold")
        fit(tmp_path / "data" / "train.csv", tmp_path / "warm", warm_start=tmp_path / "cold")
        for run in ("cold", "warm"):
            assert stage_of(tmp_path / run)["weights"] == {}


def test_without_its_entries_a_model_predicts_as_for_no_time(site, tmp_path):
    run = shutil.copytree(site.run, tmp_path / "run")
    for file in run.rglob("entries.bin"):
        file.unlink()
    assert "cannot use the times" in fedmc("predict", run, site.test).stderr
    assert rmse(run, site.test) == rmse(site.run, site.test, timestamp="none")


def test_a_stage_of_another_node_is_refused(site, tmp_path):
    node = shutil.copytree(site.run / "nodes" / "node1", tmp_path / "node")
    fit(site.train, tmp_path / "other")
    shutil.copy(tmp_path / "other" / "nodes" / "node1" / "stage.bin", node)
    assert "stage.bin" in fedmc("predict", node, site.test, status=2).stderr
    fedmc("predict", node, site.test, "--local=off")


def test_a_run_that_was_stopped_before_a_stage_was_saved_is_finished(site, tmp_path):
    run = shutil.copytree(site.run, tmp_path / "run")
    for name in ("stage.bin", "summary.json"):
        (run / "nodes" / "node2" / name).unlink()
    fedmc("run", site.train, "--out", run, "--row-features", site.features)
    assert rmse(run, site.test) == rmse(site.run, site.test)
    assert "finished run" in fedmc("run", site.train, "--out", run, status=2).stderr


def test_a_node_that_cannot_save_a_stage_keeps_its_model(small, tmp_path):
    with Deployment(tmp_path, small / "parts") as run:
        (run.out("node1") / "stage.bin.partial").mkdir(parents=True)
        run.start_center()
        run.start_nodes()
        run.finish()
        events = [event["event"] for event in read_lines(run.out("node1") / "events.jsonl")]
        assert events[-2:] == ["no_local_stage", "finished"]
        assert (run.out("node2") / "stage.bin").exists()
        fedmc("complete", run.out("node1"))


def careless(frame, fault):
    if fault == "zeros":
        table = frame.pivot(index="user", columns="item", values="rating").fillna(0)
        return table.stack().rename("rating").reset_index()
    names = frame.item.unique()
    frame = frame.assign(item=frame.item.map(dict(zip(names, np.roll(names, 7)))))
    return pd.concat(frame.assign(user=frame.user + f"-{copy}") for copy in range(20))


@pytest.mark.parametrize("fault", ["zeros", "shuffled"])
def test_a_careless_peer_leaves_a_party_no_worse_than_alone(tmp_path, fault):
    frame = ratings(users=300, mood=0)[0].drop(columns="timestamp")
    is_ours = frame.user.str[1:].astype(int) < 100
    train, test = split(frame[is_ours], tmp_path)
    other = save(careless(frame[~is_ours], fault), tmp_path / "other.csv")
    fit(train, tmp_path / "alone", nodes=1)
    fedmc("run", train, other, "--out", tmp_path / "run", "--quiet", "--max-rank=8")
    node, alone = tmp_path / "run" / "nodes" / "train", rmse(tmp_path / "alone", test)
    assert rmse(node, test, local="off") > 1.3 * alone
    assert rmse(node, test) < 1.03 * alone

    ranges = predicted(node, test, "--interval=0.9")
    covered = pd.read_csv(test).rating.between(ranges.low, ranges.high).mean()
    assert 0.85 < covered < 0.96
    gain = json.loads(fedmc("gain", node, "--test", test, "--json").stdout)
    assert gain["federated_rmse"] == pytest.approx(rmse(node, test))
    assert gain["alone_rmse"] == pytest.approx(alone, rel=0.03)
    assert_exports_its_predictions(node, tmp_path / "export")


def test_a_site_that_measures_higher_gets_its_own_levels(tmp_path):
    random = np.random.default_rng(0)
    units, loadings = 10.0 ** np.arange(6), random.normal(size=(2, 6))
    files, hidden = [], []
    for site in range(3):
        values = random.normal(size=(300, 2)) @ loadings + random.normal(size=(300, 6)) / 2
        values += random.normal(size=6)
        table = pd.DataFrame(values * units, columns=list("abcdef"))
        table.index = pd.Index([f"{site}-{n}" for n in range(300)], name="column")
        cells = table.rename_axis(columns="row").stack().rename("value").reset_index()
        hidden.append(cells.sample(frac=0.3, random_state=site))
        files.append(save(cells.drop(hidden[-1].index), tmp_path / f"site{site}.csv"))
    fedmc("run", *files, "--out", tmp_path / "run", "--quiet", "--mixture=off")
    test = pd.concat(hidden, ignore_index=True)

    def error(*flags):
        answers = predicted(tmp_path / "run", save(test, tmp_path / "test.csv"), *flags).prediction
        errors = (answers - test.value) / test.row.map(dict(zip("abcdef", units)))
        return np.sqrt(np.mean(errors**2))

    assert error() < 0.92 * error("--local=off")
    assert_exports_its_predictions(tmp_path / "run", tmp_path / "export")


def test_sensors_beside_a_careless_peer_use_their_own_model(tmp_path):
    random = np.random.default_rng(0)
    hours = pd.date_range("2024-01-01", periods=600, freq="H", name="time")

    def sensors(name, count):
        drifting = lfilter([1], [1, -0.7], random.normal(size=(len(hours), 2)), axis=0)
        weather = drifting @ random.normal(size=(2, count))
        names = [f"{name}{k}" for k in range(count)]
        return pd.DataFrame(weather + random.normal(size=weather.shape) / 10, hours, names)

    ours = sensors("ours", 12)
    gaps = random.random(ours.shape) < 0.2
    ours.mask(gaps).to_csv(tmp_path / "ours.csv")
    sensors("other", 60).to_csv(tmp_path / "other.csv")
    test = ours.where(gaps).stack().rename_axis(["row", "column"]).rename("value").reset_index()
    test = save(test, tmp_path / "test.csv")
    files = [tmp_path / "ours.csv", tmp_path / "other.csv"]
    fedmc("run", *files, "--out", tmp_path / "run", "--quiet", "--max-rank=2", "--time=on")
    node = tmp_path / "run" / "nodes" / "ours"
    assert stage_of(tmp_path / "run", "ours")["held_out"] == "gaps"
    assert rmse(node, test) < 0.3 * rmse(node, test, local="off")
    assert_exports_its_predictions(node, tmp_path / "export")


def test_real_ratings_gain_from_their_times(real_data, tmp_path):
    frame = pd.read_csv(real_data / "movielens-small" / "ratings.csv")
    is_late = frame.groupby("userId").timestamp.rank(method="first", pct=True) > 0.8
    fit(save(frame[~is_late], tmp_path / "train.csv"), tmp_path / "run", nodes=3)
    test = save(frame[is_late], tmp_path / "test.csv")
    assert rmse(tmp_path / "run", test) < 0.985 * rmse(tmp_path / "run", test, local="off")
