"""The image that users build, and private networks of containers from it."""

import contextlib
import os
import shutil
import subprocess
import uuid

import pytest

from harness import ROOT
from support import finished

IMAGE = "fedmc:local"
DEBIAN = os.environ.get("FEDMC_DEBIAN", "bookworm")
OWNER = 4321 if os.geteuid() == 0 else os.geteuid()


def succeeds(*command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True).returncode == 0


def docker(*arguments):
    return finished(["docker", *arguments], timeout=600).stdout.strip()


@pytest.fixture(scope="session")
def base_image():
    if not succeeds("docker", "info"):
        pytest.skip("there is no Docker engine")
    return finished([ROOT / "scripts/base-image.sh", DEBIAN], timeout=1500).stdout.strip()


@contextlib.contextmanager
def image_from(base, steps, folder):
    """Gives the name of an image that lasts for the block. `steps` may copy files of `folder`."""
    (folder / "Dockerfile").write_text(f"FROM {base}\n{steps}")
    name = "fedmc-test:" + uuid.uuid4().hex[:8]
    docker("build", "-t", name, folder)
    try:
        yield name
    finally:
        subprocess.run(["docker", "rmi", "-f", "--no-prune", name], capture_output=True)


@pytest.fixture(scope="session")
def compose(base_image, tmp_path_factory):
    """Runs Compose in a copy of the repository that an ordinary user owns, with the image built."""
    folder = tmp_path_factory.mktemp("checkout")
    finished(
        [
            "bash",
            "-c",
            'git ls-files -z -co --exclude-standard | xargs -0 cp -P --parents -t "$0"',
            folder,
        ],
        cwd=ROOT,
    )
    os.chown(folder / "docker-compose.yml", OWNER, -1)
    tool = ["docker", "compose"] if succeeds("docker", "compose", "version") else ["docker-compose"]
    project = "fedmc" + uuid.uuid4().hex[:8]

    def run(*arguments, **variables):
        return finished(
            [*tool, "-p", project, *arguments],
            cwd=folder,
            env=os.environ | {"BASE_IMAGE": base_image} | variables,
            timeout=1500,
        ).stdout

    run.folder = folder
    # `up` shows that no pull is tried first. Compose 1 would wait there for `setup` to have run.
    run(*(["build"] if tool == ["docker-compose"] else ["up", "--no-start"]))
    yield run
    run("--profile=serve", "down", "--volumes")


@pytest.fixture
def network(compose):
    made = Network()
    yield made
    made.remove()


class Network:
    """It is internal, and its name service forwards to nobody."""

    def __init__(self, image=IMAGE):
        self.image = image
        self.name = docker("network", "create", "--internal", "fedmc" + uuid.uuid4().hex[:8])
        self.containers = []

    def start(self, *command, options=()):
        dns = ["--dns=127.0.0.1", "--dns-option=timeout:1", "--dns-option=attempts:1"]
        usual = ["-d", "--network", self.name, f"--user={os.geteuid()}", *dns]
        self.containers.append(docker("run", *usual, *options, self.image, *command))
        return self.containers[-1]

    def remove(self):
        subprocess.run(["docker", "rm", "-f", *self.containers], capture_output=True)
        docker("network", "rm", self.name)
