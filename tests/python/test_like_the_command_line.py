"""The same data gives the same numbers, to the last bit, and the same messages."""

import json
import os
from pathlib import Path

import fedmc
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from frames import assert_same, fitted_by_command, printed, with_gaps
from harness import ROOT, call, evaluate, read_lines
from support import fedmc as command

pytestmark = pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")


@pytest.fixture(scope="module")
def pair(ratings, tmp_path_factory):
    """A model, the command line's, and test entries in a frame and in a file."""
    folder = tmp_path_factory.mktemp("pair")
    train, test = ratings.iloc[200:], ratings.iloc[:200].copy()
    test.loc[test.index[0], "user"], test.loc[test.index[1], "item"] = 7, "new"
    test.to_csv(folder / "test.csv", index=False)
    return fedmc.fit(train), fitted_by_command(folder, train), test, folder / "test.csv"


@pytest.mark.parametrize("clip, flag", [(None, []), ((2, 4), ["2,4"]), ("observed", ["observed"])])
def test_predictions_and_intervals(pair, clip, flag):
    model, out, test, file = pair
    theirs = printed("predict", out, file, "--interval=0.9", *(f"--clip={f}" for f in flag))
    for ours in (
        model.predict(test, interval=0.9, clip=clip),
        model.predict(test["item"], test["user"], interval=0.9, clip=clip),
        fedmc.load(out).predict(file, interval=0.9, clip=clip),
    ):
        assert list(ours) == list(theirs)
        assert_same(ours, theirs)
    assert_same(model.predict(test, clip=clip), theirs["prediction"])
    assert model.predict(test, details=True).index.equals(test.index)


def test_the_table_the_lists_and_the_scores(pair):
    model, out, test, file = pair
    assert_same(model.complete().reset_index(), printed("complete", out))
    assert_same(
        model.complete(interval=0.8), printed("complete", out, "--format=long", "--interval=0.8")
    )
    lists = model.recommend(top=3).drop(columns="basis")
    assert_same(lists, printed("recommend", out, "--all", "--top=3"))
    assert_same(model.similar("item 4", 5), printed("similar", out, "--row=item 4", "--top=5"))
    assert model.evaluate(test) == model.evaluate(file) == evaluate(out, file)
    assert model.evaluate(test, top=5, liked=3) == evaluate(out, file, top=5, liked=3)
    gains = json.loads(call("fedmc", "gain", out, "--json", "--test", file))["nodes"]
    assert model.gain(test).to_dict("index") == gains


def test_folding_in(pair):
    model, out, test, file = pair
    before = model.predict(test)
    theirs = printed("predict", out, file, "--fold-in", file)["prediction"]
    assert_same(model.fold_in(test).predict(test), theirs)
    assert_same(model.predict(test), before)
    assert not np.array_equal(before, theirs)


def test_the_factors_and_the_log(pair, tmp_path):
    model, out, *_ = pair
    call("fedmc", "export", out, "--format=npy", "--out", tmp_path)
    factors = model.factors
    assert_same(factors.row_factors, np.load(tmp_path / "row_factors.npy"))
    assert_same(factors.column_offsets, np.load(tmp_path / "column_offsets.npy")[:, 0])
    by_hand = factors.row_factors.loc["item 4"] @ factors.column_factors.loc[107]
    by_hand += factors.mean + factors.row_offsets["item 4"] + factors.column_offsets[107]
    assert model.predict("item 4", 107) == pytest.approx(by_hand)
    logged = read_lines(out / "center" / "rounds.jsonl")
    assert list(model.rounds["phase"]) == [line["phase"] for line in logged]
    assert model.rounds["train_rmse"].iloc[-1] == logged[-1]["train_rmse"]
    assert model.rounds["time"].is_monotonic_increasing and "joined" in set(model.events["event"])
    assert model.summary["rank"] == model.rank and "Converged" in model.verdict


def test_purchases_and_parties(ratings, tmp_path):
    bought = pd.concat([ratings, ratings.iloc[:300]])[["user", "item", "timestamp"]]
    shops = {"north": bought[bought["user"] % 2 == 0], "south": bought[bought["user"] % 2 == 1]}
    for name, frame in shops.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    files = [tmp_path / "north.csv", tmp_path / "south.csv"]
    call("fedmc", "run", *files, "--out", tmp_path / "out", "--max-rank=4")
    theirs = printed("recommend", tmp_path / "out", "--all")
    for data in (shops, files, {"north": files[0], "south": shops["south"]}):
        model = fedmc.fit(data, max_rank=4)
        assert model.task == "ranking" and list(model.nodes) == ["north", "south"]
        assert_same(model.recommend().drop(columns="basis"), theirs)
    assert set(model.nodes["south"].columns % 2) == {1}
    assert list(model.recommend([101, "stranger"], 1)["basis"]) == ["model", "popular"]
    chosen = model.recommend("stranger", candidates=["item 1", "item 2"], exclude="item 1")
    assert list(chosen["row"]) == ["item 2"]


def test_a_transposed_table_with_text(labs, tmp_path):
    table = with_gaps(labs)
    table.insert(2, "sex", ["F", "M", None] * 80)
    out = fitted_by_command(tmp_path, table, "--transpose", "--ignore=sex", index=True)
    model = fedmc.fit(table, transpose=True, ignore="sex")
    theirs = printed("complete", out, index_col=0)
    pd.testing.assert_frame_equal(model.complete(), theirs, check_exact=True)
    pd.testing.assert_frame_equal(fedmc.load(out).complete(), theirs.rename_axis(None))
    assert call("fedmc", "complete", model.folder) == call("fedmc", "complete", out)
    assert (
        model.predict("p3", "c") == fedmc.load(out).predict("p3", "c") != model.predict("p4", "c")
    )
    assert_same(model.fill(table).drop(columns="sex"), theirs.drop(columns="sex"))


def test_times(hours, tmp_path):
    table = with_gaps(hours)
    out = fitted_by_command(tmp_path, table, index=True)
    model = fedmc.fit(table)
    assert model.summary["time"] is True
    assert_same(model.complete(), printed("complete", out, index_col=0))
    between = hours.index[5:9] + pd.Timedelta(minutes=20)
    pd.DataFrame({"time": between, "sensor": "s1"}).to_csv(tmp_path / "when.csv", index=False)
    theirs = printed("predict", out, tmp_path / "when.csv", "--interval=0.9")
    for asked in (between, between.tz_convert("UTC"), between.tz_localize(None)):
        ours = model.predict(asked, "s1", interval=0.9)
        assert_same(ours.iloc[:, 2:], theirs.iloc[:, 2:])
    # The times that it was asked about leave no trace.
    assert_same(model.complete(), printed("complete", out, index_col=0))
    assert model.predict("2023-10-25 05:20", "s1") == theirs["prediction"][0]


def test_arrays_and_sparse_matrices(labs, tmp_path):
    array = with_gaps(labs / labs.std()).to_numpy(copy=True).T
    array[0, :5] = 0  # a stored zero is an observation
    seen = np.nonzero(~np.isnan(array))
    sparse = scipy.sparse.coo_matrix((array[seen], seen), array.shape)
    scipy.io.mmwrite(tmp_path / "data.mtx", sparse, precision=17)
    call("fedmc", "run", tmp_path / "data.mtx", "--out", tmp_path / "out")
    theirs = printed("complete", tmp_path / "out", index_col=0)
    masked = np.ma.masked_array(np.nan_to_num(array, nan=99), np.isnan(array))
    for data in (array, np.asfortranarray(array), masked, sparse, sparse.tocsc(), array.tolist()):
        model = fedmc.fit(data)
        assert isinstance(model.complete(), np.ndarray)
        assert_same(model.complete(), theirs)
    gaps = np.nonzero(np.isnan(array))
    assert_same(model.predict(*gaps), theirs.to_numpy()[gaps])
    assert_same(fedmc.load(tmp_path / "out").fill(array), theirs)


@pytest.mark.skipif(not os.environ.get("FEDMC_DATA_DIR"), reason="there is no real data")
@pytest.mark.parametrize("name", ["movielens-small", "parking", "polis"])
def test_real_data(name, tmp_path):
    data = Path(os.environ["FEDMC_DATA_DIR"]) / name
    call("fedmc", "run", data / "train.csv", "--out", tmp_path / "out")
    train, test = (pd.read_csv(data / f"{part}.csv") for part in ("train", "test"))
    theirs = printed("predict", tmp_path / "out", data / "test.csv")["prediction"]
    assert_same(fedmc.fit(train).predict(test), theirs)


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests/fixtures").glob("v*")), ids=lambda p: p.name
)
def test_every_stored_model_opens(stored):
    then = pd.read_csv(stored / "completed.csv")
    now = fedmc.load(stored / "run").complete("long")
    assert_same(now[["row", "column", "source"]], then[["row", "column", "source"]])
    np.testing.assert_allclose(now["value"], then["value"], atol=1e-12)
    assert len(fedmc.load(stored / "run" / "nodes" / "node2").rounds) > 0


@pytest.mark.parametrize(
    "options",
    [
        {"rank": 0},
        {"rnak": 3},
        {"epsilon": 1},
        {"duplicates": "first"},
        {"warm_start": "/nowhere"},
    ],
    ids=str,
)
def test_errors_have_the_same_messages(pair, ratings, tmp_path, options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    said = command("run", pair[1].parent / "data.csv", "--out", tmp_path, *flags, status=2)
    with pytest.raises(fedmc.InputError) as raised:
        fedmc.fit(ratings.iloc[200:], **options)
    assert raised.value.exit_status == 2 and isinstance(raised.value, ValueError)
    assert f"error: {str(raised.value).splitlines()[0]}\n" in said.stderr


def test_failed_numbers_are_an_error_of_their_own():
    with pytest.raises(fedmc.NumericalError, match="not finite"):
        fedmc.fit(np.array([[1.7e308, 1], [1.7e308, np.nan]]))


def test_warnings_have_the_same_messages_and_point_at_the_caller(pair, ratings):
    model, out, test, file = pair
    with pytest.warns(fedmc.FedmcWarning) as caught:
        model.predict(test)
    assert [f"fedmc: warning: {w.message}\n" for w in caught] == [
        command("predict", out, file).stderr
    ]
    assert caught[0].filename == __file__
    spiked = ratings.copy()
    spiked.iloc[:30, 2] = -999
    with pytest.warns(fedmc.FedmcWarning, match="node1: .*-999"):
        fedmc.fit(spiked)
