"""A model's fills as frames, and made-up tables of sensors to fill."""

import io

import numpy as np
import pandas as pd

from support import fedmc


def fit(data, out, *options):
    """Returns what the run warned of."""
    return fedmc("run", data, "--out", out, *options).stderr


def read_output(text, **options):
    return pd.read_csv(io.StringIO(text), float_precision="round_trip", **options)


def completed(out, *options):
    return read_output(fedmc("complete", out, *options).stdout, index_col=0)


def cells_of(out, *options):
    text = fedmc("complete", out, "--format=long", *options).stdout
    return read_output(text, dtype={"row": str, "column": str})


def fills_beside(out, truth):
    """`truth` has a row, a column and a value, and gets a `fill` for each."""
    cells = cells_of(out).rename(columns={"value": "fill"}).merge(truth, on=["row", "column"])
    assert len(cells) == len(truth)
    return cells


def errors_in_spreads(out, truth):
    spreads = cells_of(out).query("source == 'observed'").groupby("column").value.std(ddof=0)
    cells = fills_beside(out, truth)
    return np.sqrt(np.mean(((cells.fill - cells.value) / cells.column.map(spreads)) ** 2))


def sensors(hours=300, count=6, seed=0):
    """Each follows the day and the weather, with a spread of 1 about 0."""
    random = np.random.default_rng(seed)
    turn = np.arange(hours) * 2 * np.pi / 24
    causes = np.c_[np.sin(turn), np.cos(turn), np.cumsum(random.normal(size=hours)) / 8]
    values = causes @ random.normal(size=(3, count)) + 0.05 * random.normal(size=(hours, count))
    times = pd.date_range("2024-01-01", periods=hours, freq="60min", name="time").astype(str)
    frame = pd.DataFrame(values, index=times, columns=[f"s{k}" for k in range(count)])
    return (frame - frame.mean()) / frame.std()


def with_gaps(frame, share=0.15, seed=1):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def station():
    """A variable of each type: angles, a total, a skewed one, a bounded one and a count."""
    base = sensors(count=4)
    noise = sensors(count=3, seed=5) * 3
    frame = pd.DataFrame({f"vane{k}": (70 * base.s0 + noise.iloc[:, k]) % 360 for k in range(3)})
    frame["meter"] = (1000 + np.cumsum(np.maximum(base.s1, 0))).round(2)
    frame["dust"] = np.exp(1.6 * base.s2)
    frame["RH"] = (85 + 12 * base.s3).clip(upper=100).round(1)
    frame["cars"] = np.round(np.maximum(4 + 3 * base.s3, 0))
    return frame
