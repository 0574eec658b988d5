"""The local stage of a ranking model, and the rules of lists."""

import io
import json
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from audiences import DAY, START, orders, products, save
from harness import evaluate, read_json
from support import fedmc


def lists(model, *flags):
    return pd.read_csv(io.StringIO(fedmc("recommend", model, *flags).stdout))


def number_of(ids):
    return ids.str.extract(r"(\d+)$")[0].astype(int)


def run_shops(frames, cut, folder, *flags):
    files = [save(f[f.timestamp < cut], folder / f"{name}.csv") for name, f in frames.items()]
    fedmc("run", *files, "--out", folder / "run", "--quiet", *flags)
    return files


# So few columns leave the search's choice of the weights to chance.
JOB = ["--max-rank=16", "--unobserved-weight=0.9", "--lambda=0.004"]


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """The first of three, which lacks the products that end in 1."""
    folder = tmp_path_factory.mktemp("shops")
    frames, cut = {f"shop{n}": orders(n) for n in (1, 2, 3)}, START + 170 * DAY
    features = save(products(), folder / "products.csv")
    files = run_shops(frames, cut, folder, "--row-features", features, *JOB)
    return SimpleNamespace(
        files=files,
        run=folder / "run",
        node=folder / "run" / "nodes" / "shop1",
        train=pd.read_csv(files[0]),
        test=save(frames["shop1"].query(f"timestamp >= {cut}"), folder / "test.csv"),
    )


def test_lists_follow_what_sells_here_and_now(shop):
    staged, shared = evaluate(shop.node, shop.test), evaluate(shop.node, shop.test, local="off")
    assert staged["ndcg"] > 1.2 * shared["ndcg"]
    assert staged["popular_ndcg"] > 1.2 * shared["popular_ndcg"]
    stage = read_json(shop.node / "summary.json")["local"]
    assert stage["held_out"] == "latest" and stage["ndcg"] > stage["shared_ndcg"]


def test_a_node_gives_the_same_lists_within_the_whole_run(shop):
    own = lists(shop.run / "nodes" / "shop2", "--all")
    whole = lists(shop.run, "--all").query("column in @own.column")
    pd.testing.assert_frame_equal(whole.reset_index(drop=True), own)


def test_an_unknown_customer_gets_the_present_best_sellers(shop):
    top = lists(shop.node, "--column=nobody")
    assert set(top.basis) == {"popular"} and (number_of(top.row) % 30 >= 15).all()
    assert (number_of(lists(shop.node, "--column=nobody", "--local=off").row) % 30 < 15).any()


def test_repeats_come_only_when_asked_for(shop):
    bought = set(zip(shop.train.customer, shop.train["product"]))
    plain, again = (lists(shop.node, "--all", *flags) for flags in ([], ["--repeats"]))
    assert not bought & set(zip(plain.column, plain.row))
    staples = shop.train.groupby(["customer", "product"]).size().loc[lambda times: times >= 4]
    assert staples.index.isin(list(zip(again.column, again.row))).mean() > 0.95
    scores = evaluate(shop.node, shop.test, repeats=True)
    assert scores["repeated_hits"] == 0 < evaluate(shop.node, shop.test)["repeated_hits"]
    assert scores["ndcg"] > 1.2 * evaluate(shop.node, shop.test, repeats=True, local="off")["ndcg"]


@pytest.mark.parametrize("local", ["auto", "off"])
def test_own_rows_keeps_each_shop_to_its_stock(shop, local):
    def unstocked(*flags):
        top = lists(shop.run, "--all", "--top=40", f"--local={local}", *flags)
        top = top[top.row.str.startswith("p")]
        return (top.row.str[-1] == top.column.str[1]).sum()

    assert unstocked() > 0 == unstocked("--own-rows")


def test_a_product_that_nobody_has_bought_goes_to_its_aisle(shop, tmp_path):
    (tmp_path / "new.txt").write_text("".join(f"new{aisle}\n" for aisle in range(6)))
    top = lists(shop.node, "--all", "--top=1", "--candidates", tmp_path / "new.txt")
    assert (number_of(top.row) == number_of(top.column) % 6).all()
    asked = pd.DataFrame({"customer": "c1-2", "product": [f"new{aisle}" for aisle in range(6)]})
    scores = fedmc("predict", shop.node, save(asked, tmp_path / "asked.csv")).stdout
    assert pd.read_csv(io.StringIO(scores)).prediction.idxmax() == 2


def test_evaluate_scores_the_lists_that_recommend_gives(shop, tmp_path):
    offered = [f"p{j}" for j in range(0, 180, 2)]
    (tmp_path / "even.txt").write_text("\n".join(offered))
    scores = evaluate(shop.node, shop.test, candidates=tmp_path / "even.txt", top=3)
    top = lists(shop.node, "--all", "--top=3", "--candidates", tmp_path / "even.txt")
    pairs = ["customer", "product"]
    new = pd.read_csv(shop.test)[pairs].drop_duplicates()
    new = new[~new.set_index(pairs).index.isin(shop.train.set_index(pairs).index)]
    hits = new[new["product"].isin(offered)]
    found = hits.set_index(pairs).index.isin(list(zip(top.column, top.row)))
    recalls = pd.Series(found).groupby(hits.customer.values).mean()
    assert scores["recall"] == pytest.approx(recalls.mean())
    assert (scores["hits"], scores["excluded_hits"]) == (len(hits), len(new) - len(hits))


@pytest.mark.parametrize("local", ["auto", "off"])
def test_reasons_are_the_customers_products_from_the_same_aisle(shop, tmp_path, local):
    basket = pd.DataFrame({"customer": "two", "product": ["p15", "p16", "p105", "p106"]})
    flags = ["--column=two", "--reasons=2", f"--local={local}", "--top=6"]
    flags += ["--fold-in", save(basket, tmp_path / "basket.csv")]
    top = lists(shop.node, *flags)
    assert set(top.reason1) | set(top.reason2) <= set(basket["product"])
    assert (number_of(top.reason1) // 30 == number_of(top.row) // 30).all()
    as_json = json.loads(fedmc("recommend", shop.node, *flags, "--json").stdout)
    assert [row["reasons"] for row in as_json[0]["rows"]] == top.iloc[:, -2:].values.tolist()


def test_a_model_of_values_has_no_reasons(small, tmp_path):
    fedmc("run", small / "train.csv", "--out", tmp_path, "--rank=2", "--lambda=1")
    assert "--task ranking" in fedmc("recommend", tmp_path, "--all", "--reasons=1", status=2).stderr


def test_gain_compares_with_the_shops_own_staged_model(shop, tmp_path):
    gain = json.loads(fedmc("gain", shop.node, "--test", shop.test, "--json").stdout)
    assert gain["federated_ndcg"] == pytest.approx(evaluate(shop.node, shop.test)["ndcg"])
    fedmc("run", shop.files[0], "--nodes=1", "--out", tmp_path, "--quiet")
    assert gain["alone_ndcg"] > 1.1 * evaluate(tmp_path, shop.test, local="off")["ndcg"]
    assert json.loads(fedmc("gain", shop.node, "--json").stdout)["by_time"]


@pytest.mark.parametrize("warm", [False, True])
def test_a_peer_with_shuffled_ids_leaves_a_shops_lists_as_good_as_alone(shop, tmp_path, warm):
    other = orders(2, customers=6000)
    other["product"] = "p" + (number_of(other["product"]) * 47 % 180).astype(str)
    flags = [shop.files[0], save(other, tmp_path / "other.csv"), "--max-rank=6", "--out"]
    fedmc("run", *flags, tmp_path / "cold")
    if warm:
        fedmc("run", *flags, tmp_path / "warm", "--warm-start", tmp_path / "cold")
    node = tmp_path / ("warm" if warm else "cold") / "nodes" / "shop1"
    fedmc("run", shop.files[0], "--nodes=1", "--out", tmp_path / "alone")
    alone = evaluate(tmp_path / "alone", shop.test)["ndcg"]
    assert evaluate(node, shop.test, local="off")["ndcg"] < 0.5 * alone
    assert evaluate(node, shop.test)["ndcg"] > 0.9 * alone


def test_the_peers_trend_counts_only_if_they_have_one(shop, tmp_path):
    def power(run):
        stage = read_json(run / "nodes" / "shop1" / "summary.json")["local"]
        return stage["list_weights"].get("peers_trend", 0)

    untimed = [save(pd.read_csv(f).iloc[:, :2], tmp_path / f.name) for f in shop.files[1:]]
    fedmc("run", shop.files[0], *untimed, "--out", tmp_path / "run", *JOB)
    assert power(shop.run) > 0.2 and power(tmp_path / "run") == 0


def test_the_peers_trend_fades_in_refreshes(shop, tmp_path):
    def power(run):
        return read_json(run / "summary.json")["local"]["list_weights"].get("peers_trend", 0)

    node = shutil.copytree(shop.node, tmp_path / "node")
    powers = []
    for day in (170, 175, 200):
        today = save(orders(1).query(f"timestamp < {START + day * DAY}"), tmp_path / "today.csv")
        fedmc("refresh", node, "--data", today)
        powers.append(power(node / "refreshed/latest") / power(node))
    assert powers[0] == 1 and 0.5 < powers[1] < 0.9 and powers[2] == 0


def test_one_date_in_the_far_future_changes_little(shop, tmp_path):
    stray = shop.train[:1].assign(timestamp=START + 10_000 * DAY)
    file = save(pd.concat([shop.train, stray]), tmp_path / "shop1.csv")
    fedmc("run", file, *shop.files[1:], "--out", tmp_path / "run", "--max-rank=16")
    top = lists(tmp_path / "run" / "nodes" / "shop1", "--column=nobody")
    assert (number_of(top.row) % 30 >= 15).all()


def test_a_warm_start_learns_a_stage_too(shop, tmp_path):
    fedmc("run", *shop.files, "--out", tmp_path, "--warm-start", shop.run, "--max-rank=16")
    node = tmp_path / "nodes" / "shop1"
    assert evaluate(node, shop.test)["ndcg"] > 1.1 * evaluate(node, shop.test, local="off")["ndcg"]


def test_returns_that_are_folded_in_are_no_purchases(shop, tmp_path):
    lines = pd.DataFrame({"customer": "new", "product": ["p15", "p105"], "quantity": [-1, 2]})
    folded = ["--fold-in", save(lines, tmp_path / "lines.csv")]
    top = lists(shop.node, "--column=new", "--repeats", "--top=3", *folded)
    assert "p105" in set(top.row) and (number_of(top.row) // 30 == 3).all()


@pytest.mark.large
def test_real_shops_beat_their_own_best_tools(real_data, tmp_path):
    """Alone, tuned EASE scores 0.096 on new products, and a customer's history 0.287 on all."""
    names = ("big", "mid", "small")
    frames = {name: pd.read_csv(real_data / "retail" / f"{name}.csv.gz") for name in names}
    run_shops(frames, "2011-10-01", tmp_path, "--min-row-columns=5")
    later = pd.concat(frames.values()).query("'2011-10-01' <= timestamp < '2011-10-29'")
    test = save(later, tmp_path / "test.csv")
    assert evaluate(tmp_path / "run", test, own_rows=True)["ndcg"] > 0.105
    assert evaluate(tmp_path / "run", test, own_rows=True, repeats=True)["ndcg"] > 0.295
