"""No line's size may cost another its precision."""

import numpy as np
import pytest

from filling import completed, sensors, with_gaps
from support import fedmc

TRUTH = 20 + 3 * sensors(count=8)
GIVEN = with_gaps(TRUTH)
WAYS = {"in time": [], "without time": ["--time=off"], "as rows": ["--transpose"]}


def error_beside(folder, way, **more):
    GIVEN.assign(**more).to_csv(folder / "table.csv")
    warnings = fedmc("run", folder / "table.csv", "--out", folder / "out", *WAYS[way]).stderr
    misses = (completed(folder / "out")[TRUTH.columns] - TRUTH).values[GIVEN.isna()]
    return np.sqrt(np.mean(misses**2)), warnings


@pytest.fixture(scope="module", params=WAYS)
def clean(request, tmp_path_factory):
    return request.param, error_beside(tmp_path_factory.mktemp("clean"), request.param)[0]


@pytest.mark.parametrize("value", [999, 2147483647, 9.96921e36, -1e300])
def test_a_stuck_sensor_is_named_and_harms_no_other(clean, tmp_path, value):
    error, warnings = error_beside(tmp_path, clean[0], dead=value)
    assert error < 1.1 * clean[1]
    assert f'seems stuck: "dead" at {value}' in warnings


@pytest.mark.parametrize("size", [1e36, 1e300])
def test_a_sensor_of_any_size_harms_no_other(clean, tmp_path, size):
    assert error_beside(tmp_path, clean[0], huge=size * TRUTH.s0)[0] < 1.1 * clean[1]


def test_a_sensor_that_freezes_is_named_but_not_one_that_rests_each_night(tmp_path):
    frozen = TRUTH.s0.where(np.arange(len(TRUTH)) < 200, 21.5)
    TRUTH.assign(frozen=frozen, roof=(TRUTH.s1 - 20).clip(lower=0)).to_csv(tmp_path / "table.csv")
    warnings = fedmc("check", tmp_path / "table.csv").stderr
    assert '1 sensor seems stuck: "frozen" at 21.5 for 100 of its 300 entries' in warnings
