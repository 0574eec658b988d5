"""The times of lines, kinds of event and row features, through the programs."""

import gzip
import json

import numpy as np
import pytest

from deployment import Deployment
from harness import read_json, read_lines
from support import fedmc, parse_csv

QUICK = ["--rank=2", "--lambda=1"]
WEIGHTS = "view=0.25,purchase=1"


def check(path, *flags):
    return json.loads(fedmc("check", path, "--json", *flags).stdout)


def write(path, text):
    path.write_text(text)
    return path


@pytest.fixture
def clicks(tmp_path):
    """400 lines, an hour apart, of which each fourth is a purchase."""
    random = np.random.default_rng(0)
    lines = [
        f"u{random.integers(30)},i{random.integers(20)},{'view' if n % 4 else 'Purchase'},"
        f"{1_700_000_000 + 3600 * n}\n"
        for n in range(400)
    ]
    return write(tmp_path / "clicks.csv", "user,item,event,timestamp\n" + "".join(lines))


def test_check_shows_the_times(clicks):
    facts = check(clicks)
    assert [facts[key] for key in ("time_field", "timed_lines", "first_time", "last_time")] == [
        "timestamp",
        400,
        "2023-11-14T22:13:20",
        "2023-12-01T13:13:20",
    ]
    assert "time_field" not in check(clicks, "--timestamp=none")


def test_check_shows_how_features_are_read(clicks, tmp_path):
    lines = [f"i{n},{n}.5,{'ab'[n % 2]},mug number {n},http://shop/{n}\n" for n in range(5, 30)]
    items = write(tmp_path / "items.csv", "item,price,kind,name,url\n" + "".join(lines))
    facts = check(clicks, "--row-features", items)
    kinds = [facts[f"{kind}_features"] for kind in ("number", "category", "text", "unused")]
    assert kinds == [["price"], ["kind"], ["name"], ["url"]] and facts["described_rows"] == 15


@pytest.mark.parametrize(
    "text, parts",
    [
        ("user,item,timestamp\nu,a,5\nu,a,3\nu,a,\nv,b,4\n", "a,u,3\na,u,5\na,u,\nb,v,4"),
        ("user,item,rating,timestamp\nu,a,1,3\nu,a,2,5\nv,b,4,\n", "a,u,2,5\nb,v,4,"),
        ("user,item,qty,timestamp\nu,a,1,3\nu,a,2,5\n", "a,u,1,3\na,u,2,5"),
    ],
)
def test_split_keeps_the_times(tmp_path, text, parts):
    fedmc("split", write(tmp_path / "all.csv", text), "--nodes=1", "--out", tmp_path / "parts")
    header, *lines = parse_csv((tmp_path / "parts" / "node1.csv").read_text())
    assert header[-1] == "timestamp" and lines == parse_csv(parts)


def test_weighed_events_are_ranked_and_reach_the_nodes_with_their_times(clicks, tmp_path):
    out = tmp_path / "out"
    fedmc("run", clicks, "--events", WEIGHTS, "--out", out, *QUICK)
    assert read_json(out / "center" / "summary.json")["task"] == "ranking"
    nodes = [check(path) for path in out.glob("nodes/*/entries.bin")]
    assert sum(node["timed_lines"] for node in nodes) == 400
    assert sum(node["mean"] * node["entries"] for node in nodes) == pytest.approx(100 + 300 / 4)
    later = write(tmp_path / "later.csv", "user,item,event\nu1,i1,view\nu1,i2,cart\n")
    assert 'line 3, field 3: "cart"' in fedmc("evaluate", out, later, status=2).stderr


def test_a_node_takes_events_and_features_from_its_config(clicks, tmp_path):
    fedmc("split", clicks, "--nodes=2", "--out", tmp_path / "parts")
    with Deployment(tmp_path, tmp_path / "parts") as run:
        write(run.kit / "node1" / "items.csv", "item,size\nx,1\ny,2\n")
        with open(run.kit / "node1" / "node.yaml", "a") as config:
            config.write("events: {view: 0.25, purchase: 1}\nrow_features: items.csv\n")
        run.start_center(rank=2, **{"lambda": 1})
        run.start_nodes("node1", data=clicks)
        run.start_nodes("node2")
        run.finish()
        facts = check(run.out("node1") / "entries.bin")
        assert facts["mean"] * facts["entries"] == pytest.approx(100 + 300 / 4)
        assert "items.csv: none of its 2 ids" in run.stderr("node1")


def test_run_checks_the_features_once_and_first(clicks, tmp_path):
    items = tmp_path / "items.csv.gz"
    items.write_bytes(gzip.compress(b"item,size\nx,1\ny,2\nx,3\n"))
    said = fedmc("run", clicks, "--row-features", items, "--out", tmp_path / "a", *QUICK).stderr
    assert said.count("repeats an id") == said.count("none of its 2 ids") == 1
    useless = write(tmp_path / "useless.csv", "item,url\ni1,http://a\ni2,http://b\n")
    said = fedmc("run", clicks, "--row-features", useless, "--out", tmp_path / "b", status=2).stderr
    assert "useless.csv: no field can serve" in said and not (tmp_path / "b").exists()


def test_only_a_series_goes_on_without_its_features(small, tmp_path):
    with Deployment(tmp_path, small / "parts") as run:
        absent = tmp_path / "absent.csv"
        run.start_center(series=True, rank=2, **{"lambda": 1})
        run.start_nodes(series=True, row_features=absent)
        run.finish()
        events = read_lines(run.out("node1") / "latest" / "events.jsonl")
        assert ["absent.csv" in e["message"] for e in events if e["event"] == "bad_features"] == [
            True
        ]
        run.start_nodes("node1", out=tmp_path / "alone", row_features=absent)
        assert run.wait("node1") == 2
