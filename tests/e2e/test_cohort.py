"""Policies that name their peers, and what else a kit guards."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

from deployment import Deployment
from support import (
    JOB,
    assert_as_if_undisturbed,
    events,
    fedmc,
    finished,
    kill,
    reach_round,
    rounds,
    wait_until,
)


def messages(run, kind, label="node1"):
    return [event["message"] for event in events(run, kind, label)]


@pytest.mark.parametrize("masking", ["on", "off"])
def test_a_node_logs_the_cohort_and_warns_of_any_difference(run, masking):
    run.set_policy("node2", peers=["node3", "gone"])
    run.start_center(nodes="node1,node2", secure_aggregation=masking, max_rounds=3)
    run.start_nodes("node1", "node2", allow_unmasked=True)
    run.finish("node1", "node2")
    assert messages(run, "cohort") == ["node1: the cohort is node1, node2"]
    assert "lacks node3 of policy.peers" in run.stderr("node1") and not messages(
        run, "unnamed_peer"
    )
    assert "lacks node3, gone" in run.stderr("node2") and "has node1, whom" in run.stderr("node2")


def test_the_named_cohort_draws_no_warning(undisturbed):
    assert messages(undisturbed, "cohort") == ["node1: the cohort is node1, node2, node3"]
    for kind in ("absent_peer", "unnamed_peer", "open_policy"):
        assert not messages(undisturbed, kind)


@pytest.fixture
def fixed(small, tmp_path):
    with Deployment(tmp_path, small / "parts", delay=0.004, fixed_cohort=True) as deployment:
        yield deployment


def test_a_fixed_cohort_gives_no_total_without_a_node_even_with_another_in_its_place(
    fixed, tmp_path
):
    assert "node1, node2, node3 need changing" in fedmc("add-node", fixed.kit, "node4").stdout
    assert (
        'peers: ["node1", "node2", "node3"]\n  require_peers: true'
        in (fixed.kit / "node4" / "node.yaml").read_text()
    )
    fixed.set_policy("node4", require_peers=False, min_peers=1)
    fixed.start_center(nodes="node1,node2,node4")
    fixed.start_nodes("node2")
    fixed.links["node4"] = fixed.links.pop("node3")
    fixed.start_nodes("node4", data=fixed.parts / "node3.csv")
    done = finished(fixed.node_command("node1", audit=tmp_path / "audit"), 3)
    assert "lacks node3, and policy.require_peers" in done.stderr
    assert not list((tmp_path / "audit").glob("*answer*"))
    wait_until(
        lambda: any("require_peers" in text for text in messages(fixed, "refused", "center"))
    )


def test_a_fixed_cohort_does_not_shrink_in_a_run(fixed):
    fixed.start_center(min_nodes=2, round_timeout=1)
    fixed.start_nodes()
    reach_round(fixed, 4)
    kill(fixed, "node3")
    assert fixed.wait("center") == 3 and "min_nodes cannot help" in fixed.stderr("center")
    fixed.start_center(min_nodes=2)
    fixed.start_nodes("node3")
    fixed.finish()
    assert {len(line["nodes"]) for line in rounds(fixed)} == {3}


def test_a_fixed_cohort_is_never_unmasked(fixed):
    fixed.start_center(secure_aggregation="off")
    assert "require_peers" in finished(fixed.node_command("node1", allow_unmasked=True), 3).stderr


def test_plain_init_says_in_one_line_what_it_leaves_open(tmp_path):
    def init(name, *options):
        return fedmc("init", tmp_path / name, "--center=h:1", "--nodes=a,b,c", "--rows=2", *options)

    (line,) = init("plain").stderr.splitlines()
    assert "--fixed-cohort" in line and "subtract" in line
    assert init("fixed", "--fixed-cohort").stderr == ""


def test_requiring_peers_needs_their_names(run):
    run.set_policy(peers=None, require_peers=True)
    assert "needs policy.peers" in finished(run.node_command("node1"), 2).stderr


def test_only_its_owner_can_read_what_holds_a_nodes_values(undisturbed, tmp_path):
    for name in ("entries.bin", "model.bin", "holdout-model.bin", "events.jsonl"):
        assert (undisturbed.out("node1") / name).stat().st_mode & 0o077 == 0
    fedmc("export", undisturbed.out("node1"), "--out", tmp_path)
    assert {file.stat().st_mode & 0o077 for file in tmp_path.iterdir()} == {0}


def add_with_key(run, key, status):
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "node1")])
    digest = None if isinstance(key, ed25519.Ed25519PrivateKey) else hashes.SHA256()
    request = x509.CertificateSigningRequestBuilder(subject).sign(key, digest)
    (run.folder / "csr").write_bytes(request.public_bytes(serialization.Encoding.PEM))
    return fedmc(
        "add-node", run.kit, "node1", "--replace", "--request", run.folder / "csr", status=status
    )


def test_a_weak_key_is_not_certified(run):
    before = (run.kit / "node1" / "node.crt").read_bytes()
    for key in (
        rsa.generate_private_key(65537, 1024),
        ec.generate_private_key(ec.SECP192R1()),
        ec.generate_private_key(ec.SECP256K1()),
    ):
        assert "too weak" in add_with_key(run, key, 2).stderr
    assert (run.kit / "node1" / "node.crt").read_bytes() == before


@pytest.mark.parametrize("kind", ["rsa", "p384", "p521", "ed25519"])
def test_a_strong_key_is_certified_and_works(run, kind):
    key = {
        "rsa": lambda: rsa.generate_private_key(65537, 2048),
        "p384": lambda: ec.generate_private_key(ec.SECP384R1()),
        "p521": lambda: ec.generate_private_key(ec.SECP521R1()),
        "ed25519": ed25519.Ed25519PrivateKey.generate,
    }[kind]()
    add_with_key(run, key, 0)
    (run.kit / "node1" / "node.key").write_bytes(
        key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
    )
    run.start_center(max_rounds=3)
    run.start_nodes()
    run.finish(timeout=20)


def test_nodes_find_a_center_on_any_port_through_its_address_file(run, undisturbed, tmp_path):
    run.links = {}
    address = tmp_path / "address"
    address.touch()
    refused = finished(run.node_command("node1", address_file=address), 2)
    assert "holds no address" in refused.stderr
    run.start_center(listen="127.0.0.1:0", address_file=address, **JOB)
    wait_until(lambda: address.read_text().endswith("\n"))
    run.start_nodes(address_file=address)
    assert_as_if_undisturbed(run, undisturbed)
