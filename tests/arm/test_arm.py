"""The arm64 programs under qemu, beside this build's. scripts/check-arm.sh runs these."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from deployment import Deployment
from harness import BIN, ROOT, call, evaluate, generate_dealt, read_json
from support import finished, parse_csv


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    """A folder of scripts that emulate the programs, so that the kernel need not know how."""
    folder, built = tmp_path_factory.mktemp("arm"), Path(os.environ["FEDMC_ARM_BIN"])
    # `fedmc run` looks for the daemons beside itself.
    shutil.copy(built / "fedmc", folder / "fedmc.arm64")
    for program in ("fedmc", "fedmc-center", "fedmc-node"):
        real = folder / "fedmc.arm64" if program == "fedmc" else built / program
        assert "ARM aarch64" in finished(["file", real]).stdout
        (folder / program).write_text(f'#!/bin/sh\nexec qemu-aarch64 -cpu cortex-a72 {real} "$@"\n')
        (folder / program).chmod(0o755)
    return folder


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    """Tall enough for U to travel packed."""
    return generate_dealt(
        tmp_path_factory.mktemp("problem"), 3, rows=2000, columns=90, rank=3, p=0.4, noise=0.2
    )


def table(programs, *arguments):
    """The fields that are text, and those that are numbers."""
    header, *lines = parse_csv(finished([programs / "fedmc", *arguments], timeout=600).stdout)
    numbers = [name in ("value", "low", "high", "score") for name in header]
    cells = np.array(lines)
    return cells[:, np.logical_not(numbers)].tolist(), cells[:, numbers].astype(float)


def assert_both_read_alike(arm, *arguments):
    (ids, numbers), (arm_ids, arm_numbers) = table(BIN, *arguments), table(arm, *arguments)
    assert arm_ids == ids
    np.testing.assert_allclose(arm_numbers, numbers, rtol=1e-7, atol=1e-9)


def test_a_federation_runs_on_arm_alone(arm, problem, tmp_path):
    finished([arm / "fedmc", "run", problem / "train.csv", "--out", tmp_path / "arm"], timeout=900)
    call("fedmc", "run", problem / "train.csv", "--out", tmp_path / "x86")
    ours, theirs = (evaluate(tmp_path / out, problem / "test.csv") for out in ("arm", "x86"))
    assert ours["rmse"] == pytest.approx(theirs["rmse"], rel=0.01)


JOBS = {
    "self-tuning": {},
    "units and outliers": {"scale": "columns", "robust": "on"},
    "time": {"time": "on", "max_rounds": 60},
    "ranking": {"task": "ranking", "max_rank": 4},
    "private": {"epsilon": 10, "value_range": "-6,6"},
    "the paper's": {"method": "altgdmin", "rank": 3, "max_rounds": 60},
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("on_arm", [["node2"], ["center", "node2"]], ids=str)
def test_x86_and_arm_share_a_federation_and_their_models(arm, problem, tmp_path, on_arm, job):
    agreed = {"rows": "auto"} if job == "self-tuning" else {}
    with Deployment(tmp_path, problem / "parts", **agreed) as run:
        if job == "the paper's":
            run.use_first_policies()
        run.bins = dict.fromkeys(on_arm, arm)
        run.start_center(**JOBS[job])
        run.start_nodes()
        run.finish(timeout=900)
    summary = read_json(run.out("center") / "summary.json")
    assert summary["secure_aggregation"]
    for name in ("node1", "node2"):
        if job == "ranking":
            assert_both_read_alike(arm, "recommend", run.out(name), "--all", "--top=3")
        else:
            assert_both_read_alike(arm, "complete", run.out(name), "--format=long")
        if job not in ("ranking", "private"):
            fitted = evaluate(run.out(name), problem / "parts" / f"{name}.csv")
            assert fitted["relative_error"] < 0.15


@pytest.mark.parametrize("model", ["v1/run", "v2/run", "v2/table", "v2/timed", "v2/withheld"])
def test_stored_models_open_on_arm(arm, model):
    folder = ROOT / "tests" / "fixtures" / model
    assert_both_read_alike(arm, "complete", folder, "--format=long", "--interval=0.9")
