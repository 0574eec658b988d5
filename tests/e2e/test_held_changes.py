"""A series whose small changes wait, as under a new kit's `hold_changes`."""

import json

import numpy as np
import pytest

import attacks
from audiences import baskets
from deployment import Deployment
from harness import read_json
from histories import History, made_up, retail
from nights import Nightly
from support import fedmc, kill, wait_until
from test_series import latest, night, reach_round_of_next_run


def summary(series, label="node1"):
    return read_json(latest(series, label) / "summary.json")


def thirty_of_the_first_party(entries):
    columns = entries.query("party == 0")["column"].drop_duplicates()
    return entries["column"].isin(columns.sample(30, random_state=0))


def sorting_by_a_peer(folder, entries, protected, leave=False, **job):
    """Thirty columns join, or leave, between two nights."""
    moved = thirty_of_the_first_party(entries)
    nights = np.where(moved, -1 if leave else 1, 0)
    with Nightly(folder, History("", entries.assign(night=nights), 2), slides=True) as series:
        series.set_policy(hold_changes=protected, list_columns_per_factor=1)
        factors = []
        for number in range(2):
            series.export(number)
            series.meet(local="off", **job)
            factors.append(attacks.shared_factors(series.out("node2"), folder))
    share, chance = attacks.sort_changes(*factors, entries[moved])
    told = json.loads(fedmc("exposure", series.out("node1"), "--json").stdout)
    assert told["changes"]["sorted"] == pytest.approx(share, abs=0.05)
    assert told["changes"] == summary(series)["exposure"]["changes"]
    assert ("changes" in told["warnings"]) == (not protected)
    assert ("hold_changes: true" in fedmc("logs", latest(series, "node1")).stdout) == (
        not protected
    )
    assert ("no policy.hold_changes" in series.stderr("node1")) == (not protected)
    return share, chance


@pytest.mark.parametrize("leave", [False, True])
@pytest.mark.parametrize("protected", [False, True])
def test_a_peer_sorts_two_nights_changes_unless_they_wait(tmp_path, protected, leave):
    share, chance = sorting_by_a_peer(
        tmp_path, baskets(), protected, leave, rank=64, **{"lambda": 0.003}
    )
    assert chance < 0.05 and (share <= 0.25 if protected else share > 0.8)


@pytest.mark.parametrize("protected", [False, True])
def test_the_same_holds_for_real_orders(real_data, tmp_path, protected):
    entries = retail(real_data).entries.astype({"column": str})
    share, _ = sorting_by_a_peer(tmp_path, entries, protected)
    assert share <= 0.25 if protected else share > 0.65


def add_lines(series, name, lines):
    with open(series.parts / f"{name}.csv", "a") as file:
        file.write("".join(f"{line}\n" for line in lines))


def test_changes_add_up_over_nights_and_parties_and_serve_at_home_meanwhile(tmp_path):
    with Nightly(tmp_path, History("", baskets(), 1)) as series:
        before = series.meet().summary["entries"]
        for number, name in enumerate(["node1", "node2", "node1", "node2"]):
            add_lines(series, name, [f"item-0,newcomer-{number}"])
            told = series.meet().messages("center", "waiting_changes")
            assert told[0].startswith(f"{number + 1} of {number + 1} change")
            assert summary(series, "center")["entries"] == before
        assert summary(series)["waiting_changes"] == 2
        listed = fedmc("recommend", series.out("node1"), "--column=newcomer-0", "--json").stdout
        assert "popular" not in listed and "item-" in listed
        add_lines(series, "node1", ["item-0,newcomer-4"])
        assert series.meet().summary["entries"] == before + 5
        assert summary(series)["waiting_changes"] == 0


def test_a_column_that_has_left_stays_in_the_record_until_it_is_forgotten(tmp_path):
    def mentions():
        files = (file for file in series.out("node1").rglob("*") if file.is_file())
        return [file.name for file in files if b"buyer-0-x" in file.read_bytes()]

    entries = baskets()
    entries.loc[entries["column"] == "buyer-0-x", "night"] = -1
    with Nightly(tmp_path, History("", entries, 2), slides=True) as series:
        series.meet()
        series.export(1)
        series.meet({"keep_runs": 1})
        assert mentions() == ["shared-entries.bin"] and summary(series)["waiting_changes"] > 10
        assert (series.out("node1") / "shared-entries.bin").stat().st_mode & 0o077 == 0
        done = fedmc("forget", series.out("node1"), "--column=buyer-0-x")
        assert "Removed 1 column" in done.stdout and "does not wait" in done.stdout
        assert mentions() == []
        series.meet()
        assert summary(series)["waiting_changes"] == 0


def test_departed_columns_can_be_taken_out_whatever_their_ids_were(tmp_path):
    entries = baskets()
    entries.loc[entries["column"] == "buyer-0-x", "night"] = -1
    with Nightly(tmp_path, History("", entries, 2), slides=True) as series:
        count = entries_after(series)
        series.export(1)
        assert entries_after(series) == count
        waiting = summary(series)["waiting_changes"]
        assert "--departed too" in fedmc("forget", series.out("node1"), "--column=nobody").stderr
        assert "Took 1 column" in fedmc("forget", series.out("node1"), "--departed").stdout
        assert entries_after(series) <= count - waiting
        assert summary(series)["waiting_changes"] == 0


def test_a_series_takes_up_the_rule_and_a_lost_record_is_noticed(tmp_path):
    with Nightly(tmp_path, History("", baskets(), 1)) as series:
        series.use_policies_of_1_1()
        series.meet(rank=8)
        assert not (series.out("node1") / "shared-entries.bin").exists()
        series.set_policy("node2", hold_changes=True)
        add_lines(series, "node1", ["item-0,newcomer"])
        assert not series.meet(rank=8).messages("center", "unrecorded_changes")
        assert summary(series)["waiting_changes"] == 1
        series.out("node3").rename(tmp_path / "lost")
        assert "1 of the 3 nodes" in series.meet(rank=8).messages("center", "unrecorded_changes")[0]


def entries_after(series, **node):
    found = series.meet(node, rank=8, local="off").summary
    return found["entries"] - found["withheld_entries"]


def test_a_row_that_is_withheld_for_a_night_comes_back_as_it_was(tmp_path):
    with Nightly(tmp_path, History("", baskets(), 1)) as series:
        add_lines(series, "node1", ["odd,one"])
        add_lines(series, "node2", [f"odd,other-{k}" for k in range(4)])
        entries = entries_after(series)
        series.set_policy(min_row_columns=6)
        assert entries_after(series) < entries
        series.set_policy(min_row_columns=5)
        add_lines(series, "node3", ["odd,newcomer"])
        assert entries_after(series) == entries


@pytest.mark.parametrize("answers, summed", [(5, False), (7, True)])
def test_all_nodes_agree_on_whether_a_failed_run_has_shown_its_changes(tmp_path, answers, summed):
    """Four answers agree on the catalogue, and the fifth counts the changes."""
    with Nightly(tmp_path, History("", baskets(), 1)) as series:
        entries = entries_after(series)
        add_lines(series, "node1", [f"item-0,newcomer-{k}" for k in range(4)])
        add_lines(series, "node2", ["item-0,newcomer"])
        limit = summary(series)["rounds"] + answers
        series.set_policy("node1", max_rounds=limit)
        series.start_center(series=True, rank=8, max_rounds=limit)
        series.start_nodes(series=True)
        assert all(series.wait(label) == 3 for label in ["center", *series.names])
        series.set_policy("node1", max_rounds=10_000)
        add_lines(series, "node3", ["item-0,newcomer"])
        assert entries_after(series) == entries + (5 if summed else 6)


def test_a_node_that_keeps_its_entries_elsewhere_loses_none(tmp_path):
    with Nightly(tmp_path, History("", baskets(), 1)) as series:
        elsewhere = {"entries_out": tmp_path / "entries"}
        series.set_policy("node2", hold_changes=False)
        assert entries_after(series, **elsewhere) == entries_after(series, **elsewhere)
        assert not list(series.out("node2").rglob("*entries.bin"))


@pytest.mark.parametrize("kind", ["ratings", "sensors", "tables"])
def test_no_single_value_of_any_kind_reaches_a_peer(tmp_path, kind):
    factors = []
    for change in (0, 1):
        with Nightly(tmp_path / str(change), made_up(kind)) as series:
            series.meet(local="off")
            cells = series.history.on(0)["node1"]
            cells.iloc[len(cells) // 2, 2] += change
            cells.to_csv(series.parts / "node1.csv", index=False)
            series.meet(local="off")
            assert summary(series)["waiting_changes"] == change
            factors.append(attacks.shared_factors(series.out("node2"), tmp_path))
    assert factors[0].equals(factors[1])


@pytest.mark.parametrize("victim", ["center", "node1"])
def test_a_restart_lets_nothing_through(shops, tmp_path, victim):
    with Deployment(tmp_path, shops.parts, delay=0.01, rows="auto") as series:
        series.start_nodes(stay=True)
        night(series)
        entries = summary(series, "center")["entries"]
        add_lines(series, "node1", ["item-0,newcomer,1", "item-1,newcomer,2"])
        first = latest(series, "node1")
        reach_round_of_next_run(series, 4)
        kill(series, victim)
        if victim == "center":
            series.start_center(series=True)
        else:
            series.start_nodes(victim, stay=True)
        assert series.wait("center") == 0
        wait_until(lambda: latest(series, "node1") != first)
        assert summary(series, "center")["entries"] == entries
        assert summary(series)["waiting_changes"] == 2
