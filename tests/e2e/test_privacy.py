"""What leaves a node, and what a node refuses."""

import subprocess
import zlib

import numpy as np
import pytest

from harness import BIN, ROOT, fit, read_lines
from mocks import MockCenter
from support import edit, events, fedmc, finished, kill, wait_until


def answers(pb, folder):
    messages = [
        pb.NodeMessage.FromString(file.read_bytes()) for file in sorted(folder.glob("*.bin"))
    ]
    return [message.answer for message in messages if message.HasField("answer")]


@pytest.mark.parametrize("masking", ["off", "on"])
def test_start_up_messages_give_a_lone_column_away_only_when_unmasked(pb, small, tmp_path, masking):
    secret = np.random.default_rng(1).normal(size=60)
    (tmp_path / "lone.csv").write_text(
        "row,column,value\n" + "".join(f"{j},me,{y!r}\n" for j, y in enumerate(secret, 1))
    )
    fedmc(
        "run",
        tmp_path / "lone.csv",
        small / "train.csv",
        "--out",
        tmp_path / "out",
        "--audit",
        tmp_path / "audit",
        "--keep-iterates",
        "--method=altgdmin",
        "--rank=3",
        "--secure-aggregation",
        masking,
    )

    # With M = Y Y' Q, the product M (Q' M)^+ M' is Y Y'.
    m = (
        np.frombuffer(answers(pb, tmp_path / "audit" / "lone")[1].words, "<i8")
        .reshape(60, 3)
        .astype(float)
    )
    q = np.load(tmp_path / "out" / "center" / "iterates" / "000002.npy")
    recovered = m @ np.linalg.pinv(q.T @ m, rcond=1e-6) @ m.T
    truth = np.outer(secret, secret)
    likeness = abs(np.sum(recovered * truth)) / np.linalg.norm(recovered) / np.linalg.norm(truth)
    assert likeness > 1 - 1e-9 if masking == "off" else likeness < 0.2


def test_masked_answers_do_not_compress_or_repeat(pb, small, tmp_path):
    ratios = {}
    for masking in ("off", "on"):
        fit(
            small / "train.csv",
            tmp_path / "out",
            audit=tmp_path / masking,
            secure_aggregation=masking,
        )
        sent = b"".join(
            answer.words + answer.scalars for answer in answers(pb, tmp_path / masking / "node1")
        )
        ratios[masking] = len(zlib.compress(sent, 9)) / len(sent)
    words = np.frombuffer(sent, "<u8")
    assert ratios["off"] < 0.7 and ratios["on"] >= 1 and len(np.unique(words)) == len(words)


def test_an_answers_size_does_not_depend_on_the_entries(small, tmp_path):
    (tmp_path / "few.csv").write_text("1,private-column,0\n")
    fedmc(
        "run",
        tmp_path / "few.csv",
        small / "train.csv",
        "--out",
        tmp_path / "out",
        "--audit",
        tmp_path / "audit",
        "--secure-aggregation=off",
    )
    few, many = (
        [file.stat().st_size for file in sorted((tmp_path / "audit" / name).glob("*answer.bin"))]
        for name in ("few", "train")
    )
    assert few == many and len(few) == len(read_lines(tmp_path / "out" / "center" / "rounds.jsonl"))
    for folder in (tmp_path / "audit", tmp_path / "out" / "center"):
        assert not any(b"private-column" in file.read_bytes() for file in folder.rglob("*.*"))


def test_audit_lists_every_message(small, tmp_path):
    fit(small / "train.csv", tmp_path / "out", audit=tmp_path / "audit", max_rounds=2)
    lines = fedmc("audit", tmp_path / "audit" / "node1").stdout.splitlines()
    assert [line.split()[1] for line in lines[1:-1]] == [
        "hello",
        "ready",
        "key_share",
        "answer",
        "answer",
        "saved",
    ]


def test_the_center_links_nothing_that_reads_or_fits_entries():
    symbols = {
        program: subprocess.check_output(["nm", "-C", BIN / program], text=True)
        for program in ("fedmc-center", "fedmc-node")
    }
    for name in (
        "fedmc::node::ReadTable",
        "fedmc::node::Kernel",
        "fedmc::node::RecordReader",
        "fedmc::node::SparseColumns",
    ):
        assert name in symbols["fedmc-node"] and name not in symbols["fedmc-center"]
    assert "InProcessFederation" not in symbols["fedmc-center"]


def test_every_field_on_the_wire_is_in_the_protocol_page(pb):
    page = (ROOT / "docs" / "protocol.md").read_text()
    for message in pb.DESCRIPTOR.message_types_by_name.values():
        for field in message.fields:
            assert field.containing_oneof or f"`{field.name}`" in page, field.full_name


@pytest.mark.parametrize(
    "old, new, job, rule",
    [
        ("", "", {"secure_aggregation": "off"}, "require_masking"),
        ("min_peers: 1", "min_peers: 3", {}, "min_peers"),
        ("max_rounds: 10000", "max_rounds: 20", {}, "max_rounds"),
        ("max_rank: 256", "max_rank: 4", {"rank": 5}, "max_rank"),
        ("", "", {"method": "altgdmin", "rank": 1, "sample_split": True}, "allow_sample_split"),
    ],
)
def test_a_refusal_names_the_rule_at_both_ends(run, tmp_path, old, new, job, rule):
    edit(run.kit / "node1" / "node.yaml", old, new)
    run.start_center(**job)
    run.start_nodes("node2", "node3")
    assert (
        f"policy.{rule}" in finished(run.node_command("node1", audit=tmp_path / "audit"), 3).stderr
    )
    wait_until(
        lambda: any(f"policy.{rule}" in event["message"] for event in events(run, "refused"))
    )
    assert not list((tmp_path / "audit").glob("*answer*"))


def refusal(pb, reply):
    return pb.Refusal.Rule.Name(reply.refusal.rule)


def share_keys(center, pb, run):
    run.start_nodes("node1", "node2")
    shares = {}
    for name in ("node1", "node2"):
        center.offer_job(name)
        shares[name] = center.ask(
            name, key_request=pb.KeyRequest(epoch=1, cohort=["node1", "node2"])
        ).key_share
    return shares


def test_a_key_share_that_the_peer_did_not_sign_is_refused(run, pb):
    with MockCenter(pb, run) as center:
        shares = share_keys(center, pb, run)
        center.say("node2", key_shares=pb.KeyShares(shares=[shares["node1"]]))
        assert center.ask("node2", round=center.census()).HasField("answer")
        shares["node2"].public_key = bytes([9] + [0] * 31)
        assert (
            refusal(pb, center.ask("node1", key_shares=pb.KeyShares(shares=[shares["node2"]])))
            == "BAD_KEY_SHARE"
        )
        assert run.wait("node1") == 3 and "signature" in run.stderr("node1")


def test_a_center_cannot_skip_the_keys_or_have_a_mask_reused(run, pb):
    with MockCenter(pb, run) as center:
        shares = share_keys(center, pb, run)
        assert refusal(pb, center.ask("node1", round=center.census())) == "REQUIRE_MASKING"
        center.say("node2", key_shares=pb.KeyShares(shares=[shares["node1"]]))
        assert center.ask("node2", round=center.census()).HasField("answer")
        assert refusal(pb, center.ask("node2", round=center.census())) == "BAD_REQUEST"


def test_a_center_cannot_ask_for_more_than_it_announced(run, pb):
    with MockCenter(pb, run) as center:
        run.start_nodes(allow_unmasked=True)
        for name in run.names:
            center.offer_job(name, masked=False, max_rounds=1)
        assert center.ask("node1", round=center.census()).HasField("answer")
        assert refusal(pb, center.ask("node1", round=center.census(2))) == "MAX_ROUNDS"
        wide = center.census(ask="POWER", probe_columns=2)
        assert refusal(pb, center.ask("node2", bytes(60 * 2 * 8), round=wide)) == "MAX_RANK"
        short = center.census(ask="POWER", probe_columns=1)
        assert refusal(pb, center.ask("node3", bytes(8), round=short)) == "BAD_REQUEST"
    assert run.wait("node2") == 3 and "rank 2, which its job did not" in run.stderr("node2")


def test_the_rounds_stay_counted_when_a_node_restarts(run, pb):
    def census(number):
        return center.census(number, model={"scale": number})

    with MockCenter(pb, run) as center:
        for number in (1, 2, 2, 3):
            run.start_nodes("node1", allow_unmasked=True)
            center.offer_job("node1", masked=False, max_rounds=1)
            reply = center.ask("node1", round=census(number))
            assert reply.HasField("answer") == (number < 3)
            kill(run, "node1")
            center.forget("node1")
        assert refusal(pb, reply) == "MAX_ROUNDS"


def test_a_center_cannot_shrink_the_cohort_or_split_the_entries_unannounced(run, pb):
    with MockCenter(pb, run) as center:
        run.start_nodes("node1", "node2", allow_unmasked=True)
        center.offer_job("node1", nodes=3, min_nodes=3)
        reply = center.ask("node1", key_request=pb.KeyRequest(epoch=1, cohort=["node1", "node2"]))
        assert refusal(pb, reply) == "BAD_REQUEST"
        center.offer_job("node2", masked=False)
        tenth = center.census(parts=10, solve={"begin": 3, "end": 4}, score={"begin": 3, "end": 4})
        assert refusal(pb, center.ask("node2", round=tenth)) == "ALLOW_SAMPLE_SPLIT"


@pytest.mark.parametrize("other_u, cancels", [(1.0, True), (0.0, False)])
def test_masks_cancel_only_if_the_held_columns_came_from_the_same_requests(
    run, pb, other_u, cancels
):
    def gradient(attempt, ask):
        whole = {"end": 1}
        return center.census(
            attempt,
            ask=ask,
            held_version=1,
            model={"scale": 1, "rank": 1, "ridge": [0]},
            solve=whole,
            score=whole,
        )

    with MockCenter(pb, run) as center:
        shares = share_keys(center, pb, run)
        total = 0
        for name, peer, u in (("node1", "node2", 1.0), ("node2", "node1", other_u)):
            center.say(name, key_shares=pb.KeyShares(shares=[shares[peer]]))
            center.ask(name, np.full(60, u).tobytes(), round=gradient(1, "GRADIENT"))
            answer = center.ask(
                name, np.ones(60).tobytes(), round=gradient(2, "HELD_GRADIENT")
            ).answer
            total = total + np.frombuffer(answer.words, "<i8")
        assert (np.abs(total).max() < 1000) == cancels
