import ctypes
import shutil

import numpy as np
import pytest
import scipy.io

from harness import BUILD, evaluate, fit, read_json
from support import fedmc, finished, parse_csv


@pytest.fixture(scope="module")
def model(small, tmp_path_factory):
    out = tmp_path_factory.mktemp("model")
    fit(small / "train.csv", out, nodes=3)
    return out


def predict(model, queries, *options):
    done = fedmc("predict", model, "/dev/stdin", *options, input=queries)
    return parse_csv(done.stdout)[1:], done.stderr


def test_predict_keeps_the_order_and_flags_unknown_ids(model):
    lines, warning = predict(model, "9,2\nnew,2\n9,new\nnew,new\n9,2\n")
    assert [line[3] for line in lines] == ["model", "new-row", "new-column", "new-both", "model"]
    assert lines[0] == lines[4] and lines[0][:2] == ["9", "2"]
    assert "3 of 5 cells have an unknown id" in warning
    assert "ALL 1 cells" in predict(model, "a,b\n")[1]


def test_predict_clips_only_when_asked(model, small):
    queries = (small / "test.csv").read_text()
    assert max(float(line[2]) for line in predict(model, queries)[0]) > 0.5
    assert max(float(line[2]) for line in predict(model, queries, "--clip=-0.5,0.5")[0]) == 0.5


def test_a_nodes_folder_knows_only_its_own_columns(model):
    whole, own = (predict(folder, "9,1\n9,2\n")[0] for folder in (model, model / "nodes" / "node1"))
    assert own[0] == whole[0] and own[1][3] == "new-column"


def test_queries_are_read_in_the_field_order_of_training(tmp_path):
    (tmp_path / "data.csv").write_text("user,item,rating\nu,a,1\nv,a,2\nu,b,3\n")
    fit(tmp_path / "data.csv", tmp_path / "out")
    for queries in (
        "v,b,5\n",
        "item,user\nb,v\n",
        "user,item\nv,b\n",
        "b,v\n",
        "v,b\n",
        "row,column,value\nb,v,\n",
    ):
        ((row, column, _, basis),) = predict(tmp_path / "out", queries)[0]
        assert (row, column, basis) == ("b", "v", "model"), queries


def test_evaluate_agrees_with_predict(model, small):
    truth = np.loadtxt(small / "test.csv", delimiter=",", skiprows=1)[:, 2]
    errors = (
        np.array([float(line[2]) for line in predict(model, (small / "test.csv").read_text())[0]])
        - truth
    )
    scores = evaluate(model, small / "test.csv")
    assert [scores["rmse"], scores["mae"], scores["relative_error"]] == pytest.approx(
        [
            np.sqrt(np.mean(errors**2)),
            np.abs(errors).mean(),
            np.linalg.norm(errors) / np.linalg.norm(truth),
        ]
    )
    assert scores["basis"] == {"model": len(truth), "new-row": 0, "new-column": 0, "new-both": 0}


def test_complete_keeps_observed_entries_and_the_order_of_the_columns(model, small):
    header, *table = parse_csv(fedmc("complete", model).stdout)
    wide = {
        (line[0], column): value for line in table for column, value in zip(header[1:], line[1:])
    }
    assert header[1:] == [str(k) for k in range(1, 91)]
    long = parse_csv(fedmc("complete", model, "--format=long").stdout)[1:]
    assert {(j, k): value for j, k, value, _ in long} == wide
    assert sorted(line[:3] for line in long if line[3] == "observed") == sorted(
        parse_csv((small / "train.csv").read_text())[1:]
    )
    assert all(
        wide[j, k] == value
        for j, k, value, _ in predict(model, (small / "test.csv").read_text())[0]
    )


def test_recommend_gives_the_best_unobserved_rows(model):
    long = parse_csv(fedmc("complete", model, "--format=long").stdout)[1:]
    best = sorted(
        (line[:3] for line in long if line[1] == "5" and line[3] == "predicted"),
        key=lambda line: -float(line[2]),
    )
    assert parse_csv(fedmc("recommend", model, "--column=5", "--top=4").stdout)[1:] == best[:4]
    assert "--fold-in" in fedmc("recommend", model, "--column=nobody", status=2).stderr


@pytest.mark.parametrize(
    "form, load",
    [
        ("npy", np.load),
        ("mtx", scipy.io.mmread),
        ("csv", lambda path: np.loadtxt(path, delimiter=",", ndmin=2)),
    ],
)
def test_an_export_reproduces_predict(model, small, tmp_path, form, load):
    fedmc("export", model, "--format", form, "--out", tmp_path)
    u, b, row_offsets, column_offsets = (
        load(str(tmp_path / f"{name}.{form}"))
        for name in ("row_factors", "column_factors", "row_offsets", "column_offsets")
    )
    matrix = read_json(tmp_path / "model.json")["mean"] + row_offsets + column_offsets.T + u @ b.T
    rows, columns = (
        (tmp_path / name).read_text().split()[1:] for name in ("row_ids.csv", "column_ids.csv")
    )
    for j, k, value, _ in predict(model, (small / "test.csv").read_text())[0]:
        assert matrix[rows.index(j), columns.index(k)] == pytest.approx(float(value), abs=1e-12)


def test_folding_in_a_column_equals_training_on_it(model, small):
    own, other = (model / "nodes" / name for name in ("node1", "node2"))
    folded = predict(own, "9,2\n10,5\n", "--fold-in", small / "parts" / "node2.csv")[0]
    trained = predict(other, "9,2\n10,5\n")[0]
    assert [float(line[2]) for line in folded] == pytest.approx(
        [float(line[2]) for line in trained], abs=1e-12
    )


@pytest.mark.parametrize(
    "job", [{}, {"rank": 3, "lambda": 1}, {"scale": "columns"}, {"transform": "log"}], ids=str
)
def test_new_entries_of_a_known_column_join_those_that_it_has(small, tmp_path, job):
    header, *lines = parse_csv((small / "train.csv").read_text())
    lines = [[j, k, str(float(value) + 9)] for j, k, value in lines]

    def write(name, entries):
        (tmp_path / name).write_text("".join(",".join(e) + "\n" for e in [header, *entries]))
        return tmp_path / name

    fit(write("train.csv", lines), tmp_path / "out", **job)
    own = {j: value for j, k, value in lines if k == "1"}
    added = {next(iter(own)): "11", next(j for j, _, _ in lines if j not in own): "10.5"}
    known = write("known.csv", [[j, "1", value] for j, value in added.items()])
    twin = write("twin.csv", [[j, "twin", value] for j, value in (own | added).items()])

    def column(name, *options):
        table = parse_csv(fedmc("complete", tmp_path / "out", *options).stdout)
        return [float(line[table[0].index(name)]) for line in table[1:]]

    assert column("1", "--fold-in", known) == pytest.approx(column("twin", "--fold-in", twin))
    assert column("1", "--fold-in", known) != pytest.approx(column("1"), abs=0.01)
    assert column("2", "--fold-in", known) == column("2")
    for entries in (tmp_path / "out").glob("nodes/*/entries.bin"):
        entries.unlink()
    assert (
        "entries.bin"
        in fedmc("predict", tmp_path / "out", known, "--fold-in", known, status=2).stderr
    )
    assert "new-column" not in fedmc("predict", tmp_path / "out", twin, "--fold-in", twin).stdout


def test_awkward_ids_round_trip_and_can_be_guarded_from_spreadsheets(tmp_path):
    (tmp_path / "data.csv").write_text(
        'row,column,value\n=1+1,"a,""b""",1\n"two\nlines","a,""b""",2\n=1+1,@x,3\n'
    )
    fit(tmp_path / "data.csv", tmp_path / "out")
    plain = fedmc("complete", tmp_path / "out", "--format=long")
    assert [line[:2] for line in parse_csv(plain.stdout)[1:3]] == [
        ["=1+1", 'a,"b"'],
        ["=1+1", "@x"],
    ]
    assert "--spreadsheet" in plain.stderr
    guarded = fedmc("complete", tmp_path / "out", "--format=long", "--spreadsheet").stdout
    assert parse_csv(guarded)[2][:2] == ["'=1+1", "'@x"]
    assert [line[3] for line in predict(tmp_path / "out", guarded, "--spreadsheet")[0]] == [
        "model"
    ] * 4


def test_a_damaged_or_absent_model_is_a_clear_error(model, tmp_path):
    assert "holds no model.bin" in fedmc("complete", model / "center", status=2).stderr
    shutil.copytree(model / "nodes" / "node1", tmp_path / "copy")
    (tmp_path / "copy" / "model.bin").write_bytes(
        (tmp_path / "copy" / "model.bin").read_bytes()[:-20]
    )
    assert "model.bin: it is damaged" in fedmc("complete", tmp_path / "copy", status=2).stderr


@pytest.mark.release
def test_a_module_that_python_loads_can_use_a_model_without_grpc(model, small):
    path = BUILD / "tests" / "libfedmc-test-module.so"
    rmse = ctypes.CDLL(str(path)).FedmcRmse
    rmse.restype = ctypes.c_double
    test = small / "test.csv"
    assert rmse(bytes(model), bytes(test)) == evaluate(model, test)["rmse"]
    assert "grpc" not in finished(["ldd", path]).stdout
