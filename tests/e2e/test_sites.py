"""Sites that differ: in their patients, their units and what they measure."""

import numpy as np
import pandas as pd
import pytest

import study_tables
from filling import cells_of, completed, read_output
from harness import read_json
from patients import CODEBOOK, fit_sites, hidden, misses, patients, rms, study
from support import fedmc

NUMBERS = ["age", "height", "glucose", "hba1c"]


def mixture_of(nodes):
    return read_json(nodes.parent / "center" / "summary.json").get("mixture")


def numeric(sites):
    return {name: own[NUMBERS] for name, own in sites.items()}


@pytest.fixture(scope="module")
def alike(tmp_path_factory):
    truth = numeric(study())
    given = hidden(truth)
    return truth, given, fit_sites(given, tmp_path_factory.mktemp("alike"))[0]


def test_sites_that_are_alike_get_no_offsets(alike):
    assert mixture_of(alike[2])["site_offsets"] is False


def test_a_ward_of_old_people_gets_old_fills(tmp_path):
    truth = study() | {"ward": patients("ward", 500).query("age >= 65")}
    given = hidden(numeric(truth))
    nodes, _ = fit_sites(given, tmp_path)
    ages = completed(nodes / "ward").age[given["ward"].age.isna()]
    assert mixture_of(nodes)["site_offsets"] and len(ages) > 15 and ages.min() >= 65


@pytest.mark.parametrize("with_codebook", [False, True])
def test_another_unit_harms_no_site(alike, tmp_path, with_codebook):
    truth, given, usual = alike
    (tmp_path / "codebook.csv").write_text(CODEBOOK)
    options = ["--codebook", tmp_path / "codebook.csv"] * with_codebook
    other = given["node3"].assign(glucose=given["node3"].glucose / 18.016)
    nodes, warnings = fit_sites(given | {"node3": other}, tmp_path, *options)
    assert ('is read as "mmol/L"' if with_codebook else "in another unit") in warnings
    assert ("far from" in warnings) != with_codebook
    for name, factor in (("node1", 1), ("node3", 18.016)):
        filled = completed(nodes / name)
        filled["glucose"] *= factor
        for variable in ("glucose", "hba1c"):
            now, then = (
                rms(misses(table, truth[name], given[name], variable))
                for table in (filled, completed(usual / name))
            )
            assert now <= 1.1 * then, (name, variable)


@pytest.mark.parametrize("as_empty_field", [False, True])
def test_a_variable_that_a_site_never_measured(alike, tmp_path, as_empty_field):
    truth, given, usual = alike
    own = given["node1"]
    own = own.assign(hba1c=np.nan) if as_empty_field else own.drop(columns="hba1c")
    nodes, warnings = fit_sites(given | {"node1": own}, tmp_path)
    assert "never measured" in warnings and '"hba1c"' in warnings
    asked = given["node1"].query("hba1c != hba1c and glucose == glucose").index
    pairs = pd.DataFrame({"row": asked, "column": "hba1c"})
    pairs.to_csv(tmp_path / "pairs.csv", index=False)
    now, then = (
        read_output(fedmc("predict", at / "node1", tmp_path / "pairs.csv", "--interval=0.9").stdout)
        for at in (nodes, usual)
    )
    assert set(now.basis) == {"unmeasured"} and set(then.basis) == {"model"}
    assert (now.high - now.low).mean() > 1.05 * (then.high - then.low).mean()
    assert rms(now.prediction - truth["node1"].hba1c[asked].to_numpy()) < 0.4
    drawn = read_output(fedmc("complete", nodes / "node1", "--draws=1").stdout)
    assert list(drawn.groupby(".imp").hba1c.count()) == [0, 150]


def curved(site):
    random = np.random.default_rng(site)
    dose = random.uniform(-2, 2, 200)
    fields = np.c_[dose, dose**2, np.sin(2 * dose), dose + 1] + 0.1 * random.normal(size=(200, 4))
    return pd.DataFrame(fields, [f"{site}-{i}" for i in range(200)], list("abcd"))


def test_curved_relations_are_learned(tmp_path):
    truth = {f"node{site}": curved(site) for site in (1, 2)}
    given = hidden(truth)
    errors = {}
    for choice in ("auto", "off"):
        nodes, _ = fit_sites(given, tmp_path / choice, "--mixture", choice)
        assert (mixture_of(nodes) is None) == (choice == "off")
        filled = completed(nodes / "node1", "--local=off")
        errors[choice] = rms(misses(filled, truth["node1"], given["node1"], "b"))
    assert errors["auto"] < 0.35 * errors["off"]


def test_a_new_record_is_filled_as_it_would_have_been(alike, tmp_path):
    _, given, nodes = alike
    given["node2"].rename(index="new {}".format).to_csv(tmp_path / "new.csv")
    filled = completed(nodes / "node2", "--fold-in", tmp_path / "new.csv", "--local=off")
    assert filled.iloc[150:].to_numpy() == pytest.approx(filled.iloc[:150].to_numpy(), rel=1e-6)


def test_an_export_gives_the_predictions(alike, tmp_path):
    node = alike[2] / "node1"
    fedmc("export", node, "--format=npy", "--out", tmp_path)
    facts = read_json(tmp_path / "model.json")
    part = {file.stem: np.load(file) for file in tmp_path.glob("*.npy")}
    whole = part["row_factors"] @ part["column_factors"].T + part["row_offsets"]
    whole += facts["mean"] + part["column_offsets"].T
    cells = cells_of(node)
    fills = (cells.source == "predicted").to_numpy()
    assert facts["mixture_factors"] == len(NUMBERS)
    assert cells.value[fills].to_numpy() == pytest.approx(whole.T.ravel()[fills])


@pytest.mark.parametrize(
    "options, named",
    [
        ("--mixture=on --time=on", "--time on"),
        ("--mixture=off --site-offsets=on", "--mixture off"),
        ("--mixture=on --epsilon=3 --value-range=0,300", "--mixture on"),
    ],
)
def test_options_that_clash_are_named(alike, tmp_path, options, named):
    data = alike[2].parent.parent / "node1.csv"
    done = fedmc("run", data, "--transpose", "--out", tmp_path, *options.split(), status=2)
    assert named in done.stderr


def test_joining_pays_four_real_hospitals(real_data, tmp_path):
    truth = study_tables.read_heart(real_data / "heart")
    table = study_tables.hide(truth)
    (tmp_path / "codebook.csv").write_text(study_tables.HEART_CODEBOOK)
    out = study_tables.run_sites(table, tmp_path / "run", "--codebook", tmp_path / "codebook.csv")
    filled = study_tables.completed(out, table)
    nominals = truth[study_tables.HEART_NOMINALS]
    assert study_tables.rmse(filled, truth[study_tables.HEART_NUMBERS], table) <= 0.91
    assert study_tables.share_wrong(filled, nominals, table) <= 0.42
    assert all(set(filled[name]) <= set(nominals[name]) for name in nominals)
