"""Runs that are killed, cut off, starved and restarted, with real processes."""

import fcntl
import os
import resource
import shutil
import signal
import time

import pytest

from harness import call, evaluate, fit, generate, read_json
from support import (
    JOB,
    assert_as_if_undisturbed,
    edit,
    events,
    finished,
    kill,
    reach_round,
    rounds,
    start_and_reach_round,
    wait_until,
)

# Longer, for a check by hand: FEDMC_QUIET_SECONDS=200 scripts/test.sh
QUIET_SECONDS = float(os.environ.get("FEDMC_QUIET_SECONDS", 8))


def test_nodes_that_start_first_say_what_they_wait_for(run, undisturbed):
    run.links = {}
    run.start_nodes()
    wait_until(
        lambda: f"waiting for the center at 127.0.0.1:{run.port}: Connection refused"
        in run.stderr("node1")
    )
    run.start_center(**JOB)
    assert_as_if_undisturbed(run, undisturbed)


def test_a_node_gives_up_on_an_absent_center(run):
    assert (
        "gave up on the center"
        in finished(run.node_command("node1", connect_timeout=0.3), 3).stderr
    )


def test_a_killed_node_rejoins(run, undisturbed):
    start_and_reach_round(run, 15)
    kill(run, "node2")
    run.start_nodes("node2")
    assert_as_if_undisturbed(run, undisturbed)
    assert [event["node"] for event in events(run, "lost")] == ["node2"]


def test_a_center_killed_in_a_save_resumes(run, undisturbed):
    start_and_reach_round(run, 15, checkpoint_interval=0.05)
    kill(run, "center")
    (run.out("center") / "checkpoint.bin.partial").write_bytes(b"half a checkpoint")
    with open(run.out("center") / "rounds.jsonl", "a") as log:
        log.write('{"format_version": 1, "rou')
    run.start_center(**JOB)
    assert_as_if_undisturbed(run, undisturbed)
    assert events(run, "resumed")[0]["round"] > 0


def test_sigterm_saves_a_checkpoint_and_exits_at_once(run, undisturbed):
    start_and_reach_round(run, 15, checkpoint_interval=1000)
    for label in ("center", "node1"):
        run.processes[label].send_signal(signal.SIGTERM)
        assert run.wait(label, timeout=5) == 3
    reached = len(rounds(run))
    run.start_center(**JOB)
    run.start_nodes("node1")
    assert_as_if_undisturbed(run, undisturbed)
    assert events(run, "resumed")[0]["round"] == reached


def test_a_cut_link_is_noticed_and_the_run_goes_on(run, undisturbed):
    run.start_center(keepalive=1, **JOB)
    run.start_nodes(keepalive=1)
    reach_round(run, 10)
    run.links["node3"].cut = True
    wait_until(lambda: events(run, "lost") and events(run, "lost", "node3"))
    run.links["node3"].cut = False
    assert_as_if_undisturbed(run, undisturbed)


def test_a_long_silent_round_loses_nobody(run, undisturbed):
    # A full stderr pipe blocks node1 outside gRPC, as a long computation would.
    drain, stderr = os.pipe()
    fcntl.fcntl(stderr, fcntl.F_SETPIPE_SZ, 4096)
    os.write(stderr, bytes(3500))
    run.start_center(keepalive=1, **JOB)
    run.start("node1", run.node_command("node1", keepalive=1), stderr=stderr)
    run.start_nodes("node2", "node3", keepalive=1)
    os.close(stderr)
    reach_round(run, 1)
    time.sleep(QUIET_SECONDS)
    assert len(rounds(run)) < 20
    while os.read(drain, 4096):
        pass
    assert_as_if_undisturbed(run, undisturbed)
    assert not events(run, "lost")


def test_an_absent_node_is_named_and_the_run_resumes_later(run, undisturbed):
    start_and_reach_round(run, 15, round_timeout=1)
    kill(run, "node2")
    assert run.wait("center") == 3 and "gave up on node node2" in run.stderr("center")
    assert "gave up on node node2" in finished(run.center_command(join_timeout=3, **JOB), 3).stderr
    run.start_center(**JOB)
    run.start_nodes("node2")
    assert_as_if_undisturbed(run, undisturbed)


@pytest.mark.parametrize(
    "job", [{}, {"rank": 3, "lambda": 0.1}, {"rank": 3, "method": "altgdmin"}], ids=str
)
def test_min_nodes_goes_on_without_a_node_which_can_still_collect_its_model(run, small, job):
    job = job | {"round_timeout": 1, "min_nodes": 2}
    start_and_reach_round(run, 8, **job)
    kill(run, "node3")
    run.finish("node1", "node2")
    assert read_json(run.out("center") / "summary.json")["dropped_nodes"] == ["node3"]
    assert events(run, "dropped")[0]["node"] == "node3" and list(rounds(run)[-1]["nodes"]) == [
        "node1",
        "node2",
    ]
    assert [line["phase"] for line in rounds(run)[4:]].count("setup") == 1
    run.start_center(**(JOB | job | {"round_timeout": 60}))
    run.start_nodes("node3")
    run.finish("node3")
    for name in run.names:
        assert evaluate(run.out(name), small / "parts" / f"{name}.csv")["relative_error"] < 0.2


def test_a_drop_that_the_others_refuse_can_be_taken_back(run, undisturbed):
    edit(run.kit / "node1" / "node.yaml", "min_peers: 1", "min_peers: 2")
    run.start_nodes("node1", "node2")
    stderr = finished(
        run.center_command(min_nodes=2, join_timeout=3, round_timeout=1, **JOB), 3
    ).stderr
    assert "policy.min_peers" in stderr.splitlines()[-1]
    run.start_center(**JOB)
    run.start_nodes("node1", "node3")
    assert_as_if_undisturbed(run, undisturbed)


def test_changed_data_is_turned_away(run, undisturbed, tmp_path):
    start_and_reach_round(run, 15)
    kill(run, "node1")
    (tmp_path / "changed.csv").write_text((run.parts / "node1.csv").read_text() + "1,new,1\n")
    assert (
        "data has changed"
        in finished(run.node_command("node1", data=tmp_path / "changed.csv"), 3).stderr
    )
    shutil.rmtree(run.out("node1"))
    run.start_nodes("node1")
    assert_as_if_undisturbed(run, undisturbed)


def test_other_options_or_a_damaged_checkpoint_overwrite_nothing(run, undisturbed):
    start_and_reach_round(run, 15, checkpoint_interval=0.05)
    kill(run, "center")
    checkpoint = run.out("center") / "checkpoint.bin"
    good, log = checkpoint.read_bytes(), rounds(run)
    assert (
        "--rank auto where now there is --rank 2"
        in finished(run.center_command(rank=2, **JOB), 2).stderr
    )
    assert "another row catalogue" in finished(run.center_command(rows=61, **JOB), 2).stderr
    assert "other nodes" in finished(run.center_command(nodes="node1,node2", **JOB), 2).stderr
    assert checkpoint.read_bytes() == good
    checkpoint.write_bytes(good[:100] + b"?" + good[101:])
    assert "checkpoint.bin: it is damaged" in finished(run.center_command(**JOB), 2).stderr
    assert rounds(run) == log
    checkpoint.write_bytes(good)
    run.start_center(**JOB)
    assert_as_if_undisturbed(run, undisturbed)


def test_a_center_with_a_new_folder_starts_a_new_run(run, undisturbed):
    start_and_reach_round(run, 8, rank=2, method="altgdmin")
    kill(run, "center")
    shutil.rmtree(run.out("center"))
    run.start_center(**JOB)
    assert_as_if_undisturbed(run, undisturbed)
    assert "begun a new run" in run.stderr("node1")


def limit_files_to(size):
    """Writes past the limit fail as on a full disk."""
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def test_a_full_disk_at_the_center_leaves_a_run_that_resumes(run, undisturbed):
    run.start_nodes()
    assert (
        "cannot write"
        in finished(
            run.center_command(checkpoint_interval=0, **JOB), 2, **limit_files_to(20_000)
        ).stderr
    )
    run.start_center(**JOB)
    assert_as_if_undisturbed(run, undisturbed)


def test_a_node_that_is_down_at_the_end_collects_its_model_later(run, undisturbed):
    run.start_center(round_timeout=2, **JOB)
    run.start_nodes()
    reach_round(run, 1)
    (run.out("node1") / "model.bin.partial").mkdir()
    assert run.wait("node1") == 2 and "model.bin.partial" in run.stderr("node1")
    run.finish("node2", "node3")
    assert "node1 did not collect the model" in run.stderr("center")
    (run.out("node1") / "model.bin.partial").rmdir()
    run.start_center(**JOB)
    run.start_nodes("node1")
    assert_as_if_undisturbed(run, undisturbed)

    for command in (run.center_command(**JOB), run.node_command("node1")):
        assert "holds a finished run" in finished(command, 2).stderr
    shutil.rmtree(run.out("node2"))
    run.start_center(serve_model=True, round_timeout=3, **JOB)
    run.start_nodes("node2")
    assert_as_if_undisturbed(run, undisturbed)


def test_a_second_center_and_a_second_node_of_one_name_are_refused(run, undisturbed, tmp_path):
    run.start_center(**JOB)
    run.start_nodes("node1", "node2")
    wait_until(lambda: len(events(run, "joined")) == 2)
    assert "the port is in use" in finished(run.center_command(out=tmp_path / "other"), 2).stderr
    assert "in use by another fedmc process" in finished(run.node_command("node1"), 2).stderr
    assert (
        "another node named node1"
        in finished(run.node_command("node1", out=tmp_path / "twin", keepalive=1), 3).stderr
    )
    run.start_nodes("node3")
    assert_as_if_undisturbed(run, undisturbed)


def test_a_restart_under_factgd_is_refused_clearly(run):
    start_and_reach_round(run, 25, method="factgd", rank=3)
    kill(run, "node1")
    run.start_nodes("node1")
    assert [run.wait(label) for label in ("center", "node1", "node2")] == [3, 3, 3]
    assert "keeps B at the nodes" in run.stderr("node1") and "cannot go on" in run.stderr("center")


@pytest.mark.large
def test_64_nodes_give_the_answer_of_two(tmp_path):
    problem = generate(tmp_path / "problem", rows=100, columns=640, rank=3, p=0.4)
    for nodes in (2, 64):
        summary = fit(problem / "train.csv", tmp_path / "out", nodes=nodes)
        assert len(summary["nodes"]) == nodes and summary["secure_aggregation"]
        assert evaluate(tmp_path / "out", problem / "test.csv")["relative_error"] < 1e-8


def test_a_row_outside_the_catalogue_is_named_only_at_the_node(run, tmp_path):
    shutil.copy(run.parts / "node1.csv", tmp_path / "extra.csv")
    edit(tmp_path / "extra.csv", "value\n", "value\nsecret-row,1,5\n")
    run.start_center(max_rounds=5)
    assert (
        '"secret-row"' in finished(run.node_command("node1", data=tmp_path / "extra.csv"), 2).stderr
    )
    run.start_nodes("node1", data=tmp_path / "extra.csv", skip_unknown_rows=True)
    run.start_nodes("node2", "node3")
    run.finish()
    assert read_json(run.out("node1") / "summary.json")["skipped_entries"] == 1
    assert "outside the catalogue" in run.stderr("center")
    assert "secret" not in run.stderr("center") + call("fedmc", "logs", run.out("center"), "--json")
