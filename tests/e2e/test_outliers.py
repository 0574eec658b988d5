"""Gross values, sentinels, and parties whose data does not go with the others'."""

import json

import numpy as np
import pytest

from deployment import Deployment
from harness import evaluate, fit, read_lines
from support import events, fedmc, parse_csv
from tables import covered, fills_of, with_gaps, write_table


@pytest.fixture(scope="module")
def sensors():
    random = np.random.default_rng(2)
    truth = 20 + 2 * random.normal(size=(250, 3)) @ random.normal(size=(3, 14))
    truth += 0.3 * random.normal(size=truth.shape)
    return truth, with_gaps(truth)


def rmse_after(folder, table, truth, *options):
    out = folder / str(len(list(folder.iterdir())))
    done = fedmc(
        "run", write_table(out.with_suffix(".csv"), table), "--out", out, "--quiet", *options
    )
    errors = (fills_of(out, table.shape)["value"] - truth)[np.isnan(table)]
    return np.sqrt(np.mean(errors**2)), done.stderr


@pytest.mark.parametrize("spike", [9999, -1e12, 100])
def test_one_spike_loses_its_pull_and_is_named_at_the_node_alone(sensors, tmp_path, spike):
    truth, table = sensors
    spoilt = table.copy()
    spoilt[17, 5] = spike
    clean, quiet = rmse_after(tmp_path, table, truth)
    rmse, warnings = rmse_after(tmp_path, spoilt, truth)
    assert quiet == "" and rmse < 1.05 * clean
    assert 'in row "p17", column "v5"' in warnings
    assert all("p17" not in log.read_text() for log in tmp_path.glob("*/center/*.json*"))
    assert rmse_after(tmp_path, spoilt, truth, "--robust=off")[0] > 1.1 * clean


@pytest.mark.parametrize("options", [[], ["--rank=3", "--lambda=0.1", "--robust=on"]], ids=str)
def test_garbage_of_every_size_loses_its_pull(sensors, tmp_path, options):
    truth, table = sensors
    random = np.random.default_rng(3)
    garbage = random.uniform(-50, 100, table.shape) + 0 * table
    spoilt = np.where(random.random(table.shape) < 0.03, garbage, table)
    assert (
        rmse_after(tmp_path, spoilt, truth, *options)[0]
        < 1.5 * rmse_after(tmp_path, table, truth, *options)[0]
    )


def test_a_signal_that_lies_in_the_tail_is_not_capped(tmp_path):
    random = np.random.default_rng(4)
    chances = 0.8 * np.outer(random.random(400) < 0.05, random.random(80) < 0.3)
    truth = 1.0 * (random.random(chances.shape) < chances)
    table = with_gaps(truth)
    assert (
        rmse_after(tmp_path, table, truth)[0]
        < 1.02 * rmse_after(tmp_path, table, truth, "--robust=off")[0]
    )


def test_a_gross_value_does_not_shrink_the_intervals_of_a_fit_with_no_cap(sensors, tmp_path):
    truth, table = sensors
    fit(write_table(tmp_path / "clean.csv", table), tmp_path / "earlier", robust="off")
    spoilt = table.copy()
    spoilt[17, 5] = 1e6
    fit(
        write_table(tmp_path / "spoilt.csv", spoilt),
        tmp_path / "out",
        warm_start=tmp_path / "earlier",
    )
    assert covered(fills_of(tmp_path / "out", table.shape), truth, np.isnan(table)) > 0.8


def three_parties(folder, source, edit):
    """The first party's values are edited. Returns the second's test RMSE, and the warnings."""
    train, test = (parse_csv((source / name).read_text())[1:] for name in ("train.csv", "test.csv"))
    party = {k: i % 3 for i, k in enumerate(sorted({line[1] for line in train}))}
    folder.mkdir()
    for name, lines, number in [*((f"p{i}", train, i) for i in range(3)), ("test", test, 1)]:
        own = [(j, k, float(value)) for j, k, value in lines if party.get(k) == number]
        text = "".join(
            f"{j},{k},{edit(i, v) if number == 0 else v}\n" for i, (j, k, v) in enumerate(own)
        )
        (folder / f"{name}.csv").write_text("row,column,value\n" + text)
    done = fedmc("run", *sorted(folder.glob("p?.csv")), "--out", folder / "out", "--quiet")
    return evaluate(folder / "out/nodes/p1", folder / "test.csv")["rmse"], done.stderr


@pytest.mark.large
@pytest.mark.parametrize(
    "name, edit, most, warning",
    [
        ("parking", lambda i, value: 1000 * value, 1.1, "p0.csv: its values are far"),
        (
            "movielens-small",
            lambda i, value: -999 if i % 100 == 0 else value,
            1.02,
            "--missing=-999",
        ),
    ],
    ids=["other units", "sentinels"],
)
def test_one_partys_fault_spares_another(real_data, tmp_path, name, edit, most, warning):
    clean, quiet = three_parties(tmp_path / "clean", real_data / name, lambda i, value: value)
    rmse, warnings = three_parties(tmp_path / "edited", real_data / name, edit)
    assert rmse <= most * clean and warning in warnings and warning not in quiet
    assert "Check the data: p0 warned" in fedmc("logs", tmp_path / "edited/out").stdout


def test_check_names_a_sentinel_until_it_is_declared(sensors, tmp_path):
    table = sensors[1].copy()
    table[::40, 2] = -200
    file = write_table(tmp_path / "table.csv", table)
    assert "--missing=-200" in json.loads(fedmc("check", file, "--json").stdout)["warnings"][0]
    assert fedmc("check", file, "--missing=-200").stderr == ""


def edit_lines(path, edit):
    header, *lines = parse_csv(path.read_text())
    path.write_text("".join(",".join(line) + "\n" for line in [header, *map(edit, lines)]))


def test_each_daemon_compares_itself_with_the_totals(small, tmp_path):
    fedmc("split", small / "train.csv", "--nodes=3", "--out", tmp_path / "parts")
    edit_lines(tmp_path / "parts/node1.csv", lambda line: [line[0] + ".0", *line[1:]])
    edit_lines(tmp_path / "parts/node2.csv", lambda line: [*line[:2], str(float(line[2]) + 300)])
    rows = (tmp_path / "parts/rows.txt").read_text()
    (tmp_path / "parts/rows.txt").write_text(rows + rows.replace("\n", ".0\n"))
    with Deployment(tmp_path, tmp_path / "parts") as run:
        run.start_center()
        run.start_nodes()
        run.finish()
    assert [len(events(run, "few_shared_rows", name)) for name in run.names] == [1, 0, 0]
    assert "--transpose" in events(run, "few_shared_rows", "node1")[0]["message"]
    assert "mean 300" in events(run, "far_values", "node2")[0]["message"]


def test_run_says_when_the_files_need_transposing(sensors, tmp_path):
    files = [write_table(tmp_path / f"site{i}.csv", sensors[1][i : i + 100], i) for i in (0, 100)]
    done = fedmc("run", *files, "--out", tmp_path / "out", "--max-rounds=1")
    assert "site0.csv: no row is shared" in done.stderr and "--transpose" in done.stderr


def test_a_node_with_no_entries_left_refuses_to_join(run, tmp_path):
    (tmp_path / "other.csv").write_text("row,column,value\nx,secret,1\ny,secret,2\n")
    run.start_center()
    run.start_nodes("node1", data=tmp_path / "other.csv", skip_unknown_rows=True)
    assert run.wait("node1") == 2 and "will not join" in run.stderr("node1")
    assert not events(run, "joined") and "secret" not in run.stderr("center")


def test_run_deals_no_node_only_empty_columns(tmp_path):
    (tmp_path / "table.csv").write_text("time,n,e,s\nt1,1,,2\nt2,3,,\nt3,5,,6\n")
    fit(tmp_path / "table.csv", tmp_path / "out")
    assert len(list((tmp_path / "out/nodes").iterdir())) == 2
    assert parse_csv(fedmc("complete", tmp_path / "out").stdout)[0] == ["row", "n", "e", "s"]
    assert fedmc("predict", tmp_path / "out", "-", input="row,column\nt1,e\n").stdout.endswith(
        "new-column\n"
    )


@pytest.mark.parametrize(
    "job", [{}, {"rank": 2, "lambda": 1}, {"rank": 2, "method": "altgdmin"}], ids=str
)
def test_a_row_with_no_entry_is_a_new_row(sensors, tmp_path, job):
    table = sensors[1].copy()
    table[50] = np.nan
    fit(write_table(tmp_path / "table.csv", table), tmp_path / "out", **job)
    done = fedmc("predict", tmp_path / "out", "-", input="row,column\np50,v1\np51,v1\n")
    assert [line[3] for line in parse_csv(done.stdout)[1:]] == ["new-row", "model"]
    assert "1 row has no entry" in fedmc("complete", tmp_path / "out").stderr
    assert "empty_rows" in [
        event["event"] for event in read_lines(tmp_path / "out/nodes/node1/events.jsonl")
    ]
