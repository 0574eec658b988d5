"""The exports in inputs/exports, beside the real data: each must give the result in its README."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from exports import follow_advice
from filling import cells_of, errors_in_spreads, fills_beside
from support import fedmc

SURVEY = "--transpose --id-fields ResponseId --ignore 1,2,3,4,5,6,8"
YEAR = "--id-fields Year,DoY,Hour --missing=-9999"
INVOICES = "--fields StockCode,CustomerID,Quantity --task ranking"


@pytest.fixture
def folder(real_data):
    found = real_data.parent / "inputs" / "exports"
    if not found.exists():
        pytest.skip("there are no exports beside the real data")
    return found


@pytest.fixture
def fitted(folder, tmp_path):
    def fit(name, options=""):
        out = tmp_path / str(len(list(tmp_path.iterdir())))
        warnings = fedmc("run", folder / name, "--out", out, *shlex.split(options)).stderr
        return out, folder / (name.rsplit(".", 1)[0] + ".truth.csv"), warnings

    return fit


@pytest.mark.parametrize(
    "name, options, shape, mean",
    [
        ("logger-toa5.dat", "", (400, 6, 2152), 51.4123),
        ("logger-hobo.csv", "", (420, 3, 1134), 64.9721),
        ("home-history.csv", "", (168, 5, 752), 18.9870),
        ("air-parameters.csv", "", (72, 9, 577), 6.35996),
        ("air-parameters.csv", "--fields date_utc,location,value", (72, 9, 577), 6.35996),
        ("year-doy-hour.txt", YEAR, (672, 8, 4705), None),
        ("survey-three-headers.csv", SURVEY, (10, 220, 1962), 2.99083),
        ("zeros-for-missing.txt", "--missing 0", (380, 8, 2577), None),
        ("reviews.jsonl", "--fields asin,reviewerID,overall", (24, 36, 423), 3.43026),
        ("user-then-items.txt", "", (150, 400, 5715), 1),
        ("invoices-with-returns.csv", INVOICES, (60, 90, 694), None),
        ("r-write-csv.csv", "--transpose", (5, 120, 550), None),
        ("r-write-csv.csv", "--transpose --ignore sex,blood_group", (3, 120, 310), None),
        ("merged-cells.xlsx", "", (3, 2, 6), None),
    ],
)
def test_it_has_the_right_entries(folder, name, options, shape, mean):
    facts, _ = follow_advice(folder / name, *shlex.split(options))
    assert (facts["rows"], facts["columns"], facts["entries"]) == shape
    assert mean is None or facts["mean"] == pytest.approx(mean, abs=1e-4)


def test_dates_from_1904(folder):
    assert follow_advice(folder / "dates-from-1904.xlsx")[0]["first_rows"][0] == "2024-05-01"


@pytest.mark.parametrize(
    "name, options, bound",
    [
        ("logger-toa5.dat", "", 0.15),
        ("logger-hobo.csv", "", 0.09),
        ("home-history.csv", "", 0.10),
        ("air-parameters.csv", "", 0.45),
        ("year-doy-hour.txt", YEAR, 0.25),
        ("survey-three-headers.csv", SURVEY, 0.65),
    ],
)
def test_its_gaps_are_filled_well(fitted, name, options, bound):
    out, truth, _ = fitted(name, options)
    assert errors_in_spreads(out, pd.read_csv(truth, dtype={"row": str})) <= bound


@pytest.mark.parametrize(
    "name, options, key, bounds",
    [
        ("reviews.jsonl", "", "rmse", (0, 0.60)),
        ("user-then-items.txt", "--task ranking", "ndcg", (0.40, 1)),
        ("invoices-with-returns.csv", INVOICES, "ndcg", (0.38, 1)),
    ],
)
def test_its_model_scores_well(fitted, name, options, key, bounds):
    out, truth, _ = fitted(name, options)
    assert bounds[0] <= json.loads(fedmc("evaluate", out, truth, "--json").stdout)[key] <= bounds[1]


@pytest.fixture
def typed(fitted):
    """The fills under --types auto, which a plain run must have named."""

    def fill(name, options=""):
        assert "--types auto" in fitted(name, options)[2]
        out, truth, _ = fitted(name, options + " --types auto")
        return fills_beside(out, pd.read_csv(truth)), out

    return fill


def test_wind_directions(typed):
    cells = typed("wind-direction.csv")[0].query("column.str.endswith('dir')", engine="python")
    off = ((cells.fill - cells.value + 180) % 360 - 180).abs()
    assert off.mean() <= 15 and off.max() <= 90 and cells.fill.between(0, 360).all()


def test_meter_totals(typed):
    cells, out = typed("meter-totals.csv")
    assert np.sqrt(np.mean((cells.fill - cells.value) ** 2)) <= 1.38
    lines = fedmc("complete", out).stdout.splitlines()[1:]
    assert np.diff([[float(x) for x in line.split(",")[1:]] for line in lines], axis=0).min() >= 0


def test_solar_nights(typed):
    cells = typed("solar-nights.csv")[0]
    at_night = ~cells.row.str[11:13].astype(int).between(6, 18)
    assert cells.fill.min() >= 0 and np.sqrt(np.mean(cells.fill[at_night] ** 2)) <= 0.011
    assert np.sqrt(np.mean((cells.fill - cells.value) ** 2)) <= 0.37


def test_humidity(typed):
    cells = typed("logger-hobo.csv")[0]
    assert cells.fill[cells.column.str.startswith("RH")].max() <= 100


def test_zeros_for_missing(typed, folder):
    assert "--missing 0" in fedmc("check", folder / "zeros-for-missing.txt").stderr
    cells = typed("zeros-for-missing.txt", "--missing 0")[0]
    assert np.abs(np.log2(cells.fill / cells.value)).median() <= 0.30


def test_values_below_a_limit(fitted, folder):
    out, truth, _ = fitted("below-limit.csv", "--transpose")
    cells = cells_of(out).query("source == 'censored'")
    given = pd.read_csv(folder / "below-limit.csv", index_col=0, dtype=str)
    limits = [float(given.at[cell.row, cell.column][1:]) for cell in cells.itertuples()]
    assert len(cells) == 123 and (cells.value >= 0).all() and (cells.value < limits).all()
    assert errors_in_spreads(out, pd.read_csv(truth)) <= 0.60


def test_visits(fitted):
    out, truth, _ = fitted("visits.csv", "--id-fields 1,2 --transpose")
    assert errors_in_spreads(out, pd.read_csv(truth)) <= 0.59


def test_yes_no_and_counts(typed):
    cells, out = typed("yes-no-and-counts.csv", "--transpose")
    seen = cells_of(out).query("source == 'observed'").groupby("column").value
    whole = cells[cells.column.map(seen.agg(lambda own: (own % 1 == 0).all())).astype(bool)]
    assert len(whole) == 359 and (whole.fill % 1 == 0).all()
    assert whole.fill.between(whole.column.map(seen.min()), whole.column.map(seen.max())).all()
    binary = whole[whole.column.map(seen.nunique()) == 2]
    assert len(binary) == 177 and (binary.fill == binary.value).mean() >= 0.82
