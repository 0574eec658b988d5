"""Intervals, `fedmc gain`, and the advice on fills that cannot be right."""

import json

import numpy as np
import pytest

from accuracy import interval_quality
from harness import ROOT, fit
from support import fedmc, parse_csv
from tables import covered, fills_of, with_gaps, write_table


@pytest.mark.large
@pytest.mark.parametrize("name", ["movielens-small", "movietweetings", "polis", "parking"])
def test_intervals_cover_real_data_and_know_where_the_errors_are(real_data, tmp_path, name):
    fit(real_data / name / "train.csv", tmp_path)
    share, widest_over_narrowest = interval_quality(tmp_path, real_data / name / "test.csv")
    assert 0.87 <= share <= 0.94 and widest_over_narrowest > 1.1


def test_intervals_widen_where_the_noise_grows_with_the_value(tmp_path):
    random = np.random.default_rng(8)
    levels = np.outer(random.gamma(2, size=300), random.gamma(2, size=300))
    truth = levels * random.lognormal(sigma=0.2, size=levels.shape)
    table = with_gaps(truth)
    fit(write_table(tmp_path / "table.csv", table), tmp_path / "out", scale="none")
    fills = fills_of(tmp_path / "out", table.shape)
    for part in (levels < np.median(levels), levels > np.median(levels)):
        assert 0.85 <= covered(fills, truth, np.isnan(table) & part) <= 0.95


def test_each_level_covers_its_share(tmp_path):
    random = np.random.default_rng(1)
    truth = random.normal(size=(200, 3)) @ random.normal(size=(3, 100))
    truth += random.laplace(size=truth.shape) / 3
    table = with_gaps(truth)
    fit(write_table(tmp_path / "table.csv", table), tmp_path / "out")
    for level in (0.5, 0.99):
        fills = fills_of(tmp_path / "out", table.shape, f"--interval={level}")
        assert covered(fills, truth, np.isnan(table)) == pytest.approx(
            level, abs=(1 - level) / 15 + 0.005
        )
    assert (fills["low"] == table)[~np.isnan(table)].all()
    assert "--format long" in fedmc("complete", tmp_path / "out", "--interval=0.9", status=2).stderr
    assert (
        "between 0 and 1"
        in fedmc("predict", tmp_path / "out", "-", "--interval=90", status=2).stderr
    )


@pytest.mark.parametrize(
    "job", [{"rank": 3, "lambda": 0.5}, {"rank": 3, "method": "altgdmin"}], ids=str
)
def test_a_fit_that_held_nothing_out_says_so(small, tmp_path, job):
    fit(small / "train.csv", tmp_path, **job)
    done = fedmc("predict", tmp_path, small / "train.csv", "--interval=0.9")
    assert "rest on the residuals of the fitted entries" in done.stderr
    assert interval_quality(tmp_path, small / "train.csv")[0] > 0.85
    assert "--test FILE" in fedmc("gain", tmp_path / "nodes/node1", status=2).stderr
    assert "Joining" in fedmc("gain", tmp_path / "nodes/node1", "--test", small / "test.csv").stdout


def test_the_first_releases_model_gives_intervals():
    stored = ROOT / "tests/fixtures/v1"
    assert interval_quality(stored / "run", stored / "data.csv")[0] > 0.85


def test_an_unknown_id_has_a_wider_interval(undisturbed):
    pairs = "row,column\n1,1\nnew,1\n1,new\nnew,new\n"
    column = parse_csv(fedmc("complete", undisturbed.out("node1")).stdout)[0][1]
    done = fedmc(
        "predict",
        undisturbed.out("node1"),
        "-",
        "--interval=0.9",
        input=pairs.replace(",1", f",{column}"),
    )
    known, *others = (float(line[5]) - float(line[4]) for line in parse_csv(done.stdout)[1:])
    assert "rest on" not in done.stderr and min(others) > 1.5 * known


def test_gain_tells_a_real_peer_from_an_unrelated_one(tmp_path):
    random = np.random.default_rng(5)
    shared = random.normal(size=(300, 4))
    own = with_gaps(shared @ random.normal(size=(4, 5)) + 0.2 * random.normal(size=(300, 5)))
    write_table(tmp_path / "own.csv", own)
    verdicts = []
    for name, factors in (("related", shared), ("unrelated", random.normal(size=(300, 4)))):
        peer = write_table(tmp_path / "peer.csv", factors @ random.normal(size=(4, 30)), 0, 5)
        fedmc("run", tmp_path / "own.csv", peer, "--out", tmp_path / name)
        verdicts.append(json.loads(fedmc("gain", tmp_path / name / "nodes/own", "--json").stdout))
    assert verdicts[0]["federated_error"] < 0.6 * verdicts[0]["alone_error"]
    assert ["Joining helped" in found["verdict"] for found in verdicts] == [True, False]


def test_a_node_is_told_when_its_means_do_as_well(tmp_path):
    noise = with_gaps(np.random.default_rng(6).normal(size=(1500, 12)) + np.arange(12))
    fit(write_table(tmp_path / "noise.csv", noise), tmp_path / "out")
    verdict = fedmc("logs", tmp_path / "out/nodes/node1").stdout
    assert "no better than this node's own means" in verdict and "`fedmc gain`" in verdict


@pytest.fixture(scope="module")
def counts():
    random = np.random.default_rng(7)
    rates = np.exp(0.5 + 0.8 * random.normal(size=(200, 2)) @ random.normal(size=(2, 20)))
    return 1.0 * random.poisson(rates)


def test_negative_counts_draw_advice_that_works(counts, tmp_path):
    table = with_gaps(counts)
    file = write_table(tmp_path / "counts.csv", table)
    ran = fedmc("run", file, "--out", tmp_path / "plain", "--scale=none")
    for said in (ran.stderr, fedmc("complete", tmp_path / "plain").stderr):
        assert "--clip observed" in said and "--transform log" in said
    assert fedmc("complete", tmp_path / "plain", "--clip=observed").stderr == ""
    clipped = fills_of(tmp_path / "plain", table.shape, "--clip=observed")
    assert clipped["low"].min() == 0 and clipped["high"].max() == np.nanmax(table)

    assert fit(file, tmp_path / "log", transform="log")["transform"] == "log"
    logged = fills_of(tmp_path / "log", table.shape)
    misses = [
        np.abs(fills["value"] - counts)[np.isnan(table)].mean() for fills in (clipped, logged)
    ]
    assert misses[1] < misses[0] and logged["low"].min() > -1


@pytest.mark.parametrize("way", [{}, {"transpose": True}], ids=str)
def test_each_variable_is_clipped_to_its_own_range(counts, tmp_path, way):
    table = with_gaps(np.minimum(counts, 5) * np.logspace(0, 6, 20))
    fit(write_table(tmp_path / "table.csv", table), tmp_path / "out", **way)
    highs = fills_of(tmp_path / "out", table.shape, "--clip=observed")["high"]
    assert (highs.max(axis=0) == np.nanmax(table, axis=0)).all()


def test_the_transform_refuses_what_it_cannot_take(run, small, tmp_path):
    done = fedmc("run", small / "train.csv", "--out", tmp_path / "o", "--transform=log", status=2)
    assert "needs values above -1" in done.stderr
    run.start_center(transform="log")
    run.start_nodes()
    assert run.wait("node1") == 2 and 'row "' in run.stderr("node1")
    assert 'row "' not in run.stderr("center")
