"""Categories, counts and limits in tables of records, and what a kit lets out of them."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

from deployment import Deployment
from filling import cells_of, completed, read_output
from harness import read_json
from patients import CODEBOOK, STAGES, fit_sites, hidden, misses, rms, study, write
from support import events, fedmc

WORDS = ["sex", "smoking", "stage"]


def share_right(filled, truth, given, name):
    return (filled[name] == truth[name])[given[name].isna()].mean()


@pytest.fixture(scope="module")
def codebook(tmp_path_factory):
    path = tmp_path_factory.mktemp("codebook") / "codebook.csv"
    path.write_text(CODEBOOK)
    return path


@pytest.fixture(scope="module")
def typed(tmp_path_factory, codebook):
    """The first site's truth, table and model."""
    truth = study()
    given = hidden(truth)
    nodes, _ = fit_sites(given, tmp_path_factory.mktemp("typed"), "--codebook", codebook)
    return truth["node1"], given["node1"], nodes / "node1"


def test_fills_are_legal_and_good(typed):
    truth, given, node = typed
    filled = completed(node)
    assert list(filled) == list(truth) and filled.where(given.notna())[WORDS].equals(given[WORDS])
    for name, least in (("sex", 0.8), ("smoking", 0.55), ("stage", 0.55)):
        assert set(filled[name]) == set(truth[name])
        assert share_right(filled, truth, given, name) >= least, name
    assert filled.admissions.dtype == int and filled.admissions.min() >= 0


def test_words_inform_the_numbers(typed):
    truth, given, node = typed
    best = truth.assign(height=163 + 14 * (truth.sex == "male"))
    error, least = (
        rms(misses(table, truth, given, "height")[given.sex.notna()])
        for table in (completed(node), best)
    )
    assert error < 1.1 * least


def test_probabilities_add_up_and_agree_with_the_fills(typed):
    _, given, node = typed
    table = completed(node, "--probabilities")
    for name in WORDS:
        shares = table.filter(like=f"{name} [=").rename(columns=lambda it: it.split("=")[1][:-1])
        assert shares.sum(axis=1).to_numpy() == pytest.approx(1) and shares.min().min() >= 0
        assert set(shares[given[name].notna()].max(axis=1)) == {1}
        assert name == "stage" or shares.idxmax(axis=1).equals(table[name])


def test_queries_speak_in_words(typed, tmp_path):
    truth, given, node = typed
    truth.to_csv(tmp_path / "truth.csv")
    scores = json.loads(fedmc("evaluate", node, tmp_path / "truth.csv", "--json").stdout)
    assert 0 < scores["wrong_categories"] < scores["categories"] / 2
    (tmp_path / "pairs.csv").write_text("row,column\nnode1-0,sex\nnode1-0,stage\n")
    answers = read_output(fedmc("predict", node, tmp_path / "pairs.csv").stdout).prediction
    assert answers[0] in ("male", "female") and answers[1] in STAGES
    (tmp_path / "new.csv").write_text("patient,sex,height,stage\na,MALE,,mild\nb,,158,\n")
    new = completed(node, "--fold-in", tmp_path / "new.csv")
    assert new.height["a"] > 173 and new.sex["b"] == "female"


def test_the_report_has_each_variable(typed, tmp_path):
    _, given, node = typed
    fedmc("report", node, "--out", tmp_path / "page.html")
    text = html.unescape(re.sub("<[^>]+>", " ", (tmp_path / "page.html").read_text()))
    for name in given:
        assert re.search(rf"{name} .*?{100 * given[name].isna().mean():.0f}%", text), name
    assert (tmp_path / "page.html").stat().st_mode & 0o077 == 0


def test_words_need_no_option_and_keep_each_files_spelling(tmp_path):
    truth = study()
    truth["node2"]["sex"] = truth["node2"].sex.str.upper()
    given = hidden(truth)
    given["node2"].loc["node2-12":, "sex"] = np.nan
    nodes, _ = fit_sites(given, tmp_path)
    assert share_right(completed(nodes / "node2"), truth["node2"], given["node2"], "sex") >= 0.8


def test_a_word_outside_the_codebook_is_named(codebook, tmp_path):
    own = study()["node1"]
    own.loc["node1-3", "smoking"] = "pipe"
    (file,) = write({"node1": own}, tmp_path)
    refusal = fedmc("check", file, "--transpose", "--codebook", codebook, status=2).stderr
    assert '"smoking"' in refusal and '"pipe"' in refusal


def test_the_lowest_fifth_censored(tmp_path):
    truth = {name: own[["age", "glucose", "hba1c"]] for name, own in study().items()}
    limit = 5.3
    given = {
        name: own.assign(hba1c=own.hba1c.where(own.hba1c >= limit, f"<{limit}"))
        for name, own in truth.items()
    }
    cells = cells_of(fit_sites(given, tmp_path)[0] / "node1").query("source == 'censored'")
    true = truth["node1"].hba1c[truth["node1"].hba1c < limit]
    assert list(cells.row) == list(true.index) and cells.value.max() < limit
    assert rms(cells.value.to_numpy() - true) < 0.8 * true.std()


def run_kit(folder, sites, policy=None, status=0, center=None, **init):
    write(sites, folder / "parts")
    with Deployment(folder, folder / "parts", **init) as run:
        run.set_policy("node1", **(policy or {}))
        run.start_center(**(center or {}))
        run.start_nodes(transpose=True)
        assert run.wait("node1") == status, run.stderr("node1")
        if status == 0:
            run.finish()
    return run


@pytest.mark.parametrize("way", ["codebook", "auto"])
def test_levels_match_across_parties_and_a_rare_one_is_withheld(tmp_path, way):
    truth = study()
    truth["node1"].loc[["node1-0", "node1-1"], "smoking"] = "snuff"
    truth["node2"].loc["node2-0", "smoking"] = "snuff"
    given = hidden(truth)
    given["node3"].loc["node3-12":, "sex"] = np.nan
    for name, lines in (("node1", 2), ("node2", 1)):
        given[name].iloc[:lines] = truth[name].iloc[:lines]
    (tmp_path / "codebook.csv").write_text(CODEBOOK.replace("current", "current|snuff"))
    init = {"codebook": tmp_path / "codebook.csv"}
    run = run_kit(tmp_path, given, **(init if way == "codebook" else {"rows": "auto"}))
    summary = read_json(run.out("center") / "summary.json")
    assert summary["withheld_rows"] == 1 and summary["mixture"]["people"] == 450
    assert share_right(completed(run.out("node3")), truth["node3"], given["node3"], "sex") >= 0.8
    assert list(completed(run.out("node1")).smoking[:2]) == ["snuff"] * 2


def test_a_rare_pair_of_variables_enters_no_sum(tmp_path):
    sites = {name: own[["age", "height", "glucose", "hba1c"]] for name, own in study().items()}
    for name, own in sites.items():
        has_glucose = np.arange(len(own)) % 2 == 0
        sites[name] = own.assign(glucose=own.glucose[has_glucose], hba1c=own.hba1c[~has_glucose])
    sites["node1"].iloc[0, 3] = 6.0
    run = run_kit(tmp_path, sites, rows="auto")
    assert read_json(run.out("center") / "summary.json")["mixture"]["hidden_pairs"] == 1


def test_a_policy_can_decline_mixtures(tmp_path):
    given, policy = hidden(study()), {"allow_mixtures": False}
    run = run_kit(tmp_path / "auto", given, policy, rows="auto")
    assert "mixture" not in read_json(run.out("center") / "summary.json")
    assert "policy" in events(run, "no_mixture")[0]["message"]
    assert set(completed(run.out("node1")).sex) == {"male", "female"}
    run = run_kit(tmp_path / "on", given, policy, 3, {"mixture": "on"}, rows="auto")
    assert "policy.allow_mixtures is false" in run.stderr("node1")


def visits(site, people=60):
    """Each person has a weight of their own, which nothing else foretells."""
    random = np.random.default_rng(site)
    own = np.repeat(random.normal(size=(people, 3)), 3, axis=0)
    index = pd.MultiIndex.from_product(
        [[f"p{site}-{i}" for i in range(people)], ["first", "second", "third"]],
        names=["patient", "visit"],
    )
    return pd.DataFrame(own + 0.2 * random.normal(size=own.shape), index, ["weight", "a", "b"])


def test_a_patients_visits_inform_each_other(tmp_path):
    truth = {f"node{site}": visits(site) for site in (1, 2)}
    given = hidden(truth)
    errors = {}
    for person in ("patient", "none"):
        nodes, _ = fit_sites(given, tmp_path / person, "--id-fields=1,2", "--person", person)
        filled = read_output(fedmc("complete", nodes / "node1").stdout, index_col=[0, 1])
        errors[person] = rms(misses(filled, truth["node1"], given["node1"], "weight"))
    assert errors["patient"] < 0.45 * errors["none"]
    (tmp_path / "new.csv").write_text("patient,visit,weight,a,b\np1-0,fourth,,0,\n")
    node = tmp_path / "patient" / "out" / "nodes" / "node1"
    last = read_output(fedmc("complete", node, "--fold-in", tmp_path / "new.csv").stdout).iloc[-1]
    assert last.weight == pytest.approx(given["node1"].weight["p1-0"].mean(), abs=0.4)


def test_a_patients_visits_count_as_one_for_privacy(tmp_path):
    sites = {f"node{site}": visits(site).assign(rare=np.nan) for site in (1, 2)}
    sites["node1"].iloc[:9, 3] = np.arange(9)
    withheld = {}
    for person in ("patient", "none"):
        options = "--id-fields=1,2", "--min-row-columns=5", "--person", person
        nodes, _ = fit_sites(sites, tmp_path / person, *options)
        withheld[person] = read_json(nodes.parent / "center" / "summary.json")["withheld_rows"]
    assert withheld == {"patient": 1, "none": 0}
