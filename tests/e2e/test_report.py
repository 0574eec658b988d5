"""What `fedmc report` tells a party. test_logs.py has its plots of a run."""

import html
import json
import re

import pytest

from support import fedmc, parse_csv

MARKUP = "<img/src=x>"
JOBS = {
    "lists": ("shops", "shop2.csv shop3.csv", "shop3"),
    "ratings": ("shops", "ratings2.csv ratings3.csv", "ratings3"),
    "records": ("clinics", "north.csv south.csv --transpose", "north"),
    "sensors": ("sensors", "site1.csv site2.csv", "site2"),
}


def run_job(job, folder, *options):
    """Returns the party's folder. Some of its ids are markup."""
    example, arguments, party = JOBS[job]
    fedmc("generate", "--example", example, "--out", folder)
    for file in folder.glob("*.csv"):
        file.write_text(re.sub(r"\b(c85|tea-|north-|site2-)", rf"{MARKUP}\1", file.read_text()))
    fedmc("run", *arguments.split(), *options, "--out", "out", cwd=folder)
    return folder / "out" / "nodes" / party


def report(folder, page):
    fedmc("report", folder, "--out", page)
    return page.read_text()


def headings(page):
    return re.findall("<h2>(.*?)</h2>", page)


@pytest.mark.parametrize("job", JOBS)
def test_a_partys_report_leads_with_its_gain_and_its_own_answers(job, tmp_path):
    node = run_job(job, tmp_path)
    page = report(node, tmp_path / "party.html")
    order = [title for title in headings(page) if title != "Warnings"]
    assert order[:3] == ["Did joining help?", "What the model predicts", "The run"]
    gain = json.loads(fedmc("gain", node, "--json").stdout)
    assert gain["verdict"] in html.unescape(page)
    score = "ndcg" if job == "lists" else "error"
    bars = [float(number) for number in re.findall(r'"short">([\d.]+)<td class="bar', page)]
    assert bars[:2] == pytest.approx([gain[f"federated_{score}"], gain[f"alone_{score}"]], rel=0.01)
    assert MARKUP not in page and html.escape(MARKUP) in page
    assert (tmp_path / "party.html").stat().st_mode & 0o077 == 0

    whole = report(tmp_path / "out", tmp_path / "whole.html")
    assert "Did joining help?" not in headings(whole) and html.escape(MARKUP) not in whole


def test_its_lists_are_those_of_recommend(tmp_path):
    node = run_job("lists", tmp_path)
    page = report(node, tmp_path / "page.html")
    lists = re.findall(r'<tr><td>([^<]*)<td>[^<]*<td class="imputed">(.*)', page)
    assert len(lists) == 6
    for column, listed in (map(html.unescape, line) for line in lists):
        lines = parse_csv(fedmc("recommend", node, "--column", column, "--top", 5).stdout)[1:]
        assert listed == ", ".join(line[0] for line in lines)


def test_its_imputations_are_those_of_complete(tmp_path):
    node = run_job("records", tmp_path)
    filled = {line[0]: line for line in parse_csv(fedmc("complete", node).stdout)}
    given = {line[0]: line for line in parse_csv((tmp_path / "north.csv").read_text())}
    lines = re.findall(r"^<tr><td>&lt;img.*", report(node, tmp_path / "page.html"), re.M)
    assert len(lines) == 6
    for line in lines:
        cells = re.findall(r"<td([^>]*)>([^<]*)", line)
        patient = html.unescape(cells[0][1])
        for (marked, shown), value, entry in list(zip(cells, filled[patient], given[patient]))[1:]:
            assert bool(marked) == (entry == "" or entry.startswith("<"))
            assert shown == value or float(shown) == pytest.approx(float(value), rel=1e-3)


def test_warnings_come_before_the_answers(tmp_path):
    page = report(run_job("sensors", tmp_path), tmp_path / "page.html")
    assert headings(page)[1] == "Warnings"
    warnings = re.findall('<p class="warning">(.*)', page)
    assert any("only 16 columns" in text for text in warnings)
    assert not any("joined" in text for text in warnings)


def test_a_run_that_held_nothing_out_says_why_it_cannot_tell(tmp_path):
    node = run_job("ratings", tmp_path, "--rank=2", "--lambda=1")
    page = report(node, tmp_path / "page.html")
    assert "kept no held-out entries" in page and "Highest predictions" in page
