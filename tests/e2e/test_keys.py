"""Revocation, exact cohorts, kinds of key, and CAs other than a kit's own."""

import shutil

import pytest

from deployment import Deployment
from pki import KEYS, Holder, key_text, request_text
from support import events, fedmc, finished, wait_until


def copy_of(run, name):
    """As a thief would have it: the key, with no word of what happens later."""
    return shutil.copytree(run.kit / name, run.folder / f"stolen-{name}")


def start(run, **job):
    run.start_center(max_rounds=3, **job)
    wait_until(lambda: events(run, "started"))


def test_a_revoked_key_stops_working_at_a_running_center_and_a_new_one_works(run):
    stolen = {"config": copy_of(run, "node1") / "node.yaml"}
    assert "old key of node1 still works" in fedmc("add-node", run.kit, "node1", "--replace").stderr
    start(run)
    fedmc("status", "--config", stolen["config"])
    assert "revoked.json" in fedmc("revoke", run.kit, "node1").stdout
    assert "revoked" in fedmc("status", "--config", stolen["config"], status=3).stderr
    assert "turned this node away" in finished(run.node_command("node1", **stolen), 3).stderr
    assert "revoked" in events(run, "rejected")[0]["message"]
    assert "revoked" in finished(run.node_command("node1"), 3).stderr

    assert not fedmc("add-node", run.kit, "node1", "--replace").stderr
    run.start_nodes()
    run.finish()
    fedmc("revoke", run.kit, "node1")
    assert "revoked" in finished(run.node_command("node1", out=run.out("again")), 3).stderr


def test_peers_refuse_a_revoked_key_that_the_center_lets_in(run):
    stolen = copy_of(run, "node1")
    fedmc("revoke", run.kit, "node1")
    (run.kit / "center/revoked.json").unlink()
    start(run)
    run.start("node1", run.node_command("node1", config=stolen / "node.yaml"))
    run.start_nodes("node2", "node3")
    assert run.wait("node2") == 3
    assert "from node node1 is refused: the certificate was revoked" in run.stderr("node2")
    assert not (run.out("node2") / "rounds.jsonl").read_text()


def test_nodes_refuse_a_revoked_center(run):
    stolen = copy_of(run, "center")
    fedmc("revoke", run.kit, "center")
    start(run, config=stolen / "center.yaml")
    assert "center's certificate is refused" in finished(run.node_command("node1"), 3).stderr
    assert not events(run, "joined")
    assert "revoked" in fedmc("status", "--config", run.kit / "node1/node.yaml", status=3).stderr


def test_mistakes_in_revoking_are_named(run, tmp_path):
    assert "has no party" in fedmc("revoke", run.kit, "nod1", status=2).stderr
    assert "holds no CA" in fedmc("revoke", tmp_path, "node1", status=2).stderr
    fedmc("request", "own", "--out", tmp_path / "own")
    sign = ["add-node", run.kit, "own", "--request", tmp_path / "own/node.csr", "--replace"]
    fedmc(*sign)
    fedmc("add-node", run.kit, "own", "--replace")
    fedmc("revoke", run.kit, "own")
    assert "that key was revoked" in fedmc(*sign, status=2).stderr
    fedmc("add-node", run.kit, "later")
    assert "own" in (run.kit / "later/revoked.json").read_text()
    (run.kit / "node1/revoked.json").write_bytes(bytes(100))
    assert "revoked.json" in finished(run.node_command("node1"), 2).stderr
    assert "absent" in finished(run.center_command(revoked=tmp_path / "absent"), 2).stderr


def test_a_fixed_cohort_sums_with_no_stranger(small, tmp_path):
    with Deployment(tmp_path, small / "parts", fixed_cohort=True) as run:
        assert "refuse any run" in fedmc("add-node", run.kit, "stranger").stdout
        start(run)
        stranger = {"config": run.kit / "stranger/node.yaml", "out": run.out("stranger")}
        run.start("stranger", run.node_command("node1", **stranger))
        run.start_nodes()
        assert run.wait("node1") == 3
        assert "has stranger" in run.stderr("node1") and "exact_cohort" in run.stderr("node1")
        assert not (run.out("node1") / "rounds.jsonl").read_text()
        assert "policy.exact_cohort" in events(run, "refused")[0]["message"]


@pytest.mark.parametrize("kind", KEYS)
def test_a_requested_key_connects_or_is_refused_when_it_is_signed(run, kind):
    key = KEYS[kind]()
    (run.folder / "node.csr").write_bytes(request_text("node1", key))
    sign = ["add-node", run.kit, "node1", "--replace", "--request", run.folder / "node.csr"]
    if kind == "Ed448":
        assert "not one that TLS can use" in fedmc(*sign, status=2).stderr
        Holder("node1", "node", Holder("root"), kind=kind).install(run.kit / "node1", "node")
        assert "Ed448 key" in finished(run.node_command("node1"), 2).stderr
        return
    fedmc(*sign)
    (run.kit / "node1/node.key").write_bytes(key_text(key))
    start(run, join_timeout=5)
    run.start_nodes(connect_timeout=5)
    run.finish()


def use_own_pki(run):
    """Two roots, each with a CA below it. Returns those below."""
    roots = [Holder("university"), Holder("health service", kind="RSA")]
    below = [Holder(f"{root.name}, issuing", issuer=root, days=20) for root in roots]
    for number, label in enumerate(["center", *run.names]):
        role, issuer = "center" if label == "center" else "node", below[number % 2]
        Holder(label, role, issuer).install(run.kit / label, role, issuer.text)
        (run.kit / label / "ca.crt").write_bytes(roots[0].text + roots[1].text)
    return below


def test_chains_through_intermediate_cas_work(small, tmp_path):
    with Deployment(tmp_path, small / "parts", rows="auto") as run:
        below = use_own_pki(run)
        # One party keeps its intermediate CA with the roots, and its key with its certificate.
        own = Holder("node1", "node", below[1])
        own.install(run.kit / "node1", "node", key_text(own.key))
        trusted = run.kit / "node1/ca.crt"
        trusted.write_bytes(below[1].text + trusted.read_bytes())
        start(run)
        run.start_nodes("node1", audit=tmp_path / "sent")
        run.start_nodes("node2", "node3")
        run.finish()
        assert not any(b"PRIVATE" in file.read_bytes() for file in (tmp_path / "sent").iterdir())
        assert "the CA's certificate expires" in run.stderr("node2")

        Holder("node2", "node", below[0]).install(run.kit / "node2", "node")
        assert "intermediate" in finished(run.node_command("node2"), 3).stderr
        (run.kit / "node2/ca.crt").write_bytes(below[0].text)
        assert "needs its root" in finished(run.node_command("node2"), 3).stderr


def test_a_kit_can_sign_with_an_intermediate_ca_until_that_expires(run):
    root = Holder("root")
    Holder("old", issuer=root, days=-1).install(run.kit / "authority", "ca", root.text)
    before = (run.kit / "node1/node.key").read_bytes()
    for name in ("node1", "center", "new"):
        assert "expired on" in fedmc("add-node", run.kit, name, "--replace", status=2).stderr
    assert (run.kit / "node1/node.key").read_bytes() == before and not (run.kit / "new").exists()

    Holder("new", issuer=root, kind="Ed25519").install(run.kit / "authority", "ca", root.text)
    for name in ("center", *run.names):
        assert "will stop working with it" in fedmc("add-node", run.kit, name, "--replace").stderr
    start(run)
    run.start_nodes()
    run.finish()
