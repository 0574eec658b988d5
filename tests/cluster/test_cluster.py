"""The Helm chart on a real cluster. FEDMC_IMAGE names an image that the cluster can get."""

import json
import os

import pytest
from namespaces import Namespace, eventually

from harness import call
from pki import Holder
from shops import NOISE, Shops

NODES = ["north-1", "north-2", "south-1"]
SERIES = "/state/series"
TOKEN = "correct-horse-battery-staple"
SECRET_BYTES = 2**20
NEVER = "0 0 29 2 *"


@pytest.fixture
def cluster():
    namespace = Namespace(os.environ["FEDMC_IMAGE"])
    try:
        namespace.prepare()
        yield namespace
    finally:
        namespace.remove()


def install(cluster, kit, in_the_claim, center_values, party_values):
    """A kit's files that are named `in_the_claim` go there, and into no Secret."""
    for name in ["center", *NODES]:
        for file in (kit / name).glob(in_the_claim):
            cluster.put(file)
            file.unlink()
        cluster.add_secret(f"fedmc-{name}", kit / name)
    cluster.helm("hub", f"center.enabled=true,center.schedule={NEVER},{center_values}")
    for party, own in (("north", "party.nodes=2"), ("south", "party.dataFile=node3.csv")):
        cluster.helm(party, f"party.name={party},party.dataClaim=files,{own},{party_values}")


def make_kit(folder, *flags):
    call("fedmc", "init", folder, "--center=hub-center:7070", "--nodes", ",".join(NODES), *flags)
    return folder


def finished_runs(cluster, node):
    said = cluster.attempt("exec", node, "--", "fedmc", "logs", SERIES, "--json")
    runs = json.loads(said)["runs"] if said else []
    return [run for run in runs if run["state"] == "finished"]


def wait_for_night(cluster, job, night):
    cluster.wait(job, "Complete")
    for node in NODES:
        eventually(
            lambda: [run["latest"] for run in finished_runs(cluster, node)][night - 1 :] == [True]
        )


def run_by_hand(cluster):
    cluster.kubectl("create", "job", "--from=cronjob/hub-center", "first-run")
    wait_for_night(cluster, "job/first-run", 1)


def run_by_schedule_and_delete_pods(cluster):
    """One node is kept away, so that the run is sure to be under way."""
    cluster.kubectl("scale", "statefulset/south", "--replicas=0")
    eventually(lambda: not cluster.kubectl("get", "pod/south-1", "--ignore-not-found"))
    cluster.helm("hub", "center.schedule=* * * * *")

    def scheduled():
        return [job for job in cluster.kubectl("get", "jobs", "-oname").split() if "hub" in job]

    eventually(scheduled)
    cluster.helm("hub", f"center.schedule={NEVER}")
    (job,) = scheduled()
    eventually(lambda: "north-1 joined" in cluster.attempt("logs", job))
    cluster.kubectl("delete", "pods", "--selector", f"job-name={job.split('/')[1]}")
    cluster.kubectl("delete", "pod/north-1")
    cluster.kubectl("scale", "statefulset/south", "--replicas=1")
    wait_for_night(cluster, job, 2)


def start_servers(cluster, folder):
    folder.mkdir()
    Holder("server", "center", Holder("authority")).install(folder, "tls")
    (folder / "token").write_text(TOKEN)
    cluster.add_secret("fedmc-serve", folder)
    cluster.helm("north", "serve.enabled=true")


def served(cluster, query, token=TOKEN):
    """Through north-1's Service, from another pod. None if nothing answers."""
    body = json.dumps(query)
    request = (
        f"POST /v1/recommend HTTP/1.0\r\nAuthorization: Bearer {token}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    )
    client = ["timeout", "10", "openssl", "s_client", "-quiet", "-connect", "north-1-serve:443"]
    said = cluster.attempt("exec", "-i", "files", "--", *client, input=request)
    return json.loads(said.partition("\n\n")[2]) if said else None


def check_the_served_list(cluster, column):
    (expected,) = cluster.fedmc("north-1", "recommend", SERIES, "--column", column)
    eventually(lambda: served(cluster, {"column": column}) == expected)


def test_two_nights_with_deleted_pods_and_a_served_query(cluster, tmp_path):
    shops = Shops(tmp_path / "parts")
    items = {item for ratings in shops.ratings.values() for item, _ in ratings}
    items |= {"item-new-0", *(f"only-{shop}-new-0" for shop in shops.ratings)}
    unsold = [f"unsold-{j:0200}" for j in range(SECRET_BYTES // 200)]
    (tmp_path / "rows.txt").write_text("\n".join(sorted(items) + unsold))
    kit = make_kit(tmp_path / "kit", "--rows", tmp_path / "rows.txt")
    assert (kit / "center/rows.txt").stat().st_size > SECRET_BYTES

    for shop in shops.ratings:
        cluster.put(shops.parts / f"{shop}.csv")
    install(cluster, kit, "rows.txt", "center.rowsClaim=files", "keepRuns=5")
    run_by_hand(cluster)
    start_servers(cluster, tmp_path / "serve")
    check_the_served_list(cluster, "user-node1-7")
    assert "token" in served(cluster, {"column": "user-node1-7"}, "wrong")["error"]

    shops.grow(0)
    for shop in shops.ratings:
        cluster.put(shops.parts / f"{shop}.csv")
    run_by_schedule_and_delete_pods(cluster)
    check_the_served_list(cluster, "user-node1-new-0-1")
    for node, shop in zip(NODES, shops.ratings):
        cluster.kubectl("cp", f"{node}:{SERIES}/latest/.", tmp_path / node)
        assert shops.error(shop, tmp_path / node) < NOISE


def test_a_study_with_its_codebook_in_the_claim(cluster, tmp_path):
    call("fedmc", "generate", "--example=clinics", "--out", tmp_path)
    for number, site in enumerate(["north", "west", "south"], 1):
        cluster.put((tmp_path / f"{site}.csv").rename(tmp_path / f"node{number}.csv"))
    kit = make_kit(tmp_path / "kit", "--codebook", tmp_path / "codebook.csv")
    install(cluster, kit, "codebook.csv", "keepRuns=5", "party.codebookFile=codebook.csv")
    run_by_hand(cluster)
    filled = cluster.kubectl("exec", "north-2", "--", "fedmc", "complete", SERIES).splitlines()
    assert len(filled) == len((tmp_path / "node2.csv").read_text().splitlines())
    assert all(line.split(",")[2] in ("F", "M") for line in filled[1:])
