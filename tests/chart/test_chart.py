"""The Helm chart: linted, decoded strictly, and its pods' commands run in containers."""

import json
import os
import shutil

import pytest

from containers import docker
from harness import ROOT, call, read_json
from pki import Holder
from shops import NOISE, Shops, runs_of
from support import finished, wait_until

CHART = ROOT / "deploy" / "helm" / "fedmc"
CENTER = "center.enabled=true,center.args={--seed=3},center.storage.className=fast"
LARGE = "center.rowsClaim=catalogue,party.codebookFile=codebook.csv"
NORTH = "party.name=north,party.nodes=2,party.dataClaim=north-data,party.resources.limits.cpu=2"
SOUTH = "party.name=south,party.dataClaim=south-data,party.dataFile=node3.csv"
SERVE = "serve.enabled=true,serve.rowFeatures=items.csv"
TOKEN = "correct-horse-battery-staple"


def rendered(values):
    command = ["helm", "template", "hub", CHART, "--kube-version=1.28.0", "--set", values]
    return finished(command).stdout


def objects(values):
    """By kind."""
    return {o["kind"]: o for o in json.loads(finished(["decode"], input=rendered(values)).stdout)}


@pytest.mark.parametrize("values", [CENTER, NORTH, f"{CENTER},{SOUTH},{LARGE}", f"{NORTH},{SERVE}"])
def test_helm_and_the_api_types_accept_it(values):
    finished(["helm", "lint", "--strict", CHART, "--set", values])
    assert ("CronJob" in objects(values)) == ("center." in values)
    assert ("StatefulSet" in objects(values)) == ("party." in values)
    assert ("Deployment" in objects(values)) == ("serve." in values)


def test_the_decoder_refuses_an_unknown_field():
    misspelt = rendered(CENTER).replace("backoffLimit", "backOffLimit")
    assert "unknown field" in finished(["decode"], 1, input=misspelt).stderr


@pytest.mark.parametrize("values, cause", [("keepRuns=3", "center"), ("party.name=a", "dataClaim")])
def test_missing_values_are_named(values, cause):
    command = ["helm", "template", CHART, "--kube-version=1.28.0", "--set", values]
    assert cause in finished(command, 1).stderr


def start_pod(network, pod, folder, name="", options=()):
    """As a kubelet would. `folder` has a folder for each Secret and claim."""
    index = name.rpartition("-")[2]
    (container,) = pod["containers"]
    security = pod["securityContext"]
    sources = {
        volume["name"]: volume.get("secret", {}).get("secretName")
        or volume["persistentVolumeClaim"]["claimName"]
        for volume in pod["volumes"]
    }
    options = [*options, f"--user={security['runAsUser']}:{security['runAsGroup']}"]
    options += ["--read-only", "--cap-drop=ALL"]
    for mount in container["volumeMounts"]:
        source = folder / sources.get(mount["name"], f"{mount['name']}-{name}")
        source.mkdir(exist_ok=True)
        for path in [source, *source.iterdir()] if source.stat().st_gid == 0 else []:
            os.chown(path, -1, security["fsGroup"])
            path.chmod(0o770 if path.is_dir() else 0o440)
        options += ["-v", f"{source}:{mount['mountPath']}:{'ro' if 'readOnly' in mount else 'rw'}"]
    arguments = [argument.replace("$(INDEX)", index) for argument in container["args"]]
    return network.start(*container["command"], *arguments, options=options)


@pytest.mark.skipif(os.geteuid() != 0, reason="it gives the volumes to the pods' group")
def test_the_rendered_pods_run_a_series(network, tmp_path):
    center = objects(CENTER)
    pod = center["CronJob"]["spec"]["jobTemplate"]["spec"]["template"]
    service = center["Service"]
    (port,) = service["spec"]["ports"]
    assert service["spec"]["selector"].items() <= pod["metadata"]["labels"].items()
    assert port["targetPort"] == pod["spec"]["containers"][0]["ports"][0]["name"]
    host = service["metadata"]["name"]
    kit = tmp_path / "kit"
    nodes = ["north-1", "north-2", "south-1"]
    address = f"--center={host}:{port['port']}"
    call("fedmc", "init", kit, address, "--nodes", ",".join(nodes), "--rows=auto")
    for name in ["center", *nodes]:
        shutil.copytree(kit / name, tmp_path / f"fedmc-{name}")
    shops = Shops(tmp_path / "north-data")
    (tmp_path / "south-data").symlink_to("north-data")
    for values in (NORTH, SOUTH):
        stateful_set = objects(values)["StatefulSet"]
        party = stateful_set["spec"]
        for index in range(party["replicas"]):
            name = f"{stateful_set['metadata']['name']}-{party['ordinals']['start'] + index}"
            start_pod(network, party["template"]["spec"], tmp_path, name)

    for night in range(2):
        shops.grow(night)
        job = start_pod(network, pod["spec"], tmp_path, options=[f"--network-alias={host}"])
        assert docker("wait", job) == "0", docker("logs", job)
    series = tmp_path / "hub-center" / "series"
    assert [run["start"] for run in runs_of(series)] == ["cold", "warm"]
    assert read_json(series / "latest" / "summary.json")["seed"] == 3
    for name, shop in zip(nodes, shops.ratings):
        model = tmp_path / f"state-{name}" / "series"
        wait_until(lambda: runs_of(model)[1]["latest"])
        assert shops.error(shop, model) < NOISE
    check_the_server(network, tmp_path)


def check_the_server(network, folder):
    """Of south-1, whose series is in `folder`."""
    made = objects(f"{SOUTH},{SERVE}")
    pod = made["Deployment"]["spec"]["template"]
    assert made["Service"]["spec"]["selector"].items() <= pod["metadata"]["labels"].items()
    secret = folder / "fedmc-serve"
    secret.mkdir()
    Holder("server", "center", Holder("authority")).install(secret, "tls")
    (secret / "token").write_text(TOKEN)
    (folder / "south-data/items.csv").write_text("item,aisle\nitem-1,tea\nitem-2,wool\n")
    server = start_pod(network, pod["spec"], folder)
    host = docker(
        "inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", server
    )
    (container,) = pod["spec"]["containers"]
    url = f"https://{host}:{container['ports'][0]['containerPort']}"
    curl = ["curl", "--fail", "--insecure", "--noproxy", "*", "--retry=8", "--retry-all-errors"]
    finished([*curl, url + container["readinessProbe"]["httpGet"]["path"]])
    body = json.dumps({"row": "item-3", "where": {"aisle": "wool"}})
    answer = finished([*curl, "--oauth2-bearer", TOKEN, "--json", body, url + "/v1/similar"])
    assert [item["row"] for item in json.loads(answer.stdout)["rows"]] == ["item-2"]
