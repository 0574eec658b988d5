"""`fedmc run`, `check`, `generate` and `split`, and what all the commands have in common."""

import json
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import BIN, evaluate, generate, read_json, read_lines
from support import fedmc, parse_csv, wait_until


def subcommands():
    return re.findall(r"^  ([a-z-]+)  ", fedmc("--help").stdout.split("Subcommands:")[1], re.M)


def test_every_command_has_help_with_an_example():
    assert len(subcommands()) == 24
    for command in subcommands():
        assert f"Example:\n  fedmc {command} " in fedmc(command, "--help").stdout
    for program in ("fedmc-center", "fedmc-node"):
        assert f"Example:\n  {program} " in fedmc("--help", program=program).stdout
        assert re.search("protocol 1\nmodel format 3", fedmc("--version", program=program).stdout)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("--rank=0", '--rank is "0"; it must be a whole number from 1 to 256, or auto'),
        ("--rank=257", "from 1 to 256"),
        ("--lambda=nan", "--lambda"),
        ("--method=svd", "one of accelerated"),
        ("--method=altgdmin", "needs a number for --rank"),
        ("--sample-split", "needs --method altgdmin"),
        (
            "--method=altgdmin --rank=3 --sample-split --iterations=50",
            "fewer entries than the rank",
        ),
        ("--rnak=3", "--rnak"),
    ],
)
def test_bad_usage_names_the_option(small, tmp_path, arguments, message):
    assert (
        message
        in fedmc("run", small / "train.csv", "--out", tmp_path, *arguments.split(), status=2).stderr
    )


def test_a_missing_file_is_named_and_no_folder_is_made(tmp_path):
    assert (
        "nothing.csv: No such file"
        in fedmc("run", "nothing.csv", "--out", tmp_path / "out", status=2).stderr
    )
    assert not (tmp_path / "out").exists()


def test_results_go_to_stdout_and_plain_progress_to_stderr(small, tmp_path):
    done = fedmc("run", small / "train.csv", "--out", tmp_path, "--max-rounds=5")
    assert done.stdout == f"model: {tmp_path}\nround log: {tmp_path}/center/rounds.jsonl\n"
    assert (
        "round   5" in done.stderr
        and "warning: --max-rounds 5" in done.stderr
        and "\x1b" not in done.stderr
    )
    assert read_json(tmp_path / "center" / "summary.json")["stop_reason"] == "max_rounds"
    assert len(read_lines(tmp_path / "center" / "rounds.jsonl")) == 5


def test_progress_is_one_line_with_a_bar_on_a_terminal_and_plain_lines_elsewhere(small, tmp_path):
    ours, theirs = pty.openpty()
    command = ["run", small / "train.csv", "--max-rounds=20", "--out"]
    subprocess.run([BIN / "fedmc", *command, tmp_path / "shown"], stderr=theirs, check=True)
    shown = os.read(ours, 65536).decode()
    bars = re.findall(r"\r\x1b\[K\w+ +\[[#-]{16}\] +(\d+)%  about \d+ s left  round (\d+)", shown)
    shares, numbers = ([int(number) for number in field] for field in zip(*bars))
    assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) > 10
    assert shares == sorted(shares) and shares[-1] > 70
    assert shown.count("\n") < len(numbers)
    logged = fedmc(*command, tmp_path / "logged").stderr
    assert re.search(r"^fedmc-center: round   3  \w+ +\d\.\d\d s", logged, re.M)
    assert "\x1b" not in logged and "% " not in logged


def test_a_finished_run_is_not_overwritten(small, tmp_path):
    fedmc("run", small / "train.csv", "--out", tmp_path, "--max-rounds=5")
    model = (tmp_path / "nodes" / "node1" / "model.bin").read_bytes()
    assert (
        "holds a finished run"
        in fedmc("run", small / "train.csv", "--out", tmp_path, status=2).stderr
    )
    assert (tmp_path / "nodes" / "node1" / "model.bin").read_bytes() == model


def test_each_of_several_files_makes_a_node(small, tmp_path):
    fedmc("run", *sorted((small / "parts").glob("*.csv")), "--out", tmp_path)
    assert read_json(tmp_path / "center" / "summary.json")["nodes"] == ["node1", "node2", "node3"]
    assert evaluate(tmp_path, small / "test.csv")["relative_error"] < 0.15


def test_one_node_says_that_there_is_nothing_to_mask(small, tmp_path):
    assert (
        "nothing to mask"
        in fedmc("run", small / "train.csv", "--out", tmp_path, "--nodes=1").stderr
    )
    assert read_json(tmp_path / "center" / "summary.json")["secure_aggregation"] is False


def test_a_proxy_in_the_environment_is_ignored(small, tmp_path):
    closed = "http://127.0.0.1:1"
    fedmc(
        "run",
        small / "train.csv",
        "--out",
        tmp_path,
        "--max-rounds=3",
        env=os.environ | {"https_proxy": closed, "grpc_proxy": closed},
    )


def test_values_too_large_to_add_fail_the_numbers(tmp_path):
    (tmp_path / "data.csv").write_text("a,x,1.7e308\nb,x,1.7e308\na,y,1\n")
    assert (
        "not finite"
        in fedmc("run", tmp_path / "data.csv", "--out", tmp_path / "out", status=4).stderr
    )
    assert not list(tmp_path.rglob("model.bin"))


@pytest.mark.parametrize(
    "victim, blow",
    [
        ("run", signal.SIGINT),
        ("run", signal.SIGKILL),
        ("center", signal.SIGKILL),
        ("node", signal.SIGKILL),
    ],
)
def test_no_daemon_is_left_behind_and_the_run_resumes(tmp_path, victim, blow):
    problem = generate(tmp_path / "problem", rows=300, columns=400, rank=3, p=0.3, kappa=30)
    arguments = [
        "run",
        problem / "train.csv",
        "--out",
        tmp_path / "out",
        "--method=altgdmin",
        "--rank=3",
        "--tolerance=0",
        "--max-rounds=600",
        "--checkpoint-interval=0.01",
    ]
    process = subprocess.Popen([BIN / "fedmc", *arguments], stderr=subprocess.DEVNULL)
    log = tmp_path / "out" / "center" / "rounds.jsonl"
    wait_until(lambda: len(read_lines(log)) > 20)
    children = list(
        map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split())
    )
    assert len(children) == 3
    os.kill({"run": process.pid, "center": children[0], "node": children[1]}[victim], blow)
    assert process.wait(30) in (3, -signal.SIGKILL)

    def running(pid):
        try:
            return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
        except OSError:
            return False

    wait_until(lambda: not any(map(running, children)), timeout=5)
    assert "resuming after round" in fedmc(*arguments).stderr
    assert [line["round"] for line in read_lines(log)] == list(range(1, 601))


def test_generate_has_the_asked_rank_condition_and_noise(tmp_path):
    generate(tmp_path, rows=40, columns=50, rank=3, p=0.5, kappa=9, noise=0.1)
    truth = np.load(tmp_path / "true_u.npy") @ np.load(tmp_path / "true_b.npy").T
    values = np.linalg.svd(truth, compute_uv=False)
    assert values[:4] / values[0] == pytest.approx([1, 1 / 3, 1 / 9, 0], abs=1e-12)
    train, test = (
        np.loadtxt(tmp_path / name, delimiter=",", skiprows=1) for name in ("train.csv", "test.csv")
    )
    assert len({(j, k) for j, k, _ in np.r_[train, test]}) == len(train) + len(test) == 2000
    assert (
        0.09 < np.abs(train[:, 2] / truth[tuple(train[:, :2].T.astype(int) - 1)] - 1).max() <= 0.1
    )


def test_split_keeps_every_entry_and_every_column_whole(small):
    parts = [parse_csv(file.read_text())[1:] for file in (small / "parts").glob("*.csv")]
    assert sorted(sum(parts, [])) == sorted(parse_csv((small / "train.csv").read_text())[1:])
    assert sum(len({line[1] for line in part}) for part in parts) == 90


def test_check_reads_a_pipe_and_shows_how():
    facts = json.loads(
        fedmc("check", "/dev/stdin", "--json", input="User;Item;Rating\nu;a;4,5\nu;b;1,5\n").stdout
    )
    assert {
        "rows": 2,
        "columns": 1,
        "entries": 2,
        "mean": 3,
        "row_field": "Item",
        "decimal": "comma",
    }.items() <= facts.items()


@pytest.mark.parametrize(
    "file, options, shape",
    [
        ("movielens-small/ratings.csv", [], (9724, 610, 100836)),
        ("movietweetings/ratings-10k.dat", [], (3794, 3096, 10000)),
        ("polis/brexit-votes.csv", ["--fields=comment-id,voter-id,vote"], (50, 204, 5303)),
        ("parking/occupancy.csv", [], (1309, 30, 35416)),
    ],
)
def test_files_load_as_published(real_data, file, options, shape):
    facts = json.loads(fedmc("check", real_data / file, "--json", *options).stdout)
    assert (facts["rows"], facts["columns"], facts["entries"]) == shape


def test_published_matrix_market_files(real_data):
    files = sorted((real_data / "mtx").glob("*.mtx"))
    facts = {
        file.stem: fedmc("check", file, "--json", status=2 if "complex" in file.name else 0).stdout
        for file in files
    }
    assert sum("nist_ex1" in name for name in facts) > 1
    assert len({text for name, text in facts.items() if "nist_ex1" in name}) == 1
    assert facts["coordinate_symmetric_row"] == facts["coordinate_symmetric_row_general"]


def test_the_nodes_can_be_named(small, tmp_path):
    fedmc("run", small / "train.csv", "--names=a,b,c", "--out", tmp_path / "out", "--max-rounds=5")
    assert sorted(path.name for path in (tmp_path / "out" / "nodes").iterdir()) == ["a", "b", "c"]
    for arguments, message in {
        ("--names=a,b,c", "--nodes=2"): "3 names, for 2 nodes",
        ("--names=a", small / "test.csv"): "1 name, for 2 nodes",
        ("--names=a,a",): "listed twice",
    }.items():
        done = fedmc("run", small / "train.csv", *arguments, "--out", tmp_path / "new", status=2)
        assert message in done.stderr


def test_a_flag_with_an_empty_value_does_not_take_the_next_word(small):
    done = fedmc("check", "--delimiter=", small / "train.csv", status=2)
    assert '--delimiter is ""' in done.stderr
