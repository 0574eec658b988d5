"""--task ranking, and the commands that make and score lists."""

import json
from collections import Counter

import numpy as np
import pytest

from deployment import Deployment
from harness import call, evaluate, fit, read_json, read_lines
from support import fedmc, kill, parse_csv, start_and_reach_round

AISLES, SHELF = 6, 40


def orders(seed, count, users=300):
    """User k mostly buys from aisle k % AISLES, and mostly its first few items."""
    chance = np.random.default_rng(seed)
    buyers = np.arange(count) % users
    aisles = np.where(chance.random(count) < 0.85, buyers, chance.integers(0, 99, count)) % AISLES
    items = aisles * SHELF + (SHELF * chance.random(count) ** 2).astype(int)
    return [(f"u{k}", f"i{j}") for k, j in zip(buyers, items)]


def write(path, header, lines):
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in [[header], *lines]))
    return path


def aisle(item):
    return int(item[1:]) // SHELF


def lists(model, *options):
    """Each column's rows, in order."""
    found = json.loads(fedmc("recommend", model, "--json", *options).stdout)
    return {one["column"]: [item["row"] for item in one["rows"]] for one in found}


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    strays = [("u0", f"i{AISLES * SHELF + j}") for j in range(30)]
    write(folder / "train.csv", "user,item", orders(1, 4500) + strays)
    write(folder / "test.csv", "user,item", orders(2, 1500))
    fit(folder / "train.csv", folder / "out")
    call("fedmc", "split", folder / "train.csv", "--nodes=3", "--out", folder / "parts")
    return folder


def test_purchases_are_ranked_and_the_verdict_compares_with_the_popular_list(shop, tmp_path):
    summary = read_json(shop / "out" / "center" / "summary.json")
    assert summary["task"] == "ranking"
    assert summary["holdout_ndcg"] > 2 * summary["popular_holdout_ndcg"]
    for key in ("rank", "lambda", "unobserved_weight"):
        assert len({candidate[key] for candidate in summary["search"]}) > 1
    for folder in (shop / "out", shop / "out" / "nodes" / "node1"):
        assert "for the most popular rows: the lists are better" in fedmc("logs", folder).stdout
    fedmc("report", shop / "out", "--out", tmp_path / "report.html")
    assert "held-out NDCG@10" in (tmp_path / "report.html").read_text()


def test_evaluate_scores_the_lists_that_recommend_prints(shop):
    bought = set(orders(1, 4500))
    items = Counter(item for _, item in bought)
    hits = {pair for pair in orders(2, 1500) if pair not in bought and pair[1] in items}
    header, *lines = parse_csv(fedmc("recommend", shop / "out", "--all", "--top=7").stdout)
    assert header == ["column", "rank", "row", "score"] and len(lines) == 300 * 7
    assert not bought & {(user, item) for user, _, item, _ in lines}
    wanted = Counter(user for user, _ in hits)
    found = [(user, int(rank)) for user, rank, item, _ in lines if (user, item) in hits]
    ideal = np.cumsum(1 / np.log2(np.arange(7) + 2))
    scores = evaluate(shop / "out", shop / "test.csv", top=7)
    assert scores["ndcg"] * len(wanted) == pytest.approx(
        sum(1 / np.log2(rank + 1) / ideal[min(wanted[user], 7) - 1] for user, rank in found)
    )
    assert scores["recall"] * len(wanted) == pytest.approx(sum(1 / wanted[u] for u, _ in found))
    assert scores["ndcg"] > 2 * scores["popular_ndcg"] > 0
    assert "fitted to all" in fedmc("evaluate", shop / "out", shop / "train.csv", status=2).stderr


def test_several_columns_an_unknown_one_and_files_of_rows(shop, tmp_path):
    done = fedmc("recommend", shop / "out", "--column=u1", "--column=nobody", "--top=2")
    assert [(k, basis) for _, k, _, basis in parse_csv(done.stdout)[1:]] == (
        [("u1", "model")] * 2 + [("nobody", "popular")] * 2
    )
    assert '"nobody"' in done.stderr and "most popular" in done.stderr
    assert all(int(j[1:]) % SHELF < 2 for j in lists(shop / "out", "--column=nobody")["nobody"][:5])

    best = lists(shop / "out", "--column=u1")["u1"]
    assert best == lists(shop / "out", "--all")["u1"]
    (tmp_path / "some").write_text("\r\n".join([*reversed(best[:6]), best[0], "unheard of"]))
    (tmp_path / "gone").write_text(best[1])
    options = ["--column=u1", "--candidates", tmp_path / "some", "--exclude", tmp_path / "gone"]
    assert lists(shop / "out", *options)["u1"] == [best[0], *best[2:6]]
    assert "unheard of" in fedmc("recommend", shop / "out", *options).stderr
    assert "--all" in fedmc("recommend", shop / "out", status=2).stderr


def test_similar_rows_are_of_the_same_aisle_and_not_the_rare_ones(shop):
    header, *lines = parse_csv(fedmc("similar", shop / "out", "--row=i0", "--top=5").stdout)
    assert header == ["row", "similarity"]
    assert [aisle(item) for item, _ in lines] == [0] * 5 and "i0" not in dict(lines)
    assert "no row" in fedmc("similar", shop / "out", "--row=u0", status=2).stderr


@pytest.mark.parametrize("fewest", [1, 8])
def test_todays_purchases_change_todays_list(shop, tmp_path, fewest):
    out = tmp_path / "out"
    fit(shop / "train.csv", out, min_row_columns=fewest)
    today = [(user, f"i{3 * SHELF + j}") for user in ("u1", "new") for j in range(0, 40, 2)]
    before = lists(out, "--column=u1", "--column=u3")
    after = lists(out, "--all", "--fold-in", write(tmp_path / "today.csv", "user,item", today))
    assert 3 not in map(aisle, before["u1"][:5]) and 3 in map(aisle, after["u1"][:5])
    assert not {item for _, item in today} & set(after["u1"])
    assert after["u3"] == before["u3"] and aisle(after["new"][0]) == 3
    refund = [("new", "i1", 1), ("new", "i0", 1), ("new", "i0", -1)]
    refund = write(tmp_path / "refund.csv", "user,item,quantity", refund)
    assert "i0" not in lists(out, "--column=new", "--fold-in", refund)["new"]

    # On the second node, whose withheld rows are its own: what it has already changes nothing.
    own = [pair for pair in orders(1, 4500) if pair[0] == "u1"]
    same = ["--fold-in", write(tmp_path / "same.csv", "user,item", own), "--duplicates=sum"]
    doubled = lists(out, "--column=u1", *same)
    assert doubled == lists(out / "nodes" / "node2", "--column=u1", *same)


def test_counts_repeated_lines_and_split_parts_give_one_model(shop, tmp_path):
    job = {"task": "ranking", "rank": 6, "lambda": 0.02}
    pairs = orders(1, 4500)
    counts = Counter(pairs)
    files = [
        write(tmp_path / "pairs.csv", "user,item", pairs),
        write(tmp_path / "ones.csv", "user,item,value", [(*pair, 1) for pair in pairs]),
        write(tmp_path / "counts.csv", "user,item,plays", [(*p, n) for p, n in counts.items()]),
    ]
    printed = set()
    for file in files:
        fit(file, tmp_path / "out", **job)
        printed.add(call("fedmc", "recommend", tmp_path / "out", "--all"))
        call("fedmc", "split", file, "--nodes=1", "--out", tmp_path / file.stem)
        facts = call(
            "fedmc", "check", tmp_path / file.stem / "node1.csv", "--duplicates=sum", "--json"
        )
        assert json.loads(facts)["max"] == max(counts.values())
    assert len(printed) == 1


def test_ones_are_ranked_unless_the_job_asks_for_values(tmp_path):
    ones = write(
        tmp_path / "ones.csv", "user,item,rating", [(*p, 1) for p in set(orders(1, 600, 60))]
    )
    assert fit(ones, tmp_path / "out")["task"] == "ranking"
    assert aisle(lists(tmp_path / "out", "--column=u1")["u1"][0]) == 1
    assert fit(ones, tmp_path / "out", task="values")["task"] == "values"
    assert fit(ones, tmp_path / "out", method="altgdmin", rank=1)["task"] == "values"


def test_high_ratings_count_for_more_than_low_ones(tmp_path):
    """Everyone rates two aisles alike often, and likes one. Equal weights would give a half."""
    lines = [(k, j, 5) for k, j in set(orders(1, 3000))]
    lines += [(f"u{(int(k[1:]) + 1) % 300}", j, 1) for k, j in set(orders(3, 3000))]
    fit(write(tmp_path / "data.csv", "user,item,rating", lines), tmp_path / "out", task="ranking")
    best = lists(tmp_path / "out", "--all", "--top=1")
    assert np.mean([aisle(j[0]) == int(k[1:]) % AISLES for k, j in best.items()]) > 0.8


def test_the_zeros_of_a_full_table_are_no_entries(tmp_path):
    bought = set(orders(1, 4500))
    users = [f"u{k}" for k in range(300)]
    lines = [[f"i{j}", *(int((k, f"i{j}") in bought) for k in users)] for j in range(240)]
    table = write(tmp_path / "table.csv", ",".join(["item", *users]), lines)
    fit(table, tmp_path / "out", task="ranking")
    best = lists(tmp_path / "out", "--column=u2", "--top=3")["u2"]
    assert [aisle(j) for j in best] == [2] * 3 and not {("u2", j) for j in best} & bought


def test_a_party_with_no_values_makes_the_task_ranking(tmp_path):
    a = write(tmp_path / "a.csv", "user,item", orders(1, 3000))
    rated = [("b" + k, j, 7 + len(j)) for k, j in set(orders(2, 3000))]
    b = write(tmp_path / "b.csv", "user,item,rating", rated)
    assert "some nodes' entries have no" in fedmc("run", a, b, "--out", tmp_path / "out").stderr
    best = lists(tmp_path / "out", "--column=u4", "--column=bu5")
    assert [aisle(rows[0]) for rows in best.values()] == [4, 5]


def test_a_model_of_values_answers_as_before_and_points_to_ranking(small, tmp_path):
    fit(small / "train.csv", tmp_path / "out")
    done = fedmc("recommend", tmp_path / "out", "--column=1", "--column=2", "--top=3")
    header, *lines = parse_csv(done.stdout)
    assert header == ["row", "column", "prediction"] and [k for _, k, _ in lines] == [*"111222"]
    assert done.stderr.count("\n") == 1 and "--task ranking" in done.stderr
    assert "no column" in fedmc("recommend", tmp_path / "out", "--column=x", status=2).stderr
    scores = evaluate(tmp_path / "out", small / "test.csv", top=5, liked=1)
    assert scores["ndcg"] > scores["popular_ndcg"] and scores["rmse"] < 0.3


@pytest.mark.parametrize(
    "options, cause",
    [
        (["--task=ranking", "--epsilon=1", "--lambda=0.1"], "--epsilon"),
        (["--epsilon=1", "--value-range=0,1"], "has no values"),
        (["--task=ranking", "--method=altmin", "--rank=2"], "--method altmin"),
        (["--task=values", "--unobserved-weight=0.1"], "--task ranking"),
    ],
)
def test_options_that_cannot_rank_are_refused(shop, tmp_path, options, cause):
    done = fedmc("run", shop / "train.csv", "--out", tmp_path / "out", *options, status=2)
    assert cause in done.stderr


def test_a_ridge_that_removes_every_factor_draws_a_warning(shop, tmp_path):
    done = fedmc("run", shop / "train.csv", "--out", tmp_path / "out", "--rank=4", "--lambda=5")
    assert "leaves no factor standing" in done.stderr


def test_joining_helps_a_small_party(shop, tmp_path):
    fit(shop / "train.csv", tmp_path / "out", nodes=8)
    node = tmp_path / "out" / "nodes" / "node2"
    held_out = json.loads(call("fedmc", "gain", node, "--json"))
    assert held_out["federated_ndcg"] == pytest.approx(
        read_json(node / "summary.json")["holdout"]["ndcg"]
    )
    gain = json.loads(call("fedmc", "gain", node, "--json", "--test", shop / "test.csv"))
    assert gain["federated_error"] < gain["alone_error"] < 1 - gain["popular_ndcg"]
    assert gain["federated_ndcg"] == pytest.approx(evaluate(node, shop / "test.csv")["ndcg"])


@pytest.mark.parametrize("fewest, kept", [(15, 0.8), (1000, 0.6)])
def test_withheld_rows_are_ranked_at_the_node(shop, tmp_path, fewest, kept):
    assert fit(shop / "train.csv", tmp_path / "out", min_row_columns=fewest)["withheld_rows"] > 100
    ndcg = evaluate(tmp_path / "out", shop / "test.csv")["ndcg"]
    assert ndcg > kept * evaluate(shop / "out", shop / "test.csv")["ndcg"]


def test_no_total_depends_on_a_withheld_row(shop, tmp_path):
    losses = []
    for user, value in (("u1", 1), ("u2", 900)):
        lines = [(*pair, n) for pair, n in Counter(orders(1, 4500)).items()]
        lines += [(user, "rare", value)] + [(f"u{k}", "rare", 0) for k in range(10, 30)]
        data = write(tmp_path / "data.csv", "user,item,count", lines)
        fit(data, tmp_path / "out", task="ranking", min_row_columns=2, max_rounds=25)
        rounds = read_lines(tmp_path / "out" / "center" / "rounds.jsonl")
        losses.append([(line.get("loss"), line.get("holdout_ndcg")) for line in rounds])
    assert losses[0] == losses[1]


def test_a_warm_start_takes_few_rounds_and_another_task_is_no_guide(shop, tmp_path):
    more = write(tmp_path / "more.csv", "user,item", orders(1, 4500) + orders(5, 300, 320))
    summary = fit(more, tmp_path / "warm", warm_start=shop / "out")
    assert "warm_start" in summary and summary["rounds"] <= 22
    warm, cold = (evaluate(out, shop / "test.csv") for out in (tmp_path / "warm", shop / "out"))
    assert warm["ndcg"] > 0.95 * cold["ndcg"]
    fit(more, tmp_path / "narrow", max_rank=1)
    assert fit(more, tmp_path / "wider", warm_start=tmp_path / "narrow")["rank"] > 1
    counts = write(
        tmp_path / "n.csv", "user,item,count", [(*p, 1 + len(p[1])) for p in orders(1, 4500)]
    )
    assert fit(counts, tmp_path / "counts", warm_start=shop / "out")["task"] == "ranking"
    values = fit(more, tmp_path / "values", task="values", warm_start=shop / "out")
    assert "warm_start" not in values and values["task"] == "values"
    assert "warm_start" not in fit(more, tmp_path / "back", warm_start=tmp_path / "values")


@pytest.mark.parametrize("victim", ["center", "node2"])
def test_a_kill_changes_no_list_and_a_policy_bounds_the_rank(shop, tmp_path, victim):
    printed = []
    for disturbed in (False, True):
        (tmp_path / str(disturbed)).mkdir()
        with Deployment(tmp_path / str(disturbed), shop / "parts", delay=0.003) as run:
            run.set_policy("node3", max_rank=64)
            start_and_reach_round(run, 15, checkpoint_interval=0)
            if disturbed:
                kill(run, victim)
                run.start_center(seed=7) if victim == "center" else run.start_nodes(victim)
            run.finish()
            printed.append(call("fedmc", "recommend", run.out("node2"), "--all"))
    assert printed[0] == printed[1]


def test_real_ratings_rank_as_well_as_tuned_implicit_als(real_data, tmp_path):
    folder = real_data / "movielens-small"
    fit(folder / "train.csv", tmp_path / "out", task="ranking")
    scores = evaluate(tmp_path / "out", folder / "test.csv", top=10, liked=4)
    assert scores["ndcg"] > 0.295 and scores["popular_ndcg"] == pytest.approx(0.157, abs=0.002)
