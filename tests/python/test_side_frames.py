"""A frame's times, kinds of event and row features are read as its file's are."""

import struct
from pathlib import Path

import fedmc
import numpy as np
import pandas as pd
import pytest
from fedmc._cells import in_memory, read_cells
from fedmc._features import _as_csv
from fedmc._layouts import Reading

QUICK = {"rank": 2, "lambda_": 0.1, "tolerance": 0.01}
SECONDS = pd.Series([1714521600, 1715558400, 1715562000])
MOMENTS = pd.to_datetime(SECONDS, unit="s")
PAIRS = pd.DataFrame({"user": list("uuu"), "item": list("abc")})


def doubles_in(entries, wanted):
    """A field of a binary file, as docs/formats.md describes it."""
    at, label = 8, 0
    while True:
        name = entries[at + 1 :][: entries[at]].decode()
        at += 1 + len(name) + 8
        size = struct.unpack_from("<Q", entries, at - 8)[0] if label > 0 else 0
        if name == wanted:
            return list(np.frombuffer(entries[at:][:size]))
        at, label = at + size, label + 1


def table_of(frame, **options):
    reading = Reading(options)
    cells = read_cells(frame, "frame", reading)
    table = cells.to_table(list(cells.line_labels), list(cells.field_labels), reading)
    return in_memory(table, "frame").read()


@pytest.mark.parametrize(
    "times",
    [
        SECONDS,
        SECONDS * 10**9,
        (SECONDS * 1000).astype("Int64"),
        MOMENTS,
        MOMENTS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        MOMENTS.astype(object),
        MOMENTS.astype("category"),
        MOMENTS.dt.strftime("%m/%d/%Y %H:%M"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"fields": ["item", "user"]}])
def test_every_type_of_time_gives_seconds(times, options):
    entries = table_of(PAIRS.assign(created_at=times), **options)
    assert doubles_in(entries, "times.values") == list(SECONDS)


def test_times_can_be_missing_named_indexed_or_off():
    with pytest.warns(fedmc.FedmcWarning, match="unreadable time.*first line 1"):
        entries = table_of(PAIRS.assign(date=MOMENTS.mask(SECONDS == SECONDS[1])))
    assert doubles_in(entries, "times.values") == [SECONDS[0], SECONDS[2]]
    assert doubles_in(entries, "values") == [1, 1, 1]
    weekly = table_of(PAIRS.assign(week=[3, 4, 5]), timestamp="week")
    assert doubles_in(weekly, "times.values") == [3, 4, 5]
    indexed = PAIRS.set_index(pd.Index(MOMENTS, name="date"))
    assert doubles_in(table_of(indexed), "times.values") == list(SECONDS)
    assert doubles_in(table_of(PAIRS.assign(date=MOMENTS), timestamp=False), "times.values") == []


def test_times_reach_the_nodes_and_the_queries(ratings, tmp_path):
    frame = ratings.assign(timestamp=pd.to_datetime(ratings.timestamp, unit="s"))
    model = fedmc.fit(frame, **QUICK)
    files = Path(model.folder).glob("nodes/*/entries.bin")
    kept = [time for file in files for time in doubles_in(file.read_bytes(), "times.values")]
    assert sorted(kept) == sorted(ratings.timestamp)
    asked = frame[["item", "user", "timestamp"]]
    asked.to_csv(tmp_path / "asked.csv", index=False)
    for queries in (asked, frame, tmp_path / "asked.csv"):
        assert list(model._queries.pairs_in(queries, {}).times) == list(ratings.timestamp)
    assert np.array_equal(model.predict(asked), model.predict(tmp_path / "asked.csv"))


def test_events_are_weighed_by_a_dict():
    frame = pd.DataFrame(
        {
            "user": list("uuuuv"),
            "item": list("aabbc"),
            "event": ["View", "buy", "buy", "return", "ping"],
            "quantity": [None, 2, 3, -1, 1],
            "timestamp": [1, 2, 3, 4, 5],
        }
    )
    entries = table_of(frame, events={"view": 0.25, "buy": 1, "return": -1, "ping": 0})
    assert doubles_in(entries, "values") == [2.25, 2]
    assert doubles_in(entries, "times.values") == [1, 2, 3]
    with pytest.raises(fedmc.InputError, match='line 1, field "event": "buy" is a kind'):
        table_of(frame, events={"view": 1})
    with pytest.raises(fedmc.InputError, match="--events is for long frames"):
        fedmc.fit(np.eye(4), events={"view": 1})


def test_the_ids_of_features_are_the_index_or_the_first_field():
    items = pd.DataFrame({"item": [7, 8], "tags": [["a", "b"], None], "shop": [1.0, 2.0]})
    items["shop"] = items.shop.astype("category")
    expected = b'"id","tags","shop id"\n"7","a|b","1"\n"8","","2"\n'
    indexed = items.set_index("item")
    for frame in (items, indexed):
        assert _as_csv(frame) == expected
    assert _as_csv(indexed.rename_axis(None)) == expected.replace(b'"id"', b'""')


@pytest.mark.parametrize(
    "items",
    [
        pd.DataFrame({"movieId": [11, 12, 13], "size": [1, 2, 3]}).iloc[[0, 2]],
        pd.DataFrame({"movieId": [11, 12, 13], "size": [1, 2, 3]}).iloc[1:],
        pd.DataFrame({"size": [1, 2], "weight": [4, 3]}, index=[11, 13]),
    ],
)
def test_what_a_filter_leaves_of_line_numbers_is_no_id(ratings, items):
    with pytest.warns(fedmc.FedmcWarning, match='none of its 2 ids.*starts with "1[12]"'):
        fedmc.fit(ratings, row_features=items, **QUICK)


def test_fit_reads_a_frame_of_features(ratings):
    items = pd.DataFrame({"name": ["x;1", "y;2"], "size": [1, 2]})
    with pytest.warns(fedmc.FedmcWarning, match='row_features: none of its 2 ids.*"x;1"'):
        fedmc.fit(ratings, row_features=items, **QUICK)
    with pytest.raises(fedmc.InputError, match="row_features: no field can serve"):
        fedmc.fit(ratings, row_features=items.assign(size=1), **QUICK)
