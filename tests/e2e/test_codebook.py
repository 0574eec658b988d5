"""Fills keep to what a variable can be, by a codebook or by --types auto."""

import json

import numpy as np
import pandas as pd
import pytest

from deployment import Deployment
from filling import cells_of, completed, fit, read_output, sensors, station, with_gaps
from harness import read_json
from support import events, fedmc


def turn_between(one, other):
    return ((one - other + 180) % 360 - 180).abs()


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    with_gaps(station()).to_csv(folder / "station.csv")
    fit(folder / "station.csv", folder / "out", "--types=auto")
    return folder


def draft(tmp_path, frame, *options):
    frame.to_csv(tmp_path / "table.csv")
    fedmc("check", tmp_path / "table.csv", "--write-codebook", tmp_path / "book.csv", *options)
    return pd.read_csv(tmp_path / "book.csv", index_col=0, dtype={"missing": str}).fillna("")


def test_a_draft_has_each_kind_of_variable(tmp_path):
    book = draft(tmp_path, with_gaps(station()))
    assert list(book.type) == ["angle"] * 3 + ["total", "number", "number", "whole"]
    assert book.scale["dust"] == "log" and book.high["RH"] == 100 and book.low["cars"] == 0
    again = ["check", tmp_path / "table.csv", "--write-codebook", tmp_path / "book.csv"]
    assert "exists" in fedmc(*again, status=2).stderr


def test_fills_are_possible_and_entries_come_back_to_the_bit(typed):
    truth, given, table = station(), with_gaps(station()), completed(typed / "out")
    assert list(table.columns) == list(truth.columns)
    assert table.where(given.notna()).equals(given)
    vanes = table.filter(like="vane")
    assert turn_between(vanes, truth[vanes.columns]).max().max() < 30
    assert vanes.min().min() >= 0 and vanes.max().max() <= 360
    assert table.meter.diff().min() >= 0 and table.dust.min() > 0 and table.RH.max() <= 100
    assert table.cars.min() >= 0 and (table.cars % 1 == 0).all()


def test_without_the_option_warnings_name_it(typed, tmp_path):
    warnings = fedmc("run", typed / "station.csv", "--out", tmp_path / "out").stderr
    assert "wrap round like angles" in warnings and "impossible for their variables" in warnings
    assert "--types auto" in fedmc("complete", tmp_path / "out").stderr
    late = completed(tmp_path / "out", "--types=auto")
    assert late.meter.diff().min() >= 0 and (late.cars % 1 == 0).all()
    assert "--types auto" not in fedmc("complete", typed / "out").stderr


def test_a_written_draft_gives_the_same_model(typed, tmp_path):
    fedmc("check", typed / "station.csv", "--write-codebook", tmp_path / "book.csv")
    fit(typed / "station.csv", tmp_path / "out", "--codebook", tmp_path / "book.csv")
    assert completed(tmp_path / "out").equals(completed(typed / "out"))


def test_predict_evaluate_and_intervals_follow_the_codebook(typed, tmp_path):
    cells = cells_of(typed / "out", "--interval=0.9").query("source == 'predicted'")
    truth = station().stack()
    cells["truth"] = truth[list(zip(cells.row, cells.column))].values
    cells[["row", "column", "truth"]].to_csv(tmp_path / "truth.csv", index=False)
    predicted = read_output(fedmc("predict", typed / "out", tmp_path / "truth.csv").stdout)
    assert list(predicted.prediction) == list(cells.value)
    vanes, others = (cells[cells.column.str.startswith("vane") == is_vane] for is_vane in (1, 0))
    assert 0.75 < ((vanes.truth - vanes.low) % 360 <= (vanes.high - vanes.low) % 360).mean() < 1
    assert ((vanes.high - vanes.low) % 360).median() < 40
    assert others.value.between(others.low, others.high).all()
    assert others.truth.between(others.low, others.high).mean() > 0.75
    vanes[["row", "column", "truth"]].to_csv(tmp_path / "vanes.csv", index=False)
    scores = json.loads(fedmc("evaluate", typed / "out", tmp_path / "vanes.csv", "--json").stdout)
    assert scores["mae"] == pytest.approx(turn_between(vanes.value, vanes.truth).mean())
    assert "federated error" in fedmc("gain", typed / "out").stdout


def test_a_total_never_falls_between_rows_or_without_time(typed, tmp_path):
    times = pd.date_range("2024-01-03", periods=600, freq="10min")
    pd.DataFrame({"time": times, "sensor": "meter"}).to_csv(tmp_path / "ask.csv", index=False)
    asked = read_output(fedmc("predict", typed / "out", tmp_path / "ask.csv").stdout)
    assert asked.prediction.diff().min() >= 0
    with_gaps(station()).sample(frac=1, random_state=1).to_csv(tmp_path / "shuffled.csv")
    fit(tmp_path / "shuffled.csv", tmp_path / "out", "--types=auto", "--time=off")
    assert completed(tmp_path / "out").sort_index().meter.diff().min() >= 0


def test_the_export_has_the_fitted_numbers_and_their_codebook(typed, tmp_path):
    fedmc("export", typed / "out", "--format=npy", "--out", tmp_path)
    u, b, by_row, by_column = (
        np.load(tmp_path / f"{side}_{part}.npy")
        for part in ("factors", "offsets")
        for side in ("row", "column")
    )
    facts = read_json(tmp_path / "model.json")
    numbers = facts["mean"] + by_row + by_column.T + u @ b.T
    fitted = pd.DataFrame(numbers, columns=pd.read_csv(tmp_path / "column_ids.csv").id)
    table, gaps = completed(typed / "out"), with_gaps(station()).isna()
    angles = np.degrees(np.arctan2(fitted["vane1 [sine]"], fitted.vane1)).values % 360
    assert angles[gaps.vane1] == pytest.approx(table.vane1[gaps.vane1].values)
    assert np.exp(fitted.dust.values[gaps.dust]) == pytest.approx(table.dust[gaps.dust].values)
    assert pd.read_csv(tmp_path / facts["codebook"], index_col=0).scale["dust"] == "log"


def test_an_angle_is_folded_in_as_a_new_column_or_a_known_one(tmp_path):
    given = with_gaps(station())
    given.drop(columns="vane2").to_csv(tmp_path / "station.csv")
    (tmp_path / "book.csv").write_text("variable;type\nvane0;angle\nvane1;angle\nvane2;angle\n")
    fit(tmp_path / "station.csv", tmp_path / "out", "--codebook", tmp_path / "book.csv")
    new = given[["vane2"]].assign(vane0=station().vane0.where(given.vane0.isna()).iloc[::2])
    new.to_csv(tmp_path / "new.csv")
    table = completed(tmp_path / "out", "--fold-in", tmp_path / "new.csv")
    assert list(table.columns) == [*given.columns.drop("vane2"), "vane2"]
    assert table[new.columns].where(new.notna()).equals(new)
    assert turn_between(table[new.columns], station()[new.columns]).max().max() < 40


def survey():
    random = np.random.default_rng(3)
    cause = random.normal(size=400)
    frame = pd.DataFrame(index=pd.Index([f"p{i}" for i in range(400)], name="patient"))
    frame["age"] = np.round(60 + 12 * cause)
    frame["income"] = np.round(8 + 3 * cause + random.normal(size=400)).clip(1, 15)
    frame["health"] = np.round(3 + cause).clip(1, 5)
    frame["pressure"] = np.round(80 + 8 * cause + random.normal(size=400))
    frame["children"] = random.poisson(1.5, 400).astype(float)
    coded = frame.copy()
    coded.iloc[:12, 1], coded.iloc[12:20, 1], coded.iloc[20:30, 3] = 77, 99, 0
    coded.iloc[30:36, 2], coded.iloc[36:44, 2] = 8, 9
    return frame, coded


def test_each_variable_has_its_own_missing_codes(tmp_path):
    truth, coded = survey()
    book = draft(tmp_path, coded, "--transpose")
    assert list(book.missing) == ["", "99|77", "9|8", "0", ""]
    fit(tmp_path / "table.csv", tmp_path / "out", "--transpose", "--types=auto")
    table = completed(tmp_path / "out")
    assert (table.age == 77).sum() == (truth.age == 77).sum() > 0
    assert (table - truth).abs().max().max() <= 5
    coded.iloc[[0, 20]].rename(index="new-{}".format).to_csv(tmp_path / "new.csv")
    new = completed(tmp_path / "out", "--fold-in", tmp_path / "new.csv")
    assert new.income["new-p0"] <= 15 and new.pressure["new-p20"] > 50


def test_codes_are_named_and_so_is_what_a_global_one_erases(tmp_path):
    survey()[1].drop(columns="health").to_csv(tmp_path / "table.csv")
    warnings = fedmc("check", tmp_path / "table.csv", "--transpose").stderr
    assert all(f"the value {code} stands apart" in warnings for code in (77, 99, 0))
    erased = fedmc("check", tmp_path / "table.csv", "--transpose", "--missing=77").stderr
    assert '--missing also erases 77 in "age"' in erased


def test_a_codebook_has_words_for_missing_and_one_line_for_all_others(tmp_path):
    truth, _ = survey()
    with_gaps(truth).astype(object).fillna("refused").to_csv(tmp_path / "table.csv")
    (tmp_path / "book.csv").write_text(
        "variable,type,low,high,missing\n*,whole,,,refused\nage,number,50,70,\nAge,,,,\n"
    )
    options = ["--transpose", "--codebook", tmp_path / "book.csv"]
    warnings = fedmc("run", tmp_path / "table.csv", "--out", tmp_path / "out", *options).stderr
    assert '"age" is known, and differs from "Age"' in warnings
    assert "not what the codebook allows" in warnings
    fills = cells_of(tmp_path / "out").query("source == 'predicted'")
    assert fills.value[fills.column == "age"].between(50, 70).all()
    assert (fills.value[fills.column != "age"] % 1 == 0).all()


@pytest.mark.parametrize(
    "book, cause",
    [
        ("", "lists no variable"),
        ("name,type\nage,whole\n", "none of a codebook's fields"),
        ("variable,type\nage,integer\n", "none of number, whole"),
        ("variable,low,high\nage,5,1\n", "no value between"),
        ("variable,low\nage,five\n", "is not a number"),
        ('variable,missing\nage,"77,99"\n', "must have | between"),
        ("variable,missing\nage,77,99\n", "put | between"),
        ("variable\nage\nage\n", "listed already"),
        ("variable\nweight\n", "names none of its variables"),
    ],
)
def test_a_bad_codebook_is_refused_with_its_fault(tmp_path, book, cause):
    survey()[0].to_csv(tmp_path / "table.csv")
    (tmp_path / "book.csv").write_text(book)
    done = fedmc("check", tmp_path / "table.csv", "--codebook", tmp_path / "book.csv", status=2)
    assert cause in done.stderr


def test_an_option_of_the_job_that_takes_plain_numbers_gets_them(typed, tmp_path):
    run = ["run", typed / "station.csv", "--types=auto", "--out"]
    assert "as plain numbers" in fedmc(*run, tmp_path / "log", "--transform=log").stderr
    assert completed(tmp_path / "log").meter.diff().min() >= 0
    private = fedmc(*run, tmp_path / "private", "--epsilon=1", "--value-range=0,9", status=2)
    assert "give a --codebook" in private.stderr


def test_a_sine_does_not_count_towards_min_row_columns(tmp_path):
    vanes = station().filter(like="vane")
    vanes.iloc[:40, 0] = np.nan
    vanes.to_csv(tmp_path / "vanes.csv")
    fit(tmp_path / "vanes.csv", tmp_path / "out", "--types=auto", "--min-row-columns=3")
    assert read_json(tmp_path / "out" / "center" / "summary.json")["withheld_rows"] >= 40


def test_separate_nodes_do_not_rescale_shared_rows_by_their_own_drafts(tmp_path):
    table = np.exp(1.6 * sensors(hours=400)).rename(index=lambda time: f"p{time}")
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "rows.txt").write_text("\n".join(table.columns))
    for k in (1, 2):
        with_gaps(table).iloc[k::2].to_csv(tmp_path / "parts" / f"node{k}.csv")
    with Deployment(tmp_path, tmp_path / "parts") as run:
        run.start_center()
        run.start_nodes(transpose=True, types="auto")
        run.finish()
        assert "other parties' drafts may differ" in events(run, "untyped", "node1")[0]["message"]
        assert completed(run.out("node1")).min().min() >= 0


def skewed():
    return (1000 * np.exp(1.6 * sensors(hours=200))).rename(index=lambda time: f"p{time}")


@pytest.mark.parametrize("long", [False, True])
def test_a_variable_that_one_party_never_measures_is_filled_on_its_scale(tmp_path, long):
    parts = {"b": skewed().iloc[100:].drop(columns="s0"), "a": skewed().iloc[:100]}
    for name, part in parts.items():
        part = part.stack().rename_axis(["column", "row"]).rename("value") if long else part
        part.to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "book.csv").write_text("variable,low,scale\ns0,0,log\n*,0,\n")
    options = ["--codebook", tmp_path / "book.csv", *([] if long else ["--transpose"])]
    fit(tmp_path / "b.csv", tmp_path / "out", tmp_path / "a.csv", *options)
    pairs = "".join(f"s0,{patient}\n" for patient in parts["b"].index)
    (tmp_path / "ask.csv").write_text("row,column\n" + pairs)
    for model in (tmp_path / "out", tmp_path / "out" / "nodes" / "b"):
        asked = read_output(fedmc("predict", model, tmp_path / "ask.csv").stdout)
        assert 200 < asked.prediction.median() < 5000


def test_a_codebook_that_names_rows_and_columns_alike_is_refused(tmp_path):
    (tmp_path / "long.csv").write_text("row,column,value\n1,1,5\n2,1,6\n")
    (tmp_path / "book.csv").write_text("variable,scale\n1,log\n")
    done = fedmc("check", tmp_path / "long.csv", "--codebook", tmp_path / "book.csv", status=2)
    assert "both its rows and its columns" in done.stderr


def test_a_new_column_gets_the_scale_that_the_others_have(tmp_path):
    table = skewed()
    table.drop(columns="s0").to_csv(tmp_path / "table.csv")
    fit(tmp_path / "table.csv", tmp_path / "out", "--types=auto")
    (tmp_path / "ask.csv").write_text(f"row,column\n{table.index[0]},s0\n")
    asked = read_output(fedmc("predict", tmp_path / "out", tmp_path / "ask.csv").stdout)
    assert asked.prediction[0] > 100
    with_gaps(table[["s0"]]).to_csv(tmp_path / "new.csv")
    new = completed(tmp_path / "out", "--fold-in", tmp_path / "new.csv").s0
    assert np.abs(np.log(new / table.s0)).max() < 1


def test_a_series_follows_a_corrected_codebook_and_keeps_a_drafted_scale(tmp_path):
    (tmp_path / "parts").mkdir()
    table = with_gaps(1000 * np.exp(1.6 * sensors(count=12)))
    (tmp_path / "parts" / "rows.txt").write_text("\n".join(table.index))
    for k in (1, 2):
        table.iloc[:, k - 1 :: 2].to_csv(tmp_path / "parts" / f"node{k}.csv")
    (tmp_path / "book.csv").write_text("variable,scale\n*,linear\n")
    nights = [{}, {}, {"codebook": tmp_path / "book.csv"}]
    with Deployment(tmp_path, tmp_path / "parts") as run:
        for night, options in enumerate(nights):
            run.start_center(series=True)
            run.start_nodes(series=True, types="auto", **options)
            run.finish()
            latest = run.out("node1") / "latest"
            assert len(list((run.out("node1") / "runs").iterdir())) == night + 1
            assert latest.resolve() == max((run.out("node1") / "runs").resolve().iterdir())
            fedmc("export", latest, "--out", tmp_path / f"export{night}")
            scales = pd.read_csv(tmp_path / f"export{night}" / "codebook.csv").scale
            assert ("log" in set(scales)) == (not options)


def test_a_draft_keeps_real_values_that_stand_apart(tmp_path):
    random = np.random.default_rng(4)
    frame = survey()[0]
    frame["price"] = random.choice([9, 19, 29, 99], 400)
    frame["term"] = random.choice([12, 24, 36, 48, 60, 360], 400)
    frame["hours"] = np.round(random.normal(38, 5, 400)) * (random.random(400) < 0.8)
    frame["mood"] = random.choice([-9, -2, -1, 1, 2, 3, 4, 5], 400, p=[0.02] * 3 + [0.188] * 5)
    frame["pay"] = np.where(np.arange(400) < 9, 999998 + np.arange(400) % 2, 20000 + 91 * frame.age)
    book = draft(tmp_path, frame, "--transpose")
    codes = book.missing[book.missing != ""].to_dict()
    assert codes == {"mood": "-9|-2|-1", "pay": "999999|999998"}


def test_sunshine_up_to_360_is_no_angle(tmp_path):
    sun = np.maximum(np.sin(np.arange(300) * np.pi / 12), 0) * np.linspace(200, 358, 300)
    assert "angle" not in set(draft(tmp_path, sensors().assign(Dir_Sun=sun)).type)


def test_a_new_vane_gets_a_draft_of_its_own(typed, tmp_path):
    vane = station()[["vane0"]].set_axis(["new"], axis=1)
    with_gaps(vane, seed=7).to_csv(tmp_path / "new.csv")
    table = completed(typed / "out", "--fold-in", tmp_path / "new.csv")
    assert turn_between(table.new, vane.new).max() < 30
