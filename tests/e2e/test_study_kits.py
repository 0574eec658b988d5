"""Tables of records at separate nodes, and what their policies let out."""

import numpy as np
import pytest

from deployment import Deployment
from filling import completed
from harness import read_json
from patients import CODEBOOK, hidden, share_right, study, write
from support import events, fedmc, kill, rounds, wait_until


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
    own = read_json(run.out("node1") / "summary.json")
    assert (own["withheld_rows"], own["withheld_entries"]) == (1, 2)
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


def test_a_rare_value_of_a_plain_number_shows_no_record(tmp_path):
    sites = {name: own[["age", "height", "glucose"]] for name, own in study().items()}
    sites = hidden({name: own.assign(flag=0.0, ward=7.0) for name, own in sites.items()})
    sites["node1"].iloc[0] = [90, 190, 170, 1, 7]
    run = run_kit(tmp_path, sites, rows="auto")
    (tmp_path / "new.csv").write_text("patient,flag,height\nnew,1,170\n")
    filled = completed(run.out("node3"), "--fold-in", tmp_path / "new.csv")
    assert filled.age["new"] < 65 and filled.glucose["new"] < 125
    assert filled.ward.to_numpy() == pytest.approx(7)


def test_too_few_people_for_their_variables_get_no_mixture(tmp_path):
    sites = study(count=8)
    random = np.random.default_rng(0)
    for own in sites.values():
        own[[f"test{j}" for j in range(20)]] = random.normal(size=(8, 20))
    run = run_kit(tmp_path, sites, rows="auto")
    assert "too few people" in events(run, "no_mixture")[0]["message"]
    assert not {"normal", "mixture"} & {line["phase"] for line in rounds(run)}


def test_pairs_are_counted_again_without_a_node(tmp_path):
    sites = {name: own[["age", "height", "glucose", "hba1c"]] for name, own in study().items()}
    for name in ("node1", "node2"):
        own, has_glucose = sites[name], np.arange(150) % 2 == 0
        sites[name] = own.assign(glucose=own.glucose[has_glucose], hba1c=own.hba1c[~has_glucose])
    sites["node1"].iloc[0, 3] = 6.0
    write(sites, tmp_path / "parts")
    with Deployment(tmp_path, tmp_path / "parts", delay=0.004, rows="auto") as run:
        run.start_center(min_nodes=2, round_timeout=2)
        run.start_nodes(transpose=True)
        wait_until(lambda: "normal" in {line["phase"] for line in rounds(run)})
        kill(run, "node3")
        run.finish("node1", "node2")
    mixture = read_json(run.out("center") / "summary.json")["mixture"]
    assert (mixture["people"], mixture["hidden_pairs"]) == (300, 1)


def test_a_site_with_another_unit_keeps_the_codebooks_scales(tmp_path):
    sites = hidden(study())
    sites["node1"]["glucose"] /= 18.016
    lines = [line + "," for line in CODEBOOK.splitlines()]
    lines[0] += "scale"
    text = "\n".join(line + "log" * line.startswith("age") for line in lines)
    (tmp_path / "codebook.csv").write_text(text)
    run = run_kit(tmp_path, sites, codebook=tmp_path / "codebook.csv")
    assert not events(run, "untyped", "node1")
    fedmc("export", run.out("node1"), "--format=csv", "--out", tmp_path / "export")
    assert ",log," in (tmp_path / "export" / "codebook.csv").read_text()
