"""`fedmc logs` and `fedmc report`."""

import json
import re
import shutil
import subprocess

import pytest

from harness import BIN, fit, read_lines
from support import JOB, fedmc, finished, kill, rounds, start_and_reach_round

HOSTILE = '<img src=x onerror="document.title=1">&\x1b[31m'


def test_a_round_has_all_that_an_operator_needs(undisturbed):
    line = [line for line in rounds(undisturbed) if line["phase"] == "search"][1]
    assert set(line) == {
        "format_version",
        "time",
        "round",
        "phase",
        "seconds",
        "elapsed_seconds",
        "rank",
        "lambda",
        "loss",
        "train_rmse",
        "holdout_rmse",
        "gradient_norm",
        "step",
        "subspace_change",
        "bytes_up",
        "bytes_down",
        "nodes",
    }
    assert {name: set(times) for name, times in line["nodes"].items()} == dict.fromkeys(
        undisturbed.names, {"compute_seconds", "wait_seconds", "answer_seconds"}
    )
    local = [
        read_lines(undisturbed.out(name) / "rounds.jsonl")[line["round"] - 1]
        for name in undisturbed.names
    ]
    assert (
        min(own["train_rmse"] for own in local)
        < line["train_rmse"]
        < max(own["train_rmse"] for own in local)
    )
    assert sum(own["bytes_up"] for own in local) == line["bytes_up"]


def test_the_table_is_aligned_and_ends_with_a_verdict(undisturbed):
    table, verdict = fedmc("logs", undisturbed.out("center")).stdout.split("\n\n")
    lines = table.splitlines()
    assert (
        len(lines) == len(rounds(undisturbed)) + 1
        and len({line.rindex(" ") for line in lines}) == 1
    )
    assert re.search("Converged after .*Held-out RMSE .*slowest node was node", verdict, re.S)
    assert "Node node2 answered" in fedmc("logs", undisturbed.out("node2")).stdout


def test_a_nodes_verdict_quotes_the_chosen_candidate(real_data, tmp_path):
    chosen = fit(real_data / "polis" / "train.csv", tmp_path)["holdout_rmse"]
    center, node = (
        [line["holdout_rmse"] for line in read_lines(log) if line["phase"] == "search"]
        for log in (tmp_path / "center/rounds.jsonl", tmp_path / "nodes/node1/rounds.jsonl")
    )
    assert center[-1] != chosen
    own = node[center.index(chosen)]
    assert f"candidate's RMSE was {own:.5g}." in fedmc("logs", tmp_path / "nodes/node1").stdout


def test_the_verdict_names_the_slow_node_and_says_what_to_try(run):
    run.links["node2"].delay = 0.05
    run.start_center(max_rounds=8)
    run.start_nodes()
    run.finish()
    verdict = " ".join(json.loads(fedmc("logs", run.out("center"), "--json").stdout)["verdict"])
    assert (
        "Did not converge" in verdict
        and "slowest node was node2" in verdict
        and "Try more --max-rounds" in verdict
    )


def test_follow_shows_each_round_once_across_a_resume(run):
    follower = run.start(
        "follow",
        [BIN / "fedmc", "logs", run.out("center"), "--follow", "--json"],
        stdout=subprocess.PIPE,
    )
    start_and_reach_round(run, 30)
    kill(run, "center")
    with open(run.out("center") / "rounds.jsonl", "a") as log:
        log.write('{"format_version":1,"ro')
    assert "not running" in fedmc("logs", run.out("center")).stdout
    run.start_center(**JOB)
    shown = [json.loads(line)["round"] for line in follower.communicate(timeout=60)[0].splitlines()]
    run.finish()
    assert shown == [line["round"] for line in rounds(run)]
    assert "1 resume" in fedmc("logs", run.out("center")).stdout


def test_a_report_replaces_only_a_report(undisturbed, tmp_path):
    for _ in range(2):
        fedmc("report", undisturbed.out("center"), "--out", tmp_path / "report.html")
    (tmp_path / "data.csv").write_text("a,x,1\n")
    fedmc("report", undisturbed.out("center"), "--out", tmp_path / "data.csv", status=2)
    assert (tmp_path / "data.csv").read_text() == "a,x,1\n"


@pytest.fixture
def hostile(undisturbed, tmp_path):
    """A center's folder in which a node's name, an event and the folder's own name are markup."""
    folder = shutil.copytree(undisturbed.out("center"), tmp_path / "<b>run")
    for name in ("rounds.jsonl", "events.jsonl"):
        (folder / name).write_text(
            (folder / name).read_text().replace("node2", json.dumps(HOSTILE)[1:-1])
        )
    return folder


def test_names_cannot_steer_a_terminal(hostile):
    assert "\x1b" not in fedmc("logs", hostile).stdout


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.parametrize("width", [360, 1200])
def test_the_report_overlays_runs_fits_the_screen_and_keeps_names_as_text(
    hostile, small, tmp_path, width
):
    fit(small / "train.csv", tmp_path / "other", method="altgdmin", rank=3)
    fedmc("report", hostile, tmp_path / "other", "--out", tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(
        f"""<iframe src="report.html" width="{width}" onload="
        const page = this.contentDocument, root = page.documentElement;
        const count = selector => page.querySelectorAll(selector).length;
        const line = run => page.querySelector('svg .c' + run + ' polyline');
        document.body.textContent = JSON.stringify({{
          overflow: root.scrollWidth - root.clientWidth, title: page.title, plots: count('svg'),
          foreign: count('img, script, link, [src], [href], h3 b'),
          text: page.body.innerText.includes('onerror='),
          lines: [0, 1].map(run => line(run).getBBox().width > 20)}})"></iframe>"""
    )
    dom = finished(
        [
            "chromium",
            "--headless",
            "--no-sandbox",
            "--allow-file-access-from-files",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--disable-background-networking",
            f"--user-data-dir={tmp_path}/profile",
            "--dump-dom",
            (tmp_path / "probe.html").as_uri(),
        ]
    ).stdout
    assert json.loads(re.search("<body>(.*)", dom)[1].split("</body>")[0]) == {
        "overflow": 0,
        "title": "fedmc report",
        "foreign": 0,
        "plots": 6,
        "text": True,
        "lines": [True, True],
    }
