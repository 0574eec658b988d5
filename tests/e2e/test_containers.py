"""The Dockerfile and compose file that users run, and the .deb that the image installs."""

import json
import os
import shutil

import pytest

from containers import IMAGE, OWNER, docker
from harness import call, evaluate, read_json, read_lines
from link import free_port
from support import finished, wait_until

pytestmark = pytest.mark.containers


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

    (results,) = json.loads(docker("inspect", compose("ps", "-a", "-q", "results").strip()))
    binds = [mount["Mode"].split(",") for mount in results["Mounts"] if mount["Type"] == "bind"]
    assert len(binds) == 2 and all("z" in mode for mode in binds)

    first = out.resolve()
    compose("up")
    assert out.resolve() != first and (first / "report.html").exists()


def test_the_demo_serves_on_request(compose):
    port = free_port()
    compose("--profile=serve", "up", "-d", SERVE_PORT=str(port))
    out = compose.folder / "demo-output" / "latest"
    (expected,) = json.loads(call("fedmc", "recommend", out, "--column=1", "--json"))
    curl = ["curl", "--cacert", out / "server.crt", "--retry", "20", "--retry-all-errors"]
    curl += [f"https://localhost:{port}/v1/recommend", "--json", '{"column": 1}']
    assert "token" in json.loads(finished(curl).stdout)["error"]
    token = (out / "token").read_text().strip()
    assert json.loads(finished([*curl, "--oauth2-bearer", token]).stdout) == expected
    compose("--profile=serve", "stop", "serve")
    server = compose("--profile=serve", "ps", "-a", "-q", "serve").strip()
    assert docker("inspect", "-f", "{{.State.ExitCode}}", server) == "0"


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


def test_nodes_find_a_center_that_appears_late_and_then_moves(network, small, tmp_path):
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

    def start(*command, options):
        return network.start(*command, options=["-v", f"{tmp_path}:/work", "-w", "/work", *options])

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


def test_a_node_takes_no_more_threads_than_its_quota_allows(compose):
    script = """
        fedmc generate --rows 5 --columns 6 --rank 1 --p 1 --out data >/dev/null
        fedmc-node --name a --center 127.0.0.1:1 --data data/train.csv --out out \\
          --connect-timeout 0.01 2>&1 || true"""
    cores = len(os.sched_getaffinity(0))
    for quota, threads in {"0.5": 1, "1": 1, f"{cores - 0.5}": cores}.items():
        said = docker(
            "run", "--rm", "--network=none", f"--cpus={quota}", IMAGE, "bash", "-c", script
        )
        assert f"computing with {threads} thread" in said


def test_the_package_has_systemd_read_its_units_and_forget_them(compose):
    script = """
        printf '#!/bin/sh\\necho systemctl "$@" >>/calls\\n' >/usr/local/bin/systemctl
        chmod +x /usr/local/bin/systemctl
        /var/lib/dpkg/info/fedmc.postinst configure && test ! -e /calls
        mkdir -p /run/systemd/system
        /var/lib/dpkg/info/fedmc.postinst configure
        dpkg --remove fedmc >/dev/null
        cat /calls"""
    calls = docker("run", "--rm", "--network=none", "--user=root", IMAGE, "bash", "-ec", script)
    assert calls.splitlines() == ["systemctl --system daemon-reload"] * 2
