"""Input at and past each stated limit, under a cap on memory and time. None may end in a signal."""

import gzip
import json
import os
import resource
import subprocess

import pytest

from deployment import Deployment
from harness import BIN, call, generate, read_json
from support import events, fedmc, kill, reach_round, rounds

# The sanitizers cannot run under a cap on addresses.
pytestmark = pytest.mark.release

MTX = "%%MatrixMarket matrix coordinate real general\n"
GB = 10**9


def capped(size, what=resource.RLIMIT_AS):
    def cap():
        resource.setrlimit(what, (int(size), int(size)))

    return {"preexec_fn": cap}


def refusal(*arguments, memory=2 * GB, **options):
    return fedmc(*arguments, status=2, timeout=60, **capped(memory), **options).stderr


def tall_file(path, rows):
    path.write_text("".join(f"{row},{row % 7},{row % 5}\n" for row in range(rows)))
    return path


@pytest.mark.parametrize(
    "name, make, cause",
    [
        ("line.csv", lambda: "1," * (33 << 20) + "1\n", "over the limit of 64 MiB"),
        ("later.csv", lambda: "a,b,1\n" * 999 + "c" * (65 << 20), "over the limit of 64 MiB"),
        ("fields.csv", lambda: "1," * 30_000_000 + "1\n", "30000001 fields, needs about"),
        ("id.csv", lambda: "a,b,1\n" + "c" * 4097 + ",d,2\n", "over the limit of 4096 bytes"),
        ("rows.mtx", lambda: MTX + "50000001 2 1\n1 1 1\n", "limit"),
        ("columns.mtx", lambda: MTX + "2 50000001 1\n1 1 1\n", "limit"),
        ("entries.mtx", lambda: MTX + "9000000 9000000 4000000001\n1 1 1\n", "limit"),
        ("short.mtx", lambda: MTX + "9000000 9000000 4000000000\n1 1 1\n", "4000000000"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_a_file_past_a_limit_is_refused(tmp_path, name, make, cause):
    (tmp_path / name).write_text(make())
    assert cause in refusal("run", tmp_path / name, "--out", tmp_path / "out")
    (tmp_path / name).unlink()


def test_the_largest_declared_size_costs_only_what_is_filled(tmp_path):
    (tmp_path / "empty.mtx").write_text(MTX + "50000000 50000000 2\n1 1 1.5\n2 2 2.5\n")
    fedmc("run", tmp_path / "empty.mtx", "--out", tmp_path / "out", **capped(GB))
    assert read_json(tmp_path / "out" / "center" / "summary.json")["entries"] == 2


def test_the_longest_id_is_read(tmp_path):
    (tmp_path / "id.csv").write_text("a,b,1\n" + "c" * 4096 + ",d,2\n")
    assert "c" * 4096 in fedmc("check", tmp_path / "id.csv", "--list-rows", **capped(GB)).stdout


def test_an_archive_that_unpacks_to_more_than_the_memory(tmp_path):
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(b"a,b,1\n" * 1_000_000) * 200)
    assert "out of memory" in refusal("check", tmp_path / "big.csv.gz", memory=0.5 * GB)


@pytest.mark.parametrize("option, cause", [("--rank=257", "256"), ("--nodes=4097", "4096")])
def test_an_option_past_its_limit(small, tmp_path, option, cause):
    assert cause in refusal("run", small / "train.csv", option, "--out", tmp_path)


def test_a_job_that_cannot_fit_is_refused_at_once_with_the_figures(tmp_path):
    data = tall_file(tmp_path / "tall.csv", 300_000)
    options = ["--rank=256", "--lambda=5", "--out", tmp_path / "out"]
    error = refusal("run", data, *options, memory=4 * GB)
    assert "300000 rows needs about" in error and "GB of memory, and ulimit -v leaves" in error
    assert ": round " not in error
    assert "300000 rows needs about" in fedmc("logs", options[-1], "--follow", timeout=8).stdout
    fedmc("run", data, "--rank=1", "--max-rounds=5", *options[1:], **capped(4 * GB))


@pytest.fixture(scope="module")
def tall(tmp_path_factory):
    folder = generate(tmp_path_factory.mktemp("tall"), rows=60_000, columns=60, rank=8, p=0.2)
    call("fedmc", "split", folder / "train.csv", "--nodes", 2, "--out", folder / "parts")
    return folder / "parts"


def test_rows_times_rank_past_its_limit(tall, tmp_path):
    with Deployment(tmp_path, tall) as run:
        run.start("center", run.center_command(rows=4_200_000, rank=256), **capped(2 * GB))
        assert run.wait("center") == 2 and str(1 << 30) in run.stderr("center")


def test_a_center_that_runs_out_all_the_same_logs_it(tall, tmp_path):
    with Deployment(tmp_path, tall) as run:
        run.set_policy(min_row_columns=1, columns_per_factor=1)
        unchecked = os.environ | {"FEDMC_CHECK_MEMORY": "off"}
        command = run.center_command(rank=60, min_row_columns=1, **{"lambda": 5})
        run.start("center", command, env=unchecked, **capped(0.6 * GB))
        run.start_nodes()
        assert run.wait("center") == 2, run.stderr("center")
        assert "out of memory" in events(run, "failed")[-1]["message"]
        assert "out of memory" in fedmc("logs", run.out("center"), "--follow", timeout=20).stdout


def test_a_run_that_resumes_with_more_memory_keeps_its_highest_rank(tall, tmp_path):
    with Deployment(tmp_path, tall) as run:
        job = {"min_row_columns": 1, "checkpoint_interval": 0, "max_rounds": 60}
        run.set_policy(min_row_columns=1)
        run.start("center", run.center_command(**job), **capped(0.28 * GB, resource.RLIMIT_DATA))
        run.start_nodes()
        reach_round(run, 2)
        kill(run, "center")
        run.start_center(**job)
        run.finish()
        assert max(line.get("rank") or 0 for line in rounds(run)) < 7


@pytest.mark.parametrize("megabytes", [90, 150, 200, 260, 330])
def test_under_a_tight_cap_a_job_is_refused_at_once_or_finishes(tmp_path, megabytes):
    problem = generate(tmp_path / "problem", rows=20_000, columns=100, rank=3, p=0.08, noise=0.2)
    job = ["--rank=15", "--lambda=1", "--max-rounds=30", "--out", tmp_path / "out"]
    command = [BIN / "fedmc", "run", problem / "train.csv", *job]
    cap = capped(megabytes * 1e6, resource.RLIMIT_DATA)
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, **cap)
    refused = done.returncode == 2 and "ulimit -d leaves" in done.stderr
    assert done.returncode == 0 or (refused and ": round " not in done.stderr), done.stderr


def test_a_node_that_is_short_of_memory_refuses_and_keeps_its_figures(tall, tmp_path):
    with Deployment(tmp_path, tall) as run:
        run.start_center(rank=128)
        run.start("node1", run.node_command("node1"), **capped(0.45 * GB))
        assert run.wait("node1") == 2 and "ulimit -v leaves" in run.stderr("node1")
        assert "memory" in events(run, "refused")[-1]["message"]
        assert "leaves" not in run.stderr("center")


@pytest.mark.large
def test_256_nodes(tmp_path):
    problem = generate(tmp_path / "problem", rows=100, columns=1024, rank=3, p=0.4)
    options = ["--nodes=256", "--rank=3", "--lambda=0", "--no-biases"]
    fedmc("run", problem / "train.csv", *options, "--out", tmp_path / "out", timeout=300)
    assert len(read_json(tmp_path / "out" / "center" / "summary.json")["nodes"]) == 256
    scores = fedmc("evaluate", tmp_path / "out", problem / "test.csv", "--json").stdout
    assert json.loads(scores)["relative_error"] < 1e-8
