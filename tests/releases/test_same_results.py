"""Every kind of job gives what it gave under release 1.1.0, bit for bit, on one machine, once
the local stage and a table's mixtures are off. Lists and fits in time now take another way, and
must be as good.

FEDMC_EARLIER_BIN names that release's programs. FEDMC_RELEASE_CACHE may name a folder in which to
keep their results; it is good for one machine only.
"""

import dataclasses
import hashlib
import json
import os
import queue
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import product, zip_longest
from pathlib import Path

import grpc
import numpy as np
import pytest

from harness import BIN, ROOT, flags, read_json, read_lines
from kinds import KINDS, NODES, queries, row_units, write_data
from queries import ask
from recording import Daemons, messages, read_archive, record
from rewording import in_todays_words
from support import finished

# Keys and fields that differ from run to run.
UNSTEADY = re.compile(
    r"(.*\.)?(run_id|program_version|warm_start|log_bytes|roster\..*|.*seconds|bytes_down)"
)
RUN_ID = re.compile(r"\b[0-9a-f]{32}\b|(?<=run )[0-9a-f]{8}\b")
# Those that came after release 1.1.0. They are compared if the earlier release has them too.
ADDED = {"value_range", "snapshot.warm.timed_checks", "task", "data", "validation"}
ADDED |= {"held_out_latest", "holds_out_latest", "snapshot.census.latest_nodes"}
ADDED |= {f"times.{part}" for part in ("starts", "rows", "values")}
ADDED |= {f"field_order.{name}" for name in ("time_field", "time_dates", "event_field")}
ADDED |= {"field_order.events.kinds", "field_order.events.weights"}
ADDED |= {"snapshot.census.variables_of_levels"}
ADDED |= {"waiting", "snapshot.census.first_columns", "result.rank_limited"}
ADDED |= {"exposure", "own_entries", "scales.flat_peaks"}
# Lines about privacy that came later, or that release 1.1.0 had wrong.
RETOLD = re.compile(
    "A peer that knows|U explains|rare rows in which|Between two runs|no policy.(columns_per|hold_)"
    "|too few for the totals|not safe to pass on|--epsilon covers|rows_covered_by_epsilon"
    "|of this node's rows(, with| in the catalogue| stayed)"
)


@pytest.fixture(autouse=True)
def needs_a_later_release(release):
    if release == "1.0.0":
        pytest.skip("release 1.0.0 searches in another way")


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def steady(fields, *more):
    return {
        name: steady(value, "modified", "code") if isinstance(value, dict) else value
        for name, value in fields.items()
        if not UNSTEADY.fullmatch(name) and name not in more
    }


def as_lines(text):
    return [line.rstrip(",") for line in text.splitlines() if not RETOLD.search(line)]


def steady_text(text, out):
    text = in_todays_words(text)
    text = text.replace(str(out), "OUT").replace(str(out.parent), "DATA")
    text = re.sub(r"127\.0\.0\.1:\d+| +", " ", text)
    text = re.sub(r"runs/[\w-]+", "runs/TIME", text)
    text = RUN_ID.sub("ID", text)
    text = text.replace("; --types auto finds the bounds and the scale by itself", "")
    text = re.sub(r"(slowest node was|fastest,) \w+", r"\1 NODE", text)
    text = re.sub(r"[\d.]+ [kM]?B came down", "SOME down", text)
    return as_lines(re.sub(r"\b[\d.e-]+ (s|ms|seconds)\b", "TIME", text))


def describe(sent):
    """A line for one of the center's messages."""
    message = messages().CenterMessage.FromString(sent)
    kind = message.WhichOneof("kind")
    if kind == "job":
        message.job.ClearField("run_id")
        for field in ("release", "local_stage", "holds_out_latest"):
            message.ClearField(field)
        sent = message.SerializeToString()
    elif kind == "finish":  # the stored models show what it held
        return kind
    elif kind in ("key_request", "key_shares"):
        return kind
    elif kind == "rows_round":
        return f"rows, step {message.rows_round.step}, spelling {message.rows_round.spelling}"
    elif kind == "round":
        head = message.round
        kind = f"round {head.round}, {head.phase}, {head.Ask.Name(head.ask)}"
        sent = head.SerializeToString()  # the nodes log the digest of the expanded payload
    return f"{kind}: {len(sent)} bytes, {digest(sent)}"


def tapped(tap):
    journal = {
        f"round {number}": {
            "digest": entry["request"].hex(),
            "total": digest(repr(sorted((entry | {"request": b""}).items())).encode()),
        }
        for number, entry in sorted(tap.journal.items())
    }
    return {"messages": [describe(sent) for sent in tap.sent], "journal": journal}


def stored_in(folder):
    """What one party has saved."""
    found = {}
    for file in sorted(folder.glob("*.bin")):
        found[file.name] = {k: digest(v) for k, v in steady(read_archive(file)).items()}
    for name in ("summary.json", "holdout-errors.json"):
        if (folder / name).exists():
            found[name] = steady(read_json(folder / name))
    found["rounds.jsonl"] = [
        steady(line, "time", "nodes", "terms")
        for line in read_lines(folder / "rounds.jsonl")
        if line["round"] > 0
    ]
    return found


def answers(programs, kind, model, data):
    # `gain` now compares with a fit alone that has a local stage.
    asked = [query for query in queries(kind) if not query.startswith("gain")]
    found = {query: ask(programs, query, model, data) for query in asked}
    for query, answer in found.items():
        if "--fold-in" in query and "--interval" in query:  # those now add up in another order
            answer["stdout"] = re.sub(
                r"\d+\.\d{12,}", lambda x: f"{float(x[0]):.10g}", answer["stdout"]
            )
        assert answer["status"] == "0", answer["stderr"]
        answer["stderr"] = in_todays_words(answer["stderr"])
        answer |= {name: as_lines(RUN_ID.sub("ID", text)) for name, text in answer.items()}
    return found


def events(folder, out):
    lines = read_lines(folder / "events.jsonl")
    told = [f"{line['event']}: {line['message']}" for line in lines if line["event"] != "waiting"]
    return sorted(steady_text(re.sub("That took .* table.*", "", "\n".join(told)), out))


def verdict(programs, folder, out):
    logs = json.loads(finished([programs / "fedmc", "logs", folder, "--json"]).stdout)
    return steady_text("\n".join(logs["verdict"]), out)


def observe(programs, kind, data, out):
    """All that is compared of a job, run by the daemons and then by `fedmc run`."""
    if programs == BIN:
        off = {"local": "off"} | ({"mixture": "off"} if kind.data is row_units else {})
        kind = dataclasses.replace(kind, options=kind.options | off)
    tap, folders = record(programs, kind, data, out / "daemons")
    seen = tapped(tap) | {"stored": {party: stored_in(at) for party, at in folders.items()}}
    model = folders["node1"]
    if "rows" not in kind.options and not kind.policy:
        model = out / "run"
        options = dict(kind.options)
        if kind.follows:
            options["warm_start"] = out / "daemons" / "earlier" / "center"
        files = [data / "parts" / f"{name}.csv" for name in NODES]
        done = finished([programs / "fedmc", "run", *files, "--out", model, *flags(options)])
        parties = {"center": model / "center"} | {name: model / "nodes" / name for name in NODES}
        seen["fedmc run"] = {party: stored_in(folder) for party, folder in parties.items()}
        seen["printed"] = sorted(steady_text(done.stdout + done.stderr, out))
    seen["events"] = {party: events(at, out) for party, at in folders.items()}
    seen["verdicts"] = {party: verdict(programs, at, out) for party, at in folders.items()}
    if "rows" in kind.options:  # a node counts the bytes that found the rows, which vary
        for name in NODES:
            seen["verdicts"][name] = [v for v in seen["verdicts"][name] if "went up" not in v]
    seen["answers"] = answers(programs, kind, model, data)
    return seen


def differences(then, now, place=""):
    """One for each key that differs, and the first of each list."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in then | now:
            if key in then or key not in ADDED:
                yield from differences(then.get(key), now.get(key), f"{place}/{key}")
    elif isinstance(then, list) and isinstance(now, list):
        for at, pair in enumerate(zip_longest(then, now)):
            if pair[0] != pair[1]:
                yield from differences(*pair, f"{place}/{at}")
                break
    elif then != now:
        yield f"{place}: was {str(then)[:300]}, is {str(now)[:300]}"


def assert_same(then, now):
    if found := list(differences(then, now)):
        pytest.fail("\n".join([f"{len(found)} differences:", *found[:40]]), pytrace=False)


@pytest.fixture(scope="session")
def observe_earlier(earlier):
    sources = [earlier / name for name in ("fedmc", "fedmc-center", "fedmc-node")]
    here = Path(__file__)
    sources += [here, here.with_name("kinds.py"), here.with_name("recording.py")]
    sources.append(ROOT / "tests" / "e2e" / "queries.py")
    key = digest(b"".join(file.read_bytes() for file in sources))

    def cached(name, data, out):
        if not (cache := os.environ.get("FEDMC_RELEASE_CACHE")):
            return observe(earlier, KINDS[name], data, out)
        file = Path(cache) / key / f"{name}.json"
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            partial = file.with_suffix(".partial")
            partial.write_text(json.dumps(observe(earlier, KINDS[name], data, out)))
            partial.rename(file)
        return read_json(file)

    return cached


FASTER = [name for name, kind in KINDS.items() if kind.differs_by_release]


@pytest.mark.parametrize("name", FASTER)
def test_a_job_that_takes_another_way_is_as_good(earlier, tmp_path, name):
    kind = KINDS[name]
    losses = {earlier: 0.0, BIN: 0.0}
    # One test set has only tens of entries, and its ratio has a standard deviation of about 0.1.
    for seed in range(1, 7):
        data = tmp_path / str(seed)
        write_data(kind, data, seed)
        for programs, label in ((earlier, "then"), (BIN, "now")):
            _, folders = record(programs, kind, data, data / label)
            assert read_json(folders["center"] / "summary.json").items() >= kind.shows.items()
            losses[programs] += kind.loss(folders["node1"], data)

    assert losses[BIN] < 1.1 * losses[earlier]


@pytest.mark.parametrize(
    "name", [n for n, kind in KINDS.items() if not kind.private and n not in FASTER]
)
def test_a_job_gives_what_it_gave(observe_earlier, tmp_path, name):
    kind = KINDS[name]
    write_data(kind, tmp_path)
    then = observe_earlier(name, tmp_path, tmp_path / "then")
    now = observe(BIN, kind, tmp_path, tmp_path / "now")
    assert then["stored"]["center"]["summary.json"].items() >= kind.shows.items()
    assert then["journal"] and len(then["messages"]) > len(then["journal"])
    if kind.data is row_units:  # its job has --mixture off
        for seen, way in product((then, now), ("stored", "fedmc run")):
            del seen[way]["center"]["checkpoint.bin"]["identity.job"]
    assert_same(then, now)


def test_the_least_change_to_a_job_is_noticed(observe_earlier, tmp_path):
    kind = KINDS["ridge"]
    write_data(kind, tmp_path)
    then = observe_earlier("ridge", tmp_path, tmp_path / "then")
    kind = dataclasses.replace(kind, options=kind.options | {"lambda": 0.5 + 1e-9})
    now = observe(BIN, kind, tmp_path, tmp_path / "now")
    for part in ("messages", "journal", "stored", "fedmc run", "answers"):
        assert list(differences(then[part], now[part])), part


# No two private runs have the same noise, so each side of one is played back to this build.


def audited(folder):
    return [sent for file in sorted(folder.glob("*.bin")) if (sent := file.read_bytes())]


@pytest.fixture
def private(earlier, tmp_path):
    """The earlier release's run. It has no masks, so that the nodes' own sums show."""
    kind = KINDS["private"]
    kind = dataclasses.replace(kind, options=kind.options | {"secure_aggregation": "off"})
    write_data(kind, tmp_path)
    with Daemons(earlier, kind, tmp_path / "parts", tmp_path / "then") as run:
        for name, address in zip(NODES, run.start_center()):
            run.start_node(name, address, allow_unmasked=True, audit=run.out / "audit" / name)
        run.finish()
    return run


def test_a_private_center_makes_the_same_of_the_same_noise(private, tmp_path):
    def play(name, address):
        hello, *replies = audited(private.out / "audit" / name)
        # Otherwise each Round would name the node as one that lacks a feature.
        hello = messages().NodeMessage.FromString(hello)
        hello.hello.release.features[:] = messages().Feature.values()
        outbox = queue.Queue()
        outbox.put(hello.SerializeToString())
        with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
            join = channel.stream_stream("/fedmc.v1.Center/Join")
            try:
                for _ in filter(None, join(iter(outbox.get, None), timeout=60)):
                    outbox.put(replies.pop(0))
            finally:
                outbox.put(None)

    with Daemons(BIN, private.kind, private.parts, tmp_path / "now") as run:
        with ThreadPoolExecutor() as threads:
            list(threads.map(play, NODES, run.start_center()))
        run.finish()
    assert any("NOISY_GRADIENT" in line for line in tapped(private.tap)["messages"])
    assert_same(*(tapped(r.tap) | stored_in(r.out / "center") for r in (private, run)))


def test_a_private_node_differs_by_its_noise_alone(private, tmp_path):
    def play(heard, _context):
        for _, sent in zip(filter(None, heard), private.tap.sent + [None]):
            if sent is None:
                return
            yield sent

    server = grpc.server(ThreadPoolExecutor(2))
    join = {"Join": grpc.stream_stream_rpc_method_handler(play)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("fedmc.v1.Center", join)])
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    with Daemons(BIN, private.kind, private.parts, tmp_path / "now") as run:
        server.start()
        run.callback(server.stop, 0)
        run.start_node("node1", address, allow_unmasked=True, audit=run.out / "audit" / "node1")
        run.finish()

    def words(out):
        said = map(messages().NodeMessage.FromString, audited(out / "audit" / "node1"))
        return [np.frombuffer(m.answer.words, "<i8") for m in said if m.HasField("answer")]

    asked = map(messages().CenterMessage.FromString, private.tap.sent)
    widths = [m.round.noisy.multiplier * 2**16 for m in asked if m.HasField("round")]
    gaps = np.concatenate(
        [(a - b) / w for a, b, w in zip(words(private.out), words(run.out), widths, strict=True)]
    )
    # Six standard errors.
    assert abs(np.sqrt(np.mean(gaps**2) / 2) - 1) < 6 / np.sqrt(2 * len(gaps))

    def kept(r):
        folder = r.out / "nodes" / "node1"
        return stored_in(folder) | answers(r.programs, r.kind, folder, tmp_path)

    assert_same(kept(private), kept(run))
