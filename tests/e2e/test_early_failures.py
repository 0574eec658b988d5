"""A run that ends before its first round says why in its log, and `--follow` ends with it."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest

from harness import BIN, read_lines
from shops import runs_of
from support import (
    JOB,
    assert_as_if_undisturbed,
    events,
    fedmc,
    finished,
    kill,
    start_and_reach_round,
    wait_until,
)


def verdict_of_following(folder):
    return fedmc("logs", folder, "--follow", timeout=8).stdout


@contextmanager
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def cause_of(refused):
    return refused.stderr.rpartition("error: ")[2].strip()


@pytest.mark.parametrize("option", ["listen", "metrics", "rows", "warm_start"])
def test_a_center_that_cannot_start(run, undisturbed, tmp_path, option):
    with taken_port() as address:
        wrong = address if option in ("listen", "metrics") else tmp_path / "absent"
        cause = cause_of(finished(run.center_command(**{option: wrong}), 2))
    assert [event["message"] for event in events(run, "failed")] == [cause]
    assert f"Unfinished after 0 rounds: {cause}" in verdict_of_following(run.out("center"))
    run.start_center(**JOB)
    run.start_nodes()
    assert_as_if_undisturbed(run, undisturbed)


def test_a_refused_restart_leaves_the_run_as_it_was_and_follow_says_that_it_waits(run, undisturbed):
    start_and_reach_round(run, 10)
    kill(run, "center")
    log = (run.out("center") / "events.jsonl").read_text()
    run.start("follow", [BIN / "fedmc", "logs", run.out("center"), "--follow"])
    wait_until(lambda: "is not running" in run.stderr("follow"))
    finished(run.center_command(**JOB, rank=2), 2)
    with taken_port() as address:
        finished(run.center_command(**JOB, listen=address), 2)
    assert (run.out("center") / "events.jsonl").read_text() == log
    assert run.processes["follow"].poll() is None
    run.start_center(**JOB)
    assert_as_if_undisturbed(run, undisturbed)
    assert run.wait("follow") == 0
    assert run.stderr("follow").count("is not running") == 1


def test_a_folder_that_is_not_the_centers_to_use_is_not_written(run, undisturbed, tmp_path):
    done = shutil.copytree(undisturbed.out("center"), tmp_path / "done")
    log = (done / "events.jsonl").read_text()
    assert "finished run" in finished(run.center_command(out=done), 2).stderr
    assert (done / "events.jsonl").read_text() == log
    assert "holds none" in finished(run.center_command(serve_model=True), 2).stderr
    assert not list(run.out("center").iterdir())
    run.start_center()
    wait_until(lambda: events(run, "started"))
    assert "in use" in finished(run.center_command(), 2).stderr
    assert not events(run, "failed")


def test_a_series_lists_its_last_refused_start_and_loses_no_run_to_it(run):
    series = run.out("center")
    run.start_nodes(stay=True)
    for _ in range(2):
        finished(run.center_command(series=True, keep_runs=2))
    for _ in range(3):
        with taken_port() as address:
            refused = finished(run.center_command(series=True, keep_runs=2, listen=address), 2)
    assert [each["state"] for each in runs_of(series)] == ["finished", "finished", "failed"]
    assert cause_of(refused) in verdict_of_following(series)
    finished(run.center_command(series=True))
    assert [each["state"] for each in runs_of(series)] == ["finished"] * 3


@pytest.mark.parametrize("series", [False, True])
def test_a_refused_start_does_not_settle_whether_its_folder_is_a_series(run, tmp_path, series):
    finished(run.center_command(series=not series, rows=tmp_path / "absent"), 2)
    run.start_center(series=series)
    run.start_nodes()
    run.finish()
    assert "Converged" in verdict_of_following(run.out("center"))


@pytest.mark.parametrize("name", ["audit", "fingerprint-key.json", "model.bin"])
def test_a_node_that_cannot_start(run, name):
    folder = run.out("node1")
    folder.mkdir(parents=True)
    (folder / name).write_text("not this")
    cause = cause_of(finished(run.node_command("node1", audit=folder / "audit"), 2))
    assert name in cause and cause in verdict_of_following(folder)


def test_a_node_that_ends_a_local_run_is_named_but_not_in_the_centers_log(small, tmp_path):
    (tmp_path / "audit").mkdir()
    (tmp_path / "audit" / "node2").touch()
    command = ["run", small / "train.csv", "--out", tmp_path / "out"]
    fedmc(*command, "--audit", tmp_path / "audit", status=2)
    verdict = verdict_of_following(tmp_path / "out")
    assert "node2 failed: " in verdict and str(tmp_path / "audit" / "node2") in verdict
    assert "audit/node2" not in str(read_lines(tmp_path / "out/center/events.jsonl"))
    fedmc(*command)
    assert "Converged" in verdict_of_following(tmp_path / "out")


def test_a_local_run_whose_center_never_ran(small, tmp_path):
    without_daemons = shutil.copy(BIN / "fedmc", tmp_path)
    finished([without_daemons, "run", small / "train.csv", "--out", tmp_path / "out"], 2)
    assert "the center has not started" in fedmc("logs", tmp_path / "out", status=2).stderr


def test_follow_passes_over_the_last_failure_while_a_new_start_reads_its_data(small, tmp_path):
    out = tmp_path / "out"
    fedmc("run", small / "train.csv", "--warm-start", tmp_path / "absent", "--out", out, status=2)
    os.mkfifo(tmp_path / "slow.csv")
    with subprocess.Popen([BIN / "fedmc", "run", tmp_path / "slow.csv", "--out", out]):
        with open(tmp_path / "slow.csv", "w") as data:
            assert "Still running" in fedmc("logs", out).stdout
            command = [BIN / "fedmc", "logs", out, "--follow"]
            follower = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            with pytest.raises(subprocess.TimeoutExpired):
                follower.wait(1)
            data.write((small / "train.csv").read_text())
        assert "Converged" in follower.communicate(timeout=60)[0]
