"""`types` and `codebook` as keywords."""

import pickle

import numpy as np

import fedmc
from filling import sensors, with_gaps


def test_a_frame_of_angles_is_filled_round_the_circle():
    base = sensors()
    truth = (base[["s1", "s2", "s3"]] * 2).add(70 * base.s0, axis=0) % 360
    model = fedmc.fit(with_gaps(truth), types="auto")
    filled = pickle.loads(pickle.dumps(model)).complete()
    assert list(filled.columns) == list(truth.columns)
    assert np.abs((filled.values - truth.values + 180) % 360 - 180).max() < 30
    assert len(model.factors.column_factors) == 3


def test_an_imputer_keeps_new_samples_to_its_codebook(tmp_path):
    table = (3 + sensors()).round().clip(1, 5).reset_index(drop=True)
    (tmp_path / "book.csv").write_text("variable,type,low,high,missing\n*,whole,1,5,9\n")
    imputer = fedmc.Imputer(options={"codebook": tmp_path / "book.csv"}).fit(with_gaps(table))
    filled = imputer.transform(with_gaps(table, seed=2).fillna({"s0": 9}))
    assert set(np.unique(filled)) <= {1, 2, 3, 4, 5}
    assert (filled.s0 - table.s0).abs().mean() < 0.1
