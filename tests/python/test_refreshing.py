"""`Model.refresh` and `fedmc.refresh`."""

import pickle

import fedmc
import numpy as np
import pandas as pd
import pytest

import patients
from audiences import ratings
from support import fedmc as command

pytestmark = pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")
JOB = {"rank": 3, "lambda_": 2}


@pytest.fixture(scope="module")
def today():
    lines = ratings(users=80, items=60, each=30)[0]
    return lines.assign(
        user=lines["user"].str[1:].astype(int) + 77000, item=lines["item"].astype("category")
    )


def test_a_model_gives_a_new_one_and_stays_as_it_is(today):
    model = fedmc.fit(today[today["user"] != 77079], **JOB)
    before = model.complete()
    fresh = model.refresh(today)
    assert 77079 in fresh.columns and isinstance(fresh.rows, pd.CategoricalIndex)
    expected = model.fold_in(today[today["user"] == 77079]).predict("i5", 77079)
    assert fresh.predict("i5", 77079) == pytest.approx(expected, abs=1e-9)
    assert model.complete().equals(before) and not (model.folder / "nodes/node1/refreshed").exists()
    assert pickle.loads(pickle.dumps(fresh)).complete().equals(fresh.complete())
    assert list(fresh.nodes) == ["node1", "node2"] and fresh.shared.complete().shape == (60, 80)
    with pytest.raises(fedmc.InputError, match="The model stays as it was"):
        fresh.refresh(today[:600])


def test_a_folder_is_updated_and_earlier_models_keep_their_answers(today, tmp_path):
    parties = {"north": today[today["user"] < 77040], "south": today[today["user"] >= 77040]}
    model = fedmc.fit({name: own[30:] for name, own in parties.items()}, tmp_path, **JOB)
    before = model.complete()
    fresh = fedmc.refresh(tmp_path, dict(reversed(parties.items())))
    assert fresh.complete().shape == (60, 80) and 77000 in fresh.nodes["north"].columns
    assert fedmc.load(tmp_path).complete().equals(fresh.complete())
    assert fedmc.load(tmp_path / "nodes/north").rows.equals(fresh.rows)
    for earlier in (model.shared, pickle.loads(pickle.dumps(model))):
        assert earlier.complete().equals(before)
    assert 77000 not in model.nodes["north"].columns

    command("forget", tmp_path, "--column=77041")
    assert 77041 not in fedmc.load(tmp_path).refresh(parties).columns


def test_a_table_keeps_its_words_and_forgets_its_labels(tmp_path):
    table = patients.hidden(patients.study(["north"]))["north"]
    table.index = pd.CategoricalIndex(table.index, name="patient")
    fedmc.fit(table[:130], tmp_path, transpose=True)
    filled = fedmc.refresh(tmp_path, table[::-1]).complete().loc[table.index]
    assert set(filled["smoking"]) == {"never", "former", "current"}
    assert np.all((filled == table) | table.isna())
    command("forget", tmp_path, "--column=north-117")
    assert not any(b"north-117" in it.read_bytes() for it in tmp_path.rglob("*") if it.is_file())
    assert len(fedmc.load(tmp_path).complete()) == 149
