"""Tables whose variables have units of their own, each way round."""

import json

import numpy as np
import pytest

from harness import evaluate, fit, read_json, read_lines
from support import fedmc, parse_csv
from tables import bundled_tables, covered, error, fills_of, gaussian_em, with_gaps, write_table

WAYS = pytest.mark.parametrize("way", [{}, {"transpose": True}], ids=["as is", "transposed"])


def measurements(records=300, seed=1):
    """Eight variables that share two factors, in units from 0.001 to 10,000."""
    random = np.random.default_rng(seed)
    common = random.normal(size=(records, 2)) @ random.normal(size=(2, 8))
    noise = random.normal(size=(records, 8)) * np.linspace(0.1, 0.8, 8)
    return (common + noise + 10) * np.logspace(-3, 4, 8)


def fitted(folder, table, **options):
    summary = fit(write_table(folder / "table.csv", table), folder / "out", **options)
    return summary, fills_of(folder / "out", table.shape)


@WAYS
@pytest.mark.parametrize("name", ["wine", "breast cancer", "diabetes"])
def test_real_tables_match_gaussian_em_with_honest_intervals(tmp_path, name, way):
    truth = bundled_tables()[name]
    shares = []
    # One fit of so small a table calibrates its intervals only to within five points.
    for seed in range(3 if name == "wine" else 1):
        table = with_gaps(truth, seed)
        summary, fills = fitted(tmp_path, table, **way)
        assert summary["scale"] == ("rows" if way else "columns")
        assert error(fills["value"], truth, table) <= 1.05 * error(gaussian_em(table), truth, table)
        shares.append(covered(fills, truth, np.isnan(table)))
    assert 0.87 <= np.mean(shares) <= 0.94


@WAYS
def test_units_change_no_fill(tmp_path, way):
    table = with_gaps(measurements())
    units = np.logspace(9, -9, 8)
    plain, moved = (fitted(tmp_path, t, **way)[1]["value"] for t in (table, (table - 5) * units))
    assert error(moved / units + 5, plain, table) < 0.05


@WAYS
def test_a_constant_and_a_rare_variable_keep_their_own_sizes(tmp_path, way):
    truth = measurements()
    table = with_gaps(truth)
    table[:, 1] = np.where(np.isnan(table[:, 1]), np.nan, 0.25)
    table[3:, 0] = np.nan
    table[:3, 0] = truth[:3, 0]
    summary, fills = fitted(tmp_path, table, **way)
    assert fills["value"][:, 1] == pytest.approx(0.25, rel=1e-9)
    assert 0.3 < np.median(fills["value"][:, 0] / truth[:, 0]) < 3
    others = np.s_[:, 2:]
    assert error(fills["value"][others], truth[others], table[others]) < 0.85
    assert summary["holdout_in_spreads"] > 0.2


def test_variables_in_one_unit_still_get_their_own_noise(tmp_path):
    truth = measurements(600)
    truth = (truth - truth.mean(axis=0)) / truth.std(axis=0)
    table = with_gaps(truth)
    summary, fills = fitted(tmp_path, table, transpose=True)
    assert summary["scale"] == "rows"
    assert error(fills["value"], truth, table) <= 1.03 * error(gaussian_em(table), truth, table)


def test_a_given_rank_and_lambda_scale_only_when_told(tmp_path):
    truth = measurements()
    table = with_gaps(truth)
    given = {"rank": 2, "lambda": 3}
    summary, fills = fitted(tmp_path, table, **given)
    assert (summary["scale"], summary["robust"]) == ("none", False)
    assert error(fills["value"], truth, table) > 2
    assert "--scale columns" in fedmc("logs", tmp_path / "out/nodes/node1").stdout
    assert error(fitted(tmp_path, table, scale="columns", **given)[1]["value"], truth, table) < 0.8


def test_the_papers_methods_refuse_treatments(small, tmp_path):
    for option in ("--scale=rows", "--robust=on", "--transform=log"):
        job = ["--method=altgdmin", "--rank=2", option]
        done = fedmc("run", small / "train.csv", "--out", tmp_path / "out", *job, status=2)
        assert "as they are" in done.stderr


@WAYS
@pytest.mark.parametrize("more", [{}, {"transform": "log"}, {"no_biases": True}], ids=str)
def test_the_export_formula_gives_the_fills(tmp_path, way, more):
    table = with_gaps(measurements(100))
    fills = fitted(tmp_path, table, **way, **more)[1]["value"]
    fedmc("export", tmp_path / "out", "--format=npy", "--out", tmp_path / "x")
    part = {path.stem: np.load(path) for path in (tmp_path / "x").glob("*.npy")}
    facts = read_json(tmp_path / "x" / "model.json")
    total = facts["mean"] + part["row_offsets"] + part["column_offsets"].T
    total = total + part["row_factors"] @ part["column_factors"].T
    assert facts["apply"] == ("expm1" if "transform" in more else None)
    total = np.expm1(total) if facts["apply"] else total
    total = total.T if facts["transposed"] else total
    assert total[np.isnan(table)] == pytest.approx(fills[np.isnan(table)], rel=1e-9)


@WAYS
def test_a_warm_start_keeps_units_and_weights(tmp_path, way):
    truth = measurements()
    table = with_gaps(truth)
    fit(write_table(tmp_path / "earlier.csv", table[:280]), tmp_path / "earlier", **way)
    summary, fills = fitted(tmp_path, table, warm_start=tmp_path / "earlier", **way)
    phases = [line["phase"] for line in read_lines(tmp_path / "out" / "center" / "rounds.jsonl")]
    assert "warm_start" in summary and [*phases, "units"].index("units") < 60  # of the factors
    assert error(fills["value"], truth, table) <= 1.08 * error(gaussian_em(table), truth, table)
    cold = fitted(tmp_path, table, warm_start=tmp_path / "earlier", scale="none", **way)[0]
    assert "warm_start" not in cold
    assert (
        fitted(tmp_path, table, warm_start=tmp_path / "earlier", max_rounds=1, rank=2, **way)[0][
            "rank"
        ]
        == 2
    )


@pytest.fixture(scope="module")
def clinics(tmp_path_factory):
    """Three clinics of very different sizes. The smallest lacks a variable."""
    folder = tmp_path_factory.mktemp("clinics")
    truth = measurements(740)
    table = with_gaps(truth, seed=2)
    write_table(folder / "a.csv", table[:40, :7])
    write_table(folder / "b.csv", table[40:400], 40)
    write_table(folder / "c.csv", table[400:700], 400)
    write_table(folder / "new.csv", table[700:], 700)
    write_table(folder / "a-test.csv", np.where(np.isnan(table), truth, np.nan)[:40, :7])
    done = fedmc(
        "run", *(folder / f"{name}.csv" for name in "abc"), "--transpose", "--out", folder / "out"
    )
    assert done.stderr.count("warning") == done.stderr.count('never measured 1 variable: "v7"') == 1
    return folder, truth, table


def test_a_clinic_gets_its_own_table_back(clinics):
    folder, truth, table = clinics
    given, filled = parse_csv((folder / "a.csv").read_text()), parse_csv(
        fedmc("complete", folder / "out/nodes/a").stdout
    )
    assert filled[0] == given[0] and [line[0] for line in filled] == [line[0] for line in given]
    values = np.array([line[1:] for line in filled[1:]], dtype=float)
    own = np.s_[:40, :7]
    assert (values == table[own])[~np.isnan(table[own])].all()
    assert error(values, truth[own], table[own]) < 0.7
    assert len(parse_csv(fedmc("complete", folder / "out").stdout)) == 701


def test_later_files_are_read_as_the_training_file_was(clinics):
    folder, truth, table = clinics
    node = folder / "out/nodes/a"
    assert evaluate(node, folder / "a-test.csv") == evaluate(
        node, folder / "a-test.csv", transpose=True
    )
    assert evaluate(node, folder / "a-test.csv")["basis"]["new-both"] == 0
    answers = [
        parse_csv(fedmc("predict", node, "-", input=f"row,column\n{pair}\n").stdout)[1]
        for pair in ("p3,v2", "v2,p3")
    ]
    assert answers[0][:2] == ["p3", "v2"] and answers[1][:2] == ["v2", "p3"]
    assert answers[0][2:] == answers[1][2:] and answers[0][3] == "model"
    lines = parse_csv(fedmc("complete", node, "--fold-in", folder / "new.csv").stdout)
    assert lines[41][0] == "p700"
    assert (
        error(np.array([line[1:] for line in lines[41:]], dtype=float), truth[700:], table[700:])
        < 0.7
    )


def test_a_gross_value_of_a_new_patient_is_named_and_spoils_no_fill(clinics, tmp_path):
    folder, truth, table = clinics
    new = table[700:701].copy()
    new[0, 0] = 9999
    done = fedmc(
        "complete", folder / "out/nodes/b", "--fold-in", write_table(tmp_path / "new.csv", new, 700)
    )
    assert '9999 in row "p700", column "v0"' in done.stderr
    assert np.array(parse_csv(done.stdout)[-1][2:], dtype=float) == pytest.approx(
        truth[700, 1:], rel=0.5
    )


def test_a_table_with_no_ids_takes_new_lines_of_the_same_form(tmp_path):
    lines = ["acid,sugar,salt\n", *(f"{7.5 + i % 4},{i % 4 * 10},{i}\n" for i in range(40))]
    fedmc("run", "-", "--transpose", "--out", tmp_path, input="".join(lines))
    filled = parse_csv(
        fedmc("complete", tmp_path, "--fold-in", "-", input=lines[0] + "9.5,,3\n").stdout
    )
    assert (
        len(filled) == 42
        and filled[-1][0] == "9.5"
        and float(filled[-1][1]) == pytest.approx(20, abs=5)
    )


def test_gain_shows_that_a_small_clinic_was_helped(clinics):
    folder = clinics[0]
    gain = json.loads(
        fedmc("gain", folder / "out/nodes/a", "--json", "--test", folder / "a-test.csv").stdout
    )
    assert gain["federated_error"] < gain["alone_error"] < gain["means_error"]
    every = json.loads(fedmc("gain", folder / "out", "--json").stdout)["nodes"]
    own = read_json(folder / "out/nodes/b/summary.json")["holdout"]
    assert list(every) == ["a", "b", "c"] and every["b"]["entries"] == own["entries"]
    assert every["b"]["federated_error"] == pytest.approx(own["model_error"])
    assert "better than this node's own means" in fedmc("logs", folder / "out/nodes/b").stdout


def test_a_variable_in_other_units_at_one_clinic_is_named(tmp_path):
    table = with_gaps(measurements())
    table[:100, 3] *= 18
    files = [write_table(tmp_path / f"site{i}.csv", table[i : i + 100], i) for i in (0, 100, 200)]
    files[2].write_text(files[2].read_text().replace("v1", "V1"))
    done = fedmc("run", *files, "--transpose", "--out", tmp_path / "out", "--quiet")
    assert 'site0.csv: its values are far from the other parties\' in "v3"' in done.stderr
    assert 'it has "V1" where another party has "v1"' in done.stderr
    assert "site0: this node's values are far from the other parties' in \"v3\"" in done.stderr
