"""--epsilon: what leaves a node, what it costs, and who keeps the account."""

import csv
import shutil

import numpy as np
import pytest

from deployment import Deployment
from harness import call, evaluate, fit, generate_dealt, read_json, read_lines
from mocks import NODES_SCALAR, MockCenter, scalars
from privacy import column_means_rmse
from support import events, fedmc, finished, kill, reach_round, rounds, wait_until

PRIVATE = {"epsilon": 2, "value_range": "-6,6", "rank": 2}
UNIT = 2.0**-16


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    return generate_dealt(
        tmp_path_factory.mktemp("crowd"), 3, rows=40, columns=3000, rank=2, p=0.4, noise=0.1
    )


@pytest.fixture
def run(crowd, tmp_path):
    with Deployment(tmp_path, crowd / "parts", delay=0.01) as deployment:
        yield deployment


def multipliers(run, name):
    return [
        line["noise_multiplier"] for line in read_lines(run.kit / name / "privacy-ledger.jsonl")
    ]


def summary(run, label="center"):
    return read_json(run.out(label) / "summary.json")


def answers(pb, folder):
    return [
        pb.NodeMessage.FromString(file.read_bytes()).answer
        for file in sorted(folder.glob("*answer.bin"))
    ]


def test_a_crowd_is_fitted_well_and_a_drowned_fit_says_so(crowd, tmp_path):
    errors = []
    for epsilon in (0.01, 1, 10):
        fit(crowd / "train.csv", tmp_path / "out", nodes=3, epsilon=epsilon, value_range="-6,6")
        errors.append(
            evaluate(tmp_path / "out", crowd / "test.csv")["rmse"] / column_means_rmse(crowd)
        )
        drowned = "noise is larger" in (tmp_path / "out" / "center" / "events.jsonl").read_text()
        assert drowned == (epsilon == 0.01)
    assert errors[0] < 1.2 and errors[1] < 0.2 and errors[2] < 0.1


def test_real_votes_are_predicted_nearly_as_well_as_without_noise(real_data, tmp_path):
    fit(
        real_data / "polis" / "train.csv", tmp_path / "out", nodes=10, epsilon=3, value_range="-1,1"
    )
    assert evaluate(tmp_path / "out", real_data / "polis" / "test.csv", clip="-1,1")["rmse"] < 0.69


def test_few_users_of_many_items_lose_nothing_against_their_own_means(real_data, tmp_path):
    folder = real_data / "movielens-small"
    errors = []
    for _ in range(5):
        fit(folder / "train.csv", tmp_path / "out", nodes=3, epsilon=3, value_range="0.5,5")
        errors.append(evaluate(tmp_path / "out", folder / "test.csv")["rmse"])
    assert sorted(errors)[3] < column_means_rmse(folder)


def test_a_node_measures_the_model_for_itself(crowd, tmp_path):
    call("fedmc", "split", crowd / "train.csv", "--nodes", 2, "--out", tmp_path / "parts")
    fit(crowd / "train.csv", tmp_path / "good", local="off", **PRIVATE)
    own = read_json(tmp_path / "good" / "nodes" / "node1" / "summary.json")["holdout"]
    fitted = evaluate(tmp_path / "good" / "nodes" / "node1", tmp_path / "parts" / "node1.csv")
    assert 1.03 < own["model_error"] / fitted["rmse"] < 1.5
    assert own["means_error"] == pytest.approx(column_means_rmse(crowd), rel=0.1)
    levels = "".join(f"{j},{k},{k}\n" for j in range(20) for k in range(30) if (j + k) % 3)
    (tmp_path / "levels.csv").write_text("row,column,value\n" + levels)
    done = fedmc(
        "run",
        tmp_path / "levels.csv",
        "--out",
        tmp_path / "bad",
        "--epsilon=1",
        "--value-range=0,30",
    )
    assert "no better than this node's own means" in done.stderr


def test_a_policy_can_fix_the_range(run):
    run.set_policy(value_range=[-5, 5])
    run.start_center(**PRIVATE)
    assert "policy.value_range is -5,5" in finished(run.node_command("node1"), 3).stderr


def test_a_node_sends_noisy_sums_and_nothing_else(pb, crowd, tmp_path):
    """Unmasked, so that the test sees all that a center could."""
    found = fit(
        crowd / "train.csv",
        tmp_path / "out",
        audit=tmp_path / "audit",
        secure_aggregation="off",
        **PRIVATE,
    )
    sent = answers(pb, tmp_path / "audit" / "node1")
    assert len(sent) == len(found["noise_multipliers"]) == found["rounds"] == 15
    assert (found["epsilon"], found["delta"], found["method"]) == (2, 1e-5, "private")
    for answer in sent:
        assert answer.scalars == scalars({NODES_SCALAR: 1}) and not answer.HasField(
            "compute_seconds"
        )
    logged = "".join(file.read_text() for file in (tmp_path / "out" / "center").glob("*.json*"))
    assert not any(word in logged for word in ("rmse", "loss", "compute_seconds"))
    assert "epsilon 2" in fedmc("logs", tmp_path / "out").stdout
    fedmc("report", tmp_path / "out", "--out", tmp_path / "report.html")


def test_every_node_has_the_same_u_even_where_rows_are_withheld(run, tmp_path):
    with open(run.kit / "center" / "rows.txt", "a") as rows:
        rows.write("rare\n")
    (tmp_path / "data.csv").write_text((run.parts / "node1.csv").read_text() + "rare,1,5\n")
    run.set_policy(min_row_columns=500)
    run.start_center(**PRIVATE)
    run.start_nodes("node1", data=tmp_path / "data.csv")
    run.start_nodes("node2", "node3")
    run.finish()
    assert summary(run)["withheld_rows"] == summary(run, "node1")["withheld_entries"] == 1
    for name in run.names:
        call("fedmc", "export", run.out(name), "--out", tmp_path / name)
    for file in ("row_factors.csv", "row_offsets.csv"):
        assert len({(tmp_path / name / file).read_text() for name in run.names}) == 1


@pytest.mark.parametrize(
    "options, cause",
    [
        (["--method=altgdmin", "--rank=2"], "--method altgdmin"),
        (["--lambda=1"], "--lambda"),
        (["--no-biases"], "--no-biases"),
        (["--scale=rows"], "--scale rows"),
        (["--robust=on"], "--robust on"),
        (["--transform=log"], "--transform log"),
        (["--warm-start=earlier"], "--warm-start"),
        (["--max-rounds=3"], "--max-rounds"),
        (["--value-range=5,1"], "the lower first"),
        (["--delta=0.5"], "--delta"),
    ],
)
def test_what_it_does_not_cover_is_refused(crowd, tmp_path, options, cause):
    done = fedmc(
        "run",
        crowd / "train.csv",
        "--out",
        tmp_path / "out",
        "--epsilon=1",
        "--value-range=-6,6",
        *options,
        status=2,
    )
    assert cause in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "option, lacking", [("--epsilon=1", "--value-range"), ("--delta=1e-6", "--epsilon")]
)
def test_half_of_the_options_is_refused(crowd, tmp_path, option, lacking):
    assert lacking in fedmc("run", crowd / "train.csv", "--out", tmp_path, option, status=2).stderr


def test_a_node_stays_and_warns_whatever_its_data(run, tmp_path):
    (tmp_path / "strange.csv").write_text("row,column,value\nunknown,a,1\n")
    run.start_center(**(PRIVATE | {"value_range": "-1,1"}))
    run.start_nodes("node1", data=tmp_path / "strange.csv")
    run.start_nodes("node2", "node3")
    run.finish()
    assert "ALL OF THEM" in run.stderr("node1") and "outside the job's" in run.stderr("node2")


def test_the_budget_holds_across_runs(run):
    run.set_policy("node1", max_epsilon=3)

    def refusal(**job):
        run.start_center(**job)
        run.start_nodes("node2", "node3")
        done = finished(run.node_command("node1"), 3)
        wait_until(
            lambda: any("policy.max_epsilon" in e["message"] for e in events(run, "refused"))
        )
        for label in ("center", "node2", "node3"):
            kill(run, label)
        shutil.rmtree(run.folder / "out")
        return done.stderr

    assert "adds no noise" in refusal()
    # A loose delta does not make more noise of less.
    assert "room for" in refusal(**(PRIVATE | {"epsilon": 2.5, "delta": 0.01}))
    totals = []
    for _ in range(2):
        run.start_center(**PRIVATE)
        run.start_nodes()
        run.finish()
        assert summary(run, "node1")["epsilon"] == 2
        totals.append(summary(run, "node1")["total_epsilon"])
        shutil.rmtree(run.folder / "out")
    assert totals == pytest.approx([2, 2.96], abs=0.02)
    assert f"spent epsilon {totals[1]}" in refusal(**PRIVATE)
    assert len(multipliers(run, "node1")) == 30


def test_restarts_repeat_the_same_noise_at_no_cost(run):
    run.start_center(checkpoint_interval=1000, **PRIVATE)
    run.start_nodes()
    reach_round(run, 3)
    kill(run, "node2")
    run.start_nodes("node2")
    reach_round(run, 7)
    kill(run, "center")
    run.start_center(**PRIVATE)
    run.finish()
    assert summary(run)["stop_reason"] == "iterations" and summary(run, "node1")["rounds"] > 20
    for name in run.names:
        assert multipliers(run, name) == summary(run)["noise_multipliers"]
        assert len(multipliers(run, name)) == 15 and not (run.out(name) / "noise-key.json").exists()


@pytest.mark.parametrize("loss", ["dropped", "folder"])
def test_a_round_with_new_noise_is_paid_for_within_the_budget(run, crowd, loss):
    run.start_center(min_nodes=2, round_timeout=2, **PRIVATE)
    run.start_nodes()
    reach_round(run, 5)
    kill(run, "node3")
    if loss == "folder":
        shutil.rmtree(run.out("node3"))
        run.start_nodes("node3")
    run.finish("node1", "node2")
    spent = summary(run)["noise_multipliers"]
    repeats = len(spent) - len(rounds(run))
    assert summary(run)["stop_reason"] == ("budget" if repeats else "iterations")
    assert set(multipliers(run, "node1")) == set(spent) and len(multipliers(run, "node1")) <= len(
        spent
    )
    assert summary(run, "node1")["epsilon"] <= summary(run)["epsilon"] <= 2
    assert evaluate(run.out("node1"), crowd / "parts" / "node1.csv")["relative_error"] < 0.6


def test_a_ledger_that_cannot_be_kept_stops_the_node_before_any_sum(run, tmp_path):
    run.start_center(**PRIVATE)
    done = finished(run.node_command("node1", ledger=tmp_path / "absent" / "ledger"), 2)
    assert "--ledger" in done.stderr and not events(run, "joined")


class PrivateMock(MockCenter):
    """Its catalogue has 20,000 more rows, in which a total is noise alone."""

    def begin(self, run, epsilon=10):
        self.catalogue += b"".join(b"\6\0\0\0x%05d" % j for j in range(20000))
        run.start_nodes()
        privacy = {"epsilon": epsilon, "delta": 1e-5}
        self.ids = {
            name: self.offer_job(name, privacy=privacy).ready.noise_id for name in run.names
        }
        self.attempt = self.epoch = 0

    def rekey(self, *names):
        self.cohort, self.epoch = names, self.epoch + 1
        request = {"epoch": self.epoch, "cohort": names, "noise_ids": [self.ids[n] for n in names]}
        shares = {name: self.ask(name, key_request=request).key_share for name in names}
        for name in names:
            self.say(name, key_shares={"shares": [shares[peer] for peer in names if peer != name]})

    def replies(self, multiplier):
        self.attempt += 1
        noisy = {"multiplier": multiplier, "lowest": -1, "highest": 1}
        request = self.census(self.attempt, ask="NOISY_COUNT", noisy=noisy)
        return [self.ask(name, round=request) for name in self.cohort]

    def noise(self, multiplier):
        total = sum(np.frombuffer(reply.answer.words, "<i8") for reply in self.replies(multiplier))
        return UNIT * total[40:]


def test_a_total_has_its_noise_in_any_cohort_and_a_repeat_brings_no_new_draw(run, pb):
    with PrivateMock(pb, run) as center:
        center.begin(run)
        center.rekey(*run.names)
        first = center.noise(3)
        assert np.var(first) == pytest.approx(9 * 3 / 2, rel=0.05)
        center.rekey(*run.names)
        assert np.array_equal(center.noise(3), first) and multipliers(run, "node1") == [3]
        center.rekey("node1", "node2")
        second = center.noise(3)
        assert np.var(second) == pytest.approx(9 * 2, rel=0.05)
        assert abs(np.corrcoef(first, second)[0, 1]) < 0.04 and multipliers(run, "node1") == [3, 3]


def test_a_center_cannot_go_past_what_it_announced(run, pb):
    rule = pb.Refusal.Rule.Name
    with PrivateMock(pb, run) as center:
        center.begin(run, epsilon=1)
        center.ids["node3"] = bytes(32)
        lie = {"epoch": 9, "cohort": run.names, "noise_ids": list(center.ids.values())}
        assert rule(center.ask("node3", key_request=lie).refusal.rule) == "BAD_REQUEST"
        center.rekey("node1", "node2")
        assert all(reply.HasField("answer") for reply in center.replies(5))
        assert rule(center.ask("node2", round=center.census(9)).refusal.rule) == "MAX_EPSILON"
        center.cohort = ["node1"]
        assert rule(center.replies(5.1)[0].refusal.rule) == "MAX_EPSILON"
        assert multipliers(run, "node1") == [5]


def private_run(run, **job):
    shutil.rmtree(run.folder / "out", ignore_errors=True)
    run.start_center(**(PRIVATE | {"max_rounds": 4} | job))
    run.start_nodes()
    run.finish()


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: bytes(len(text)),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: text[: text.rindex(b"{")].ljust(len(text), b"\0"),
    ],
    ids=["zeros", "CR", "last line zeros"],
)
def test_a_damaged_ledger_never_starts_the_budget_again(run, damage):
    private_run(run)
    ledger = run.kit / "node1" / "privacy-ledger.jsonl"
    damaged = damage(ledger.read_bytes())
    ledger.write_bytes(damaged)
    run.start_center(out=run.out("next"), **PRIVATE)
    refused = finished(run.node_command("node1", out=run.out("again")), 2, timeout=20)
    assert "privacy-ledger.jsonl is damaged" in refused.stderr and ledger.read_bytes() == damaged


def test_a_node_that_counts_on_its_peers_lets_no_stranger_thin_its_noise(tmp_path, pb):
    """With no entries in the catalogue, each node adds its noise alone."""
    (tmp_path / "rows.txt").write_text("".join(f"i{j}\n" for j in range(4000)))
    for number in range(1, 6):
        (tmp_path / f"node{number}.csv").write_text("row,column,value\nother,u,1\n")
    with Deployment(tmp_path, tmp_path) as run:
        run.set_policy("node1", peers=["node2"], require_peers=True)
        run.start_center(max_rounds=4, **PRIVATE)
        for name in run.names:
            run.start_nodes(name, audit=tmp_path / f"sent-{name}")
        run.finish()
        multiplier = multipliers(run, "node1")[0]
    first = (answers(pb, tmp_path / f"sent-{name}")[0].words for name in run.names)
    total = sum(np.frombuffer(words, "<i8") for words in first)
    # The whole variance from the first node, and a quarter from each of the other four.
    assert np.var(total * UNIT) / multiplier**2 == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("wild", [1000, 1e300])
def test_a_value_outside_the_range_counts_as_its_end_at_the_node_too(tmp_path, wild):
    random = np.random.default_rng(0)
    lines = [f"i{j},u{k},{random.integers(1, 6)}\n" for j in range(10) for k in range(300)]
    train, asked, new = (tmp_path / name for name in ("train.csv", "asked.csv", "new.csv"))
    train.write_text("row,column,value\n" + "".join(lines) + f"i0,odd,{wild}\ni1,odd,3\n")
    new.write_text(f"row,column,value\ni0,new,{wild}\ni1,new,3\n")
    asked.write_text("row,column\ni5,odd\ni5,new\ni5,u1\n")
    fit(train, tmp_path / "out", epsilon=5, value_range="1,5")
    shown = call("fedmc", "predict", tmp_path / "out", asked, "--interval=0.9", "--fold-in", new)
    odd, folded, usual = csv.DictReader(shown.splitlines())
    assert float(odd["prediction"]) == pytest.approx(float(folded["prediction"]), abs=1e-4)
    for cell in (odd, folded, usual):
        low, middle, high = (float(cell[key]) for key in ("low", "prediction", "high"))
        assert -1 < low < 2.5 < middle < 4.1 < high < 8
