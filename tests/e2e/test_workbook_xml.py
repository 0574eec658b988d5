"""The XML of a workbook: the ways in which programs write it, and damage to it."""

import json
import zipfile

import pytest

from support import fedmc

SHEET = "xl/worksheets/sheet1.xml"
TEXTS = "xl/sharedStrings.xml"
PARTS = {
    "xl/workbook.xml": '<workbook><sheets><sheet name="A" r:id="1"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": "<Relationships>"
    '<Relationship Id="1" Type="x/worksheet" Target="worksheets/sheet1.xml"/>'
    '<Relationship Id="2" Type="x/sharedStrings" Target="sharedStrings.xml"/></Relationships>',
    TEXTS: "",
}


def sheet(name="north", lines=3):
    """A table whose first column has that name, which is XML."""

    def text(xml):
        return f'<c t="inlineStr"><is><t>{xml}</t></is></c>'

    rows = [text("id") + text(name) + text("south")]
    rows += [text(f"p{i}") + f"<c><v>{i}.5</v></c><c><v>7</v></c>" for i in range(lines)]
    body = "".join(f"<row>{row}</row>" for row in rows)
    return f"<worksheet><sheetData>{body}</sheetData></worksheet>"


def declared(encoding, xml):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{xml}'


@pytest.fixture
def check(tmp_path):
    def run(xml, texts="", status=0):
        with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
            for name, data in (PARTS | {SHEET: xml, TEXTS: texts}).items():
                book.writestr(name, data)
        done = fedmc("check", tmp_path / "book.xlsx", "--json", status=status)
        return json.loads(done.stdout) if status == 0 else done.stderr

    return run


@pytest.mark.parametrize(
    "xml, name",
    [
        ("R&amp;D &lt;&quot;1&apos;&gt;", "R&D <\"1'>"),
        ("S&#252;d &#x17E;&#x1F600;", "Süd ž😀"),
        ("Süd 北😀\uee41", "Süd 北😀\uee41"),
        ("a\vb", "a\vb"),
        ("<![CDATA[a<b&amp;]]>", "a<b&amp;"),
        ("a<![CDATA[</row>]]>b", "a</row>b"),
        ("a<!-- <row> -->b", "ab"),
    ],
)
def test_text_is_read_however_it_is_escaped(check, xml, name):
    assert check(sheet(xml))["first_columns"] == [name, "south"]


def test_a_shared_text_joins_its_runs_but_not_its_pronunciation(check):
    runs = "<r><t>far</t></r><r><t> </t></r><r><t>north</t></r><rPh><t>x</t></rPh>"
    xml = sheet().replace('"inlineStr"><is><t>north</t></is>', '"s"><v>1</v>')
    assert check(xml, f"<sst><si/><si>{runs}</si></sst>") == check(sheet("far north"))


FORMS = {
    "prefixes": lambda xml: xml.replace("<", "<x:")
    .replace("<x:/", "</x:")
    .replace("<x:worksheet", '<x:worksheet xmlns:x="urn:main"'),
    "indented": lambda xml: xml.replace("><", ">\r\n  <"),
    "byte-order mark": lambda xml: declared("UTF-8", xml).encode("utf-8-sig"),
    "UTF-16": lambda xml: declared("UTF-16", xml).encode("utf-16"),
    "UTF-16 with no mark": lambda xml: declared("UTF-16", xml).encode("utf-16-be"),
    "UTF-8 that claims UTF-16": lambda xml: declared("utf-16", xml),
    "blank start": lambda xml: "\n" + declared("UTF-8", xml),
    "DOCTYPE": lambda xml: '<!DOCTYPE worksheet [<!ATTLIST c t CDATA "s">]>' + xml,
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_part_changes_nothing(check, form):
    xml = sheet("Süd", lines=3000)
    assert check(FORMS[form](xml)) == check(xml)


def test_a_part_in_a_code_page_is_read_as_a_text_file_is(check):
    facts = check(declared("windows-1252", sheet("Süd €")).encode("cp1252"))
    assert (facts["first_columns"][0], facts["encoding"]) == ("Süd €", "Windows-1252")


@pytest.mark.parametrize("lost", ["</worksheet>", "<row>", "</v>", "v>"])
def test_a_sheet_that_is_cut_short_is_refused(check, lost):
    xml = sheet(lines=3000)
    error = check(xml[: xml.rindex(lost)], status=2)
    assert f'damaged in its part "{SHEET}": it is cut short' in error


@pytest.mark.parametrize(
    "xml, cause",
    [
        ("a</b>", "mismatched tag on line 1"),
        ("R & D", "not well-formed"),
        ("&nbsp;", "undefined entity"),
        ("<a>" * 2000 + "</a>" * 2000, "nested too deeply"),
    ],
    ids=["tag", "ampersand", "entity", "depth"],
)
def test_damage_is_named(check, xml, cause):
    assert cause in check(sheet(xml), status=2)


def test_rows_after_the_end_are_not_lost_unseen(check):
    assert "junk after document element" in check(sheet() + "<row/>", status=2)


@pytest.mark.parametrize("shape", ["{}", "<a b='{}'/>"])
def test_a_row_has_a_limit(check, shape):
    assert "over the limit of 64 MiB" in check(sheet(shape.format("x" * (65 << 20))), status=2)


def test_no_entity_is_expanded_or_fetched(check, tmp_path):
    (tmp_path / "text").write_text("north")
    (tmp_path / "dtd").write_text('<!ENTITY e9 "north">')
    bomb = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
    for doctype in (
        f'[<!ENTITY e0 "ha">{bomb}]',
        f'[<!ENTITY e9 SYSTEM "{(tmp_path / "text").as_uri()}">]',
        f'SYSTEM "{(tmp_path / "dtd").as_uri()}"',
    ):
        xml = f"<!DOCTYPE worksheet {doctype}>" + sheet("&e9;")
        assert "an entity of its own" in check(xml, status=2)
