"""Multiple imputation. bench/inference.py measures its coverage."""

import numpy as np
import pytest

import inference
import study_tables
from filling import fit, read_output, sensors
from patients import CODEBOOK, fit_sites, hidden, study
from support import fedmc, finished


def draws(model, count, *options):
    return read_output(fedmc("complete", model, "--draws", count, *options).stdout)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "codebook.csv").write_text(CODEBOOK)
    given = hidden(study())
    given["node1"].iloc[:5, given["node1"].columns.get_loc("hba1c")] = ">6.5"
    nodes, _ = fit_sites(given, folder, "--codebook", folder / "codebook.csv")
    return given["node1"], nodes / "node1"


def test_they_have_the_long_form_of_mice(site):
    given, node = site
    long = draws(node, 3)
    assert list(long) == [".imp", ".id", "patient", *given]
    assert list(long[".imp"]) == list(np.repeat(range(4), 150))
    assert list(long[".id"]) == 4 * list(range(1, 151))
    first, *others = (own.set_index("patient")[list(given)] for _, own in long.groupby(".imp"))
    assert first.iloc[5:].isna().equals(given.iloc[5:].isna()) and first.hba1c[:5].isna().all()
    for table in others:
        assert table.notna().all().all() and ((table == first) | first.isna()).all().all()
        assert table.hba1c[:5].min() > 6.5 and set(table.admissions % 1) == {0}
        assert all(set(table[name]) == set(first[name].dropna()) for name in ("sex", "stage"))
    assert (others[0].height != others[1].height).equals(given.height.isna())


def test_the_seed_decides_them(site):
    assert draws(site[1], 2).equals(draws(site[1], 3).iloc[:450])
    assert not draws(site[1], 2).equals(draws(site[1], 2, "--seed=2"))


def test_a_single_fill_says_that_it_is_not_for_inference(site):
    assert fedmc("complete", site[1]).stderr.count("not for inference") == 1
    assert "inference" not in fedmc("complete", site[1], "--draws=1").stderr


@pytest.mark.parametrize("options", ["--draws=0", "--draws=2 --format=long --interval=0.9"])
def test_senseless_options_are_refused(site, options):
    assert "draws" in fedmc("complete", site[1], *options.split(), status=2).stderr


POOL = """
long <- read.csv(commandArgs(TRUE)[1])
long$site <- sub("-.*", "", long$id)
fits <- with(mice::as.mids(long), lm(outcome ~ marker + age + site))
cat(unlist(mice::pool(fits)$pooled[2, c("estimate", "ubar", "b")]))
"""


def test_mice_pools_them_to_the_right_slope(tmp_path, monkeypatch):
    monkeypatch.setattr(inference, "PATIENTS", 1000)
    table = study_tables.at_sites(inference.linear_study(1, np.random.default_rng(0)))
    out = study_tables.run_sites(table, tmp_path / "run")
    (tmp_path / "long.csv").write_text(fedmc("complete", out, "--draws=20").stdout)
    printed = finished(["Rscript", "-e", POOL, tmp_path / "long.csv"]).stdout
    slope, within, between = map(float, printed.split())
    assert slope == pytest.approx(0.5, abs=0.04) and 0.2 < between / within < 2
    single = inference.linear_estimates(study_tables.completed(out, table))["slope"][0]
    assert single > 0.6


def test_a_sensors_outage_gets_whole_paths(tmp_path):
    random = np.random.default_rng(0)
    truth = sensors(hours=600)
    for name in truth:
        truth[name] += np.convolve(random.normal(size=639), np.hanning(40), "valid") / 8
    given = truth.copy()
    for start in range(40, 580, 45):
        given.iloc[start : start + 15, start % 4] = np.nan
    given.to_csv(tmp_path / "data.csv")
    fit(tmp_path / "data.csv", tmp_path / "out")
    paths = draws(tmp_path / "out", 60).iloc[600:, 3:].to_numpy().reshape(60, 600, -1)
    gaps = given.isna().to_numpy()
    low, high = np.quantile(paths, [0.05, 0.95], axis=0)
    assert 0.7 <= ((low <= truth) & (truth <= high)).to_numpy()[gaps].mean()
    errors = paths - paths.mean(axis=0)
    both = gaps[1:] & gaps[:-1]
    assert np.corrcoef(errors[:, 1:][:, both].ravel(), errors[:, :-1][:, both].ravel())[0, 1] > 0.5


def test_draws_of_any_model_of_values_cover_the_truth(small, tmp_path):
    fit(small / "train.csv", tmp_path)
    test = read_output((small / "test.csv").read_text(), dtype={"row": str, "column": str})
    long = read_output(fedmc("complete", tmp_path, "--draws=60").stdout, dtype={"row": str})
    cells = long[long[".imp"] > 0].drop(columns=[".imp", ".id"]).melt("row", var_name="column")
    ends = cells.groupby(["row", "column"]).value.quantile([0.05, 0.95]).unstack()
    test = test.join(ends, on=["row", "column"])
    assert 0.82 <= test.value.between(test[0.05], test[0.95]).mean()
    assert (test[0.95] - test[0.05]).mean() < 5 * 0.2
