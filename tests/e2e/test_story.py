"""The walk-through of docs/deploy.md, with each party in a container that sees only its folder."""

import shutil

import pytest

from containers import docker
from harness import call, read_lines
from shops import NOISE, Shops, runs_of
from support import edit, wait_until

pytestmark = pytest.mark.containers


class Story:
    def __init__(self, network, folder):
        self.network, self.folder = network, folder
        self.kit = folder / "kit"
        self.shops = Shops(folder / "parts")
        self.nodes = {}

    def site(self, name):
        return self.folder / "sites" / name

    def start(self, name, *command, options=()):
        shutil.copytree(self.kit / name, self.site(name) / "kit", dirs_exist_ok=True)
        mount = ["-v", f"{self.site(name)}:/site"]
        return self.network.start(*command, "--out=out", options=[*mount, *options])

    def join(self, name):
        command = "fedmc-node --config=kit/node.yaml --data=data.csv --stay"
        self.nodes[name] = self.start(name, *command.split())

    def start_center(self, *options):
        for name in self.nodes:
            shutil.copy(self.shops.parts / f"{name}.csv", self.site(name) / "data.csv")
        command = "fedmc-center --config=kit/center.yaml --series"
        return self.start("center", *command.split(), options=["--network-alias=hub", *options])

    def models(self):
        return {(self.site(name) / "out" / "latest").resolve() for name in self.nodes}

    def night(self):
        before = self.models()
        center = self.start_center()
        assert docker("wait", center) == "0", docker("logs", center)
        wait_until(lambda: not self.models() & before)
        for name in self.nodes:
            assert self.shops.error(name, self.site(name) / "out") < NOISE


def test_a_federation_lives_through_five_nights(network, tmp_path):
    story = Story(network, tmp_path)
    shops, kit, series = story.shops, story.kit, story.site("center") / "out"
    call("fedmc", "init", kit, "--center=hub:7070", "--nodes=node1,node2,node3", "--rows=auto")
    for name in shops.ratings:
        story.join(name)
    story.night()

    shops.grow(2)
    story.night()

    shops.grow(3)
    models, earlier = story.models(), set(series.glob("runs/*"))
    slowed = story.start_center("--cpus=0.02")
    wait_until(
        lambda: any(read_lines(run / "rounds.jsonl") for run in {*series.glob("runs/*")} - earlier),
        timeout=300,
    )
    docker("kill", slowed)
    assert story.models() == models and (series / "latest").resolve() in earlier
    story.night()

    shops.open("node4")
    shops.grow(4)
    call("fedmc", "add-node", kit, "node4")
    story.join("node4")
    story.night()

    shops.grow(5)
    leaver = story.nodes.pop("node2")
    docker("stop", leaver)
    edit(kit / "center" / "center.yaml", '"node2", ', "")
    story.night()

    runs = runs_of(series)
    assert [run["state"] for run in runs] == ["finished"] * 5
    assert [len(run["cohort"]) for run in runs] == [3, 3, 3, 4, 3]
    assert [run["rows"] for run in runs] == [80, 81, 82, 83, 84]
    assert runs[1]["rounds"] <= 25 and runs[2]["rounds"] <= 25
    for container in story.nodes.values():
        assert docker("inspect", "-f", "{{.State.Running}}", container) == "true"
    shops.assert_private_ids_stay({site.name: site for site in story.site("").iterdir()})
    print(call("fedmc", "logs", series))
