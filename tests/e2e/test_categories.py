"""Categories, counts and limits in tables of records."""

import html
import json
import re

import numpy as np
import pytest

from filling import cells_of, completed, read_output
from patients import CODEBOOK, STAGES, fit_sites, hidden, misses, rms, share_right, study, write
from support import fedmc

WORDS = ["sex", "smoking", "stage"]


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


def test_a_limit_is_filled_without_the_local_stage(tmp_path):
    sites = {name: own[["age", "glucose", "hba1c"]] for name, own in study(count=600).items()}
    sites = hidden(sites)
    own = sites["node1"]
    own = own.assign(hba1c=11.6 - own.hba1c)  # so that its own model gets a weight
    sites["node1"] = own.assign(hba1c=own.hba1c.mask(own.hba1c < 5.3, "<5.3"))
    node = fit_sites(sites, tmp_path)[0] / "node1"
    staged, shared = cells_of(node), cells_of(node, "--local=off")
    assert not staged.equals(shared)
    assert staged.query("source == 'censored'").equals(shared.query("source == 'censored'"))


def test_a_rare_category_still_informs(tmp_path):
    sites = {name: own[["age", "glucose"]] for name, own in study(count=700).items()}
    ill = np.arange(700) < 3
    for name, own in sites.items():
        sites[name] = own.assign(ill=np.where(ill, "yes", "no"), glucose=own.glucose + 150 * ill)
    nodes, _ = fit_sites(sites, tmp_path)
    (tmp_path / "new.csv").write_text("patient,age,glucose,ill\na,55,,yes\nb,55,260,\n")
    new = completed(nodes / "node1", "--fold-in", tmp_path / "new.csv")
    assert new.glucose["a"] > 220 and new.ill["b"] == "yes"


def test_awkward_words(tmp_path):
    sites = {name: own[["age", "glucose"]] for name, own in study(count=60).items()}
    for name, own in sites.items():
        sites[name] = own.assign(
            strip=["-", "+", "++"] * 20,
            cause=["MÉNIÈRE" if name == "node2" else "Ménière", "other"] * 30,
            race=["white", "black", "unknown"] * 20,
        )
    sites["node3"] = sites["node3"].iloc[:5]
    nodes, warnings = fit_sites(sites, tmp_path)
    assert '"unknown" in "race"' in warnings and '"-"' not in warnings
    filled = completed(nodes.parent, "--probabilities")
    assert list(filled.strip[:60]) == list(sites["node1"].strip)
    assert filled.filter(like="cause [=").shape[1] == 2


def test_numbers_are_not_taken_for_the_places_of_words(codebook, tmp_path):
    own = study()["node1"].replace({"smoking": {"current": 1, "former": 2, "never": 3}})
    (file,) = write({"node1": own}, tmp_path)
    refusal = fedmc("check", file, "--transpose", "--codebook", codebook, status=2).stderr
    assert '"smoking" has numbers' in refusal


def test_a_new_record_is_held_to_the_codebook(typed, tmp_path):
    (tmp_path / "new.csv").write_text("patient,age,admissions\na,50,-1\n")
    warning = fedmc("complete", typed[2], "--fold-in", tmp_path / "new.csv").stderr
    assert "1 value is not what the codebook allows" in warning
