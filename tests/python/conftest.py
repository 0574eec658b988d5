import sys

import numpy as np
import pandas as pd
import pytest

from harness import BUILD

sys.path.insert(0, str(BUILD / "python"))


@pytest.fixture(scope="session")
def ratings():
    """Of rank 2, by users with numbers, of items with names; in no order, and with a time."""
    random = np.random.default_rng(1)
    truth = 3 + random.normal(size=(60, 2)) @ random.normal(size=(2, 80)) / 2
    items, users = np.nonzero(random.random(truth.shape) < 0.4)
    frame = pd.DataFrame(
        {
            "user": users + 100,
            "item": [f"item {j}" for j in items],
            "rating": (truth[items, users] + random.normal(size=len(items)) / 10).round(3),
            "timestamp": 1_700_000_000 + random.integers(10**6, size=len(items)),
        }
    )
    return frame.sample(frac=1, random_state=1)


@pytest.fixture(scope="session")
def labs():
    """The whole truth: a patient on each line, in mixed units."""
    random = np.random.default_rng(2)
    z = random.normal(size=(240, 2)) @ random.normal(size=(2, 8)) + random.normal(size=(240, 8)) / 5
    patients = pd.Index([f"p{i}" for i in range(240)], name="patient")
    return pd.DataFrame(((z + 20) * 10.0 ** np.arange(-3, 5)).round(7), patients, list("abcdefgh"))


@pytest.fixture(scope="session")
def hours():
    """The whole truth: six sensors, across the night on which the clocks go back."""
    random = np.random.default_rng(3)
    times = pd.date_range("2023-10-25", periods=200, freq="60min", tz="Europe/Berlin", name="time")
    waves = np.sin(np.arange(200)[:, None] * np.pi / 12 + np.arange(6))
    values = (20 + 5 * waves + random.normal(size=waves.shape) / 10).round(3)
    return pd.DataFrame(values, times, [f"s{k}" for k in range(6)])
