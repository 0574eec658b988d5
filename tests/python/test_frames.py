"""What frames may look like, and that their ids come back as they were."""

import contextlib
import datetime
import json
import uuid

import fedmc
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from frames import assert_same, error_in_spreads, with_gaps

QUICK = {"rank": 2, "lambda_": 0.1, "tolerance": 0.01}
N = 12
YEARS = pd.period_range("2001", periods=N, freq=pd.offsets.YearEnd(month=6))
INDEXES = {
    "line numbers": pd.RangeIndex(N),
    "small numbers": pd.Index(np.arange(N)[::-1] - 3, dtype="int16", name="n"),
    "huge numbers": pd.Index([2**64 - 1 - i for i in range(N)], dtype="uint64"),
    "nullable": pd.Index(range(N), dtype="Int64"),
    "fractions": pd.Index(np.arange(N) / 4),
    "digits": pd.Index([str(i) for i in range(N - 2)] + ["07", "7.0"]),
    "awkward": pd.Index(["a,b", 'q"', "x\ny", " pad ", "#c", "=1+1", "NA", "Zoë", *"wxyz"]),
    "strings": pd.Index(list("abcdefghijkl"), dtype="string"),
    "mixed": pd.Index([85123, "85123A", 2.5, *range(N - 3)], dtype=object),
    "categories": pd.CategoricalIndex(list("lkjihgfedcba"), list("abcdefghijklm"), ordered=True),
    "days": pd.date_range("2024-02-25", periods=N, name="day"),
    "zoned": pd.date_range("2024-03-30 20:00", periods=N, freq="60min", tz="Europe/London"),
    "offset": pd.date_range("2024-03-01T00:00+05:30", periods=N, freq="250ms"),
    "backwards": pd.DatetimeIndex(
        list(pd.date_range("2024-01-01", periods=N, freq="720min"))[::-1]
    ),
    "months": pd.period_range("2023-08", periods=N, freq="M"),
    "weeks": pd.period_range("2023-08-01", periods=N, freq="W"),
    "durations": pd.to_timedelta(np.arange(N), unit="m"),
    "dates": pd.Index([datetime.date(2024, 1, day + 1) for day in range(N)]),
    "uuids": pd.Index([uuid.UUID(int=i) for i in range(N)]),
    "bands": pd.interval_range(0.0, 6.0, N),
    "bands as categories": pd.CategoricalIndex(pd.cut(np.arange(N) + 0.5, np.arange(N + 1))),
    "tuples": pd.MultiIndex.from_product([["a b", "c"], range(6)]).to_flat_index(),
    "levels": pd.MultiIndex.from_product([["New York", "Rome"], range(6)], names=["city", "n"]),
}
with contextlib.suppress(AttributeError):  # Debian's pandas 3 cannot make such an index
    INDEXES["dateutil's zone"] = pd.date_range(
        "2024-03-30 20:00", periods=N, freq="60min", tz="dateutil/Europe/London"
    )


@pytest.mark.parametrize("kind", INDEXES)
@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")
def test_labels_come_back_on_both_sides_and_after_a_load(kind, transpose, tmp_path):
    index = INDEXES[kind]
    table = with_gaps(pd.DataFrame(np.random.default_rng(0).normal(size=(N, N)), index, index))
    model = fedmc.fit(table, tmp_path, transpose=transpose, **QUICK)
    for filled in (model.complete(), fedmc.load(tmp_path).complete(), model.fill(table)):
        pd.testing.assert_frame_equal(filled.where(table.notna().to_numpy()), table)
    line, field = np.argwhere(table.isna().to_numpy())[0]
    assert model.predict(index[line], index[field]) == filled.iloc[line, field]
    assert set(model.recommend()["row"]) <= set(index)


def test_a_loaded_node_has_its_own_lines_and_fields(labs, tmp_path):
    north, south = with_gaps(labs.iloc[:120, :7]), with_gaps(labs.iloc[120:, ::-1])
    north = north.assign(seen=pd.date_range("2024-01-01", periods=120), ward=np.arange(120) % 3)
    south = south.assign(seen=pd.NaT, ward=7)
    fedmc.fit([north, south], tmp_path, transpose=True, ignore=["seen", "ward"])
    filled = fedmc.load(tmp_path / "nodes" / "node1").complete()
    pd.testing.assert_frame_equal(filled.where(north.notna()), north)
    assert error_in_spreads(filled.iloc[:, :7], labs.iloc[:120, :7], north.iloc[:, :7]) < 0.5


LONG_FORMS = {
    "fields in another order": lambda r: (r[["rating", "timestamp", "item", "user"]], {}),
    "an index of its own": lambda r: (r.rename_axis("rating_id"), {}),
    "indexed by time": lambda r: (r.set_index(pd.to_datetime(r.pop("timestamp"), unit="s")), {}),
    "indexed by user": lambda r: (r.set_index("user"), {}),
    "indexed by user, beside another id": lambda r: (
        r.set_index("user").assign(shop=r["user"].to_numpy() % 3),
        {},
    ),
    "stacked": lambda r: (r.set_index(["user", "item"])["rating"], {}),
    "stacked, unnamed": lambda r: (
        r.set_index(["item", "user"])["rating"].rename_axis([None] * 2),
        {},
    ),
    "categories": lambda r: (r.astype({"user": "category", "item": "category"}), {}),
    "nullable": lambda r: (r.convert_dtypes(), {}),
    "values as text": lambda r: (
        r.assign(rating=r["rating"].astype(str).str.replace(".", ",", regex=False)),
        {"decimal": "comma"},
    ),
    "other names": lambda r: (
        r.set_axis(["who", "what", "how, much", "t"], axis=1),
        {"fields": ["what", "who", "how, much"]},
    ),
    "no names": lambda r: (r.set_axis(range(4), axis=1), {"fields": [1, 0, 2]}),
    "as the flag": lambda r: (r, {"fields": "2,1,3"}),
    "fields in the index": lambda r: (r.set_index("item"), {"fields": ["item", "user", "rating"]}),
}


@pytest.fixture(scope="module")
def plain(ratings):
    return fedmc.fit(ratings, **QUICK).predict(ratings)


@pytest.mark.parametrize("form", LONG_FORMS)
@pytest.mark.filterwarnings("error")
def test_long_frames(ratings, plain, form):
    data, options = LONG_FORMS[form](ratings.copy())
    model = fedmc.fit(data, **QUICK, **options)
    assert_same(model.predict(ratings["item"], ratings["user"]), plain)
    assert_same(model.predict(data), plain)


WIDE_FORMS = {
    "ids in a field": lambda t: (t.reset_index(), {}),
    "ids in the last field": lambda t: (t.reset_index().iloc[:, [*range(1, 7), 0]], {}),
    "ids named": lambda t: (t.reset_index().rename(columns={"time": "q"}), {"id_fields": "q"}),
    "nullable": lambda t: (t.astype("Float64"), {}),
    "objects": lambda t: (t.astype(object).where(t.notna(), None), {}),
    "words for gaps": lambda t: (t.astype(object).where(t.notna(), "n/a"), {}),
    "a code for gaps": lambda t: (t.fillna(-999), {"missing": -999}),
    "sparse": lambda t: (t.astype(pd.SparseDtype(float)), {}),
    "names that a long table has": lambda t: (
        t.set_axis(["day", "site", "score", *"xyz"], axis=1),
        {},
    ),
}


@pytest.mark.parametrize("form", WIDE_FORMS)
@pytest.mark.filterwarnings("error")
def test_wide_frames(hours, form):
    table = with_gaps(hours)
    data, options = WIDE_FORMS[form](table)
    before = data.copy()
    filled = fedmc.fit(data, **QUICK, **options).complete()
    assert_same(filled, fedmc.fit(table, **QUICK).complete())
    assert filled.index.equals(table.index)
    pd.testing.assert_frame_equal(data, before)


def test_line_numbers_are_the_ids_of_a_table_that_has_none(labs):
    table = with_gaps(labs).reset_index(drop=True).sample(frac=1, random_state=0)
    table["a"] = np.arange(240)  # whole, and never repeated, and yet no id
    filled = fedmc.fit(table, transpose=True).complete()
    pd.testing.assert_frame_equal(filled.where(table.notna()), table)


def test_arrays_stand_side_by_side_and_new_columns_follow(labs):
    array = with_gaps(labs).to_numpy()
    model = fedmc.fit([array[:100], array[100:200]], transpose=True)
    assert list(model.nodes["node2"].columns) == list(range(100, 200))
    filled = pd.DataFrame(model.fold_in(array[200:]).complete(), labs.index, labs.columns)
    assert error_in_spreads(filled[200:], labs[200:], with_gaps(labs)[200:]) < 0.5


def test_repeats_in_a_sparse_matrix_add_up_as_in_scipy():
    matrix = scipy.sparse.coo_matrix(([1, 2, 5, 7], ([0, 0, 1, 1], [0, 0, 0, 1])))
    assert fedmc.fit(matrix, **QUICK).complete()[0, 0] == 3


def test_what_is_skipped_or_repeated_is_warned_of(ratings):
    holed = ratings.copy()
    holed.iloc[5, 2] = np.nan
    with pytest.warns(fedmc.FedmcWarning, match="1 line with a missing value, first on line 5"):
        fedmc.fit(holed, **QUICK)
    with pytest.warns(fedmc.FedmcWarning, match=f"1 repeat .* on lines 3 and {len(ratings)}"):
        fedmc.fit(pd.concat([ratings, ratings.iloc[3:4]]), **QUICK)
    bought = ratings[["user", "item"]].astype({"user": float})
    bought.iloc[2, 0] = np.nan
    with pytest.warns(fedmc.FedmcWarning, match="1 line skipped .* first line 2"):
        assert len(fedmc.fit(bought, rank=2, lambda_=0.1).recommend(107)) == 10
    with pytest.warns(fedmc.FedmcWarning, match='field "a" is taken for the rows'):
        fedmc.fit(ratings.iloc[:, :3].set_axis(["a", "b", "c"], axis=1), **QUICK)


def changed(frame, line, field, value):
    frame = frame.astype({frame.columns[field]: object if isinstance(value, str) else float})
    frame.iloc[line, field] = value
    return frame


FAULTS = {
    r'line 7, field "rating": "four" is not a number': lambda r, t: changed(r, 7, 2, "four"),
    r'row "p2", column "b": inf is not finite': lambda r, t: changed(t, 2, 1, np.inf),
    r'line 4, field "user" is empty': lambda r, t: changed(r, 4, 0, np.nan),
    "an id is empty": lambda r, t: changed(r, 4, 1, ""),
    "not valid text": lambda r, t: t.set_axis(pd.Index(["\udc80", *t.index[1:]], dtype=object)),
    "over the limit of 4096 bytes": lambda r, t: t.rename({"p1": "p" * 5000}),
    r'field "sex": "F" is not a number.*--ignore': lambda r, t: t.assign(sex="F"),
    "--ignore sex": lambda r, t: t.assign(sex="F").reset_index(),
    'two fields are named "a"': lambda r, t: t.rename(columns={"b": "a"}),
    'several lines have the id "0"': lambda r, t: pd.concat([t.reset_index(drop=True)] * 2),
    "--layout long": lambda r, t: pd.DataFrame(
        np.arange(400).reshape(100, 4) % 7, columns=[*"abcd"]
    ),
    "is not a number": lambda r, t: t.astype(complex),
    "holds no entries": lambda r, t: t * np.nan,
    "it holds no entries": lambda r, t: r.iloc[:0],
    "two dimensions": lambda r, t: np.ones(5),
    "of type NoneType": lambda r, t: None,
    "there is no data": lambda r, t: [],
    "make them all DataFrames": lambda r, t: [t, t.to_numpy()],
    "^node2: it holds no entries": lambda r, t: [t, t * np.nan],
    "the node name": lambda r, t: {"a b": r, "c": r},
    "cannot open .*absent.csv": lambda r, t: "absent.csv",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(ratings, labs, message):
    with pytest.raises(fedmc.InputError, match=message):
        fedmc.fit(FAULTS[message](ratings, with_gaps(labs)), **QUICK)


def test_a_question_that_has_no_answer_is_refused(ratings, tmp_path):
    model = fedmc.fit(ratings, tmp_path, **QUICK)
    for message, ask in {
        "2 rows and 1 columns": lambda: model.predict(["item 1", "item 2"], [107]),
        "empty where an id should be": lambda: model.predict(["item 1", None], 107),
        "an array has none": lambda: model.fill(np.ones((60, 80))),
        'no column "7"': lambda: model.recommend(7),
        'no row "7"': lambda: model.similar(7),
        "--top is": lambda: model.recommend(107, top=0),
        "--interval is": lambda: model.predict("item 1", 107, interval=90),
        "--clip is": lambda: model.complete(clip=(5, 1)),
        "no option --clpi": lambda: model.predict(ratings, clpi=(1, 5)),
        "holds a finished run": lambda: fedmc.fit(ratings, tmp_path),
        "there is no folder": lambda: fedmc.load(tmp_path / "absent"),
    }.items():
        with pytest.raises(fedmc.InputError, match=message):
            ask()
    assert model.predict([], []).shape == (0,) and model.recommend([]).empty
    (tmp_path / "nodes" / "node1" / "entries.bin").unlink()
    assert fedmc.load(tmp_path).predict("item 1", 107) == model.predict("item 1", 107)
    with pytest.raises(fedmc.InputError, match="holds no entries.bin"):
        fedmc.load(tmp_path).recommend(107)


@pytest.mark.parametrize("index", ["rating_id", ["user", "item"], "timestamp"], ids=str)
def test_a_gap_does_not_make_a_long_frame_a_table(ratings, index):
    numbers = ratings.assign(item=ratings["item"].str[5:].astype(int), rating_id=ratings.index)
    numbers.iloc[3, 2] = np.nan
    with pytest.warns(fedmc.FedmcWarning, match="1 line with a missing value"):
        model = fedmc.fit(
            numbers.set_index(index).drop(columns="rating_id", errors="ignore"), **QUICK
        )
    assert (len(model.rows), len(model.columns)) == (60, 80)


def test_data_with_no_header_and_sparse_frames(ratings, plain):
    codes = np.c_[pd.factorize(ratings["item"])[0], pd.factorize(ratings["user"])[0]]
    triples = np.c_[codes, ratings["rating"]]
    with pytest.warns(fedmc.FedmcWarning, match="field 1 is taken for the rows"):
        assert_same(fedmc.fit(pd.DataFrame(triples), **QUICK).predict(*codes.T), plain)
    with pytest.warns(fedmc.FedmcWarning, match="a table with no gaps"):
        fedmc.fit(triples, **QUICK)
    frame = pd.DataFrame.sparse.from_spmatrix(scipy.sparse.coo_matrix((triples[:, 2], codes.T)))
    assert fedmc.fit(frame.rename_axis("item"), **QUICK).summary["entries"] == len(ratings)


@pytest.mark.filterwarnings("error", "ignore:.*U explains")
def test_an_instant_is_one_row_even_with_time_off(hours):
    table = with_gaps(hours)
    with pytest.warns(fedmc.FedmcWarning, match="only 6 columns"):
        model = fedmc.fit([table.iloc[:, :3], table.iloc[:, 3:].tz_convert("Asia/Tokyo")], **QUICK)
    assert model.rows.equals(table.index)
    assert model.predict("2023-10-25 05:00", "s4") == model.predict(table.index[5], "s4")


def test_a_new_batch_under_old_line_numbers_is_warned_of(labs):
    table = with_gaps(labs).reset_index(drop=True)
    model = fedmc.fit(table, transpose=True)
    for use in (model.fold_in, model.fill):
        with pytest.warns(fedmc.FedmcWarning, match="ids of their own"):
            use(table[::-1].reset_index(drop=True))
    with pytest.raises(fedmc.InputError, match="`fill` takes a table"):
        model.predict(table)
    assert model.fill(table["a"]).equals(model.fill(table)["a"])
    assert model.predict(np.arange(240), "a", clip=(0.02, None)).min() == 0.02
    assert len(model.similar("a", top=None)) == 7


@pytest.mark.parametrize(
    "index, key, old_name",
    [
        (pd.period_range("2024-01-01", periods=N, freq="60min"), "type", "period[60T]"),
        (pd.period_range("2024-01-01", periods=N, freq=pd.offsets.Hour()), "type", "period[H]"),
        (YEARS, "type", "period[A-JUN]"),
        (YEARS, "type", "period[Y-JUN]"),
        (pd.date_range("2024-01-31", periods=N, freq=pd.offsets.MonthEnd()), "step", "M"),
        (pd.date_range("2024-01-31", periods=N, freq=pd.offsets.MonthEnd()), "step", "ME"),
    ],
)
@pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning", "error::FutureWarning")
def test_a_frequency_is_read_as_another_pandas_named_it(index, key, old_name, tmp_path):
    table = with_gaps(pd.DataFrame(np.random.default_rng(0).normal(size=(N, 5)), index))
    fedmc.fit(table, tmp_path, **QUICK)
    for file in tmp_path.rglob("labels.json"):
        labels = json.loads(file.read_text())
        labels["rows"]["levels"][0][key] = old_name
        file.write_text(json.dumps(labels))
    rows = fedmc.load(tmp_path).rows
    assert rows.equals(index) and rows.freq == index.freq


@pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")
def test_a_field_that_arrow_backed_loads_with_or_without_pyarrow(labs, tmp_path):
    table = with_gaps(labs).assign(visits=np.arange(240) % 5)
    fedmc.fit(table, tmp_path, transpose=True, **QUICK)
    for file in tmp_path.rglob("labels.json"):
        labels = json.loads(file.read_text())
        labels["typed"]["visits"]["levels"][0]["type"] = "int64[pyarrow]"
        file.write_text(json.dumps(labels))
    visits = fedmc.load(tmp_path).complete()["visits"]
    assert visits.dtype.kind == "i" and list(visits) == list(table["visits"])
