"""`fedmc generate --example`, whose files the tutorials use."""

import json

import pytest

from harness import read_json
from support import fedmc

STUDY = "north.csv south.csv west.csv --transpose --codebook codebook.csv"


def write(example, folder, *options):
    listing = fedmc("generate", "--example", example, "--out", folder, *options).stdout
    files = {path.name: path.read_text() for path in folder.iterdir()}
    assert {line.split(": ")[0] for line in listing.splitlines()} == {
        str(folder / name) for name in files
    }
    return files


@pytest.mark.parametrize(
    "example, run, gain",
    [
        ("shops", "shop1.csv shop2.csv shop3.csv", "shop3 --test shop3-later.csv"),
        ("shops", "ratings1.csv ratings2.csv ratings3.csv", "ratings3 --test ratings3-later.csv"),
        ("clinics", STUDY, "north"),
        ("sensors", "site1.csv site2.csv", "site2 --test site2-lost.csv"),
    ],
)
def test_joining_helps_the_smallest_party(tmp_path, example, run, gain):
    write(example, tmp_path)
    fedmc("run", *run.split(), "--out", "out", cwd=tmp_path)
    scores = json.loads(fedmc("gain", *f"out/nodes/{gain} --json".split(), cwd=tmp_path).stdout)
    assert scores["federated_error"] < 0.95 * scores["alone_error"]


@pytest.mark.parametrize(
    "example, file", [("shops", "shop1.csv"), ("clinics", "west.csv"), ("sensors", "site1.csv")]
)
def test_the_seed_and_the_size_decide_the_files(tmp_path, example, file):
    first = write(example, tmp_path / "first")
    assert write(example, tmp_path / "again") == first
    assert write(example, tmp_path / "other", "--seed", 2)[file] != first[file]
    larger = write(example, tmp_path / "larger", "--size", 3)[file]
    assert larger.count("\n") == pytest.approx(3 * first[file].count("\n"), rel=0.02)


def test_a_file_that_is_there_is_kept(tmp_path):
    (tmp_path / "codebook.csv").write_text("mine")
    refused = fedmc("generate", "--example", "clinics", "--out", tmp_path, status=2)
    assert "codebook.csv" in refused.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--example shops --rank 3", "takes only --size"),
        ("--rows 5 --columns 5 --rank 1 --p 1 --size 2", "--size needs --example"),
        ("--rows 5 --columns 5 --p 1", "--rank is required"),
    ],
)
def test_options_of_the_other_kind_are_refused(tmp_path, options, cause):
    assert cause in fedmc("generate", *options.split(), "--out", tmp_path, status=2).stderr


@pytest.mark.parametrize("options", [[], ["--row-features", "products.csv"]])
def test_gain_scores_the_lists_that_a_tiny_shop_gets(tmp_path, options):
    write("shops", tmp_path)
    fedmc("run", "shop1.csv", "shop2.csv", "shop3.csv", *options, "--out", "out", cwd=tmp_path)
    node = tmp_path / "out/nodes/shop3"
    stage = read_json(node / "summary.json")["local"]
    assert stage["ndcg"] == stage["shared_ndcg"], "this shop is too small to learn a mix"
    gain = json.loads(fedmc("gain", node, "--json").stdout)
    assert gain["federated_ndcg"] == pytest.approx(stage["ndcg"], abs=0.01)
