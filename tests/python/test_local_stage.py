"""The local stage, from Python."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import fedmc
from audiences import orders, products, ratings, save
from harness import call, evaluate


@pytest.fixture(scope="module")
def shop():
    return fedmc.fit([orders(1), orders(2)], row_features=products(), max_rank=8)


def test_lists_have_the_rules_and_the_reasons_of_the_command_line(shop):
    ours = shop.recommend("c1-3", 4, repeats=True, own_rows=True, reasons=30)
    flags = ["--column=c1-3", "--top=4", "--repeats", "--own-rows", "--reasons=30"]
    theirs = pd.read_csv(io.StringIO(call("fedmc", "recommend", shop.folder, *flags)))
    assert list(ours.row) == list(theirs.row)
    reasons = [frame.filter(like="reason").fillna("").values.tolist() for frame in (ours, theirs)]
    assert reasons[0] == reasons[1] and reasons[0][0][0] != "" == reasons[0][0][-1]


def test_evaluate_takes_candidates(shop, tmp_path):
    later, offered = orders(1, seed=1), [f"p{j}" for j in range(90)]
    (tmp_path / "offered.txt").write_text("\n".join(offered))
    options = {"candidates": tmp_path / "offered.txt", "repeats": True}
    expected = evaluate(shop.folder, save(later, tmp_path / "later.csv"), **options)
    assert shop.evaluate(later, candidates=offered, repeats=True).items() <= expected.items()


def test_a_stage_is_saved_and_pickled_and_can_be_left_out(tmp_path):
    frame = ratings()[0]
    train, test = frame[frame.index % 8 > 0], frame[frame.index % 8 == 0]
    model = fedmc.fit(train)
    assert model.evaluate(test)["rmse"] < 0.85 * model.shared.evaluate(test)["rmse"]
    assert np.array_equal(fedmc.fit(train, local=False).predict(test), model.shared.predict(test))
    for name, each in {"whole": model, "shared": model.shared}.items():
        each.save(tmp_path / name)
        for copy in (fedmc.load(tmp_path / name), pickle.loads(pickle.dumps(each))):
            assert np.array_equal(copy.predict(test), each.predict(test))
