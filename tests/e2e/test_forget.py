"""`fedmc forget`."""

import json
import shutil

import pandas as pd
import pytest

import patients
from deployment import Deployment
from harness import ROOT, read_json
from support import fedmc
from tasks import TASKS
from test_refresh import table_of
from test_series import latest, night


def files_with(id, folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return [file for file in files if id.encode() in file.read_bytes()]


@pytest.mark.parametrize("name", TASKS)
def test_no_byte_of_the_id_stays_and_the_others_answers_do(name, fits, tmp_path):
    task, out = fits(name, tmp_path)
    today = task.save(task.today, tmp_path / "today.csv")
    fedmc("refresh", out, "--data", today)
    before = table_of(out)
    assert len(files_with(task.column, out)) >= 6
    said = fedmc("forget", out, "--column", task.column)
    assert "Removed 1 column from the models and entries of 3 runs" in said.stdout
    assert "What stays: the row factors U" in said.stdout and said.stderr == ""
    assert files_with(task.column, out) == []
    others = before.drop(task.column, level="row" if name == "patients" else "column")
    pd.testing.assert_frame_equal(table_of(out), others)
    if name not in ("orders", "plain lists"):
        assert table_of(out, "--interval=0.9")["high"].notna().any()

    assert "no kept run has" in fedmc("forget", out, "--column", task.column).stderr
    fedmc("refresh", out, "--data", today)
    assert files_with(task.column, out) == [] and len(table_of(out)) == len(others)


def test_a_person_goes_with_all_visits_and_their_lines_of_text(tmp_path):
    visits = pd.concat([patients.patients("north", 60, seed).assign(visit=seed) for seed in (1, 2)])
    visits["note"] = "seen " + visits.index
    visits.loc["north-50", "note"] = "a sister of north-41"
    visits.to_csv(tmp_path / "visits.csv")
    reading = ["--transpose", "--id-fields=patient,visit", "--ignore=note"]
    fedmc("run", tmp_path / "visits.csv", *reading, "--out", tmp_path / "out", "--quiet")
    lines = fedmc("complete", tmp_path / "out").stdout.splitlines()
    assert "Removed 2 columns" in fedmc("forget", tmp_path / "out", "--column=north-42").stdout
    assert files_with("north-42", tmp_path / "out") == []
    assert fedmc("complete", tmp_path / "out").stdout.splitlines() == [
        line for line in lines if "north-42" not in line
    ]
    fedmc("refresh", tmp_path / "out", "--data", tmp_path / "visits.csv")
    assert files_with("north-42", tmp_path / "out") == []
    assert (
        "entries.bin still has such an id"
        in fedmc("forget", tmp_path / "out", "--column=north-41").stderr
    )


def test_a_series_leaves_it_out_and_starts_cold_once(shops, tmp_path):
    user = "user-node1-117"
    shops.ratings["node1"]["item-3", user] = 1e6  # so that a warning names it
    shops.grow(0)
    with Deployment(tmp_path, shops.parts, rows="auto") as run:
        out = run.out("node1")
        run.start_nodes(stay=True)
        night(run)
        assert "warm_start" in night(run)
        (latest(run, "node1") / "entries.bin.partial").write_text(user)
        assert {"events.jsonl", "model.bin", "entries.bin"} <= {
            file.name for file in files_with(user, out)
        }
        fedmc("forget", out / "latest", "--column", user)
        assert files_with(user, out) == [] and "1e+06" not in fedmc("logs", out / "latest").stdout

        shops.grow(1)
        assert "warm_start" not in night(run)
        fedmc("rollback", run.out("center"))
        assert "warm_start" not in night(run)
        assert "warm_start" in night(run)
        assert read_json(latest(run, "node1") / "summary.json")["columns"] == 120 + 6 - 1
        assert files_with(user, out) == files_with(user, run.out("center")) == []


def test_a_run_in_a_new_folder_can_inherit_the_list(fits, tmp_path):
    task, out = fits("plain ridge", tmp_path)
    fedmc("forget", out, "--column", task.column)
    data = task.save(task.today, tmp_path / "today.csv")
    for earlier, later, is_warm in ((out / "center", "b", False), (tmp_path / "b", "c", True)):
        fedmc("run", data, *task.job, "--warm-start", earlier, "--out", tmp_path / later, "--quiet")
        assert ("warm_start" in read_json(tmp_path / later / "center/summary.json")) == is_warm
        assert files_with(task.column, tmp_path / later) == []


def test_it_finds_the_whole_folder_and_no_other_node_takes_the_column(fits, tmp_path):
    task, out = fits("plain ridge", tmp_path)
    is_own = task.today["user"] == task.column
    data = task.save(pd.concat([task.today[is_own], task.today[~is_own]]), tmp_path / "today.csv")
    fedmc("refresh", out, "--data", data)
    (owner,) = (node for node in out.glob("nodes/*") if files_with(task.column, node))
    (tmp_path / "current").symlink_to(owner / "refreshed/latest")
    fedmc("forget", tmp_path / "current", "--column", task.column)
    fedmc("refresh", out, "--data", data)
    task.save(pd.concat([task.today, task.today[is_own].assign(rating=1)]), data)
    assert task.column not in fedmc("refresh", out, "--data", data).stderr
    refusal = fedmc("refresh", out, "--data", data, "--duplicates=error", status=2)
    assert "(forgotten)" in refusal.stderr and files_with(task.column, out) == []


def test_a_forgotten_sensor_stays_out_of_every_codebook(tmp_path):
    task = TASKS["sensors"]()
    task.reading.append("--types=auto")
    out = task.fit(tmp_path)
    fedmc("forget", out, "--column", task.column)
    later = ["--warm-start", out, "--out", tmp_path / "later", "--quiet"]
    fedmc("run", tmp_path / "earlier.csv", *task.reading, *later)
    assert files_with(task.column, out) == files_with(task.column, tmp_path / "later") == []


def test_nothing_changes_unless_all_can(fits, tmp_path):
    task, out = fits("sensors", tmp_path)
    every = [f"--column={sensor}" for sensor in task.earlier.columns[::2]]
    assert "no column left" in fedmc("forget", out, *every, status=2).stderr
    (out / "nodes/node2/entries.bin").write_bytes(b"damaged")
    assert "node2/entries.bin" in fedmc("forget", out, "--column=sensor-0", status=2).stderr
    assert json.loads(fedmc("recommend", out / "nodes/node1", "--column=sensor-0", "--json").stdout)
    assert not list(out.rglob("forgotten.json"))


def test_a_stored_list_still_keeps_its_column_out(tmp_path):
    stored = ROOT / "tests/fixtures/refresh-1/refreshed-sensors"
    node = shutil.copytree(stored / "model", tmp_path / "node", symlinks=True)
    fedmc("refresh", node, "--data", stored / "today.csv")
    assert fedmc("complete", node).stdout.startswith("row,sensor-0,sensor-4,sensor-6\n")
