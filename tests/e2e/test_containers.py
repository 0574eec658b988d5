"""The Dockerfile and compose file that users run, and the .deb that the image installs."""

import json
import os
import shutil
import subprocess
import uuid

import pytest

from harness import ROOT, call, evaluate, read_json, read_lines
from support import finished, wait_until

pytestmark = pytest.mark.containers
IMAGE = "fedmc:local"
OWNER = 4321 if os.geteuid() == 0 else os.geteuid()


def succeeds(*command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True).returncode == 0


def docker(*arguments):
    return finished(["docker", *arguments], timeout=600).stdout.strip()


@pytest.fixture(scope="module")
def base_image(tmp_path_factory):
    """Debian's image if the engine has it; otherwise one from debootstrap."""
    if not succeeds("docker", "info"):
        pytest.skip("there is no Docker engine")
    for name in ("debian:bookworm-slim", "fedmc-test-base:bookworm"):
        if succeeds("docker", "image", "inspect", name):
            return name
    if os.geteuid() != 0:
        docker("pull", "debian:bookworm-slim")
        return "debian:bookworm-slim"
    root = tmp_path_factory.mktemp("base")
    finished(["debootstrap", "--variant=minbase", "bookworm", root], timeout=900)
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


@pytest.fixture(scope="module")
def compose(base_image, tmp_path_factory):
    """Runs Compose in a copy of the repository that an ordinary user owns, with the image built."""
    folder = tmp_path_factory.mktemp("checkout")
    finished(
        [
            "bash",
            "-c",
            'git ls-files -z -co --exclude-standard | xargs -0 cp --parents -t "$0"',
            folder,
        ],
        cwd=ROOT,
    )
    os.chown(folder / "docker-compose.yml", OWNER, -1)
    tool = ["docker", "compose"] if succeeds("docker", "compose", "version") else ["docker-compose"]
    project = "fedmc" + uuid.uuid4().hex[:8]

    def run(*arguments):
        return finished(
            [*tool, "-p", project, *arguments],
            cwd=folder,
            env=os.environ | {"BASE_IMAGE": base_image},
            timeout=1500,
        ).stdout

    run.folder = folder
    run("build")
    yield run
    run("down", "--volumes")


def test_compose_up_leaves_the_user_a_finished_model(compose):
    assert "relative error" in compose("up")
    out = compose.folder / "demo-output" / "latest"
    assert read_json(out / "center" / "summary.json")["secure_aggregation"] is True
    assert "mutual TLS" in read_lines(out / "center" / "events.jsonl")[0]["message"]
    assert evaluate(out, out / "test.csv")["relative_error"] < 0.01
    assert {path.lstat().st_uid for path in (compose.folder / "demo-output").rglob("*")} == {OWNER}

    for service in ("center", "node1", "node2", "node3"):
        (container,) = json.loads(docker("inspect", compose("ps", "-a", "-q", service).strip()))
        (mount,) = container["Mounts"]
        assert (
            mount["Name"].endswith(service)
            and container["Config"]["User"] == "10001"
            and container["State"]["ExitCode"] == 0
        )
        secrets = docker(
            "run",
            "--rm",
            "--network=none",
            "-v",
            mount["Name"] + ":/site",
            IMAGE,
            "find",
            "-name",
            "*.key",
            "-o",
            "-name",
            "*.csv",
        )
        assert sorted(secrets.split()) == (
            ["./kit/center.key"] if service == "center" else ["./data.csv", "./kit/node.key"]
        )

    first = out.resolve()
    compose("up")
    assert out.resolve() != first and (first / "report.html").exists()


def test_the_installed_package_runs_a_job(compose):
    listing = docker(
        "run",
        "--rm",
        "--network=none",
        IMAGE,
        "bash",
        "-ec",
        """
        fedmc generate --rows 50 --columns 60 --rank 2 --p 0.5 --out data
        fedmc run data/train.csv --out out --quiet && fedmc evaluate out data/test.csv --json
        ! command -v g++ && dpkg -L fedmc""",
    ).splitlines()
    assert json.loads(listing[4])["relative_error"] < 1e-6
    assert {
        "/usr/share/man/man1/fedmc.1.gz",
        "/usr/share/bash-completion/completions/fedmc-node",
        "/usr/lib/systemd/system/fedmc-center.service",
        "/usr/share/fedmc/proto/fedmc/v1/center.proto",
    } <= set(listing)


def test_nodes_find_a_center_that_appears_late_and_then_moves(compose, small, tmp_path):
    """The network is internal, and its name service forwards to nobody."""
    call(
        "fedmc",
        "init",
        tmp_path / "kit",
        "--center=hub:7070",
        "--nodes=node1,node2,node3",
        "--rows",
        small / "parts" / "rows.txt",
    )
    shutil.copytree(small / "parts", tmp_path / "parts")
    network = docker("network", "create", "--internal", "fedmc" + uuid.uuid4().hex[:8])
    containers = []

    def start(*command, options=()):
        containers.append(
            docker(
                "run",
                "-d",
                "--network",
                network,
                "--dns=127.0.0.1",
                "--dns-option=timeout:1",
                "--dns-option=attempts:1",
                f"--user={os.geteuid()}",
                "-v",
                f"{tmp_path}:/work",
                "-w",
                "/work",
                *options,
                IMAGE,
                *command,
            )
        )
        return containers[-1]

    def start_center():
        center = start(
            "fedmc-center",
            "--config=kit/center/center.yaml",
            "--out=center",
            options=[
                "--network-alias=hub",
                "-v",
                f"{tmp_path}/kit/center:/site/kit",
                "--health-interval=1s",
            ],
        )
        return center, docker(
            "inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", center
        )

    def start_node(name):
        return start(
            "fedmc-node",
            f"--config=kit/{name}/node.yaml",
            f"--data=parts/{name}.csv",
            f"--out={name}",
            options=["-v", f"{tmp_path}/kit/{name}:/site/kit", "--health-interval=1s"],
        )

    def node1_said(text):
        return any(
            text in event["message"] for event in read_lines(tmp_path / "node1" / "events.jsonl")
        )

    try:
        node1 = start_node("node1")
        wait_until(lambda: node1_said("the name hub does not resolve"))
        center, first_address = start_center()
        for container in (center, node1):
            wait_until(
                lambda: docker("inspect", "-f", "{{.State.Health.Status}}", container) == "healthy"
            )
        wait_until(lambda: node1_said("joined"))
        docker("rm", "-f", center)
        nodes = [node1, start_node("node2"), start_node("node3")]
        center, second_address = start_center()
        assert second_address != first_address
        assert docker("wait", center, *nodes).split() == ["0"] * 4
    finally:
        subprocess.run(["docker", "rm", "-f", *containers], capture_output=True)
        docker("network", "rm", network)
