"""`--series`, `--stay` and `--supervised`."""

import json
import re
import signal

import numpy as np
import pytest

from deployment import Deployment
from harness import call, read_json, read_lines
from histories import made_up
from nights import Nightly
from shops import NOISE, runs_of
from support import edit, fedmc, finished, kill, wait_until


@pytest.fixture
def series(shops, tmp_path):
    with Deployment(tmp_path, shops.parts, delay=0.002, rows="auto") as run:
        yield run


def latest(run, label="center"):
    return (run.out(label) / "latest").resolve()


def night(run, **job):
    """One start of the center, to the point where every node has its model."""
    before = {name: latest(run, name) for name in run.names}
    run.start_center(series=True, **job)
    assert run.wait("center") == 0, run.stderr("center")
    wait_until(lambda: all(latest(run, name) != before[name] for name in run.names))
    return read_json(latest(run) / "summary.json")


def events_of(run, label):
    return "".join(file.read_text() for file in run.out(label).glob("runs/*/events.jsonl"))


def reach_round_of_next_run(run, number):
    before = set(run.out("center").glob("runs/*"))
    run.start_center(series=True)
    wait_until(
        lambda: any(
            len(read_lines(folder / "rounds.jsonl")) >= number
            for folder in set(run.out("center").glob("runs/*")) - before
        )
    )


def test_each_run_starts_warm_on_the_current_data_and_old_ones_go(series, shops):
    series.set_policy(hold_changes=False)
    series.start_nodes(stay=True, keep_runs=2)
    assert night(series, keep_runs=3)["rounds"] > 25
    for number in range(3):
        shops.grow(number)
        assert night(series, keep_runs=3)["rounds"] <= 25
        assert shops.error("node1", series.out("node1"), f"item-new-{number}") < NOISE
    runs = runs_of(series.out("center"))
    assert [run["rows"] for run in runs] == [81, 82, 83]
    assert [run["latest"] for run in runs] == [False, False, True]
    assert runs[-1]["entries"] == sum(
        item.startswith("item-") for cells in shops.ratings.values() for item, _ in cells
    )
    assert all(run["cohort"] == series.names and run["error"] < 2 * NOISE for run in runs)
    assert len(runs_of(series.out("node1"))) == 2
    fedmc("report", series.out("center"), "--out", series.folder / "page.html")
    for shown in (call("fedmc", "logs", series.out("center")), series.folder / "page.html"):
        text = shown if isinstance(shown, str) else shown.read_text()
        assert all(run["date"] in text for run in runs)


def test_a_drifted_error_brings_a_new_search(series, shops):
    series.start_nodes(stay=True)
    assert night(series)["rank"] < 6
    shops.change_tastes()
    summary = night(series)
    assert summary["rank"] >= 6 and summary["holdout_rmse"] < 2 * NOISE
    assert night(series)["rounds"] <= 25


def test_a_series_of_lists_starts_warm(series, shops):
    series.start_nodes(stay=True)
    night(series, task="ranking")
    shops.grow(0)
    assert night(series, task="ranking")["rounds"] <= 25


def test_a_failed_run_changes_nothing_and_mended_data_needs_no_restart(series, shops):
    series.start_nodes(stay=True)
    night(series)
    before = [latest(series, label) for label in ["center", *series.names]]
    with open(shops.parts / "node2.csv", "a") as file:
        file.write("item-1,somebody,lots\n")
    (latest(series, "node2") / "entries.bin").unlink()  # or those would stand in
    finished(series.center_command(series=True), 3)
    assert "lots" in series.stderr("node2")
    assert [latest(series, label) for label in ["center", *series.names]] == before
    shops.grow(0)
    night(series)
    assert [run["state"] for run in runs_of(series.out("center"))] == [
        "finished",
        "failed",
        "finished",
    ]


def test_a_killed_center_resumes_its_run_and_a_node_with_new_data_begins_another(series, shops):
    series.start_nodes(stay=True)
    reach_round_of_next_run(series, 6)
    kill(series, "center")
    assert not (series.out("center") / "latest").exists()
    night(series)
    assert len(runs_of(series.out("center"))) == 1

    reach_round_of_next_run(series, 3)
    kill(series, "node1")
    shops.grow(0)
    series.start_nodes("node1", stay=True)
    assert series.wait("center") == 0, series.stderr("center")
    assert runs_of(series.out("center"))[-1]["rows"] == 81


def test_after_a_crash_the_next_night_has_its_own_data(series, shops):
    series.start_nodes(stay=True)
    reach_round_of_next_run(series, 6)
    kill(series, "center")
    shops.grow(0)
    wait_until(lambda: all("center was away" in events_of(series, name) for name in series.names))
    assert night(series)["rows"] == 81


def test_a_file_that_was_cut_short_and_a_broken_config_are_warned_of(series, shops):
    series.start_nodes(stay=True)
    night(series)
    series.set_policy("node1", max_rnak=3)
    wait_until(lambda: re.search("warning: .*max_rnak", series.stderr("node1")))
    series.set_policy("node1", max_rnak=None)
    lines = (shops.parts / "node1.csv").read_text().splitlines(keepends=True)
    (shops.parts / "node1.csv").write_text("".join(lines[:900]))
    night(series)
    assert f"has 899 entries, and had {len(lines) - 1} in" in series.stderr("node1")
    assert "in the last run" not in series.stderr("node2")


def test_a_series_in_time_takes_few_rounds_a_night(real_data, tmp_path):
    call("fedmc", "split", real_data / "parking/train.csv", "--nodes=3", "--out", tmp_path / "all")
    times = sorted((tmp_path / "all/rows.txt").read_text().splitlines())

    def write_until(end):
        for file in (tmp_path / "all").glob("node*.csv"):
            head, *lines = file.read_text().splitlines(keepends=True)
            kept = [line for line in lines if line.split(",")[0] <= times[end]]
            (tmp_path / file.name).write_text(head + "".join(kept))

    write_until(500)
    with Deployment(tmp_path, tmp_path, rows="auto") as run:
        run.start_nodes(stay=True)
        assert night(run)["time"]
        write_until(518)
        summary = night(run)
    assert summary["rows"] > 510 and summary["rounds"] <= 25 and summary["time"]


def test_the_factors_of_a_series_in_time_keep_their_scale(tmp_path):
    with Nightly(tmp_path, made_up("sensors"), slides=True) as run:
        for number in range(10):
            run.export(number)
            run.meet()
        fedmc("export", run.out("node1"), "--out", tmp_path / "factors")
    factors = np.loadtxt(tmp_path / "factors" / "row_factors.csv", delimiter=",")
    assert np.abs(factors).max() < 30


def test_a_run_that_cannot_be_resumed_gives_way(series):
    series.start_nodes(stay=True)
    reach_round_of_next_run(series, 6)
    kill(series, "center")
    next(series.out("center").glob("runs/*/rows.txt")).write_text("")
    night(series)
    assert [run["state"] for run in runs_of(series.out("center"))] == ["interrupted", "finished"]


def test_a_policys_rounds_are_counted_over_runs_that_are_gone(series):
    series.start_nodes(stay=True, keep_runs=1)
    spent = night(series)["rounds"] + night(series)["rounds"]
    series.set_policy("node1", max_rounds=spent + 15)
    series.start_center(series=True, round_timeout=3, max_rounds=30)
    assert series.wait("center") == 3
    assert f"has answered {spent + 15} requests" in series.stderr("node1")
    assert series.processes["node1"].poll() is None


def test_epsilon_adds_up_over_a_series(small, tmp_path):
    job = {"epsilon": 2, "value_range": "-9,9"}
    with Deployment(tmp_path, small / "parts") as run:
        run.set_policy(max_epsilon=3.2)
        # With so few columns, the noise can make either night's model clearly the worse.
        run.start_nodes(stay=True, keep_runs=1, check_model="false")
        night(run, **job)
        night(run, **job)
        finished(run.center_command(series=True, join_timeout=4, **job), 3)
        assert "max_epsilon" in run.stderr("node1")


def test_a_series_and_a_single_run_do_not_share_a_folder(series, undisturbed):
    taken = series.center_command(series=True, out=undisturbed.out("center"))
    assert "holds a single run" in finished(taken, 2).stderr
    series.start_nodes(series=True)
    night(series)
    series.finish()
    assert "pass --series" in finished(series.center_command(), 2).stderr
    assert "pass --series" in finished(series.node_command("node1"), 2).stderr
    assert json.loads(call("fedmc", "logs", series.out("center") / "latest", "--json"))["summary"]


def test_a_supervisor_is_told_to_restart_only_when_that_may_help(series, tmp_path):
    series.start_center(supervised=True)
    series.start_nodes("node1", supervised=True)
    wait_until(lambda: "joined" in series.stderr("node1"))
    series.set_policy("node2", max_rank=1)
    assert "max_rank" in finished(series.node_command("node2", supervised=True), 2).stderr
    with Deployment(tmp_path / "other", series.parts, rows="auto") as other:
        edit(other.kit / "node3" / "node.yaml", str(other.port), str(series.port))
        for stay in ({}, {"stay": True, "out": tmp_path / "stays"}):
            refused = finished(other.node_command("node3", supervised=True, **stay), 2)
            assert "certificate" in refused.stderr
    for label in ("node1", "center"):
        series.processes[label].send_signal(signal.SIGTERM)
        assert series.wait(label) == 0
    finished(series.node_command("node1", supervised=True, connect_timeout=1), 3)
