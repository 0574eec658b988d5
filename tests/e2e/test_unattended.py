"""What a series needs when nobody watches it: quick refusals, notice of limits, and metrics."""

import configparser
import datetime
import json
import re
import shutil
import subprocess
import time

import pytest

import histories
from harness import ROOT, call, read_json
from nights import Nightly
from shops import runs_of
from support import edit, events, fedmc, finished, wait_until


@pytest.fixture
def series(tmp_path):
    with Nightly(tmp_path, histories.made_up("ratings")) as run:
        yield run


def spoil(path):
    with open(path, "a") as file:
        file.write("i1,secret-user,secret-value\n")


def status(series, name="node1", *options, exits=3):
    done = fedmc("status", "--config", series.kit / name / "node.yaml", *options, status=exits)
    return json.loads(done.stdout) if "--json" in options else done


def gauges(path):
    if shutil.which("promtool"):
        finished(["promtool", "check", "metrics"], input=path.read_text())
    line = r'^fedmc_(\w+)\{(?:.*(?:certificate|measure)="(.*?)")?.*\} (\S+)$'
    found = re.findall(line, path.read_text(), re.M)
    return {f"{name} {label}".strip(): float(value) for name, label, value in found}


def test_a_node_that_cannot_take_part_ends_the_wait(series):
    assert "# min_nodes: 2" in (series.kit / "center/center.yaml").read_text()
    spoil(series.parts / "node2.csv")
    series.start_nodes(stay=True)
    stderr = finished(series.center_command(series=True), 3).stderr
    assert "node2 refused to go on: its data file cannot be used" in stderr
    assert "`min_nodes: 2`" in stderr and "secret" not in stderr
    # Starting it again would not help, and a supervisor is told so.
    finished(series.center_command(series=True, supervised=True), 2)

    finished(series.center_command(series=True, min_nodes=2))
    assert runs_of(series.out("center"))[-1]["cohort"] == ["node1", "node3"]
    wait_until(lambda: (series.out("node1") / "latest").exists())
    assert series.processes["node2"].poll() is None


@pytest.mark.parametrize("fault", ["config", "policy", "count"])
def test_any_fault_of_a_node_ends_the_wait(series, fault):
    series.start_nodes(stay=True)
    finished(series.center_command(series=True))
    wait_until(lambda: (series.out("node2") / "latest").exists())
    if fault == "count":
        (series.out("node2") / "pruned.json").write_text("{")
    else:
        series.set_policy("node2", **{"max_rank" if fault == "policy" else "max_rnak": 1})
    stderr = finished(series.center_command(series=True), 3).stderr
    assert "gave up on node node2: node node2 refused" in stderr and "rnak" not in stderr


def test_a_single_run_goes_on_at_once_if_it_may_and_otherwise_waits_for_the_mend(series):
    spoil(series.parts / "node2.csv")
    series.start_center()
    wait_until(lambda: events(series, "started"))
    finished(series.node_command("node2"), 2)
    assert "data file" in events(series, "refused")[0]["message"]
    series.export(0)
    series.start_nodes()
    series.finish()

    shutil.rmtree(series.folder / "out")
    spoil(series.parts / "node2.csv")
    series.start_center(min_nodes=2)
    wait_until(lambda: events(series, "started"))
    series.start_nodes()
    series.finish("node1", "node3")


def test_retries_do_not_crowd_out_the_finished_runs(series):
    for _ in range(3):
        series.meet()
    for _ in range(5):
        finished(series.center_command(series=True, keep_runs=4, join_timeout=0.01), 3)
    states = [run["state"] for run in runs_of(series.out("center"))]
    assert states == ["finished"] * 3 + ["failed"]


def test_a_timeout_mentions_min_nodes(series):
    series.start_nodes("node1", "node2")
    assert "`min_nodes: 2`" in finished(series.center_command(join_timeout=3), 3).stderr


def test_certificates_are_warned_of_thirty_days_ahead(series):
    fedmc("add-node", series.kit, "node1", "--replace", "--days=29")
    fedmc("add-node", series.kit, "node2", "--replace", "--days=32")
    fedmc("add-node", series.kit, "center", "--replace", "--days=10")
    logs = series.meet()
    assert "in 28 days" in logs.messages("node1", "expiring")[0]
    assert not logs.messages("node2", "expiring")
    assert [text.split()[3] for text in logs.messages("center", "expiring")] == ["center", "node1"]

    facts = status(series, "node1", "--json")
    assert facts["certificate_days_left"] == 28 and facts["ca_days_left"] == 3649
    series.start_center(series=True)
    wait_until(lambda: series.stderr("center").count("listening") == 2)
    assert status(series, "node2", "--json", exits=0)["center_certificate_days_left"] == 9


def test_max_rounds_is_warned_of_thirty_nights_ahead(series):
    for _ in range(4):
        assert not series.meet().alarms()
    rounds = [run["rounds"] for run in runs_of(series.out("node1"))]
    nightly = sum(rounds[1:]) / 3
    series.set_policy("node1", max_rounds=round(sum(rounds) + 20.5 * nightly))
    series.set_policy("node2", max_rounds=round(sum(rounds) + 40.5 * nightly))
    facts = status(series, "node1", "--json", "--out", series.out("node1"))
    assert facts["requests_left"] == facts["max_rounds"] - sum(rounds)
    assert facts["max_rounds_days_left"] == 20
    assert "--out" in status(series).stderr
    logs = series.meet(max_rounds=200)
    assert "policy.max_rounds" in logs.messages("node1", "expiring")[0]
    assert not logs.messages("node2", "expiring")


def test_metrics_outlive_the_runs(series, tmp_path):
    center, node = tmp_path / "center.prom", tmp_path / "node2" / "node.prom"
    node.parent.mkdir()
    edit(series.kit / "node2/node.yaml", "policy:", f"metrics_file: {node}\npolicy:")
    start = int(time.time())
    summary = series.meet(metrics_file=center).summary
    first = gauges(node)
    for found in (gauges(center), first):
        assert start <= found["last_success_timestamp_seconds"] <= time.time()
        assert found["last_run_failed"] == 0
        days = (found["certificate_expiry_timestamp_seconds own"] - start) / 86400
        assert days == pytest.approx(825, abs=0.1)
    assert gauges(center)["model_score RMSE"] == pytest.approx(summary["holdout_rmse"])
    own = read_json(series.out("node2") / "latest/summary.json")
    assert first["model_score RMSE"] == pytest.approx(own["holdout"]["model_error"])
    assert first["requests_left"] == 10000 - own["rounds"]
    assert first["requests_end_timestamp_seconds"] > start + 300 * 86400
    assert first["data_timestamp_seconds"] == int((series.parts / "node2.csv").stat().st_mtime)

    time.sleep(1)
    series.export(1, "cut to half")
    series.meet(metrics_file=center)
    second = gauges(node)
    assert (first["data_rejected"], second["data_rejected"]) == (0, 1)
    assert second["data_timestamp_seconds"] == first["data_timestamp_seconds"]
    assert second["model_timestamp_seconds"] > first["model_timestamp_seconds"]

    success = gauges(center)["last_success_timestamp_seconds"]
    finished(series.center_command(series=True, metrics_file=center, join_timeout=0.1), 3)
    assert gauges(center)["last_run_failed"] == 1
    assert gauges(center)["last_success_timestamp_seconds"] == success
    unwritable = series.center_command(series=True, metrics_file=tmp_path / "a/b", join_timeout=0.1)
    assert "--metrics-file: cannot" in finished(unwritable, 3).stderr


@pytest.mark.parametrize("restored", ["all", "only latest"])
def test_a_latest_that_was_restored_as_a_folder_blocks_nothing(series, restored):
    first = series.meet().summary
    filled = call("fedmc", "complete", series.out("node1"))
    (series.folder / "out").rename(series.folder / "backup")
    shutil.copytree(series.folder / "backup", series.folder / "out", symlinks=False)
    for run in series.folder.glob("out/*/runs/*") if restored == "only latest" else []:
        shutil.rmtree(run)
    assert call("fedmc", "complete", series.out("node1")) == filled
    series.export(1)
    assert series.meet().summary["warm_start"] == first["run_id"]
    for label in ("center", "node1"):
        assert (series.out(label) / "latest").is_symlink()
        assert [run["latest"] for run in runs_of(series.out(label))] == [False, True]
    fedmc("rollback", series.out("node1"))
    assert call("fedmc", "complete", series.out("node1")) == filled


def test_a_restored_latest_that_differs_loses_nothing(series):
    series.meet()
    link = series.out("node1") / "latest"
    run = link.resolve()
    link.unlink()
    shutil.copytree(run, link)
    (run / "notes.txt").write_text("mine")
    series.meet()
    assert (series.out("node1") / "set-aside-1/notes.txt").read_text() == "mine"


@pytest.mark.release
@pytest.mark.parametrize("days", [400, -400])
def test_one_night_with_a_wrong_clock_dates_only_itself(series, days):
    series.meet()
    rows = series.list_rows()
    # Plaintext, since the certificates would not hold at that date.
    plain = {"config": series.folder / "plain.yaml", "series": True}
    address = f"127.0.0.1:{series.port}"
    clock = ["faketime", "--exclude-monotonic", "-f", f"{days:+}d"]
    plain["config"].write_text("format_version: 1\n")
    center = series.center_command(listen=address, nodes=",".join(series.names), rows=rows, **plain)
    series.start("center", clock + center)
    for name in series.names:
        series.start(name, clock + series.node_command(name, name=name, center=address, **plain))
    series.finish()
    series.meet()
    series.meet()
    today = datetime.datetime.utcnow()
    for label in ("center", "node1"):
        runs = runs_of(series.out(label))
        dates = [datetime.datetime.fromisoformat(run["date"]) for run in runs]
        assert [round((date - today).total_seconds() / 86400) for date in dates] == [0, days, 0, 0]
        assert runs[-1]["latest"]


def test_systemd_refuses_no_start_of_the_nightly_run():
    unit = configparser.ConfigParser()
    unit.read(ROOT / "deploy/systemd/fedmc-retrain.service")
    assert unit["Unit"]["StartLimitIntervalSec"] == "0"
    pause = subprocess.check_output(["systemd-analyze", "timespan", unit["Service"]["RestartSec"]])
    assert int(re.search(rb"s: (\d+)", pause)[1]) >= 60e6
