"""Frames that Arrow backs, and pyarrow's own tables. scripts/check-newest.sh has pyarrow."""

import datetime
import decimal
import sys
from types import SimpleNamespace

import fedmc
import numpy as np
import pandas as pd
import pytest

from frames import assert_same, with_gaps

pa = pytest.importorskip("pyarrow")

QUICK = {"rank": 2, "lambda_": 0.1, "tolerance": 0.01}
N = 12
HOURS = pd.date_range("2024-03-30 20:00", periods=N, freq="60min", tz="Europe/London")
LABELS = {
    "whole": (pa.int16(), range(N)),
    "huge": (pa.uint64(), [2**64 - 1 - i for i in range(N)]),
    "fractions": (pa.float32(), np.arange(N) / 4),
    "text": (pa.string(), [*"abcdefghij", "07", "7"]),
    "long text": (pa.large_string(), "abcdefghijkl"),
    "bytes": (pa.binary(1), [bytes([97 + i]) for i in range(N)]),
    "decimals": (pa.decimal128(24, 2), [decimal.Decimal(10**20 + i) / 4 for i in range(N)]),
    "dictionary": (pa.dictionary(pa.int8(), pa.string()), "lkjihgfedcba"),
    "dates": (pa.date32(), [datetime.date(2024, 1, day + 1) for day in range(N)]),
    "times of day": (pa.time32("s"), [datetime.time(hour) for hour in range(N)]),
    "days": (pa.timestamp("s"), pd.date_range("2024-02-25", periods=N)),
    "zoned": (pa.timestamp("us", "Europe/London"), HOURS),
    "durations": (pa.duration("ms"), pd.to_timedelta(np.arange(N), unit="m")),
}


def backed(arrow_type, values):
    return pd.arrays.ArrowExtensionArray(pa.array(list(values), arrow_type))


def through_arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False).to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")
def test_labels_come_back_in_their_type(kind, transpose, tmp_path):
    index = pd.Index(backed(*LABELS[kind]), name="id")
    table = with_gaps(pd.DataFrame(np.random.default_rng(0).normal(size=(N, 5))).add_prefix("x"))
    table.index = index
    model = fedmc.fit(table, tmp_path, transpose=transpose, **QUICK)
    for filled in (model.complete(), fedmc.load(tmp_path).complete(), model.fill(table)):
        assert filled.index.dtype == index.dtype and list(filled.index) == list(index)
        assert filled.notna().all(axis=None)
    line, field = np.argwhere(table.isna().to_numpy())[0]
    assert model.predict(index[line], f"x{field}") == filled.iloc[line, field]


def test_a_model_of_such_labels_opens_without_pyarrow(tmp_path, monkeypatch):
    index = pd.Index(backed(*LABELS["decimals"]))
    table = with_gaps(pd.DataFrame(np.random.default_rng(0).normal(size=(N, 20)), index))
    fedmc.fit(table, tmp_path, **QUICK)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    rows = fedmc.load(tmp_path).rows
    assert rows.dtype == object and list(rows) == list(index)


@pytest.mark.filterwarnings("error")
def test_a_long_frame_fits_as_a_plain_one_does(ratings):
    dated = ratings.assign(timestamp=pd.to_datetime(ratings["timestamp"], unit="s", utc=True))
    expected = fedmc.fit(dated, **QUICK).predict(dated)
    decimals = through_arrow(dated).astype({"user": pd.ArrowDtype(pa.decimal128(20, 0))})
    for data in (through_arrow(dated), decimals, pa.Table.from_pandas(dated, preserve_index=False)):
        model = fedmc.fit(data, **QUICK)
        assert_same(model.predict(data), expected)
        assert len(model.recommend(107)) == 10


@pytest.mark.parametrize(
    "of_model",
    [
        pd.Index,
        lambda times: pd.Index(times.astype(pd.ArrowDtype(pa.timestamp("ns", "Europe/Berlin")))),
    ],
    ids=["plain", "arrow"],
)
def test_a_query_with_no_zone_is_in_the_models(hours, of_model):
    table = with_gaps(hours)
    expected = fedmc.fit(table, **QUICK).predict(hours.index[5], "s4")
    model = fedmc.fit(table.set_axis(of_model(hours.index)), **QUICK)
    naive = hours.index[5:6].tz_localize(None)
    for query in (naive, ["2023-10-25 05:00"], backed(pa.timestamp("s"), naive)):
        assert list(model.predict(query, "s4")) == [expected]


FORMS = {
    "table": lambda table: table,
    "frame": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "another library's": lambda table: SimpleNamespace(
        to_pandas=table.to_pandas, to_arrow=lambda: table
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_gap_among_large_ids_rounds_none_of_them(ratings, form):
    users = [None, *(2**60 + int(user) for user in ratings["user"][1:])]
    data = pa.table({"user": pa.array(users, pa.int64()), "item": list(ratings["item"])})
    with pytest.warns(fedmc.FedmcWarning, match="1 line skipped"):
        model = fedmc.fit(FORMS[form](data), rank=2, lambda_=0.1)
    assert set(model.columns) == set(users[1:])


def test_a_table_of_records_keeps_its_fields(labs):
    table = with_gaps(labs).assign(
        visits=pd.array([None if i % 7 == 0 else i % 5 for i in range(240)], "Int64"),
        sex=[None if i % 9 == 0 else "FM"[i % 2] for i in range(240)],
        smokes=pd.array([None if i % 11 == 0 else i % 3 == 0 for i in range(240)], "boolean"),
        ward=pd.Categorical([None if i % 8 == 0 else "xyz"[i % 3] for i in range(240)]),
        number=pd.array([None, *(2**60 + i for i in range(239))], "Int64"),
    )
    data = through_arrow(table.reset_index()).astype({"h": pd.ArrowDtype(pa.decimal128(20, 7))})
    model = fedmc.fit(data, transpose=True, ignore="number")
    plain = fedmc.fit(table, transpose=True, ignore="number").complete()
    for filled in (model.complete(), model.fill(data).set_index("patient")):
        assert list(filled["number"][1:]) == list(table["number"][1:])
        for name in ("visits", "sex", "smokes", "ward"):
            assert list(filled[name]) == list(plain[name])
        np.testing.assert_allclose(filled[["a", "h"]].astype(float), plain[["a", "h"]], rtol=1e-6)
    changed = {"h": "Float64", "ward": "category"}
    assert dict(model.fill(data).dtypes) == dict(data.dtypes) | changed
