"""`fedmc exposure` beside what a peer finds, and the limit that a new kit puts on the rank."""

import json

import pytest

import attacks
from audiences import baskets, save
from deployment import Deployment
from harness import EXACT, evaluate, fit, generate, generate_dealt, read_json
from histories import History, retail
from nights import Nightly
from support import events, fedmc, kill, reach_round
from test_series import latest


def exposure(source, *options):
    return json.loads(fedmc("exposure", source, "--json", *options).stdout)


def membership(folder, entries, old_kit, **job):
    """What a peer finds, less a third of the first party's columns; and that party's folder."""
    first = entries.query("party == 0")
    is_out = entries["column"].isin(first["column"].unique()[::3])
    with Nightly(folder, History("", entries.assign(night=is_out * 1), 0)) as series:
        if old_kit:
            series.use_policies_of_1_1()
        series.meet(local="off", **job)
    member, stranger = (
        attacks.guess_other_halves(series.out("node2"), first[is_out[first.index] == out], folder)
        for out in (False, True)
    )
    assert ("no policy.columns_per_factor" in series.stderr("node1")) == old_kit
    return member - stranger, latest(series, "node1")


@pytest.mark.parametrize("old_kit", [True, False])
def test_a_high_rank_knows_its_members(tmp_path, old_kit):
    gap, node = membership(tmp_path, baskets(), old_kit, rank=64, **{"lambda": 0.003})
    told = exposure(node)
    assert told["rank"] == (64 if old_kit else 8)
    assert gap > 0.2 if old_kit else gap < 0.08
    assert told["membership"]["gap"] == pytest.approx(gap, abs=0.03, rel=0.3)
    assert told["warnings"] == ["membership"] * old_kit
    assert ("list_columns_per_factor to 100" in fedmc("logs", node).stdout) == old_kit
    assert ("allows for 800 columns" in (tmp_path / "center.log").read_text()) == (not old_kit)


def test_a_new_kit_keeps_real_customers_near_to_strangers(real_data, tmp_path):
    entries = retail(real_data).entries.astype({"column": str}).reset_index(drop=True)
    gap, node = membership(tmp_path, entries, old_kit=False)
    assert gap <= 0.08
    assert exposure(node)["membership"]["gap"] == pytest.approx(gap, abs=0.03)


def test_the_local_stage_makes_up_for_a_limited_rank(tmp_path):
    entries = baskets(720, 1200, 30, aisles=40)
    held_out = entries.index % 5 == 0
    test = save(entries[held_out].query("party == 0")[["row", "column"]], tmp_path / "test.csv")
    with Nightly(tmp_path, History("", entries[~held_out], 1)) as series:
        assert series.meet().summary["rank"] == 8
    fit(series.parts / "node1.csv", tmp_path / "alone", nodes=1)
    alone, node = evaluate(tmp_path / "alone", test)["ndcg"], series.out("node1")
    assert evaluate(node, test)["ndcg"] > 0.97 * alone > evaluate(node, test, local="off")["ndcg"]


def test_a_data_file_is_measured_with_simulated_peers(tmp_path):
    file = save(baskets()[["row", "column"]], tmp_path / "orders.csv")
    kit = exposure(file)
    assert kit["simulated"] and kit["warnings"] == [] and kit["changes"]["counted"] == 0
    loose = exposure(
        file, "--rank=64", "--lambda=0.003", "--list-columns-per-factor=1", "--hold-changes=off"
    )
    assert loose["warnings"] == ["membership", "changes"]
    assert [path.name for path in tmp_path.iterdir()] == ["orders.csv"]
    printed = fedmc("exposure", file).stdout
    assert "simulated federation of 720 columns" in printed and "Nothing here calls" in printed


def test_rare_rows_sort_into_columns_unless_they_are_withheld(tmp_path):
    file = save(baskets(300, 12_000)[["row", "column"]], tmp_path / "orders.csv")
    for fewest in (1, 5):
        out = tmp_path / str(fewest)
        fedmc("run", file, "--out", out, "--rank=16", "--min-row-columns", fewest, "--local=off")
        told = exposure(out)["nodes"]["node2"]
        assert ("rare_rows" in told["warnings"]) == (fewest == 1)
        assert ("min_row_columns to 5" in told["verdict"]) == (fewest == 1)


@pytest.mark.parametrize("old_kit", [True, False])
def test_many_factors_hold_a_sensors_own_signal(tmp_path, old_kit):
    table, common = attacks.sensors_with_own_signals(72, 800)
    (tmp_path / "parts").mkdir()
    for party in range(3):
        table.iloc[:, party::3].to_csv(tmp_path / f"parts/node{party + 1}.csv")
    with Deployment(tmp_path, tmp_path / "parts", rows="auto") as run:
        if old_kit:
            run.use_policies_of_1_1()
        run.start_center(local="off")
        run.start_nodes()
        run.finish()
    factors = attacks.shared_factors(run.out("node2"), tmp_path)
    found = attacks.explained(factors.to_numpy(), table.iloc[:, ::3].to_numpy())
    assert found > common + 0.12 if old_kit else found < common + 0.08
    told = exposure(run.out("node1"))
    assert told["own_signal"]["explained"] == pytest.approx(found, abs=0.02)
    assert told["own_signal"]["common"] == pytest.approx(common, abs=0.05)
    assert told["warnings"] == ["own_signal"] * old_kit
    assert len(events(run, "exposed", "node1")) == old_kit
    assert (
        "not safe to pass on" in fedmc("export", run.out("node2"), "--out", tmp_path / "e").stderr
    )


@pytest.mark.parametrize("columns, is_exposed", [(150, True), (1500, False)])
def test_for_values_the_estimate_agrees_with_true_strangers(tmp_path, columns, is_exposed):
    data = generate(tmp_path / "data", rows=400, columns=columns, rank=2, p=0.15, noise=1)
    fedmc(
        "run", data / "train.csv", "--out", tmp_path / "out", "--min-row-columns=5", "--local=off"
    )
    told = [exposure(tmp_path / "out/nodes/node1"), exposure(data / "train.csv")]
    assert all(("membership" in facts["warnings"]) == is_exposed for facts in told)
    estimated, measured = (facts["membership"]["gap"] for facts in told)
    assert estimated == pytest.approx(measured, rel=0.35, abs=0.04)


def test_an_exact_fit_knows_strangers_as_well_as_members(tmp_path):
    data = generate(tmp_path / "data", rows=40, columns=40, rank=2, p=0.7)
    fit(data / "train.csv", tmp_path / "out", rank=2, **EXACT)
    assert abs(exposure(tmp_path / "out/nodes/node1")["membership"]["gap"]) < 1e-3


def test_a_tables_mixtures_are_not_passed_over_in_silence(fits, tmp_path):
    _, out = fits("patients", tmp_path)
    verdict = exposure(out / "nodes/node1")["verdict"]
    assert "leaves out the model's mixtures" in verdict and "Nothing here" not in verdict


def test_a_run_keeps_its_rank_when_a_node_drops_out(tmp_path):
    data = generate_dealt(tmp_path / "data", 3, rows=300, columns=90, rank=3, p=0.6, noise=0.1)
    with Deployment(tmp_path, data / "parts", delay=0.01) as run:
        run.start_center(rank=20, min_nodes=2, round_timeout=2, tolerance=1e-7, max_rounds=60)
        run.start_nodes()
        reach_round(run, 12)
        kill(run, "node3")
        run.finish("node1", "node2")
    assert read_json(run.out("center") / "summary.json")["rank"] == 90 // 8


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["absent.csv"], "absent.csv"),
        (["."], "holds no model.bin"),
        ([".", "--rank=3"], "--rank is for a data file"),
        (["absent.csv", "--earlier=."], "--earlier is for a model's folder"),
    ],
)
def test_what_cannot_be_measured_is_named(tmp_path, arguments, cause):
    assert cause in fedmc("exposure", *arguments, cwd=tmp_path, status=2).stderr
