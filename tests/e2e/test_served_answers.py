"""What `fedmc serve` answers is what the command line prints, and what its description promises."""

import io
import json

import jsonschema
import pandas as pd
import pytest

from served import Server
from support import fedmc
from tasks import TASKS


class Checked(Server):
    """Holds each request and each answer to the server's own OpenAPI description."""

    def ask(self, endpoint, **body):
        api = self.request("/openapi.json").json()
        operation = api["paths"][f"/v1/{endpoint}"]["post"]
        answer = super().ask(endpoint, **body)
        for value, part in (
            (body, operation["requestBody"]),
            (answer, operation["responses"]["200"]),
        ):
            schema = part["content"]["application/json"]["schema"]
            jsonschema.Draft202012Validator(schema | {"components": api["components"]}).validate(
                value
            )
        return answer


def printed(*arguments):
    text = io.StringIO(fedmc(*arguments).stdout)
    return pd.read_csv(text, dtype=str, keep_default_na=False).to_dict("records")


def spelt(value):
    """A number as a float, so that "3" and 3.0 are equal."""
    try:
        return None if value in ("", None) else float(value)
    except ValueError:
        return value


def alike(lines, *keys):
    return [[spelt(line[key]) for key in keys] for line in lines]


ENTRIES = {
    "ratings": [{"row": "i3", "value": 5}, {"row": "i4", "value": 1.5}],
    "orders": [{"row": "p33"}, {"row": "p34"}, {"row": "p33"}],
    "patients": [{"row": "age", "value": 71}, {"row": "smoking", "value": "Never"}],
    "sensors": [
        {"row": f"2024-03-02 {hour:02}:00:00", "value": 20 + hour % 5} for hour in range(24)
    ],
}
ENTRIES |= {"plain ridge": ENTRIES["ratings"], "private": ENTRIES["ratings"]}
ENTRIES["plain lists"] = ENTRIES["orders"]


def file_of(entries, column, name, path):
    lines = pd.DataFrame(entries).assign(column=column)
    if name == "patients":
        lines = lines.pivot(index="column", columns="row", values="value").rename_axis("patient")
        lines.to_csv(path)
    else:
        lines[["row", "column", *lines.columns.intersection(["value"])]].to_csv(path, index=False)
    return path


@pytest.mark.parametrize("name", TASKS)
def test_every_endpoint_equals_the_command_line(name, fits, tmp_path):
    task, model = fits(name, tmp_path)
    ranks = name in ("orders", "plain lists")
    rows = list(dict.fromkeys(entry["row"] for entry in ENTRIES[name]))
    others = {"patients": ["sex", "stage", "glucose"], "sensors": ["2024-03-05 07:30:00"]}
    rows = rows[:2] + others.get(name, ["p40" if ranks else "i9"]) + ["no such row"]
    interval = {} if ranks else {"interval": 0.8}
    ends = [] if ranks else ["low", "high"]
    with Checked(model) as server:
        for column, entries in (
            (task.column, []),
            (task.column, ENTRIES[name]),
            ("new", ENTRIES[name]),
        ):
            more = (
                ["--fold-in", file_of(entries, column, name, tmp_path / "new.csv")]
                if entries
                else []
            )
            given = {"column": column, "entries": entries}
            asked = {"top": 7, "reasons": 2, "repeats": True} if ranks else {"top": 7}
            for options in (asked, {"own_rows": True}):
                flags = [
                    f"--{key.replace('_', '-')}={json.dumps(it)}" for key, it in options.items()
                ]
                lists = fedmc("recommend", model, "--column", column, "--json", *flags, *more)
                assert [server.ask("recommend", **given, **options)] == json.loads(lists.stdout)

            more += [f"--interval={level}" for level in interval.values()]
            pd.DataFrame({"row": rows, "column": column}).to_csv(tmp_path / "q.csv", index=False)
            cells = server.ask("predict", cells=[{"row": row} for row in rows], **given, **interval)
            keys = ["row", "column", "prediction", "basis", *ends]
            expected = printed("predict", model, tmp_path / "q.csv", *more)
            assert alike(cells["predictions"], *keys) == alike(expected, *keys)

            record = server.ask("complete", **given, **interval)
            line, field = ("row", "column") if name == "patients" else ("column", "row")
            table = [
                c for c in printed("complete", model, "--format=long", *more) if c[line] == column
            ]
            assert list(record["record"].items()) == [(c[field], spelt(c["value"])) for c in table]
            gaps = [cell for cell in table if cell["source"] != "observed"]
            assert list(record["filled"]) == [cell[field] for cell in gaps] != []
            assert alike(record["filled"].values(), "source", *ends) == alike(gaps, "source", *ends)

        nearest = json.loads(fedmc("similar", model, "--row", rows[0], "--json", "--top=4").stdout)
        assert server.ask("similar", row=rows[0], top=4) == nearest


def test_entries_count_for_their_own_request_alone(fits, tmp_path):
    task, model = fits("orders", tmp_path)
    with Checked(model) as server:
        before = server.ask("recommend", column=task.column)
        clicked = server.ask("recommend", column=task.column, entries=[{"row": "p7"}] * 9)
        assert clicked != before == server.ask("recommend", column=task.column)
        visitor = server.ask("recommend", entries=[{"row": "p7"}])
        assert visitor == server.ask("recommend", column="x", entries=[{"row": "p7"}]) | {
            "column": None
        }
        assert (visitor["basis"], server.ask("recommend")["basis"]) == ("model", "popular")


def test_times_reach_the_local_stage(fits, tmp_path):
    task, model = fits("ratings", tmp_path)
    when = int(task.earlier[task.earlier["user"] == task.column]["timestamp"].iloc[0])
    (tmp_path / "q.csv").write_text(f"row,column,timestamp\ni9,{task.column},{when}\n")
    with Checked(model) as server:
        cells = [{"row": "i9", "timestamp": when}, {"row": "i9"}]
        cells.append({"row": "i9", "timestamp": f"{pd.Timestamp(when, unit='s').isoformat()}Z"})
        timed, plain, iso = server.ask("predict", column=task.column, cells=cells)["predictions"]
    expected = float(printed("predict", model, tmp_path / "q.csv")[0]["prediction"])
    assert iso["prediction"] == timed["prediction"] == expected != plain["prediction"]


def test_a_record_has_words_limits_and_probabilities(fits, tmp_path):
    _, model = fits("patients", tmp_path)
    (tmp_path / "new.csv").write_text("patient,age,height,glucose,stage\nnew,80,183,<90,\n")
    lines = printed("complete", model, "--fold-in", tmp_path / "new.csv", "--probabilities")
    with Checked(model) as server:
        given = {"age": 80, "height": "183", "glucose": "<90", "stage": None}
        answer = server.ask("complete", record=given, probabilities=True)
        blank = server.ask("complete", record={"age": None})
        reply = server.request("/v1/complete", {"record": given | {"patient": "x-1"}})
        assert reply.json()["record"] == answer["record"]
        assert 'no variable "patient"' in json.loads(reply.headers["Fedmc-Warning"])
    assert answer["record"] == {key: spelt(lines[-1][key]) for key in answer["record"]}
    assert answer["record"]["sex"] == "male" and answer["filled"]["glucose"]["source"] == "censored"
    assert answer["filled"]["sex"]["probabilities"]["male"] == float(lines[-1]["sex [=male]"])
    assert 50 < blank["record"]["age"] < 60


def test_a_stranger_has_a_category_beside_a_folded_word(fits, tmp_path):
    task, model = fits("patients", tmp_path)
    cells = [{"row": "smoking", "column": "nobody"}]
    with Checked(model) as server:
        entries = [{"row": "sex", "value": "male"}]
        answer = server.ask("predict", column=task.column, entries=entries, cells=cells)
    assert answer["predictions"][0]["prediction"] in ("never", "former", "current")


def test_a_row_is_filled_across_the_columns(fits, tmp_path):
    task, model = fits("sensors", tmp_path)
    time = str(task.earlier.index[task.earlier.isna().any(axis=1)][5])
    line = next(line for line in printed("complete", model) if line["row"] == time)
    with Checked(model) as server:
        answer = server.ask("complete", row=time)
    assert answer["record"] == {key: float(value) for key, value in line.items() if key != "row"}
    assert set(answer["filled"]) == set(task.earlier.columns[task.earlier.loc[time].isna()])


FILTERS = [
    ({"aisle": "TEA"}, lambda j: j < 30),
    ({"aisle": ["tea", "wool"], "price": {"max": 70}}, lambda j: j < 30 or 60 <= j <= 70),
    ({"tags": "sale", "in stock": True}, lambda j: j % 3 == 0 and j % 2 == 0),
    (
        {"aisle": {"not": "paint"}, "price": {"min": 25.5, "max": 65}},
        lambda j: 25 < j < 30 or 60 <= j <= 65,
    ),
    ({"added": {"min": "2024-06-01"}}, lambda j: j >= 152),
]


def test_filters_by_feature_are_those_by_id(fits, tmp_path):
    task, model = fits("orders", tmp_path)
    numbers = pd.Series(range(180))
    aisles = ["tea", "paint", "wool", "seed", "rope", "soap"]
    features = {
        "product": "p" + numbers.astype(str),
        "aisle": [aisles[j // 30] for j in numbers],
        "price": [f"${j}.00" for j in numbers],
        "tags": ["gift|sale" if j % 3 == 0 else "gift" for j in numbers],
        "in stock": ["yes" if j % 2 == 0 else "no" for j in numbers],
        "added": pd.date_range("2024-01-01", periods=180),
    }
    pd.DataFrame(features).to_csv(tmp_path / "products.csv", index=False)
    with Checked(model, row_features=tmp_path / "products.csv") as server:
        for where, meets in FILTERS:
            ids = [f"p{j}" for j in range(180) if meets(j)]
            (tmp_path / "ids").write_text("\n".join(ids))
            listed = ["--column", task.column, "--top=200", "--candidates", tmp_path / "ids"]
            (expected,) = json.loads(fedmc("recommend", model, "--json", *listed).stdout)
            assert len(expected["rows"]) > 5
            assert server.ask("recommend", column=task.column, top=200, where=where) == expected
            assert server.ask("recommend", column=task.column, top=200, candidates=ids) == expected
        near = server.ask("similar", row="p3", where={"aisle": "soap"}, exclude=["p150"], top=99)
        assert {int(item["row"][1:]) // 30 for item in near["rows"]} == {5}
        assert "p150" not in json.dumps(near)
        assert server.ask("recommend", column=task.column, candidates=[])["rows"] == []
        refusal = server.request("/v1/recommend", {"where": {"colour": "red"}})
        assert refusal.status == 400 and 'no field "colour"' in refusal.json()["error"]


def test_one_list_is_the_same_alone_as_among_all(fits, tmp_path):
    for name in ("plain lists", "orders", "plain ridge"):
        _, model = fits(name, tmp_path / name)
        lists = json.loads(fedmc("recommend", model, "--all", "--json").stdout)
        with Server(model) as server:
            assert [server.ask("recommend", column=each["column"]) for each in lists] == lists
