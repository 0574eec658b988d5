"""Frames with categories, limits and types of their own."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import fedmc
import support
from patients import STAGES, hidden, study

pytestmark = pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")


def with_types(frame):
    stage = pd.CategoricalDtype(STAGES, ordered=True)
    frame = frame.assign(tall=(frame.height > 170).astype("boolean").mask(frame.sex.isna()))
    return frame.astype({"smoking": "category", "stage": stage, "age": "Int64", "sex": "string"})


@pytest.fixture(scope="module")
def sites():
    return {name: with_types(own) for name, own in hidden(study(("north", "south"))).items()}


@pytest.fixture(scope="module")
def model(sites):
    return fedmc.fit(sites, transpose=True).nodes["north"]


def assert_fills(filled, given, names):
    assert filled.notna().all().all()
    for name in names:
        assert filled[name].dtype == given[name].dtype, name
        known = given[name].notna()
        assert filled[name][known].equals(given[name][known]), name


def test_a_completed_frame_keeps_its_types(model, sites):
    for own in (model, fedmc.load(model.folder), pickle.loads(pickle.dumps(model))):
        assert_fills(own.complete(), sites["north"], ["smoking", "stage", "age", "tall"])
        assert set(own.complete().sex) == {"male", "female"}
    assert_fills(model.fill(sites["north"]), sites["north"], list(sites["north"]))
    assert model.fill(sites["north"]).smoking.equals(model.complete().smoking)


def test_predictions_are_words(model):
    assert model.predict("north-0", "sex") in ("male", "female")
    assert set(model.complete(format="long").query("column == 'stage'").value) == set(STAGES)


@pytest.mark.parametrize("keywords", [{"draws": 2, "seed": 5}, {"probabilities": True}])
def test_it_gives_what_the_command_line_does(model, keywords):
    flags = [f"--{key}" + f"={value}" * (value is not True) for key, value in keywords.items()]
    text = support.fedmc("complete", model.folder, *flags).stdout
    printed = pd.read_csv(io.StringIO(text), index_col="patient", float_precision="round_trip")
    table = model.complete(**keywords)
    assert list(table) == list(printed) and table.index.equals(printed.index)
    for name in set(table) - {"age", "tall"}:
        assert table[name].astype(printed[name].dtype).equals(printed[name]), name


def test_limits_are_limits(sites):
    given = sites["north"][["age", "glucose", "hba1c"]]
    low = given.hba1c < 5.3
    given = given.assign(hba1c=given.hba1c.astype(object).mask(low, "<5.3"))
    cells = fedmc.fit(given, transpose=True).complete(format="long").query("source == 'censored'")
    assert list(cells.row) == list(given.index[low]) and cells.value.max() < 5.3


def test_an_imputer_keeps_types_and_fills_categories(sites):
    imputer = fedmc.Imputer().fit(sites["north"])
    for own in (imputer, pickle.loads(pickle.dumps(imputer))):
        filled = own.transform(sites["south"])
        assert_fills(filled, sites["south"], list(sites["south"]))
    truth = study(("south",))["south"]
    gaps = sites["south"].sex.isna()
    assert np.mean(filled.sex[gaps] == truth.sex[gaps]) >= 0.8


def test_a_category_is_never_a_gap(sites):
    given = sites["north"][["age", "glucose"]].assign(
        race=pd.Categorical(["unknown", "white", None] * 50), strip=["-", "+", "++", "-", None] * 30
    )
    assert_fills(fedmc.Imputer().fit_transform(given), given, ["race", "strip"])
