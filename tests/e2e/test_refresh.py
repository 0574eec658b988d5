"""`fedmc refresh`, and a staying node's `refresh_every`."""

import io
import json
import os
import time

import numpy as np
import pandas as pd
import pytest

import audiences
from deployment import Deployment
from harness import BIN, evaluate, read_json
from shops import NOISE, runs_of, write_cells
from support import fedmc, finished, wait_until
from tasks import TASKS, sensors
from test_series import latest, night


def table_of(model, *options):
    text = fedmc("complete", model, "--format=long", *options).stdout
    return pd.read_csv(io.StringIO(text), index_col=["row", "column"]).sort_index()


@pytest.mark.parametrize("name", TASKS)
def test_the_same_data_gives_the_same_model_and_new_data_is_taken_in(name, fits, tmp_path):
    task, out = fits(name, tmp_path)
    before = table_of(out)
    fedmc("refresh", out, "--data", task.save(task.earlier, tmp_path / "same.csv"))
    after = table_of(out)
    numbers = [pd.to_numeric(table["value"], errors="coerce") for table in (before, after)]
    if name == "sensors":  # its columns were first solved with a doubt about U that is not stored
        truth = sensors().stack().to_numpy()[: len(before)]
        assert np.std(numbers[1] - truth) < 1.05 * np.std(numbers[0] - truth)
    else:
        assert np.nanmax(abs(numbers[0] - numbers[1])) < 1e-6
    assert before["value"][numbers[0].isna()].equals(after["value"][numbers[0].isna()])

    done = fedmc("refresh", out, "--data", task.save(task.today, tmp_path / "today.csv"))
    assert "now answers with the refreshed model" in done.stdout
    facts = json.loads(fedmc("check", tmp_path / "today.csv", "--json", *task.reading).stdout)
    assert (table_of(out)["source"] == "observed").sum() == facts["entries"]
    assert "node2/refreshed" in fedmc("logs", out).stderr
    fedmc("rollback", out)
    assert table_of(out).equals(after)


def test_new_users_and_items_get_predictions_worth_having(fits, tmp_path):
    task, out = fits("ratings", tmp_path)
    new = task.today.drop(task.earlier.index)[["item", "user", "rating"]]
    test = task.save(new.iloc[::4], tmp_path / "test.csv")
    before = evaluate(out, test)
    task.save(task.today.drop(new.index[::4]), tmp_path / "today.csv")
    calls = tmp_path / "calls"
    traced = ["strace", "-f", "-o", calls, "-e", "trace=connect,bind,sendto,sendmsg", BIN / "fedmc"]
    no_leak_check = os.environ | {"LSAN_OPTIONS": "detect_leaks=0"}  # it cannot run when traced
    finished([*traced, "refresh", out, "--data", tmp_path / "today.csv"], env=no_leak_check)
    assert "exited with 0" in calls.read_text() and "AF_INET" not in calls.read_text()
    assert evaluate(out, test)["rmse"] < 0.9 * before["rmse"]
    assert "node1" in json.loads(fedmc("gain", out, "--json").stdout)["nodes"]


def test_new_times_are_filled_as_well_as_by_the_node_alone(fits, tmp_path):
    task, out = fits("sensors", tmp_path)
    node = out / "nodes/node1"
    today = task.today[task.today.columns[::2]]
    gaps = sensors()[today.columns].where(today.isna())[len(task.earlier) :]
    test = task.save(gaps, tmp_path / "test.csv")
    fedmc("refresh", node, "--data", task.save(today, tmp_path / "today.csv"))
    fedmc("run", tmp_path / "today.csv", "--nodes=1", "--out", tmp_path / "alone", "--quiet")
    error = evaluate(node, test)["rmse"]
    assert error < 1.1 * evaluate(tmp_path / "alone", test)["rmse"]
    assert error < 0.8 * evaluate(node, test, local="off")["rmse"]
    ends = pd.read_csv(io.StringIO(fedmc("predict", node, test, "--interval=0.9").stdout))
    truth = gaps.stack().to_numpy()
    assert ((ends["low"] <= truth) & (truth <= ends["high"])).mean() > 0.8
    shared = fedmc("predict", node, test, "--interval=0.9", "--local=off").stdout
    widths = [each.eval("high - low").mean() for each in (ends, pd.read_csv(io.StringIO(shared)))]
    assert widths[0] < 0.7 * widths[1]
    assert "refreshed without the others" in fedmc("complete", out).stderr


def test_row_features_carry_over_or_are_replaced(tmp_path):
    task = TASKS["orders"]()
    products = audiences.products()
    task.job += ["--row-features", task.save(products[:-1], tmp_path / "products.csv")]
    out = task.fit(tmp_path)
    today = task.save(task.today, tmp_path / "today.csv")
    (tmp_path / "new").write_text("\n".join(f"new{aisle}" for aisle in range(6)))

    def best_new_item(column):
        listed = ["--column", column, "--candidates", tmp_path / "new", "--json"]
        return json.loads(fedmc("recommend", out, *listed).stdout)[0]["rows"][0]["row"]

    fedmc("refresh", out, "--data", today)
    assert best_new_item("c1-2") == "new2" and best_new_item("c1-149") != "new5"
    fedmc(
        "refresh", out, "--data", today, "--row-features", task.save(products, tmp_path / "all.csv")
    )
    assert best_new_item("c1-149") == "new5"


def test_a_bad_file_changes_nothing_until_it_is_accepted(fits, tmp_path):
    task, out = fits("plain ridge", tmp_path)
    node = out / "nodes/node1"
    before = fedmc("complete", node).stdout
    own = task.earlier[task.earlier["user"].isin(before.split("\n")[0].split(","))]
    cut = task.save(own[:900], tmp_path / "cut.csv")
    assert "cannot open" in fedmc("refresh", node, "--data", tmp_path / "none", status=2).stderr
    refusal = fedmc("refresh", node, "--data", cut, status=2).stderr
    assert "The model stays as it was" in refusal
    assert fedmc("complete", node).stdout == before
    assert [run["state"] for run in runs_of(node / "refreshed")] == ["finished", "failed", "failed"]
    fedmc("refresh", node, "--data", cut, "--accept-change", refusal.split()[-1])
    assert fedmc("complete", node).stdout != before
    assert (
        "holds no run of a node" in fedmc("refresh", out / "center", "--data", cut, status=2).stderr
    )


def test_a_worse_model_is_held_back(fits, tmp_path):
    task, out = fits("ratings", tmp_path)
    before = fedmc("complete", out).stdout
    good = task.earlier
    # Someone has loaded old ratings under the wrong items.
    wrong = good.assign(item=np.random.default_rng(1).permutation(good["item"]), timestamp=10**9)
    both = pd.concat([good, wrong]).drop_duplicates(["user", "item"])
    done = fedmc("refresh", out, "--data", task.save(both, tmp_path / "both.csv"))
    assert "was held back" in done.stdout and "than the one in use" in done.stderr
    assert fedmc("complete", out).stdout == before


def test_a_rollback_during_a_refresh_stands(fits, tmp_path):
    task, out = fits("plain ridge", tmp_path)
    data = task.save(task.today, tmp_path / "today.csv")
    before = fedmc("complete", out).stdout
    fedmc("refresh", out, "--data", data)
    command = f"{BIN}/fedmc rollback {out} >&2; cat {data}"
    dropped = fedmc("refresh", out, "--data-command", command, status=2)
    assert "rolled back during the refresh" in dropped.stderr
    assert fedmc("complete", out).stdout == before


def test_lost_times_and_new_words_are_named_and_a_repeated_line_is_read(fits, tmp_path):
    task, out = fits("ratings", tmp_path / "ratings")
    data = task.save(task.today.drop(columns="timestamp"), tmp_path / "today.csv")
    assert "have no times" in fedmc("refresh", out, "--data", data, status=2).stderr
    task, out = fits("patients", tmp_path / "patients")
    task.save(task.today.assign(ward=["east", "west"] * 120), data)
    refusal = fedmc("refresh", out, "--data", data, status=2).stderr
    assert "--ignore ward" in refusal and "smoking" not in refusal
    task.save(pd.concat([task.today, task.today[-1:]]), data)
    fedmc("refresh", out, "--data", data)


@pytest.mark.parametrize("by_command", [False, True])
def test_a_staying_node_leaves_a_rollback_alone_until_its_data_changes(by_command, shops, tmp_path):
    def refreshes():
        return [it["state"] for it in runs_of(run.out("node1")) if it.get("start") == "refresh"]

    with Deployment(tmp_path, shops.parts, rows="auto") as run:
        source = {"data": "", "data_command": f"cat {shops.parts}/node1.csv"}
        run.start_nodes("node1", stay=True, refresh_every=0.1, **(source if by_command else {}))
        run.start_nodes("node2", "node3", stay=True)
        night(run)
        for day in range(2):
            shops.grow(day)
            entries = len(shops.ratings["node1"])
            wait_until(
                lambda: read_json(latest(run, "node1") / "summary.json")["entries"] == entries
            )
            fedmc("rollback", run.out("node1"))
            count, in_use = refreshes().count("finished"), latest(run, "node1")
            time.sleep(2.5)  # a node looks at least every two seconds
            assert (refreshes().count("finished"), latest(run, "node1")) == (count, in_use)


def test_a_series_refreshes_between_runs(shops, tmp_path):
    with Deployment(tmp_path, shops.parts, rows="auto") as run:
        metrics = tmp_path / "node1.prom"
        run.start_nodes("node1", stay=True, refresh_every=0.2, keep_runs=2, metrics_file=metrics)
        run.start_nodes("node2", "node3", stay=True)
        first = night(run)
        for day in range(3):
            shops.grow(day)
            entries = len(shops.ratings["node1"])
            wait_until(
                lambda: read_json(latest(run, "node1") / "summary.json")["entries"] == entries
            )
        assert read_json(latest(run, "node1") / "summary.json")["refresh_of"] == first["run_id"]
        assert shops.error("node1", run.out("node1"), "item-new-2") < 2 * NOISE
        wait_until(
            lambda: [it.get("start") for it in runs_of(run.out("node1"))]
            == [None, "refresh", "refresh"]
        )

        # The command works beside a daemon, with its config.
        command = ["refresh", run.out("node2"), "--config", run.kit / "node2/node.yaml"]
        fedmc(*command, "--data", shops.parts / "node2.csv")
        assert "refresh_of" in read_json(latest(run, "node2") / "summary.json")

        night(run)
        assert f"starting from run {first['run_id'][:8]}" in run.stderr("center")
        assert "bad_data" not in run.stderr("node2") and "last good" not in run.stderr("node2")
        assert "refresh_of" not in read_json(latest(run, "node1") / "summary.json")

        write_cells(shops.parts / "node1.csv", dict(list(shops.ratings["node1"].items())[:500]))
        wait_until(lambda: 'fedmc_data_rejected{party="node1"} 1' in metrics.read_text())
        assert "the refresh failed" in run.stderr("node1")
