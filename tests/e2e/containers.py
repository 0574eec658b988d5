"""The image that users build, and private networks of containers from it."""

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
def base_image(tmp_path_factory):
    """Debian's image if the engine has it; otherwise one from debootstrap."""
    if not succeeds("docker", "info"):
        pytest.skip("there is no Docker engine")
    for name in (f"debian:{DEBIAN}-slim", f"fedmc-test-base:{DEBIAN}"):
        if succeeds("docker", "image", "inspect", name):
            return name
    if os.geteuid() != 0:
        docker("pull", f"debian:{DEBIAN}-slim")
        return f"debian:{DEBIAN}-slim"
    root = tmp_path_factory.mktemp("base")
    finished(["debootstrap", "--variant=minbase", DEBIAN, root], timeout=900)
    finished(
        [
            "bash",
            "-o",
            "pipefail",
            "-c",
            'tar -C "$0" --exclude="*.deb" -c . | docker import - "$1"',
            root,
            name,
        ],
        timeout=600,
    )
    shutil.rmtree(root)
    return name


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

    def __init__(self):
        self.name = docker("network", "create", "--internal", "fedmc" + uuid.uuid4().hex[:8])
        self.containers = []

    def start(self, *command, options=()):
        dns = ["--dns=127.0.0.1", "--dns-option=timeout:1", "--dns-option=attempts:1"]
        usual = ["-d", "--network", self.name, f"--user={os.geteuid()}", *dns]
        self.containers.append(docker("run", *usual, *options, IMAGE, *command))
        return self.containers[-1]

    def remove(self):
        subprocess.run(["docker", "rm", "-f", *self.containers], capture_output=True)
        docker("network", "rm", self.name)
