"""Fits that use the order of the rows, judged beside interpolation."""

import json
import shutil

import numpy as np
import pytest

from deployment import Deployment
from harness import call, evaluate, fit, read_json, read_lines
from minutes import drift
from sensors import (
    Trial,
    interpolated,
    measure,
    parking_cases,
    predictions,
    write_entries,
    write_series,
)
from support import fedmc, kill, reach_round
from support import predictions as completions


class Sensors:
    """Hours of sensors that share two daily signals and a drift, and each drift a little alone."""

    def __init__(self, days=40, count=12, seed=0):
        self.random = random = np.random.default_rng(seed)
        rows = 24 * days
        angles = 2 * np.pi * np.arange(rows)[:, None] / 24 * [1, 2] + [0, 1]
        shared = np.column_stack([np.sin(angles), drift(random, (rows, 1), 30)])
        self.truth = 20 + shared @ random.normal(size=(3, count))
        self.truth += 0.3 * drift(random, (rows, count), 10) + 0.03 * random.normal(
            size=(rows, count)
        )
        self.ids = (np.datetime64("2024-03-01T00:00") + 60 * np.arange(rows)).astype(str).tolist()
        self.hidden = random.random(self.truth.shape) < 0.15

    def outages(self, length, share, columns=None):
        """Hides runs of `length` rows and no single cells; in all columns if `columns` is 1."""
        rows, count = self.truth.shape
        runs = self.random.random((rows // length + 1, columns or count)) < share
        runs[1:] &= ~runs[:-1]
        self.hidden = np.broadcast_to(runs.repeat(length, axis=0)[:rows], (rows, count)).copy()
        return self

    @property
    def seen(self):
        return np.where(self.hidden, np.nan, self.truth)

    def fit(self, folder, **options):
        folder.mkdir(exist_ok=True)
        self.out = folder / "out"
        self.test = write_entries(folder / "test.csv", self.ids, self.truth, self.hidden)
        return fit(write_series(folder / "data.csv", self.ids, self.seen), self.out, **options)

    def error(self):
        return evaluate(self.out, self.test)["rmse"]

    def error_of_interpolation(self):
        return float(np.sqrt(np.mean((interpolated(self.seen) - self.truth)[self.hidden] ** 2)))

    def intervals(self):
        """The share that is covered, and each cell's width."""
        _, low, high = predictions(self.out, self.test).T
        truth = self.truth[self.hidden]
        widths = np.zeros(self.truth.shape)
        widths[self.hidden] = high - low
        return np.mean((low <= truth) & (truth <= high)), widths


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    sensors = Sensors()
    sensors.summary = sensors.fit(tmp_path_factory.mktemp("fitted"))
    return sensors


def test_dates_are_used_with_no_options(fitted, tmp_path):
    assert fitted.summary["time"] and fitted.summary["period"] == 24
    without = Sensors()
    assert not without.fit(tmp_path, time="off")["time"]
    assert fitted.error() < 0.5 * without.error()
    assert fitted.error() < 0.6 * fitted.error_of_interpolation()


@pytest.mark.parametrize("length, share, columns", [(1, 0.3, None), (24, 0.15, None), (5, 0.15, 1)])
def test_the_reported_errors_and_the_intervals_are_true_of_the_gaps(
    tmp_path, length, share, columns
):
    sensors = Sensors(days=80).outages(length, share, columns)
    summary = sensors.fit(tmp_path)
    assert sensors.error() < 0.7 * sensors.error_of_interpolation()
    assert summary["holdout_rmse"] == pytest.approx(sensors.error(), rel=0.25)
    assert summary["interpolation_holdout_rmse"] == pytest.approx(
        sensors.error_of_interpolation(), rel=0.25
    )
    covered, widths = sensors.intervals()
    assert 0.85 < covered < 0.95
    if length > 1:
        by_place = widths[: len(widths) // length * length].reshape(-1, length, 12).sum(axis=(0, 2))
        assert by_place[length // 2] > 1.15 * max(by_place[0], by_place[-1])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_one_long_outage_of_a_node_is_held_out_too(tmp_path, seed):
    sensors = Sensors().outages(1, 0.03)
    sensors.hidden[300:400, ::2] = True
    summary = sensors.fit(tmp_path, seed=seed)
    assert summary["interpolation_holdout_rmse"] > 0.6 * sensors.error_of_interpolation()
    assert summary["holdout_rmse"] > 0.6 * sensors.error() and sensors.intervals()[0] > 0.75


def test_rain_is_not_taken_for_outliers(tmp_path):
    sensors = Sensors(days=80, count=6)
    shape = sensors.truth.shape
    clouds = drift(sensors.random, (shape[0], 1), 6) + 0.4 * drift(sensors.random, shape, 3)
    sensors.truth = np.maximum(clouds - 1.2, 0) ** 2
    assert sensors.fit(tmp_path)["time"]
    assert sensors.error() < sensors.error_of_interpolation()


def test_times_that_no_two_sensors_share_draw_a_warning(tmp_path):
    sensors = Sensors(days=5)
    sensors.hidden = np.arange(len(sensors.ids))[:, None] % 4 != np.arange(4)
    sensors.truth = np.repeat(sensors.truth[:30, :4], 4, axis=0)
    sensors.fit(tmp_path)
    assert "lone_times" in (sensors.out / "center" / "events.jsonl").read_text()


def test_the_verdicts_give_the_error_of_interpolation(fitted):
    assert f"{fitted.summary['interpolation_holdout_rmse']:.5g} for interpolation" in call(
        "fedmc", "logs", fitted.out
    )
    node = fitted.out / "nodes" / "node1"
    holdout = read_json(node / "summary.json")["holdout"]
    assert holdout["model_error"] < 0.7 * holdout["interpolation_error"]
    assert "better than interpolation" in call("fedmc", "logs", node)


@pytest.mark.parametrize("options", [{}, {"time": "on"}])
def test_rows_with_no_order_get_the_fit_without_time(tmp_path, options):
    sensors = Sensors()
    sensors.truth = sensors.random.permutation(sensors.truth)
    assert not sensors.fit(tmp_path / "auto", **options)["time"]
    assert "no_order" in (sensors.out / "center" / "events.jsonl").read_text()
    error = sensors.error()
    sensors.fit(tmp_path / "off", time="off")
    assert error == pytest.approx(sensors.error(), rel=1e-3)


@pytest.mark.parametrize("spell", [lambda j: str(5 * j), lambda j: f"shift {j}"])
def test_other_ids_are_times_on_request_and_show_their_season(fitted, tmp_path, spell):
    sensors = Sensors()
    sensors.ids = [spell(j) for j in range(len(sensors.ids))]
    assert not sensors.fit(tmp_path / "auto")["time"]
    assert sensors.fit(tmp_path / "on", time="on")["period"] == 24
    assert sensors.error() < 1.05 * fitted.error()
    assert sensors.fit(tmp_path / "given", period=48)["period"] == 48


def test_a_given_ridge_turns_time_off_unless_it_is_asked_for(fitted, tmp_path):
    sensors = Sensors()
    assert not sensors.fit(tmp_path / "auto", **{"rank": 3, "lambda": 1})["time"]
    summary = sensors.fit(tmp_path / "on", **{"rank": 3, "lambda": 1, "time": "on"})
    assert (summary["time"], summary["rank"], summary["lambda"]) == (True, 3, 1)
    assert sensors.error() < 1.15 * fitted.error()


@pytest.mark.parametrize(
    "options, cause",
    [
        (["--time=on", "--epsilon=1", "--value-range=0,40"], "does not cover --time on"),
        (["--time=on", "--method=altgdmin", "--rank=2"], "ignores the order"),
        (["--time=on", "--scale=rows"], "--transpose"),
        (["--time=off", "--period=24"], "--period needs --time on"),
    ],
)
def test_options_that_cannot_go_with_time_are_refused(fitted, tmp_path, options, cause):
    data = fitted.out.parent / "data.csv"
    assert cause in fedmc("run", data, "--out", tmp_path / "out", *options, status=2).stderr


def test_times_that_no_file_lists_are_filled_as_well_as_empty_rows(tmp_path):
    sensors = Sensors().outages(4, 0.15, columns=1)
    sensors.hidden[:3] = sensors.hidden[-3:] = True
    sensors.fit(tmp_path)
    with_rows = sensors.error()
    fit(
        write_entries(tmp_path / "long.csv", sensors.ids, sensors.truth, ~sensors.hidden),
        sensors.out,
    )
    assert sensors.error() < 1.1 * with_rows < 0.7 * sensors.error_of_interpolation()
    (tmp_path / "far.csv").write_text("row,column\n2031-01-01T00:00,s0\n2024-03-02 10:30,s0\n")
    bases = [
        line.split(",")[3]
        for line in call("fedmc", "predict", sensors.out, tmp_path / "far.csv").split("\n")[1:3]
    ]
    assert bases == ["new-row", "model"]


def test_sites_that_read_at_different_times_help_each_other(tmp_path):
    sensors = Sensors().outages(18, 0.15)
    unread = np.arange(len(sensors.ids))[:, None] % 2 != np.arange(12) % 2
    kept = sensors.random.random(len(sensors.ids)) < 0.85
    sensors.ids = [
        f"{id[:14]}{sensors.random.integers(9):02}" for id, k in zip(sensors.ids, kept) if k
    ]
    sensors.truth, sensors.hidden = sensors.truth[kept], (sensors.hidden | unread)[kept]
    assert sensors.fit(tmp_path)["time"]
    assert sensors.error() < 0.6 * sensors.error_of_interpolation()


def test_mixed_units_a_constant_and_an_empty_sensor_cost_the_others_nothing(fitted, tmp_path):
    sensors = Sensors()
    units = 10.0 ** np.arange(-5, 7)
    sensors.truth = np.column_stack([sensors.truth * units, np.full((len(sensors.ids), 2), 7.0)])
    sensors.hidden = np.column_stack(
        [sensors.hidden, sensors.hidden[:, 0], [True] * len(sensors.ids)]
    )
    assert sensors.fit(tmp_path)["scale"] == "columns"
    fills = np.zeros(sensors.truth.shape)
    fills[sensors.hidden] = predictions(sensors.out, sensors.test)[:, 0]
    errors = ((fills - sensors.truth)[:, :12] / units)[fitted.hidden]
    assert np.sqrt(np.mean(errors**2)) < 1.05 * fitted.error()
    assert set(fills[sensors.hidden[:, 12], 12]) == {7}


def test_a_log_transform_is_fitted_in_time(tmp_path):
    sensors = Sensors()
    sensors.truth = np.exp(sensors.truth - 15)
    assert sensors.fit(tmp_path, transform="log")["time"]
    assert sensors.error() < 0.6 * sensors.error_of_interpolation()


@pytest.mark.parametrize("height, share", [(6, 0.02), (3, 0.005)])
def test_spikes_do_not_leak_into_the_fills_beside_them(fitted, tmp_path, height, share):
    sensors = Sensors()
    spikes = (sensors.random.random(sensors.truth.shape) < share) & ~sensors.hidden
    sensors.truth = sensors.truth + height * spikes
    sensors.fit(tmp_path)
    assert sensors.error() < 1.15 * fitted.error()
    assert "the pull of" in (sensors.out / "nodes" / "node1" / "events.jsonl").read_text()


@pytest.mark.parametrize("count, bound", [(1, 0.9), (2, 0.9)])
def test_a_sensor_or_two_still_have_their_seasons(tmp_path, count, bound):
    sensors = Sensors(count=count, seed=1).outages(12, 0.15)
    assert sensors.fit(tmp_path)["time"]
    assert sensors.error() < bound * sensors.error_of_interpolation()


@pytest.mark.parametrize("count, bound", [(6, 0.9), (4, 0.95)])
def test_withheld_rows_are_filled_better_than_by_interpolation(tmp_path, count, bound):
    sensors = Sensors(count=count)
    summary = sensors.fit(tmp_path, min_row_columns=5)
    assert summary["time"] and summary["withheld_rows"] > len(sensors.ids) / 5
    assert sensors.error() < bound * sensors.error_of_interpolation()
    assert 0.84 < sensors.intervals()[0] < 0.96


def test_a_new_sensor_is_folded_in_with_its_own_series(fitted, tmp_path):
    sensors = Sensors()
    last = np.zeros(sensors.truth.shape, bool)
    last[:, -1] = True
    spelt = [id.replace("T", " ") + ":00" for id in sensors.ids]
    new = write_entries(tmp_path / "new.csv", spelt, sensors.truth, last & ~sensors.hidden)
    test = write_entries(tmp_path / "asked.csv", spelt, sensors.truth, last & sensors.hidden)
    sensors.truth, sensors.hidden = sensors.truth[:, :-1], sensors.hidden[:, :-1]
    sensors.fit(tmp_path)
    assert (
        evaluate(sensors.out, test, fold_in=new)["rmse"] < 1.15 * evaluate(fitted.out, test)["rmse"]
    )


def test_a_warm_start_takes_in_new_days_in_few_rounds(fitted, tmp_path):
    earlier = Sensors()
    kept = slice(0, 24 * 37)
    earlier.ids = [id + ":00Z" for id in earlier.ids[kept]]
    earlier.truth, earlier.hidden = earlier.truth[kept], earlier.hidden[kept]
    earlier.fit(tmp_path / "earlier")
    sensors = Sensors()
    summary = sensors.fit(tmp_path / "warm", warm_start=earlier.out)
    assert summary["time"] and summary["warm_start"] and summary["rounds"] <= 25
    assert sensors.error() < 1.05 * fitted.error()
    without = sensors.fit(tmp_path / "off", warm_start=fitted.out, time="off")
    assert not without["time"] and "warm_start" not in without


@pytest.mark.parametrize("most_rounds", [6, 30, 60, 90])
def test_a_fit_that_runs_out_of_rounds_leaves_a_model(tmp_path, most_rounds):
    sensors = Sensors()
    assert sensors.fit(tmp_path, max_rounds=most_rounds)["stop_reason"] == "max_rounds"
    bound = sensors.error_of_interpolation() if most_rounds >= 60 else 1.05 * sensors.truth.std()
    assert sensors.error() < bound


@pytest.mark.parametrize("options", [{}, {"min_row_columns": 10, "transform": "log"}])
def test_the_export_formula_gives_the_predictions(tmp_path, options):
    sensors = Sensors(days=15)
    sensors.fit(tmp_path, **options)
    done = fedmc("export", sensors.out, "--format=npy", "--out", tmp_path / "export")
    assert "show its entries" in done.stderr
    part = {path.stem: np.load(path) for path in (tmp_path / "export").glob("*.npy")}
    table = read_json(tmp_path / "export" / "model.json")["mean"] + part["row_offsets"]
    table = table + part["column_offsets"].T + part["row_factors"] @ part["column_factors"].T
    expected = predictions(sensors.out, sensors.test)[:, 0]
    assert (np.expm1(table) if options else table)[sensors.hidden] == pytest.approx(
        expected, abs=1e-9
    )


def test_a_model_without_its_entries_still_predicts_and_says_what_is_lost(fitted, tmp_path):
    shutil.copytree(fitted.out, tmp_path / "out")
    (tmp_path / "out" / "nodes" / "node2" / "entries.bin").unlink()
    done = fedmc("evaluate", tmp_path / "out", fitted.test, "--json")
    assert "cannot follow the entries" in done.stderr
    assert fitted.error() < json.loads(done.stdout)["rmse"] < 0.5


def test_gain_compares_with_a_fit_alone_that_uses_time_too(fitted):
    gain = json.loads(call("fedmc", "gain", fitted.out / "nodes" / "node1", "--json"))
    assert gain["federated_error"] < gain["alone_error"] < 1.5 * gain["federated_error"]


def test_only_a_nodes_report_draws_its_series(fitted, tmp_path):
    page = tmp_path / "report.html"
    call("fedmc", "report", fitted.out, "--out", page)
    assert "<polygon" not in page.read_text()
    call("fedmc", "report", fitted.out / "nodes" / "node1", "--out", page)
    assert page.read_text().count("rows from 2024-") == 6 and "<polygon" in page.read_text()
    assert page.stat().st_mode & 0o077 == 0


def test_parking(real_data, tmp_path):
    cases = parking_cases(real_data / "parking")
    scattered, all_out = (measure(Trial(case, tmp_path)) for case in cases)
    assert scattered[4] < 18
    assert all_out[4] < all_out[2] / 2


def kit_for(sensors, folder):
    parts = folder / "parts"
    parts.mkdir(parents=True)
    (parts / "rows.txt").write_text("\n".join(reversed(sensors.ids)))
    for node in range(3):
        ids = [id.replace("T", " ") if node else id for id in sensors.ids]
        write_series(parts / f"node{node + 1}.csv", ids, sensors.seen[:, node::3], first=4 * node)
    return Deployment(folder, parts, delay=0.002)


@pytest.mark.parametrize("victim", ["center", "node2"])
def test_a_kill_during_the_fit_in_time_changes_nothing(tmp_path, victim):
    sensors = Sensors(days=12)
    with kit_for(sensors, tmp_path / "calm") as calm:
        calm.start_center()
        calm.start_nodes()
        calm.finish()
        expected = completions(calm)
    phases = [line["phase"] for line in read_lines(calm.out("center") / "rounds.jsonl")]
    with kit_for(sensors, tmp_path / "killed") as run:
        run.start_center(checkpoint_interval=0)
        run.start_nodes()
        reach_round(run, phases.index("time") + 14)
        kill(run, victim)
        if victim == "center":
            run.start_center()
        else:
            run.start_nodes(victim)
        run.finish()
        assert completions(run) == expected
    assert read_json(run.out("center") / "summary.json")["time"]
