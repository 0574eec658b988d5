"""Kits, certificates and config files."""

import datetime
import shutil

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from support import JOB, assert_as_if_undisturbed, edit, events, fedmc, finished, wait_until


def expire(kit, certificate):
    old = x509.load_pem_x509_certificate(certificate.read_bytes())
    builder = x509.CertificateBuilder(
        old.issuer,
        old.subject,
        old.public_key(),
        1,
        datetime.datetime(2020, 1, 1),
        datetime.datetime(2021, 1, 1),
        list(old.extensions),
    )
    key = serialization.load_pem_private_key((kit / "authority" / "ca.key").read_bytes(), None)
    certificate.write_bytes(
        builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
    )


def test_init_writes_whole_folders_with_private_keys(tmp_path):
    (tmp_path / "rows.txt").write_text("a\nb\n")
    done = fedmc(
        "init",
        tmp_path / "kit",
        "--center=hub.example.org:7070",
        "--center-names=192.0.2.1",
        "--nodes=a,b",
        "--rows",
        tmp_path / "rows.txt",
    )
    assert "too few to hide" in done.stderr
    keys = {
        str(file.relative_to(tmp_path / "kit")): file
        for file in (tmp_path / "kit").glob("*/*")
        if b"PRIVATE KEY" in file.read_bytes()
    }
    assert sorted(keys) == ["a/node.key", "authority/ca.key", "b/node.key", "center/center.key"]
    assert {file.stat().st_mode & 0o777 for file in keys.values()} == {0o600}
    assert len({file.read_bytes() for file in keys.values()}) == 4
    certificate = x509.load_pem_x509_certificate(
        (tmp_path / "kit" / "center" / "center.crt").read_bytes()
    )
    names = {
        str(name.value)
        for name in certificate.extensions.get_extension_for_class(
            x509.SubjectAlternativeName
        ).value
    }
    assert {"hub.example.org", "192.0.2.1"} <= names
    assert (
        "is not empty"
        in fedmc("init", tmp_path / "kit", "--center=h:1", "--nodes=a", "--rows=2", status=2).stderr
    )


@pytest.mark.parametrize("nodes", ["../a", "a,a", "center", "<b>"])
def test_init_refuses_unusable_names(tmp_path, nodes):
    fedmc("init", tmp_path / "kit", "--center=h:1", "--nodes", nodes, "--rows=2", status=2)
    assert not (tmp_path / "kit").exists()


def test_a_node_with_its_own_key_joins_later_from_moved_folders(run, tmp_path):
    site = tmp_path / "site"
    fedmc("request", "late", "--out", site)
    assert (
        'a request for the name "late"'
        in fedmc("add-node", run.kit, "other", "--request", site / "node.csr", status=2).stderr
    )
    fedmc("add-node", run.kit, "late", "--request", site / "node.csr")
    assert not (run.kit / "late" / "node.key").exists()
    shutil.copytree(run.kit / "late", site, dirs_exist_ok=True)
    shutil.move(run.kit / "center", tmp_path / "moved")
    run.start_center(config=tmp_path / "moved" / "center.yaml", max_rounds=5)
    run.start_nodes()
    run.start("late", run.node_command("node1", config=site / "node.yaml", out=run.out("late")))
    run.finish("late", *run.names)


def test_bad_certificates_are_explained_and_the_run_is_unharmed(run, undisturbed, tmp_path):
    run.start_center(**JOB)
    wait_until(lambda: events(run, "started"))
    stranger = tmp_path / "stranger"
    fedmc("init", stranger, f"--center=127.0.0.1:{run.port}", "--nodes=node1", "--rows=2")
    shutil.copy(run.kit / "node1" / "node.crt", tmp_path / "old.crt")
    expire(run.kit, tmp_path / "old.crt")
    shutil.copytree(run.kit, tmp_path / "copy")
    fedmc("add-node", tmp_path / "copy", "unlisted")
    (tmp_path / "plain.yaml").write_text("name: node1\n")

    def borrowed(folder):
        return {"certificate": folder / "node.crt", "private_key": folder / "node.key"}

    for options, message in [
        (
            {"config": stranger / "node1" / "node.yaml"},
            "center's certificate is refused: the certificate was issued by another CA",
        ),
        (borrowed(stranger / "node1"), "issued by another CA"),
        ({"certificate": tmp_path / "old.crt"}, "certificate has expired"),
        (borrowed(run.kit / "node2"), 'is for the name "node2"'),
        ({"private_key": run.kit / "node2" / "node.key"}, "does not belong to the key"),
        ({"config": tmp_path / "copy" / "unlisted" / "node.yaml"}, "not among the center's nodes"),
        ({"config": tmp_path / "plain.yaml"}, "this node has no certificate"),
    ]:
        assert message in finished(run.node_command("node1", **options), 3, timeout=20).stderr
    run.start_nodes()
    assert_as_if_undisturbed(run, undisturbed)


def test_an_expired_center_says_so_and_can_be_renewed(run):
    expire(run.kit, run.kit / "center" / "center.crt")
    assert "certificate has expired" in finished(run.center_command(), 3).stderr
    fedmc("add-node", run.kit, "center", "--replace")
    run.start_center(max_rounds=3)
    run.start_nodes()
    run.finish()


def test_a_center_under_a_name_that_its_certificate_lacks(run):
    run.start_center(listen=f"127.0.0.2:{run.port}")
    done = finished(run.node_command("node1", center=f"127.0.0.2:{run.port}"), 3, timeout=20)
    assert "certificate is not for the name 127.0.0.2" in done.stderr


def test_plaintext_needs_loopback_or_insecure(run, tmp_path):
    (tmp_path / "center.yaml").write_text(
        f"nodes: [node1, node2, node3]\nrows: 60\nlisten: 127.0.0.1:{run.port}\nmax_rounds: 4\n"
    )
    (tmp_path / "node.yaml").write_text("format_version: 1\n")
    center, node = ({"config": tmp_path / name} for name in ("center.yaml", "node.yaml"))
    assert (
        "insecure: true"
        in finished(run.center_command(listen=f"0.0.0.0:{run.port}", **center), 2).stderr
    )
    assert (
        "insecure: true"
        in finished(
            run.node_command("node1", name="node1", center=f"0.0.0.0:{run.port}", **node), 2
        ).stderr
    )
    run.start_center(**center)
    assert "does not speak TLS" in finished(run.node_command("node1"), 3, timeout=20).stderr
    for name in run.names:
        run.start(name, run.node_command(name, name=name, **node))
    run.finish()


@pytest.mark.parametrize(
    "line, message",
    [
        ("max_round: 5", 'unknown key "max_round"; did you mean max_rounds?'),
        ("rank: ten", 'rank is "ten"; it must be a whole number'),
        ("rank: [1, 2]", "rank must be a single value"),
        ("rows: 5", "the key rows is given twice"),
        ("a: [", "not valid YAML"),
        ("---\nrank: 2", "a second YAML document"),
    ],
)
def test_a_bad_config_key_is_named_with_its_file(run, line, message):
    edit(run.kit / "center" / "center.yaml", "# rank: auto", line)
    stderr = finished(run.center_command(), 2).stderr
    assert message in stderr and "center.yaml, line " in stderr


def test_document_marks_around_a_config_are_harmless(run):
    config = run.kit / "center" / "center.yaml"
    config.write_text(f"---\n{config.read_text()}\n---\n# nothing more\n")
    assert "gave up on nodes" in finished(run.center_command(join_timeout=0.01), 3).stderr


def test_flags_override_the_config(run):
    edit(
        run.kit / "center" / "center.yaml",
        "# rank: auto",
        "rank: 2\nmax_rounds: 9\nsecure_aggregation: on",
    )
    run.start_center(rank=1)
    run.start_nodes()
    run.finish()
    assert "after 9 rounds" in run.stderr("center") and "rank 1," in run.stderr("center")
