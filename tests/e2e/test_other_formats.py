"""JSON, the files of SPSS, Stata and SAS, and binary formats that are only named."""

import gzip
import json
import pickle
import random
import sqlite3
import subprocess

import pandas as pd
import pytest

from harness import BIN
from support import fedmc, finished

CASES = pd.DataFrame(
    {
        "patient": [f"p{i}" for i in range(20)],
        "age": [70 + i for i in range(20)],
        "smokes": [(1, 2, 1, 2, 77)[i % 5] for i in range(20)],
    }
)
DESCRIPTION = {
    "type": "SPSS",
    "separator": ",",
    "variables": [
        {"type": "STRING", "name": "patient"},
        {"type": "NUMERIC", "name": "age", "label": "Age, in years"},
        {
            "type": "NUMERIC",
            "name": "smokes",
            "categories": [{"code": 1, "label": "Yes"}, {"code": 2, "label": "No"}],
            "missing": {"type": "DISCRETE", "values": [77]},
        },
    ],
}


def check(path, *options, **more):
    return json.loads(fedmc("check", path, "--json", *options, **more).stdout)


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    """SPSS declares 77 to be missing, and Stata has .a in its place. SAS gets it from Stata."""
    folder = tmp_path_factory.mktemp("packages")
    CASES.to_csv(folder / "cases.csv", index=False)
    for package, ending in (("SPSS", "sav"), ("STATA", "dta")):
        (folder / "cases.json").write_text(json.dumps(DESCRIPTION | {"type": package}))
        finished(["readstat", "cases.csv", "cases.json", f"cases.{ending}"], cwd=folder)
    finished(["readstat", "cases.sav", "cases.zsav"], cwd=folder)
    CASES.replace({"smokes": {77: None}}).astype({"smokes": float}).to_stata(
        folder / "old.dta", write_index=False, version=114
    )
    for ending in ("sas7bdat", "xpt"):
        finished(["readstat", "old.dta", f"cases.{ending}"], cwd=folder)
    return folder


FILES = ["cases.sav", "cases.zsav", "cases.dta", "old.dta", "cases.sas7bdat", "cases.xpt"]


@pytest.mark.parametrize("name", FILES)
def test_a_packages_file_is_read_with_each_variables_missing_codes(packages, tmp_path, name):
    facts = check(packages / name, "--transpose")
    assert (facts["columns"], facts["entries"], facts["max"]) == (20, 36, 89)
    assert facts["mean"] == pytest.approx((CASES.age.sum() + 24) / 36)
    assert facts["first_rows"] == ["age", "smokes"]
    (tmp_path / "packed").write_bytes(gzip.compress((packages / name).read_bytes()))
    with open(tmp_path / "packed", "rb") as packed:
        assert check("-", "--transpose", stdin=packed)["mean"] == facts["mean"]


@pytest.mark.parametrize("name", ["cases.sav", "cases.dta"])
def test_its_labels_go_into_the_draft(packages, tmp_path, name):
    fedmc("check", packages / name, "--transpose", "--write-codebook", tmp_path / "book.csv")
    book = pd.read_csv(tmp_path / "book.csv", index_col=0)
    assert (book.label["age"], book.levels["smokes"]) == ("Age, in years", "1=Yes|2=No")
    assert check(packages / name, "--transpose", "--codebook", tmp_path / "book.csv")["rows"] == 2


def test_stata_dates_are_times_and_labelled_ids_are_their_labels(tmp_path):
    days = pd.date_range("2024-02-28", periods=4).repeat(2)
    frame = pd.DataFrame({"date": days, "station": pd.Categorical(["Dock", "Hill"] * 4)})
    for unit, first in (("td", "2024-02-28"), ("tc", "2024-02-28T00:00:00")):
        frame.assign(value=pd.Series([0.1] * 8, dtype="float32")).to_stata(
            tmp_path / "long.dta", write_index=False, convert_dates={"date": unit}, version=118
        )
        facts = check(tmp_path / "long.dta")
        assert (facts["first_rows"][0], facts["first_columns"]) == (first, ["Dock", "Hill"])
        assert facts["max"] == 0.1


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_one_is_refused_or_read_and_never_crashes(packages, tmp_path, name):
    whole = (packages / name).read_bytes()
    chance = random.Random(1)
    refusals = 0
    for trial in range(15):
        damaged = bytearray(whole[: len(whole) // 2] if trial == 0 else whole)
        for _ in range(3 * (trial > 0)):
            damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        (tmp_path / name).write_bytes(damaged)
        done = subprocess.run([BIN / "fedmc", "check", tmp_path / name], capture_output=True)
        assert done.returncode in (0, 2)
        refusals += done.returncode == 2
    assert refusals > 0


def test_json_keeps_long_ids_and_takes_pythons_nan(tmp_path):
    lines = [
        '{"item": "007", "user": 12345678901234567890123, "rating": 4}',
        "",
        '{"rating": NaN, "user": 1, "item": "NaN"}',
        '{"rating": 2.5, "user": 1, "item": "007", "tags": [{"a": 1}]}',
    ]
    (tmp_path / "a.jsonl").write_text("\ufeff" + "\r\n".join(lines))
    facts = check(tmp_path / "a.jsonl")
    assert facts["first_columns"] == ["12345678901234567890123", "1"]
    assert (facts["first_rows"], facts["mean"], facts["format"]) == (["007", "NaN"], 3.25, "json")


@pytest.mark.parametrize(
    "second, cause",
    [
        ('{"item": "b", "user": "u", "rating": 4', "record 2 is not valid JSON"),
        ("{'item': 'b'}", "json.dumps"),
        ('{"a": ' * 100 + "1" + "}" * 100, "nested over the limit"),
        ('{"a": ' + "[" * 100_000 + "}", "nested over the limit"),
        (json.dumps({f"k{i}": i for i in range(20_000)}), "over the limit of 16384 keys"),
        ('{"item": "b", "user": "u", "rating": "1 2 3"}', "line 2, field 3"),
    ],
    ids=range(6),
)
def test_bad_json_is_refused_with_its_record(tmp_path, second, cause):
    (tmp_path / "a.jsonl").write_text('{"item": "a", "user": "u", "rating": 4}\n' + second)
    assert cause in fedmc("check", tmp_path / "a.jsonl", status=2).stderr


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE a (b)")
    return connection.serialize()


@pytest.mark.parametrize(
    "data, name, remedy",
    [
        (b"PAR1\x15\x04\x15\0", "a Parquet file", "read_parquet"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), "an R object", "readRDS"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R workspace", "write.csv"),
        (b"ARROW1\0\0", "Feather", "read_feather"),
        (b"\x89HDF\r\n\x1a\n\0", "netCDF", "xarray"),
        (pickle.dumps(CASES), "a Python pickle", "read_pickle"),
        (database(), "an SQLite database", "sqlite3 -header -csv"),
        (b"a,b,1\n" * 9 + b"\0", "is binary", "save it as CSV"),
    ],
    ids=range(8),
)
def test_another_binary_file_is_named_with_a_way_to_convert_it(tmp_path, data, name, remedy):
    (tmp_path / "data").write_bytes(data)
    error = fedmc("check", tmp_path / "data", status=2).stderr
    assert name in error and remedy in error and "zero bytes" not in error
