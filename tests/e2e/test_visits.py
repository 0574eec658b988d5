"""Lines that are visits of one person."""

import numpy as np
import pandas as pd
import pytest

from filling import read_output
from harness import read_json
from patients import fit_sites, hidden, misses, rms, write
from support import fedmc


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


def test_a_few_ids_that_repeat_are_asked_about(tmp_path):
    (file,) = write({"node1": visits(1, people=6)}, tmp_path)
    check = "check", file, "--transpose", "--id-fields=1,2"
    assert "count as different people" in fedmc(*check).stderr
    assert "people" not in fedmc(*check, "--person=patient").stderr
