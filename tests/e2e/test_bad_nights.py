"""A series in which a party's export goes wrong, and honest ones that must raise no alarm."""

import re
import shlex
import shutil

import pandas as pd
import pytest

import histories
from harness import call, read_json
from nights import FAULTS, FAULTY, Nightly, bad_nights, honest_nights, zeros_for_gaps
from shops import runs_of
from support import edit, fedmc, finished

CAUSES = {
    "no values": "it has no field of values",
    "zeros for gaps": "were gaps in the last good file now all hold 0",
    "cut to half": "cut short",
    "cut to a tenth": "cut short",
    "every column 20 times": "copies of others",
}
KINDS = ["ratings", "lists", "sensors", "tables"]


@pytest.fixture
def series(tmp_path):
    with Nightly(tmp_path, histories.made_up("ratings")) as run:
        yield run


def in_use(series, label):
    return (series.out(label) / "latest").resolve()


def data_of(series, label=FAULTY):
    return read_json(series.out(label) / "latest/summary.json")["data"]


def spoil(series, change, name=FAULTY):
    path = series.parts / f"{name}.csv"
    change(pd.read_csv(path)).to_csv(path, index=False)


@pytest.mark.parametrize(
    "kind", [*KINDS[:2], *(pytest.param(kind, marks=pytest.mark.long) for kind in KINDS[2:])]
)
def test_no_bad_file_goes_live_and_the_log_names_its_fault(tmp_path, kind):
    nights = bad_nights(tmp_path, histories.made_up(kind))
    assert kind == "lists" or {fault for fault, *_ in nights} == {None, *FAULTS}
    for fault, logs, ratio, ratio_before_tonight in nights:
        if kind == "sensors":
            # Nothing can stand in for the readings of the day whose file was bad. And two warm fits
            # in time that hold out other gaps differ by up to a fifth at one party.
            assert (ratio_before_tonight if fault else ratio) < 1.25, fault
        else:
            assert ratio < 1.1, fault
        assert logs.summary["task"] == ("ranking" if kind == "lists" else "values")
        assert len(logs.alarms()) == (1 if fault else 0), logs.alarms()
        if fault:
            assert CAUSES[fault] in logs.messages(FAULTY, "bad_data")[0]
            assert not any("last good" in event["message"] for event in logs.events["center"])


@pytest.mark.long
@pytest.mark.parametrize("slides", [False, True], ids=["growing", "sliding"])
@pytest.mark.parametrize("kind", KINDS)
def test_thirty_honest_nights_raise_no_alarm(tmp_path, kind, slides):
    nights = honest_nights(tmp_path, histories.made_up(kind), slides)
    assert len(nights) == 30
    assert [alarm for night in nights for alarm in night.alarms()] == []
    assert sum(night.drifted() for night in nights) <= (1 if slides else 0)


def test_an_unreadable_file_is_stood_in_for_until_it_is_mended(series):
    series.meet()
    first = data_of(series)
    path = series.parts / f"{FAULTY}.csv"
    for spoilt, cause in [("row,column,value\ni1,u1,4\ni2,u1,lots\n", "lots"), (None, "No such")]:
        path.write_text(spoilt) if spoilt else path.unlink()
        assert cause in series.meet().messages(FAULTY, "bad_data")[0]
        assert data_of(series)["source"] == "last_good"
        assert data_of(series)["modified"] == first["modified"]
    assert "lots" in call("fedmc", "logs", series.out(FAULTY))
    assert "lots" not in series.stderr("center")
    series.export(3)
    assert not series.meet().alarms() and data_of(series)["source"] == "file"


def test_a_file_that_the_job_refuses_is_stood_in_for(series):
    series.meet(transform="log")
    with open(series.parts / f"{FAULTY}.csv", "a") as file:
        file.write("i1,newcomer,-7\n")
    logs = series.meet(transform="log")
    assert "needs values above -1" in logs.messages(FAULTY, "bad_data")[0]
    assert not logs.messages("center", "refused") and data_of(series)["source"] == "last_good"


def test_a_code_accepts_one_real_change(series):
    def halve(entries):
        return entries.head(len(entries) // 2)

    series.meet()
    spoil(series, halve)
    codes = [re.search(r"--accept-change (\w+)", series.meet().alarms()[0])[1] for _ in range(2)]
    assert codes[0] == codes[1]
    edit(series.kit / FAULTY / "node.yaml", "policy:", f"accept_change: {codes[0]}\npolicy:")
    assert series.meet().messages(FAULTY, "accepted_change")
    fedmc("rollback", series.out(FAULTY))
    code = re.search(r"--accept-change (\w+)", series.meet().alarms()[0])[1]
    assert series.meet({"accept_change": code}).messages(FAULTY, "accepted_change")
    assert not series.meet().messages(FAULTY, "bad_data", "accepted_change")
    spoil(series, halve)
    assert series.meet({"accept_change": code}).messages(FAULTY, "bad_data")
    assert not series.meet({"accept_change": "always"}).messages(FAULTY, "bad_data")


def test_a_series_keeps_its_task(series):
    series.meet()
    before = [in_use(series, label) for label in ["center", *series.names]]
    series.export(1, "no values")
    series.start_nodes(series=True, accept_change="always")
    assert "this series predicts values" in finished(series.center_command(series=True), 2).stderr
    assert [series.wait(name) for name in series.names] == [2, 2, 2]
    assert [in_use(series, label) for label in ["center", *series.names]] == before
    series.export(1)
    assert series.meet().summary["task"] == "values"
    assert series.meet(task="ranking").summary["task"] == "ranking"
    (in_use(series, "center") / "checkpoint.bin").write_text("")
    assert series.meet().summary["task"] == "ranking"
    implied = finished(series.center_command(series=True, scale="rows"), 2)
    assert "add --task values" in implied.stderr
    assert series.meet(task="values").summary["task"] == "values"


@pytest.mark.parametrize("job", [{}, {"rank": 3, "lambda": 2}], ids=str)
def test_the_others_keep_their_models_if_a_party_lets_a_bad_file_in(series, job):
    test = series.history.hide_a_tenth()
    series.export(0)
    series.meet(**job)
    before = series.errors(test, 0)
    series.export(1, "every column 20 times")
    spoil(series, lambda entries: entries.assign(row=entries["row"].str.replace("i1", "i0")))
    spoil(series, lambda entries: entries.assign(row=entries["row"].str.replace("i2", "i1")))
    logs = series.meet({"accept_change": "always", "keep_runs": 1}, **job)
    for number, name in ((0, "node1"), (2, "node3")):
        assert "clearly worse than the one in use" in logs.messages(name, "worse_model")[0]
        assert series.errors(test, 0)[number] == before[number]
        assert "held back" in call("fedmc", "logs", series.out(name))
    # Not even a restart puts it in use, but the command in the warning does.
    finished(series.node_command("node1", series=True, connect_timeout=0.1), 3)
    assert series.errors(test, 0)[0] == before[0]
    fedmc(*shlex.split(logs.messages("node3", "worse_model")[0].split("anyway: fedmc ")[1]))
    assert series.errors(test, 0)[2] > 1.05 * before[2]

    series.export(2)
    assert not series.meet({"accept_change": "always"}, **job).alarms()
    assert all(runs_of(series.out(name))[-1]["latest"] for name in series.names)


def test_worse_lists_are_held_back_unless_that_check_is_off(tmp_path):
    with Nightly(tmp_path, histories.made_up("lists")) as series:
        series.meet()
        assert series.meet(**{"lambda": 100}).messages("node1", "worse_model")
        assert not series.meet({"check_model": "false"}, **{"lambda": 100}).alarms()
        assert runs_of(series.out("node1"))[-1]["latest"]


def test_a_model_that_loses_to_a_nodes_own_means_is_held_back(series):
    series.meet()
    logs = series.meet(rank=1, no_biases=True, **{"lambda": 1e6})
    assert all("own means" in logs.messages(name, "worse_model")[0] for name in series.names)


def test_one_command_rolls_back_and_the_series_goes_on_from_there(series):
    nothing = fedmc("rollback", series.parts, status=2)
    assert "holds no series" in nothing.stderr
    filled = []
    for night in range(3):
        series.export(night)
        series.meet()
        filled.append(call("fedmc", "complete", series.out("node1")))
    for night in (1, 0):
        fedmc("rollback", series.out("node1"))
        assert call("fedmc", "complete", series.out("node1")) == filled[night]
    assert "keeps no run" in fedmc("rollback", series.out("node1"), status=2).stderr
    assert "no finished run" in fedmc("rollback", series.out("node1"), "--to=x", status=2).stderr
    finished(series.node_command("node1", series=True, connect_timeout=0.1), 3)
    assert call("fedmc", "complete", series.out("node1")) == filled[0]

    fedmc("rollback", series.out("center"))
    start = read_json(series.out("center") / "latest/summary.json")["run_id"]
    (series.parts / "node1.csv").unlink()
    assert series.meet().summary["warm_start"] == start
    runs = runs_of(series.out("node1"))
    assert [run.get("rolled_back") for run in runs] == [None, True, True, None]
    assert runs[-1]["latest"] and runs[-1]["entries"] == runs[0]["entries"]


def test_in_a_private_job_no_check_changes_what_is_sent(series):
    """One column can tip a check, which would show if the last good entries then took over."""
    series.set_policy(require_auto_rows=None)
    job = {"rows": series.list_rows(), "epsilon": 5, "value_range": "0,5"}
    series.meet(**job)
    before = in_use(series, FAULTY)
    spoil(series, zeros_for_gaps)
    assert "must use it all the same" in series.meet(**job).messages(FAULTY, "bad_data")[0]
    runs = runs_of(series.out(FAULTY))
    assert runs[1]["entries"] > 3 * runs[0]["entries"] and in_use(series, FAULTY) == before
    (series.parts / f"{FAULTY}.csv").unlink()
    series.meet(**job)
    assert runs_of(series.out(FAULTY))[2]["entries"] == runs[1]["entries"]
    assert in_use(series, FAULTY) == before
    series.export(1)
    assert not series.meet(**job).messages(FAULTY, "bad_data")


def test_the_repair_of_a_file_whose_model_was_held_back_is_taken(series):
    series.meet()
    series.export(25)
    spoil(series, lambda own: pd.concat([own, own.assign(column=own["column"] + "x", value=3)]))
    logs = series.meet(rank=1, no_biases=True, **{"lambda": 1e6})
    assert logs.messages(FAULTY, "worse_model") and not logs.messages(FAULTY, "bad_data")
    series.export(25)
    assert not series.meet().alarms()


def test_damaged_entries_give_way_to_earlier_ones(series):
    series.meet()
    series.meet()
    shutil.copy(in_use(series, FAULTY) / "model.bin", in_use(series, FAULTY) / "entries.bin")
    series.export(1, "cut to half")
    assert "cut short" in series.meet().messages(FAULTY, "bad_data")[0]
