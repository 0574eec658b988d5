"""Rows that few columns have entries in: what they give away, and how they are withheld."""

import json
import signal
from collections import Counter

import numpy as np
import pytest

from deployment import Deployment
from harness import call, evaluate, fit, generate, read_json
from privacy import column_means_rmse, read_entries
from support import events, fedmc, finished, kill, parse_csv, reach_round, rounds


def sort_rows_by_direction(export, own_rows):
    """What a party can do with its own export alone: groups of the rows that it has no entry in and
    whose factors are multiples of each other, with each row's offset."""
    ids = (export / "row_ids.csv").read_text().split()[1:]
    factors = np.load(export / "row_factors.npy")
    offsets = np.load(export / "row_offsets.npy")[:, 0]
    lengths = np.linalg.norm(factors, axis=1)
    left = [j for j in np.argsort(-lengths) if ids[j] not in own_rows and lengths[j] > 0]
    groups = []
    while left:
        cosines = factors[left] @ factors[left[0]] / lengths[left] / lengths[left[0]]
        alike = np.abs(cosines) > 1 - 1e-4
        groups.append([(ids[j], float(offsets[j])) for j in np.array(left)[alike]])
        left = list(np.array(left)[~alike])
    return [group for group in groups if len(group) > 1]


def score_sorting(groups, rated):
    """How many entries are in groups that are truly one column's; and for the largest such group,
    the correlation of its offsets with that column's values."""
    found, correlation = 0, 0.0
    for group in sorted(groups, key=len):
        column, count = Counter(k for row, _ in group for k in rated[row]).most_common(1)[0]
        if count == len(group):
            found += count
            values = [rated[row][column] for row, _ in group]
            if len(set(values)) > 2:
                correlation = float(np.corrcoef(values, [offset for _, offset in group])[0, 1])
    return found, correlation


def sorting_by(model, own, everyone, work):
    """Scores the sorting by the node that has the `model` and the entries `own`."""
    call("fedmc", "export", model, "--format=npy", "--local=off", "--out", work)
    groups = sort_rows_by_direction(work, set(read_entries(own)))
    return score_sorting(groups, read_entries(everyone))


def deal(train, parts):
    call("fedmc", "split", train, "--nodes", 3, "--out", parts)
    return parts


def write_entries(path, entries):
    path.write_text("row,column,value\n" + "".join(f"{j},{k},{y!r}\n" for j, k, y in entries))


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """300 popular rows, and 900 that have from one to four entries in train.csv."""
    folder = tmp_path_factory.mktemp("shop")
    chance = np.random.default_rng(1)
    values = chance.normal(size=(1200, 4)) @ chance.normal(size=(4, 90))
    values += 2 * chance.normal(size=(1200, 1)) + 0.3 * chance.normal(size=values.shape)
    train, test = [], []
    for j, row in enumerate(values):
        count = 40 if j < 300 else [1, 1, 1, 2, 3, 4][j % 6]
        entries = [(f"r{j}", f"c{k}", row[k]) for k in chance.permutation(90)]
        train += entries[:count]
        test += entries[count : count + 3]
    write_entries(folder / "train.csv", train)
    write_entries(folder / "test.csv", test)
    deal(folder / "train.csv", folder / "parts")
    return folder


def run_kit(folder, parts, **policy):
    with Deployment(folder, parts) as run:
        run.set_policy(**policy)
        run.start_center()
        run.start_nodes()
        run.finish()
        return run


def sorting_in(run, train):
    return sorting_by(run.out("node1"), run.parts / "node1.csv", train, run.folder / "export")


@pytest.fixture(scope="module")
def withheld(shop, tmp_path_factory):
    out = tmp_path_factory.mktemp("withheld") / "out"
    fit(shop / "train.csv", out, nodes=3, min_row_columns=5)
    return out


def test_a_party_can_sort_the_others_entries_unless_they_are_withheld(shop, tmp_path):
    exposed = run_kit(tmp_path / "1", shop / "parts", min_row_columns=1)
    found, correlation = sorting_in(exposed, shop / "train.csv")
    assert found > 200 and correlation > 0.9
    assert sorting_in(run_kit(tmp_path / "5", shop / "parts"), shop / "train.csv") == (0, 0)


def test_the_same_on_real_ratings_and_at_little_cost(real_data, tmp_path):
    train, test = (real_data / "movielens-small" / f"{part}.csv" for part in ("train", "test"))
    parts = deal(train, tmp_path / "parts")
    found, correlation = sorting_in(run_kit(tmp_path / "1", parts, min_row_columns=1), train)
    assert found > 1500 and correlation > 0.99
    run = run_kit(tmp_path / "5", parts)
    assert sorting_in(run, train) == (0, 0)
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 1, "nodes": run.names}))
    (tmp_path / "nodes").symlink_to(run.folder / "out")
    assert evaluate(tmp_path, test, clip="0.5,5")["rmse"] <= 0.842


def test_the_highest_number_holds_and_both_logs_give_it(shop, tmp_path):
    with Deployment(tmp_path, shop / "parts") as run:
        run.set_policy(min_row_columns=2)
        run.set_policy("node2", min_row_columns=4)
        run.start_center(min_row_columns=3)
        run.start_nodes()
        run.finish()
    summary = read_json(run.out("center") / "summary.json")
    assert [summary[key] for key in ("min_row_columns", "withheld_rows", "withheld_entries")] == [
        4,
        750,
        1200,
    ]
    assert [line["phase"] for line in rounds(run)[:2]] == ["count", "setup"]
    own = [read_json(run.out(name) / "summary.json")["withheld_entries"] for name in run.names]
    assert sum(own) == 1200
    for label, entries in (("center", 1200), ("node1", own[0])):
        (event,) = events(run, "withheld", label)
        assert all(word in event["message"] for word in ("750", f"{entries}", "min_row_columns"))
        assert f"with {entries} entries, were withheld" in fedmc("logs", run.out(label)).stdout
        assert not events(run, "mostly_withheld", label) + events(run, "few_columns", label)


def test_a_kit_without_the_keys_works_as_it_did_with_a_warning(shop, tmp_path):
    run = run_kit(tmp_path, shop / "parts", min_row_columns=None, peers=None, require_peers=None)
    assert "no policy.min_row_columns" in run.stderr("node1")
    assert read_json(run.out("center") / "summary.json")["withheld_rows"] == 0
    done = fedmc("run", shop / "train.csv", "--nodes=3", "--out", tmp_path / "local", "--quiet")
    assert "policy" not in done.stderr
    now, local = (
        evaluate(model, shop / "parts" / "node1.csv")["rmse"]
        for model in (run.out("node1"), tmp_path / "local")
    )
    assert now == pytest.approx(local, rel=0.02)


def predictions(model, queries, *options):
    return parse_csv(call("fedmc", "predict", model, queries, *options))[1:]


def test_a_node_predicts_a_withheld_row_from_its_own_entries(shop, withheld):
    truth = read_entries(shop / "test.csv")
    own = read_entries(shop / "parts" / "node1.csv")
    errors = {"model": [], "new-row": []}
    covered = []
    for j, k, value, basis, low, high in predictions(
        withheld / "nodes" / "node1", shop / "test.csv", "--interval=0.9"
    ):
        if int(j[1:]) >= 300 and basis in errors:
            assert (basis == "model") == (j in own)
            errors[basis].append(float(value) - truth[j][k])
            covered.append(float(low) <= truth[j][k] <= float(high))
    assert np.std(errors["model"]) < 0.9 * np.std(errors["new-row"])
    assert 0.85 < np.mean(covered) < 0.95


def test_the_whole_folder_answers_as_its_nodes_do_and_exports_the_same(shop, withheld, tmp_path):
    whole = predictions(withheld, shop / "test.csv")
    by_node = [
        line
        for node in (withheld / "nodes").iterdir()
        for line in predictions(node, shop / "test.csv")
        if line[3] in ("model", "new-row")
    ]
    assert sorted(whole) == sorted(by_node)
    assert (
        "show those entries" in fedmc("export", withheld, "--format=npy", "--out", tmp_path).stderr
    )
    rows, columns, listed = (
        (tmp_path / f"{name}_ids.csv").read_text().split()[1:]
        for name in ("row", "column", "withheld_row")
    )
    assert sorted(listed) == sorted(f"r{j}" for j in range(300, 1200))
    u, b, o, c = (
        np.load(tmp_path / f"{side}_{kind}.npy")
        for kind in ("factors", "offsets")
        for side in ("row", "column")
    )
    filled = read_json(tmp_path / "model.json")["mean"] + o + c.T + u @ b.T
    assert [filled[rows.index(j), columns.index(k)] for j, k, *_ in whole] == pytest.approx(
        [float(line[2]) for line in whole], abs=1e-9
    )


def test_a_warm_start_follows_the_rows_that_are_withheld_now(shop, withheld, tmp_path):
    fit(shop / "train.csv", tmp_path / "all", nodes=3)
    summary = fit(
        shop / "train.csv",
        tmp_path / "out",
        nodes=3,
        min_row_columns=5,
        warm_start=tmp_path / "all",
    )
    assert "warm_start" in summary and summary["withheld_rows"] == 900
    found = sorting_by(
        tmp_path / "out" / "nodes" / "node1",
        shop / "parts" / "node1.csv",
        shop / "train.csv",
        tmp_path / "export",
    )
    warm, cold = (
        evaluate(model, shop / "test.csv")["rmse"] for model in (tmp_path / "out", withheld)
    )
    assert found == (0, 0) and warm < 1.02 * cold


def test_a_handful_of_sensors_is_told_that_nothing_is_shared(tmp_path):
    chance = np.random.default_rng(1)
    entries = [
        (j, k, 10.0**k * (5 + np.sin(j / 9) + chance.normal() / 5))
        for j in range(400)
        for k in range(4)
    ]
    write_entries(tmp_path / "train.csv", [entry for i, entry in enumerate(entries) if i % 7])
    write_entries(tmp_path / "test.csv", entries[::7])
    call("fedmc", "split", tmp_path / "train.csv", "--nodes", 2, "--out", tmp_path / "parts")
    run = run_kit(tmp_path / "run", tmp_path / "parts")
    for label in ("center", "node1"):
        assert "ALL OF THE ENTRIES" in run.stderr(label) and "only 4 columns" in run.stderr(label)
    assert len(rounds(run)) == 1
    summary = fit(tmp_path / "train.csv", tmp_path / "out", min_row_columns=5)
    assert summary["stop_reason"] == "withheld"
    assert evaluate(tmp_path / "out", tmp_path / "test.csv")["rmse"] < 0.7 * column_means_rmse(
        tmp_path
    )


def test_few_columns_draw_a_warning_only_where_there_are_parties(tmp_path):
    data = generate(tmp_path / "data", rows=50, columns=12, rank=1, p=0.9)
    parts = deal(data / "train.csv", tmp_path / "parts")
    for name, files in (
        ("one", [data / "train.csv"]),
        ("several", sorted(parts.glob("node*.csv"))),
    ):
        done = fedmc("run", *files, "--out", tmp_path / name, "--quiet")
        assert ("only 12 columns" in done.stderr) == (name == "several")


@pytest.mark.parametrize("job", [{}, {"method": "altgdmin", "rank": 4, "max_rounds": 60}], ids=str)
def test_rows_that_a_drop_leaves_rare_are_withheld_too(shop, tmp_path, job):
    with Deployment(tmp_path, shop / "parts", delay=0.004) as run:
        run.set_policy(min_row_columns=3)
        run.start_center(min_nodes=2, round_timeout=2, **job)
        run.start_nodes()
        reach_round(run, 6)
        kill(run, "node3")
        run.finish("node1", "node2")
    assert next(line for line in rounds(run) if len(line["nodes"]) == 2)["phase"] == "count"
    left = Counter()
    for name in ("node1", "node2"):
        left.update(
            {j: len(row) for j, row in read_entries(shop / "parts" / f"{name}.csv").items()}
        )
    call("fedmc", "export", run.out("node1"), "--out", tmp_path / "export")
    listed = (tmp_path / "export" / "withheld_row_ids.csv").read_text().split()[1:]
    assert set(listed) == {f"r{j}" for j in range(1200) if left[f"r{j}"] < 3}


def test_a_node_that_raises_its_number_does_not_go_on_under_the_old_one(shop, tmp_path):
    with Deployment(tmp_path, shop / "parts", delay=0.004) as run:
        run.start_center()
        run.start_nodes()
        reach_round(run, 4)
        run.processes["node1"].send_signal(signal.SIGTERM)
        run.wait("node1")
        run.set_policy("node1", min_row_columns=6)
        assert "policy.min_row_columns is 6" in finished(run.node_command("node1"), 3).stderr
