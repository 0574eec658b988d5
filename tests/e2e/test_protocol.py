"""The center, as outside clients and misbehaving nodes find it."""

import json
import shutil
import urllib.request

import grpc
import pytest

from harness import call
from link import free_port
from mocks import NODES_SCALAR, NON_FINITE_SCALAR, PEAK_SCALAR, MockNode, channel, scalars
from support import events, fedmc, finished, rounds, wait_until

UNMASKED = {"rank": 3, "lambda": 1, "secure_aggregation": "off"}


def start_all_but_node3(run, **options):
    run.use_first_policies()
    run.start_center(**(UNMASKED | options))
    run.start_nodes("node1", "node2", allow_unmasked=True)


def model_of_node1(run):
    run.finish("node1", "node2")
    model = call("fedmc", "complete", run.out("node1"))
    shutil.rmtree(run.folder / "out")
    return model


def test_bad_answers_are_never_added(run, pb):
    start_all_but_node3(run)
    MockNode(pb, run, "node3").join().serve()
    clean = model_of_node1(run)

    def junk(answer, size=None):
        return b"\x7f" * (len(answer.words) if size is None else size)

    faults = [
        (
            lambda a: [pb.Answer(attempt=a.attempt, words=junk(a)[8:], scalars=a.scalars)],
            "cut short",
        ),
        (
            lambda a: [
                pb.Answer(attempt=a.attempt, words=junk(a, 80)),
                pb.Answer(attempt=a.attempt, words=junk(a, 80)),
            ],
            "out of order",
        ),
        (
            lambda a: [pb.Answer(attempt=a.attempt, words=junk(a) + bytes(8), scalars=a.scalars)],
            "too long",
        ),
        (
            lambda a: [pb.Answer(attempt=a.attempt, words=junk(a), scalars=a.scalars[8:])],
            "wrong shape",
        ),
        (
            lambda a: [
                pb.Answer(
                    attempt=a.attempt,
                    words=junk(a),
                    scalars=a.scalars,
                    compute_seconds=float("nan"),
                )
            ],
            "not a finite",
        ),
        (
            lambda a: [pb.Answer(attempt=a.attempt + 99, words=junk(a), scalars=a.scalars)],
            "never sent",
        ),
        (lambda a: [pb.Answer(attempt=a.attempt, words=junk(a, 8 << 20))], ""),
    ]
    start_all_but_node3(run)
    for pieces, message in faults:
        node = MockNode(pb, run, "node3").join()
        node.send(answer=node.zeros(next(node.inbox).round))
        for piece in pieces(node.zeros(next(node.inbox).round)):
            node.send(answer=piece)
        assert node.verdict().code() != grpc.StatusCode.OK and message in node.inbox.details()

    node = MockNode(pb, run, "node3").join()
    node.serve(
        before_answer=lambda a: node.send(
            answer=pb.Answer(attempt=a.attempt - 1, words=junk(a), scalars=a.scalars)
        ),
        after_answer=lambda a: node.send(
            answer=pb.Answer(attempt=a.attempt, words=junk(a), scalars=a.scalars)
        ),
    )
    assert len(events(run, "retry")) == len(faults)
    assert model_of_node1(run) == clean


def test_a_non_finite_value_at_one_node_stops_the_run(run, pb):
    start_all_but_node3(run)
    node = MockNode(pb, run, "node3").join()
    answer = node.zeros(next(node.inbox).round)
    answer.scalars = scalars({NODES_SCALAR: 1, NON_FINITE_SCALAR: 1})
    node.send(answer=answer)
    assert [run.wait(label) for label in ("center", "node1")] == [4, 4]
    assert "not finite" in run.stderr("center") and not (run.out("node1") / "model.bin").exists()


def test_a_node_that_breaks_every_attempt_is_given_up_on(run, pb):
    start_all_but_node3(run)
    for _ in range(20):
        node = MockNode(pb, run, "node3").join()
        node.send(answer=pb.Answer(attempt=next(node.inbox).round.attempt))
        node.verdict()
    assert run.wait("center") == 3 and "gave up on node node3" in run.stderr("center")


def test_an_overflow_repeats_the_round_at_a_larger_scale(run, pb):
    start_all_but_node3(run)
    node = MockNode(pb, run, "node3").join()
    node.send(answer=node.zeros(next(node.inbox).round))
    first = next(node.inbox)
    answer = node.zeros(first.round)
    answer.words = b"\x7f" * len(answer.words)
    answer.scalars = scalars(
        {NODES_SCALAR: 1, PEAK_SCALAR: 2 ** (first.round.unit_exponents[0] + 63)}
    )
    node.send(answer=answer)
    second = next(node.inbox)
    assert second.payload == first.payload
    assert second.round.unit_exponents[0] == first.round.unit_exponents[0] + 63 - 46
    node.send(answer=node.zeros(second.round))
    node.serve()
    run.finish("node1", "node2")
    assert rounds(run)[1]["phase"] == "rescale" and rounds(run)[-1]["train_rmse"] < 0.2


def test_every_log_names_the_node_whose_release_keeps_a_feature_off(run, pb):
    start_all_but_node3(run)
    MockNode(pb, run, "node3").join().serve()
    run.finish("node1", "node2")
    for label in ("center", "node1"):
        messages = [event["message"] for event in events(run, "feature_off", label)]
        assert [message.split()[2] for message in messages] == [
            "packed_numbers",
            "variance_rule",
            "treated_values",
            "withheld_rows",
            "noisy_sums",
            "ordered_rows",
            "ranking",
            "heartbeats",
            "agreed_rows",
            "withdrawal",
            "mixtures",
            "rank_limits",
            "held_changes",
            "noisy_ranking",
            "compact_rounds",
        ]
        assert all("node3" in message and "fedmc 1.0.0" in message for message in messages)


def test_another_version_and_a_borrowed_name_are_refused(run, pb):
    run.start_center()
    assert (
        "protocol version 2 and the center speaks 1"
        in MockNode(pb, run, "node1", version=2).verdict().details()
    )
    assert (
        'certificate is for the name "node2"'
        in MockNode(pb, run, "node1", certificate_of="node2").verdict().details()
    )
    run.start_nodes()
    run.finish()


def test_health_and_reflection_answer_an_outside_client(run):
    run.start_center()
    client = channel(run, "node1")
    serving = b"\x08\x01"
    assert (
        client.unary_unary("/grpc.health.v1.Health/Check")(b"", wait_for_ready=True, timeout=30)
        == serving
    )
    list_services = b"\x3a\x00"
    reflect = client.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    assert b"fedmc.v1.Center" in next(reflect(iter([list_services])))


def test_a_client_without_a_certificate_gets_nothing(run):
    run.start_center()
    wait_until(lambda: events(run, "started"))
    anonymous = grpc.secure_channel(
        f"127.0.0.1:{run.port}",
        grpc.ssl_channel_credentials((run.kit / "node1" / "ca.crt").read_bytes()),
        [("grpc.enable_http_proxy", 0)],
    )
    with pytest.raises(grpc.RpcError) as refusal:
        anonymous.unary_unary("/fedmc.v1.Center/GetStatus")(b"", timeout=10)
    assert refusal.value.code() == grpc.StatusCode.UNAVAILABLE


def test_status_shows_who_is_awaited_and_checks_the_connection(run):
    config = run.kit / "node3" / "node.yaml"
    assert "Connection refused" in fedmc("status", "--config", config, status=3).stderr
    run.start_center()
    run.start_nodes("node1")
    wait_until(lambda: events(run, "joined"))
    status = json.loads(fedmc("status", "--config", config, "--json").stdout)
    assert {
        "phase": "joining",
        "round": 0,
        "connected": ["node1"],
        "awaited": ["node2", "node3"],
    }.items() <= status.items()
    assert "awaited:   node2, node3" in fedmc("status", "--config", config).stdout


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_metrics_pass_promtool(run, pb):
    port = free_port()
    start_all_but_node3(run, metrics=port)
    node = MockNode(pb, run, "node3").join()
    for _ in range(8):
        node.send(answer=node.zeros(next(node.inbox).round))
    wait_until(lambda: len(rounds(run)) == 8)
    text = (
        urllib.request.build_opener(urllib.request.ProxyHandler({}))
        .open(f"http://127.0.0.1:{port}/metrics")
        .read()
        .decode()
    )
    assert "\nfedmc_round 8\n" in text and 'fedmc_node_compute_seconds_total{node="node1"}' in text
    finished(["promtool", "check", "metrics"], input=text)
    with pytest.raises(OSError):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://127.0.0.2:{port}/metrics"
        )


def test_a_bad_key_share_costs_only_its_sender(run, pb):
    run.use_first_policies()
    run.start_center(max_rounds=3)
    run.start_nodes("node1", "node2")
    node = MockNode(pb, run, "node3").join()
    node.send(key_share=pb.KeyShare(epoch=next(node.inbox).key_request.epoch, name="node3"))
    assert "certificate" in node.verdict().details()
    run.start_nodes("node3")
    run.finish()
