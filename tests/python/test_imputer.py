import pickle

import fedmc
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from frames import assert_same, error_in_spreads, fitted_by_command, printed, with_gaps
from harness import call

pytestmark = pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")


@estimator_checks.parametrize_with_checks([fedmc.Imputer()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
    ],
)
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_the_checks_that_scikit_learn_keeps_for_its_own_transformers(check):
    misspelt = check.replace("global_output", "global_ouptut")  # until 1.3
    run = getattr(estimator_checks, check, None) or getattr(estimator_checks, misspelt)
    run("Imputer", fedmc.Imputer())


def test_it_gives_the_command_lines_numbers(labs, tmp_path):
    train, new = with_gaps(labs[:200]), with_gaps(labs[200:])
    out = fitted_by_command(tmp_path, train, "--transpose", index=True)
    new.to_csv(tmp_path / "new.csv")
    theirs = printed("complete", out, "--fold-in", tmp_path / "new.csv", index_col=0)
    imputer = fedmc.Imputer()
    pd.testing.assert_frame_equal(imputer.fit_transform(train), theirs[:200], check_exact=True)
    pd.testing.assert_frame_equal(imputer.transform(new), theirs[200:], check_exact=True)
    np.savetxt(tmp_path / "grid.csv", train, delimiter=",")
    call("fedmc", "run", tmp_path / "grid.csv", "--transpose", "--out", tmp_path / "grid")
    theirs = printed("complete", tmp_path / "grid", header=None)
    assert_same(imputer.fit_transform(train.to_numpy()), theirs)


@pytest.mark.parametrize("options", [{}, {"scale": "columns"}, {"log": True, "robust": True}])
def test_a_sample_is_filled_alike_in_any_company(labs, options):
    table = with_gaps(labs)
    table.iloc[3] = np.nan
    imputer = fedmc.Imputer(**options).fit(table[100:])
    together = imputer.transform(table[:8])
    assert together.notna().all(axis=None)
    alone = pd.concat([imputer.transform(table[i : i + 1]) for i in range(8)])
    pd.testing.assert_frame_equal(alone, together, rtol=1e-12)


def test_new_samples_of_real_data_beat_the_means():
    truth = load_wine(as_frame=True).data.sample(frac=1, random_state=0)
    train, new = with_gaps(truth[:130]), with_gaps(truth[130:], seed=1)
    ours = error_in_spreads(fedmc.Imputer().fit(train).transform(new), truth[130:], new)
    assert ours < 0.85 * error_in_spreads(new.fillna(train.mean()), truth[130:], new)


def test_in_a_pipeline_that_other_processes_tune(labs):
    X, y = with_gaps(labs.iloc[:, :7], 0.3), labs["h"]
    means = cross_val_score(make_pipeline(SimpleImputer(), StandardScaler(), Ridge()), X, y, cv=2)
    pipeline = make_pipeline(fedmc.Imputer(), StandardScaler(), Ridge())
    search = GridSearchCV(pipeline, {"imputer__rank": [1, 2]}, cv=2, n_jobs=2).fit(X, y)
    assert search.best_params_ == {"imputer__rank": 2} and search.best_score_ > means.mean()


def test_other_fields_and_types_stay(labs):
    table = with_gaps(labs).astype({"a": "float32", "b": "Float64"})
    table["c"] = table["c"].astype(object).where(table["c"].notna(), "?")
    table = table.assign(
        sex=["F", "M", None] * 80,
        ward=pd.Categorical([1, 2] * 120),
        seen=pd.Timestamp("2024-01-01"),
        visits=pd.array([1, 2, None] * 80, "Int64"),
        mrn=np.arange(240),
        age=np.arange(240) % 70,
    ).set_axis([0] * 240)
    filled = fedmc.Imputer(ignore="mrn").fit_transform(table)
    untouched = ["ward", "seen", "mrn", "age"]
    pd.testing.assert_frame_equal(filled[untouched], table[untouched])
    assert filled.notna().all(axis=None) and set(filled.sex) == {"F", "M"}
    types = filled.dtypes[["a", "b", "c", "visits"]].astype(str)
    assert list(types) == ["float32", "Float64", "float64", "Int64"]
    table.iloc[5, 2] = "high"
    with pytest.raises(ValueError, match='line 5, field "c": "high" is not a number'):
        fedmc.Imputer().fit(table)


def test_codes_for_gaps_and_clipping(labs):
    table = with_gaps(labs)
    assert_same(
        fedmc.Imputer(missing_values=-1).fit_transform(table.fillna(-1)),
        fedmc.Imputer().fit_transform(table),
    )
    far = (labs[:20] + 5 * labs.std()).assign(a=np.nan)
    free, held = (fedmc.Imputer(clip=c).fit(table).transform(far) for c in (None, "observed"))
    assert not free["a"].between(table["a"].min(), table["a"].max()).all()
    assert_same(held, free.assign(a=free["a"].clip(table["a"].min(), table["a"].max())))


def test_a_pickle_fills_alike_and_holds_no_sample(labs):
    table = with_gaps(labs)
    imputer = fedmc.Imputer(random_state=np.random.RandomState(0)).fit(table)
    stored = pickle.dumps(imputer)
    assert_same(pickle.loads(stored).transform(table), imputer.transform(table))
    pd.testing.assert_frame_equal(pickle.loads(stored).rounds_, imputer.rounds_)
    assert not hasattr(pickle.loads(pickle.dumps(clone(imputer))), "rank_")
    seen = table.stack().dropna()
    assert not any(np.float64(value).tobytes() in stored for value in seen)
    assert not any(np.array(value, ">f8").tobytes() in stored for value in seen)
    assert len(imputer._queries.columns.ids) == 0


def test_it_says_when_time_would_do_better(hours):
    with pytest.warns(fedmc.FedmcWarning, match=r"fedmc.fit\(X\).complete\(\)"):
        fedmc.Imputer().fit(with_gaps(hours))


def test_codes_that_are_text_on_purpose_pass_through(labs):
    table = with_gaps(labs).assign(postcode=["02139", "10001", None] * 80, tags=[[1, 2]] * 240)
    with pytest.warns(fedmc.FedmcWarning, match="their gaps stay: postcode$"):
        filled = fedmc.Imputer(nodes=None).fit_transform(table)
    pd.testing.assert_frame_equal(filled.iloc[:, 8:], table.iloc[:, 8:])


def test_gaps_in_arrays_of_other_types(labs):
    array = with_gaps(labs).to_numpy()
    expected = fedmc.Imputer().fit_transform(array)
    for mark in ("?", pd.NA):
        assert_same(
            fedmc.Imputer().fit_transform(
                pd.DataFrame(array).astype(object).mask(np.isnan(array), mark).to_numpy()
            ),
            expected,
        )
    narrow = np.nan_to_num(array, nan=-999.9).astype("float32")
    np.testing.assert_allclose(
        fedmc.Imputer(missing_values=-999.9).fit_transform(narrow), expected, rtol=0.01
    )


def test_a_given_rank_and_ridge_keep_the_units(labs):
    table = with_gaps(labs)
    assert error_in_spreads(fedmc.Imputer(2, ridge=1).fit_transform(table), labs, table) < 0.5
