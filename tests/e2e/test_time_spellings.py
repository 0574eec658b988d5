"""Row ids that are dates: one instant is one row, and each site gets its own spelling and order."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from deployment import Deployment
from harness import call, read_json
from sensors import write_series
from support import fedmc, finished, parse_csv

HOURS = [datetime(2024, 3, 10, tzinfo=timezone.utc) + timedelta(hours=j) for j in range(120)]
DAYS = [datetime(2024, 3, day) for day in range(1, 13)]


def site(path, times, spell, first=0):
    random = np.random.default_rng(first)
    hours = np.array([time.timestamp() / 3600 for time in times])[:, None]
    table = (
        20 + np.sin(hours / 4 + random.normal(size=4)) + 0.02 * random.normal(size=(len(times), 4))
    )
    table[random.random(table.shape) < 0.1] = np.nan
    ids = [spell(time) if callable(spell) else time.strftime(spell) for time in times]
    write_series(path, [f'"{id}"' for id in ids], table, first)
    return ids


def rows_of(model, *options):
    return [line[0] for line in parse_csv(call("fedmc", "complete", model, *options))[1:]]


def rows_in(out):
    return read_json(out / "center" / "summary.json")["rows"]


def test_sites_with_their_own_spellings_and_orders_share_their_rows(tmp_path):
    east = timezone(timedelta(hours=5, minutes=30))
    shuffled = list(np.random.default_rng(0).permutation(HOURS))
    sites = {
        "iso": (HOURS, "%Y-%m-%dT%H:%M:%SZ"),
        "backwards": (HOURS[::-1], "%d.%m.%Y %H:%M"),
        "american": (HOURS, "%m/%d/%y %I:%M %p"),
        "british": (shuffled, "%d/%m/%Y %H:%M"),
        "zoned": (HOURS, lambda time: time.astimezone(east).isoformat(" ")),
    }
    files = [tmp_path / f"{name}.csv" for name in sites]
    ids = [site(file, *sites[file.stem], first=4 * i) for i, file in enumerate(files)]
    done = fedmc("run", *files, "--out", tmp_path / "out", "--quiet")
    assert rows_in(tmp_path / "out") == len(HOURS) and "shared" not in done.stderr
    for file, own in zip(files, ids):
        node = tmp_path / "out" / "nodes" / file.stem
        assert rows_of(node) == own
        assert rows_of(node, "--format=long")[::4] == own
    answers = []
    for own in ids[0], ids[2], ids[4]:
        (tmp_path / "asked.csv").write_text("row,column\n" + "".join(f"{id},s0\n" for id in own))
        lines = parse_csv(call("fedmc", "predict", tmp_path / "out", tmp_path / "asked.csv"))[1:]
        assert [line[0] for line in lines] == own
        answers.append([line[2:] for line in lines])
    assert answers[0] == answers[1] == answers[2]


def test_times_that_only_another_site_has_come_in_this_sites_spelling(tmp_path):
    site(tmp_path / "a.csv", HOURS, "%Y-%m-%dT%H:%M")
    site(tmp_path / "b.csv", HOURS[:40], "%d/%m/%Y %H:%M", first=4)
    fedmc("run", tmp_path / "a.csv", tmp_path / "b.csv", "--out", tmp_path / "out")
    assert rows_of(tmp_path / "out" / "nodes" / "b") == [f"{time:%d/%m/%Y %H:%M}" for time in HOURS]


def test_separate_fields_make_one_time_and_come_back_as_they_were(tmp_path):
    site(tmp_path / "a.csv", HOURS, "%Y-%m-%d %H:%M")
    site(tmp_path / "b.csv", HOURS[::-1], '%d/%m/%Y","%H.%M.%S', first=4)
    text = (tmp_path / "b.csv").read_text().replace("time,", "Date,Time,")
    (tmp_path / "b.csv").write_text(text)
    fedmc("run", tmp_path / "a.csv", tmp_path / "b.csv", "--out", tmp_path / "out")
    assert rows_in(tmp_path / "out") == len(HOURS)
    for model in tmp_path / "out" / "nodes" / "b", tmp_path / "out":
        filled = parse_csv(call("fedmc", "complete", model))
        assert [line[:2] for line in filled] == [line[:2] for line in parse_csv(text)]


def test_dates_that_could_be_swapped_are_refused_until_something_settles_them(tmp_path):
    site(tmp_path / "a.csv", DAYS, "%m/%d/%Y")
    site(tmp_path / "b.csv", DAYS, "%Y-%m-%d", first=4)
    refusal = fedmc("run", tmp_path / "a.csv", "--out", tmp_path / "out", status=2).stderr
    assert "a.csv" in refusal and "--dates month-first" in refusal
    fedmc("run", tmp_path / "a.csv", "--out", tmp_path / "off", "--time=off")
    fedmc("run", tmp_path / "a.csv", "--out", tmp_path / "given", "--dates=month-first")
    (tmp_path / "asked.csv").write_text("row,column\n2024-03-05,s0\n03/05/2024,s0\n")
    first, second = parse_csv(call("fedmc", "predict", tmp_path / "given", tmp_path / "asked.csv"))[
        1:
    ]
    assert first[2:] == second[2:] and first[3] == "model"
    fedmc("run", tmp_path / "a.csv", tmp_path / "b.csv", "--out", tmp_path / "both")
    assert rows_in(tmp_path / "both") == len(DAYS)


def test_a_center_and_a_node_each_ask_for_the_order_of_their_dates(tmp_path):
    parts = tmp_path / "parts"
    parts.mkdir()
    year = [datetime(2024, 1, 1) + timedelta(days=j) for j in range(366)]
    (parts / "rows.txt").write_text("\n".join(site(parts / "node1.csv", year, "%Y-%m-%d")))
    site(parts / "node2.csv", DAYS, "%d/%m/%Y", first=4)
    with Deployment(tmp_path, parts) as run:
        run.set_policy(min_row_columns=1)
        run.start_center()
        assert "--dates day-first" in finished(run.node_command("node2"), 2).stderr
    (parts / "rows.txt").write_text("\n".join(f"{day:%d/%m/%Y}" for day in DAYS))
    (tmp_path / "again").mkdir()
    with Deployment(tmp_path / "again", parts) as run:
        assert "--dates day-first" in finished(run.center_command(), 2).stderr


def test_one_instant_spelt_twice_in_a_file_is_one_row_with_a_warning(tmp_path):
    ids = site(tmp_path / "a.csv", HOURS, "%Y-%m-%dT%H:%MZ")
    with (tmp_path / "a.csv").open("a") as file:
        file.write("2024-03-10T03:00+01:00,20.5,20.5,20.5,20.5\n")
    done = fedmc("run", tmp_path / "a.csv", "--out", tmp_path / "out")
    assert "another spelling of the same time" in done.stderr
    filled = parse_csv(call("fedmc", "complete", tmp_path / "out"))[1:]
    assert [line[0] for line in filled] == ids and filled[2][1:] == ["20.5"] * 4


@pytest.mark.parametrize("stray", ["Total", "2024-02-30 00:00"])
def test_one_id_that_is_no_date_is_named(tmp_path, stray):
    site(tmp_path / "a.csv", HOURS, "%Y-%m-%d %H:%M")
    with (tmp_path / "a.csv").open("a") as file:
        file.write(f"{stray},20,20,20,20\n")
    done = fedmc("run", tmp_path / "a.csv", "--out", tmp_path / "out", "--quiet")
    assert f'"{stray}" is no date' in done.stderr


def test_ids_that_only_seem_to_be_instants_lose_no_reading(tmp_path):
    site(tmp_path / "a.csv", HOURS, lambda t: f"{t:%Y-%m-%d %H:%M}-{t + timedelta(hours=1):%H:%M}")
    assert "ranges of time" in fedmc("run", tmp_path / "a.csv", "--out", tmp_path / "a").stderr
    assert rows_in(tmp_path / "a") == len(HOURS)
    site(tmp_path / "b.csv", HOURS, lambda t: f"2024-03-01 10:00:00.{HOURS.index(t):09}")
    refusal = fedmc("run", tmp_path / "b.csv", "--out", tmp_path / "b", status=2).stderr
    assert "spell the same time" in refusal and "--time off" in refusal


def test_times_of_day_that_pass_midnight_draw_a_warning(tmp_path):
    site(tmp_path / "a.csv", HOURS[18:32], "%H:%M")
    done = fedmc("run", tmp_path / "a.csv", "--out", tmp_path / "out")
    assert '"00:00" is read as earlier than "23:00"' in done.stderr


def test_a_query_is_never_read_the_other_way_round_unseen(tmp_path):
    site(tmp_path / "us.csv", HOURS, "%m/%d/%Y %H:%M")
    site(tmp_path / "iso.csv", HOURS, "%Y-%m-%d %H:%M")
    for name in "us", "iso":
        fedmc("run", tmp_path / f"{name}.csv", "--out", tmp_path / name)
    asked = tmp_path / "asked.csv"
    asked.write_text("row,column\n03/11/2024 05:00,s0\n")
    assert fedmc("predict", tmp_path / "us", asked).stdout.endswith(",model\n")
    assert "--dates" in fedmc("predict", tmp_path / "iso", asked, status=2).stderr
    asked.write_text("row,column\n11/03/2024 05:00,s0\n13/03/2024 05:00,s0\n")
    done = fedmc("predict", tmp_path / "us", asked)
    assert "can only be day-first" in done.stderr and done.stdout.count(",model\n") == 2


def test_a_cell_that_is_repeated_under_two_spellings_leaves_a_model_that_opens(tmp_path):
    lines = [f"2024-05-01 {h:02}:00,s{k},{h + k}" for h in range(24) for k in range(4)]
    lines += ["2024-05-01 03:00,s1,4", "2024-05-01T03:00:00,s1,5", "2024-05-01T03:00:00,s1,6"]
    (tmp_path / "data.csv").write_text("\n".join(["row,column,value", *lines, ""]))
    fedmc("run", tmp_path / "data.csv", "--out", tmp_path / "out")
    assert ",s1,6,observed" in fedmc("complete", tmp_path / "out", "--format=long").stdout


def test_a_day_of_the_year_and_a_decimal_hour_meet_another_sites_dates(tmp_path):
    halves = [datetime(2024, 1, 11) + timedelta(minutes=30 * j) for j in range(150)]
    own = site(
        tmp_path / "a.csv", halves[:-2], lambda t: f"2024 {t.day} {t.hour + t.minute / 60:g}"
    )
    site(tmp_path / "b.csv", halves, "%a %b %e %H:%M:%S %Y", first=4)
    fedmc("run", tmp_path / "a.csv", tmp_path / "b.csv", "--out", tmp_path / "out")
    assert rows_in(tmp_path / "out") == len(halves)
    assert rows_of(tmp_path / "out" / "nodes" / "a") == own + ["2024 14 2", "2024 14 2.5"]


@pytest.mark.parametrize("stray", ["1970-01-01 00:00", "9999-12-31 00:00"])
def test_one_stray_date_does_not_change_the_season(tmp_path, stray):
    hours = np.arange(400)[:, None]
    random = np.random.default_rng(0)
    drift = np.cumsum(random.normal(size=(400, 5)), axis=0) / 20
    table = np.sin(hours * np.pi / 12 + np.arange(5)) + drift
    table[random.random(table.shape) < 0.1] = np.nan
    ids = [f"{datetime(2024, 3, 1) + timedelta(hours=j):%Y-%m-%d %H:%M}" for j in range(399)]
    summaries = []
    for last in ("2024-03-17 15:00", stray):
        write_series(tmp_path / "a.csv", [*ids, last], table, 0)
        done = fedmc("run", tmp_path / "a.csv", "--out", tmp_path / last)
        summaries.append(read_json(tmp_path / last / "center" / "summary.json"))
    assert f'far from all the other times, first "{stray}"' in done.stderr
    assert [summary["period"] for summary in summaries] == [24, 24]
    assert summaries[1]["holdout_rmse"] < 1.3 * summaries[0]["holdout_rmse"]


@pytest.mark.parametrize("spell", ["week {}", "{}", "1900{:03}"])
def test_ordered_ids_whose_order_is_not_used_draw_a_warning(tmp_path, spell):
    steps = np.arange(60)[:, None]
    table = np.sin(steps / 5 + np.arange(4))
    for name, values in (("smooth", table), ("rough", np.random.default_rng(0).permutation(table))):
        write_series(tmp_path / "a.csv", [spell.format(j) for j in range(60)], values, 0)
        warnings = fedmc("run", tmp_path / "a.csv", "--out", tmp_path / name).stderr
        assert ("pass --time on" in warnings) == (name == "smooth")
