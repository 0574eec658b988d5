import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from containers import base_image, compose, network  # noqa: F401 (fixtures)
from deployment import Deployment
from harness import ROOT, generate_dealt
from shops import Shops
from support import run_undisturbed
from tasks import TASKS


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("FEDMC_DATA_DIR"):
        pytest.skip("FEDMC_DATA_DIR is not set, so there is no real data")
    return Path(os.environ["FEDMC_DATA_DIR"])


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A noisy 60 x 90 problem of rank 3, with its columns dealt into parts/ for three nodes."""
    return generate_dealt(
        tmp_path_factory.mktemp("small"), 3, rows=60, columns=90, rank=3, p=0.5, noise=0.2
    )


@pytest.fixture(scope="session")
def undisturbed(small, tmp_path_factory):
    return run_undisturbed(tmp_path_factory.mktemp("undisturbed"), small)


@pytest.fixture
def run(small, tmp_path):
    """A kit for `small`, over links slow enough that a test can act in the middle of a run."""
    with Deployment(tmp_path, small / "parts", delay=0.004) as deployment:
        yield deployment


@pytest.fixture
def shops(tmp_path):
    return Shops(tmp_path / "parts")


@pytest.fixture(scope="session")
def pb(tmp_path_factory):
    """The protocol's messages, compiled from the .proto file as an outside client would."""
    folder = tmp_path_factory.mktemp("proto")
    subprocess.run(
        ["protoc", f"-I{ROOT}/proto/fedmc/v1", f"--python_out={folder}", "center.proto"], check=True
    )
    sys.path.insert(0, str(folder))
    return __import__("center_pb2")


@pytest.fixture(scope="session")
def fits(tmp_path_factory):
    """Gives one of TASKS by its name, and a copy of its model in some folder."""
    made = {}

    def copy_of(name, folder):
        if name not in made:
            task = TASKS[name]()
            made[name] = task, task.fit(tmp_path_factory.mktemp("task"))
        task, model = made[name]
        return task, shutil.copytree(model, folder / "out")

    return copy_of
