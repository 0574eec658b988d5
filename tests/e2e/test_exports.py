"""Files as programs export them: each is read rightly, at once or by following its advice."""

import json
import subprocess

import pytest

from exports import EXPORTS, HOURS, LINES, VALUES, follow_advice, lines_of, plain
from filling import fit
from harness import BIN
from support import fedmc, parse_csv


def shape_of(facts):
    return facts["rows"], facts["columns"], facts["entries"]


@pytest.fixture
def file(tmp_path):
    def write(text, name="export.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_is_read_rightly_at_once_or_by_its_advice(file, kind):
    export = EXPORTS[kind]
    facts, advice = follow_advice(file(export.text), *export.options)
    assert shape_of(facts) == export.shape
    assert facts["mean"] == pytest.approx(export.mean)
    assert export.first_column in (None, facts["first_columns"][0])
    assert bool(advice) == export.asks


@pytest.mark.parametrize("kind", ["logger", "R with text", "baskets", "station and parameter"])
def test_a_reading_that_was_taken_is_named_and_can_be_asked_for(file, kind):
    path = file(EXPORTS[kind].text)
    done = fedmc("check", path, "--json")
    facts = json.loads(done.stdout)
    assert f"read with {facts['added_options']}," in done.stderr
    again, _ = follow_advice(path, *facts["added_options"].split())
    assert shape_of(again) == shape_of(facts) and "added_options" not in again


def test_a_long_file_of_one_station_stays_long(file):
    text = lines_of(lambda i, hour, a, b, c: f"{hour},Dock,{a},{b}", ["time,station,value,battery"])
    facts, _ = follow_advice(file(text))
    assert (facts["first_columns"], facts["entries"]) == (["Dock"], LINES)


def test_a_short_pipe_is_read_again(file):
    done = fedmc("check", "-", "--json", input=EXPORTS["logger"].text)
    assert shape_of(json.loads(done.stdout)) == EXPORTS["logger"].shape


def long_history(last_value):
    """Sorted by its series, and far longer than any sample."""
    lines = [
        f"{2000 + j // 360}-{j // 30 % 12 + 1:02}-01T{j % 30 // 2:02}:{j % 2}0,Dock,{k},{j % 97}.5"
        for k in ("no2", "o3")
        for j in range(70_000)
    ]
    lines.insert(100_000, f"1999-01-01T00:00,Dock,o3,{last_value}")
    return "time,station,parameter,value\n" + "\n".join(lines) + "\n"


def test_a_field_that_varies_only_late_in_a_long_file_is_found(file):
    facts, advice = follow_advice(file(long_history(1)))
    assert shape_of(facts) == (70_001, 2, 140_001) and not advice


def test_advice_holds_for_a_fault_far_from_the_start(file):
    facts, advice = follow_advice(file(long_history("fault")))
    assert shape_of(facts) == (70_001, 2, 140_000)
    assert advice == ["--fields time,station+parameter,value --missing fault"]


def test_a_long_pipe_gets_advice_since_it_cannot_be_read_again():
    text = "Logger 7,a,b\ntime,x,y\nTS,V,V\nUTC,Avg,Max\n" + "".join(
        f"{2000 + j // 12}-{j % 12 + 1:02}-01,{j}.5,{j}.25\n" for j in range(40_000)
    )
    done = subprocess.run([BIN / "fedmc", "check", "-"], input=text, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.rstrip().endswith("try: --skip 1 --header-lines 3")


@pytest.mark.parametrize(
    "damage, cause",
    [
        ("2024-05-01 00:00:00,1,2\n", "has 3 fields"),
        ("2024-05-01 00:00:00,1,2,3,4\n", "lies beyond"),
        (",1,2,3\n", "is empty where an id should be"),
    ],
)
def test_a_damaged_line_is_refused_and_no_other_reading_is_offered(file, damage, cause):
    error = fedmc("check", file(lines_of(plain, ["time,a,b,c"]) + damage), status=2).stderr
    assert f"line {LINES + 2}" in error and cause in error and "try:" not in error


def test_a_damaged_line_is_named_under_the_reading_that_gets_to_it(file):
    error = fedmc("check", file(EXPORTS["logger"].text + '"2024-05-01",7,1\n'), status=2).stderr
    assert f"line {LINES + 5}" in error and "Up to that line it reads with --skip 1" in error


@pytest.mark.parametrize("last, cause", [("500 g", 'is in "g"'), ("5k", "is not a number")])
def test_a_variable_in_two_units_is_refused(file, last, cause):
    text = lines_of(lambda i, hour, a, b, c: f"{hour},{a} kg,{b}", ["time,a,b"])
    path = file(f"{text}2024-05-01 00:00:00,{last},1\n")
    assert cause in fedmc("check", path, "--formatted", status=2).stderr


@pytest.mark.parametrize("other", ["6%", "1.1K"])
def test_bare_numbers_beside_those_on_another_scale_are_refused(file, other):
    path = file(f"id,a,b\nx,0.05,1\ny,0,2\nz,{other},3\n")
    assert "another scale" in fedmc("check", path, "--formatted", status=2).stderr


def test_a_table_in_two_units_that_passes_for_a_long_file_draws_a_warning(file):
    lines = "".join(f"p{i},{i + 1} {'g' if i % 3 else 'mg'},{i}.5\n" for i in range(20))
    assert "convert them to one unit" in fedmc("check", file("code,dose,level\n" + lines)).stderr


def test_true_and_false_and_signs_around_a_currency(file):
    path = file("id,a,b,c\nx,TRUE,-$3,(£2.50)\ny,false,$-4,£1\n")
    facts, _ = follow_advice(path)
    assert (facts["entries"], facts["mean"]) == (6, pytest.approx((1 - 3 - 2.5 - 4 + 1) / 6))


def test_many_unused_fields_of_numbers_are_never_passed_over_in_silence(file):
    text = "".join(f"i{i % 7},u{i // 7},{i % 5},{i}.1,{i}.2,{i}.3,{i}.4\n" for i in range(40))
    assert "4 fields of numbers are not used" in fedmc("check", file(text)).stderr


def test_pairs_beside_a_quantity_warn_that_returns_count(file):
    path = file(EXPORTS["invoices"].text)
    assert "--fields ArticleCode,Client,Qty" in fedmc("check", path, "--fields=2,6").stderr


@pytest.mark.parametrize("kind", ["logger", "station and parameter", "JSON Lines"])
def test_a_model_reads_a_later_export_as_it_did_the_first(file, tmp_path, kind):
    path = file(EXPORTS[kind].text)
    fit(path, tmp_path / "out", "--rank=1", "--lambda=0.1", "--time=off")
    scores = json.loads(fedmc("evaluate", tmp_path / "out", path, "--json").stdout)
    assert scores["basis"]["model"] == VALUES.size
    assert len(parse_csv(fedmc("predict", tmp_path / "out", path).stdout)) == 1 + VALUES.size


@pytest.mark.parametrize("text", ["", "\n", "row,column,value\n", "time,a,b,c\n", "x,y,z\n"])
def test_an_empty_file_to_fold_in_has_no_new_entries(file, tmp_path, text):
    out = tmp_path / "out"
    fit(file(lines_of(plain, ["time,a,b,c"])), out, "--rank=1", "--lambda=0.1", "--time=off")
    with_it = fedmc("complete", out, "--fold-in", file(text, "new.csv")).stdout
    assert with_it == fedmc("complete", out).stdout and str(HOURS[0]) in with_it


@pytest.mark.parametrize(
    "one, other, how",
    [
        ("Zo\u00eb", "Zoe\u0308", "in Unicode form"),
        ("a b", "a\u00a0b", "by a no-break space"),
        ("Tea", "tea", "in case"),
        ("12000", "12000.0", "by a trailing .0"),
    ],
)
def test_ids_that_look_alike_are_both_named(file, tmp_path, one, other, how):
    pairs = "".join(f"i{i % 5},u{i % 7}\n" for i in range(30))
    both = file(f"item,user\n{pairs}i1,{one}\ni2,{other}\n")
    assert f'"{one}" and "{other}" differ only {how}' in fedmc("check", both).stderr
    fit(file(f"item,user\n{pairs}i2,{other}\n"), tmp_path / "out", "--rank=1", "--lambda=0.1")
    asked = fedmc("recommend", tmp_path / "out", "--column", one).stderr
    assert f'"{other}" is known, and differs from "{one}" only {how}' in asked
