"""`fedmc serve` as a server: bad requests, slow clients, TLS, new models and stopping."""

import contextlib
import http.client
import json
import shutil
import signal
import subprocess
import threading

import pytest

from pki import Holder
from served import Server
from support import fedmc, wait_until

TOKEN = "correct-horse-battery-staple"


@pytest.fixture(scope="module")
def ratings(fits, tmp_path_factory):
    return fits("plain ridge", tmp_path_factory.mktemp("served"))


@pytest.fixture(scope="module")
def server(ratings):
    with Server(ratings[1], request_timeout=1) as running:
        yield running


@pytest.fixture
def protection(tmp_path):
    authority = Holder("authority")
    authority.install(tmp_path, "ca")
    Holder("server", "center", authority).install(tmp_path, "server")
    (tmp_path / "token").write_text(TOKEN + "\n")
    files = {"certificate": "server.crt", "private_key": "server.key", "token_file": "token"}
    return {key: tmp_path / name for key, name in (files | {"authority": "ca.crt"}).items()}


def head(length, *more):
    lines = ["POST /v1/recommend HTTP/1.1", "Host: localhost", f"Content-Length: {length}", *more]
    return "\r\n".join([*lines, "", ""]).encode()


def reply_on(connection):
    reply = http.client.HTTPResponse(connection)
    reply.begin()
    return reply.status, json.loads(reply.read())


BAD_REQUESTS = [
    ("recommend", b"", 400, "the body is empty"),
    ("recommend", b'{"column": "u1",}', 400, "no JSON: parse error at line 1, column 17"),
    ("recommend", b'{"column": "\xff"}', 400, "no JSON"),
    ("recommend", b'{"top": 1e999}', 400, "no JSON"),
    ("recommend", b"[" * 500_000, 400, "nested more than 8 deep"),
    ("recommend", b" " * 3_000_000, 413, "over the limit of 1048576 bytes"),
    ("recommend", [], 400, "must be a JSON object"),
    ("recommend", {"user": "u1"}, 400, 'unknown key "user"; it takes column, entries, top'),
    ("recommend", {"column": "USER-U77"}, 404, 'no column "USER-U77"; for a new one'),
    ("recommend", {"column": 1.5}, 400, '"column" must be an id'),
    ("recommend", {}, 400, 'give a "column"'),
    ("recommend", {"column": "user-u77", "top": 0}, 400, "from 1 to 1000"),
    ("recommend", {"column": "user-u77", "reasons": 1}, 400, '"reasons" needs a model that'),
    ("recommend", {"column": "user-u77", "where": {"a": 1}}, 400, "--row-features"),
    ("recommend", {"entries": [{"row": "i1"}]}, 400, "has no value"),
    ("recommend", {"entries": [{"value": 1}]}, 400, '"entries[0].row" must be given'),
    ("recommend", {"entries": [{"row": "i1", "value": "lots"}]}, 400, 'the value "lots"'),
    ("recommend", {"entries": [{"row": "i1", "value": -7}]}, 400, "values above -1"),
    ("recommend", {"entries": [{"row": "i1", "value": 1}] * 10_001}, 400, "at most 10000"),
    ("recommend", {"entries": [{"row": "i1", "column": k} for k in range(101)]}, 400, "100 col"),
    ("predict", {"cells": [{"row": "i1", "timestamp": "soon"}]}, 400, "cells[0].timestamp"),
    ("predict", {"cells": [], "interval": 90}, 400, "between 0 and 1"),
    ("predict", {"cells": [], "clip": [5, 1]}, 400, "the lower first"),
    ("similar", {"row": "nothing"}, 404, 'no row "nothing"'),
    ("complete", {"column": "nobody"}, 404, 'no column "nobody"'),
    ("complete", {"record": {"i1": [1]}}, 400, '"record.i1" must be'),
    ("complete", None, 405, "takes POST"),
    ("forget", {}, 404, "no such path"),
]


def test_a_bad_request_gets_its_cause(server):
    for endpoint, body, status, cause in BAD_REQUESTS:
        reply = server.request(f"/v1/{endpoint}", body)
        assert reply.status == status and cause in reply.json()["error"], (cause, reply.text)
        assert "user-u77" not in reply.text
    assert server.request("/healthz", Padding="x" * 20_000).status == 431
    assert server.request("/v1/similar", {"row": "i1"}, Host="shop.example.org").status == 403
    for garbage in (
        b"hello\r\n\r\n",
        head("many"),
        head(1)[:-2] + b"Transfer-Encoding: chunked\r\n\r\n",
    ):
        with server.socket() as connection:
            connection.sendall(garbage)
            assert reply_on(connection)[0] == 400


def test_nothing_of_a_request_is_logged_and_warnings_go_to_its_client(server):
    entries = [{"row": "secret-\u00e9\r\nX: y", "value": 4.321}, {"row": "i1", "value": 4.321}]
    reply = server.request(
        "/v1/recommend",
        {"column": "secret-user", "entries": entries, "exclude": [entries[0]["row"]]},
    )
    warnings = [json.loads(line) for line in reply.headers.get_all("Fedmc-Warning")]
    assert (
        "secret-\u00e9" in warnings[0]
        and "1 of 2 entries" in warnings[1]
        and "X" not in reply.headers
    )
    server.request("/v1/secret-path", {})
    metrics = server.request("/metrics").text
    assert 'fedmc_serve_requests_total{endpoint="/v1/recommend",status="200"}' in metrics
    assert not any(word in server.log + metrics for word in ("secret", "4.321"))
    if shutil.which("promtool"):
        subprocess.run(["promtool", "check", "metrics"], input=metrics.encode(), check=True)


def test_chunks_pipelines_and_a_wait_for_continue_work(server):
    body = b'{"column": "user-u77"}'
    expected = 200, server.ask("recommend", column="user-u77")
    chunked = head(0).replace(b"Content-Length: 0", b"Transfer-Encoding: chunked")
    with server.socket() as connection:
        connection.sendall(chunked + b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body))
        assert reply_on(connection) == expected
        connection.sendall(head(len(body), "Expect: 100-continue"))
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(body)
        assert reply_on(connection) == expected
        connection.sendall(head(len(body)) + body + head(len(body), "Connection: close") + body)
        assert connection.makefile("rb").read().count(b"HTTP/1.1 200 OK") == 2
    with server.socket() as connection:
        connection.sendall(chunked + (b"10000\r\n" + b" " * 0x10000 + b"\r\n") * 17)
        assert reply_on(connection)[0] == 413


@pytest.mark.parametrize("secure", [False, True])
def test_slow_clients_hold_up_nobody_and_are_told(ratings, protection, secure):
    options = protection | {"token": TOKEN} if secure else {}
    start = head(100, f"Authorization: Bearer {TOKEN}")
    with Server(ratings[1], threads=1, request_timeout=4, **options) as server:
        with contextlib.ExitStack() as stack:
            slow = [stack.enter_context(server.socket()) for _ in range(20)]
            for number, connection in enumerate(slow):
                connection.sendall(start[: 20 if number % 2 else None])
            assert server.ask("recommend", column="user-u77")["rows"]
            assert 'status="408"' not in server.request("/metrics").text
            for connection in slow:
                assert reply_on(connection) == (
                    408,
                    {"error": "the request did not arrive whole within 4 s"},
                )


def test_idle_connections_give_way_to_new_ones(ratings):
    with Server(ratings[1], max_connections=5) as server, contextlib.ExitStack() as stack:
        idle = [stack.enter_context(server.socket()) for _ in range(30)]
        assert server.ask("recommend", column="user-u77")["rows"]
        assert idle[0].recv(1) == b""


def test_sigterm_finishes_the_request_in_flight(ratings):
    body = b'{"column": "user-u77"}'
    with Server(ratings[1], request_timeout=60) as server:
        expected = server.ask("recommend", column="user-u77")
        with server.socket() as busy, server.socket() as idle:
            busy.sendall(head(len(body)) + body[:5])
            server.process.send_signal(signal.SIGTERM)
            assert idle.recv(1) == b""
            with pytest.raises(ConnectionRefusedError):
                server.socket()
            busy.sendall(body[5:])
            assert reply_on(busy) == (200, expected)
        assert server.process.wait(30) == 0


def test_only_loopback_goes_without_tls_and_a_token(ratings, protection, tmp_path):
    files = [f"--{key.replace('_', '-')}={path}" for key, path in protection.items()]
    for given in ([], files[:2], files[2:3]):
        done = fedmc("serve", ratings[1], "--listen=0.0.0.0:0", *given, status=2)
        assert "needs TLS and a token" in done.stderr
    wrong_key = [files[0], f"--private-key={tmp_path / 'ca.key'}", "--listen=0"]
    assert "is not the key of" in fedmc("serve", ratings[1], *wrong_key, status=2).stderr
    with Server(ratings[1], **protection) as server:
        assert server.request("/healthz").json()["status"] == "ok"
        for wrong in ("", "Bearer", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}"):
            assert server.request("/v1/similar", {"row": "i1"}, Authorization=wrong).status == 401
            assert server.request("/metrics", Authorization=wrong).status == 401
        server.token = TOKEN
        assert server.request("/v1/similar", {"row": "i1"}, Host="shop.example.org").status == 200

        protection["token_file"].write_text("short")
        wait_until(lambda: "the token has changed and will not load" in server.log)
        assert server.request("/metrics").status == 200
        protection["token_file"].write_text(TOKEN[::-1])
        wait_until(lambda: server.request("/metrics").status == 401)
        assert TOKEN not in server.log


def test_it_follows_latest_with_no_failed_request_and_outlasts_a_bad_model(fits, tmp_path):
    task, out = fits("plain ridge", tmp_path)
    today = task.save(task.today, tmp_path / "today.csv")
    replies, stop = [], threading.Event()

    def keep_asking():
        while not stop.is_set():
            reply = server.request(
                "/v1/predict", {"cells": [{"row": "i1", "column": task.column}], "interval": 0.5}
            )
            replies.append((reply.status, reply.headers["Fedmc-Run"]))

    with Server(out) as server:
        asker = threading.Thread(target=keep_asking)
        asker.start()
        try:
            for _ in range(3):
                before = server.run_id()
                fedmc("refresh", out, "--data", today, "--keep-runs=1")
                wait_until(lambda: replies and before != server.run_id() == replies[-1][1])
            assert server.ask("recommend", column="user-u159")["rows"]

            model = out / "nodes/node1/refreshed/latest/model.bin"
            whole = model.read_bytes()
            model.write_bytes(whole[:999])
            wait_until(lambda: "\nfedmc_serve_load_failed 1" in server.request("/metrics").text)
            assert server.log.count("will not load") == 1
            model.write_bytes(whole)
            fedmc("forget", out, "--column", "user-u159")
            wait_until(
                lambda: server.request("/v1/recommend", {"column": "user-u159"}).status == 404
            )
            wait_until(lambda: "\nfedmc_serve_load_failed 0" in server.request("/metrics").text)
            assert asker.is_alive()
        finally:
            stop.set()
            asker.join()
    assert {status for status, _ in replies} == {200} and len(set(replies)) >= 4


def test_it_waits_for_the_first_run_of_a_series(ratings, tmp_path):
    (tmp_path / "series/runs").mkdir(parents=True)
    with Server(tmp_path / "series") as server:
        assert server.request("/healthz").status == server.request("/v1/similar", {}).status == 503
        shutil.copytree(ratings[1] / "nodes/node1", tmp_path / "series/runs/2024-05-01T020000Z")
        (tmp_path / "series/latest").symlink_to("runs/2024-05-01T020000Z")
        wait_until(lambda: server.request("/healthz").status == 200)
    assert "there is no folder" in fedmc("serve", tmp_path / "none", "--listen=0", status=2).stderr
