"""The package's units under a live systemd, set up as docs/systemd.md says."""

import json
import re
import shutil
import subprocess

import pytest

from containers import DEBIAN, Network, docker, image_from
from harness import BUILD, ROOT, call
from support import finished, wait_until

pytestmark = [
    pytest.mark.containers,
    pytest.mark.skipif(DEBIAN != "bookworm", reason="the package is for this system's release"),
]
RECIPE = """RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends systemd curl
COPY *.deb /
RUN apt-get install -y -qq --no-install-recommends /*.deb
"""
# The units' sandboxes need to mount. systemd mounts the container's own cgroups afresh, writable.
BOOT = ["sh", "-c", "umount -R /sys/fs/cgroup && exec /lib/systemd/systemd"]
OPTIONS = ["--user=root", "--env=container=docker", "--tmpfs=/run", "--cgroupns=private"]
OPTIONS += ["--cap-add=SYS_ADMIN", "--security-opt=apparmor=unconfined"]
SERIES = "/var/lib/fedmc-node-series"
NODE_STEPS, CENTER_STEPS = re.findall(
    r"```sh\n(.*?)```", (ROOT / "docs/systemd.md").read_text().replace("sudo ", ""), re.S
)


class Machine:
    def __init__(self, network, name, kit_folder):
        self.id = network.start(*BOOT, options=[*OPTIONS, f"--network-alias={name}"])
        wait_until(lambda: self.has("/run/systemd/private"))
        docker("cp", kit_folder, f"{self.id}:/{'center' if name == 'hub' else 'north'}")

    def run(self, script):
        return docker("exec", self.id, "bash", "-ec", script)

    def has(self, path):
        return subprocess.run(["docker", "exec", self.id, "test", "-e", path]).returncode == 0

    def override(self, unit, text):
        folder = f"/etc/systemd/system/{unit}.d"
        self.run(f"mkdir {folder}; echo '{text}' >{folder}/test.conf; systemctl daemon-reload")

    def state(self, unit):
        return dict(line.split("=", 1) for line in self.run(f"systemctl show {unit}").splitlines())

    def wait_for(self, unit, **properties):
        wait_until(lambda: properties.items() <= self.state(unit).items())

    def wait_to_hear(self, unit, text):
        wait_until(lambda: text in self.run(f"journalctl -u {unit}"))

    def wait_for_runs(self, count):
        def is_done():
            runs = json.loads(self.run(f"fedmc logs {SERIES} --json"))["runs"]
            done = [run for run in runs if run["state"] == "finished"]
            return len(done) == count and done[-1]["latest"]

        wait_until(lambda: self.has(f"{SERIES}/latest") and is_done())


@pytest.fixture(scope="module")
def image(base_image, tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    finished(["cpack", "-B", folder], cwd=BUILD)
    shutil.rmtree(folder / "_CPack_Packages")
    with image_from(base_image, RECIPE, folder) as name:
        yield name


def make_kit(folder, small):
    rows = small / "parts/rows.txt"
    call("fedmc", "init", folder, "--center=hub:7070", "--nodes=node1,node2", "--rows", rows)
    return folder


@pytest.fixture
def machines(image, small, tmp_path):
    """The center's and two nodes', each with its folder of the kit. Nothing is started."""
    kit = make_kit(tmp_path / "kit", small)
    network = Network(image)
    try:
        hub = Machine(network, "hub", kit / "center")
        nodes = [Machine(network, name, kit / name) for name in ("node1", "node2")]
        for number, node in enumerate(nodes, 1):
            docker("cp", small / f"parts/node{number}.csv", f"{node.id}:/srv/ratings.csv")
            node.run("chmod a+r /srv/ratings.csv")
        yield hub, *nodes
        for machine in (hub, *nodes):  # pytest shows this only after a failure
            print(machine.run("journalctl -u 'fedmc-*' -n 30 || true"))
    finally:
        network.remove()


def start_without_the_second_node(hub, first):
    hub.run(CENTER_STEPS + "systemctl start fedmc-retrain")
    first.run(NODE_STEPS)
    hub.wait_to_hear("fedmc-retrain", "node1 joined")


def test_the_timer_makes_up_for_a_night_and_keeps_the_next(machines):
    hub, *nodes = machines
    for node in nodes:
        node.run(NODE_STEPS + "systemctl start fedmc-serve")
    stamp = "/var/lib/systemd/timers/stamp-fedmc-retrain.timer"
    hub.run(f"mkdir -p $(dirname {stamp}); touch -d '2 days ago' {stamp}\n" + CENTER_STEPS)
    nodes[0].wait_for_runs(1)
    hub.wait_for("fedmc-retrain", ActiveState="inactive", Result="success")
    assert " 02:00:00 " in hub.state("fedmc-retrain.timer")["NextElapseUSecRealtime"]

    hub.override("fedmc-retrain.timer", f"[Timer]\nOnCalendar={hub.run('date -d 5sec +%T')}")
    hub.run("systemctl restart fedmc-retrain.timer")
    for node in nodes:
        node.wait_for_runs(2)
        assert node.state("fedmc-stay")["NRestarts"] == "0"

    column = nodes[0].run("tail -n1 /srv/ratings.csv").split(",")[1]
    (expected,) = json.loads(nodes[0].run(f"fedmc recommend {SERIES} --column {column} --json"))
    ask = f"curl -s --json '{json.dumps({'column': column})}' 127.0.0.1:8080/v1/recommend || true"
    wait_until(lambda: json.loads(nodes[0].run(ask) or "null") == expected)


def test_a_stop_is_no_failure_and_the_run_goes_on_later(machines):
    hub, first, second = machines
    start_without_the_second_node(hub, first)
    for machine, unit in ((first, "fedmc-stay"), (hub, "fedmc-retrain")):
        machine.run(f"systemctl stop {unit}")
        stopped = {"ActiveState": "inactive", "Result": "success", "ExecMainStatus": "0"}
        assert stopped.items() <= machine.state(unit).items()
        machine.run(f"systemctl start {unit}")
    second.run(NODE_STEPS)
    first.wait_for_runs(1)


def test_a_crash_is_followed_by_a_restart(machines):
    hub, first, second = machines
    start_without_the_second_node(hub, first)
    for machine, unit in ((first, "fedmc-stay"), (hub, "fedmc-retrain")):
        machine.override(f"{unit}.service", "[Service]\nRestartSec=1")
        machine.run(f"systemctl kill --signal=KILL {unit}")
        machine.wait_for(unit, NRestarts="1", SubState="running")
    second.run(NODE_STEPS)
    first.wait_for_runs(1)
    hub.wait_for("fedmc-retrain", ActiveState="inactive", Result="success")


@pytest.mark.parametrize("fault", ["revoked", "of another federation"])
def test_a_refused_certificate_is_not_tried_again(machines, small, tmp_path, fault):
    hub, first, _ = machines
    if fault == "revoked":
        call("fedmc", "revoke", tmp_path / "kit", "node1")
        docker("cp", tmp_path / "kit/center", f"{hub.id}:/")
    else:
        docker("cp", f"{make_kit(tmp_path / 'other', small)}/node1/.", f"{first.id}:/north")
    hub.run(CENTER_STEPS + "systemctl start fedmc-retrain")
    first.run(NODE_STEPS)
    first.wait_for("fedmc-stay", ActiveState="failed", ExecMainStatus="2", NRestarts="0")
    assert "certificate" in first.run("journalctl -u fedmc-stay")
    assert hub.state("fedmc-retrain")["SubState"] == "running"


def test_the_units_of_one_job_finish_it(machines):
    hub, *nodes = machines
    hub.run(CENTER_STEPS.replace("fedmc-retrain.timer", "fedmc-center"))
    for node in nodes:
        node.run(NODE_STEPS.replace("fedmc-stay", "fedmc-node"))
    for node in nodes:
        node.wait_for("fedmc-node", ActiveState="inactive", Result="success")
        assert node.has("/var/lib/fedmc-node/model.bin")
    hub.wait_for("fedmc-center", ActiveState="inactive", Result="success")
