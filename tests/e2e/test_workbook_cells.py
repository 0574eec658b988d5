"""What a workbook's cells show, where that is not what they store."""

import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from support import fedmc


@pytest.fixture
def book(tmp_path):
    def save(rows, first_format=None, merged=(), epoch=None):
        workbook = openpyxl.Workbook()
        workbook.epoch = epoch or workbook.epoch
        for row in rows:
            workbook.active.append(row)
        for cell in workbook.active["A"][1:] if first_format else ():
            cell.number_format = first_format
        for cells in merged:
            workbook.active.merge_cells(cells)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def check(path, *options):
    return json.loads(fedmc("check", path, "--json", *options).stdout)


def rows_of(path):
    return fedmc("check", path, "--list-rows").stdout.splitlines()


def with_ids(ids):
    return [["id", "a", "b"], *([id, 1.5, 2.5] for id in ids)]


def test_excels_extension_does_not_undo_the_1904_system(book, tmp_path):
    path = book(with_ids([43951, 43952]), "yyyy-mm-dd", epoch=CALENDAR_MAC_1904)
    extension = b'<extLst><ext xmlns:x15="x"><x15:workbookPr a="1"/></ext></extLst></workbook>'
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</workbook>", extension))
    assert rows_of(tmp_path / "new.xlsx") == ["2024-05-01", "2024-05-02"]


def test_merged_cells_share_their_text_but_a_title_stays_one(book):
    rows = [["Ratings"], ["user", "item", "rating"], ["u", "a", 1], [None, "b", 2], ["v", "a", 3]]
    facts = check(book(rows, merged=["A1:C1", "A3:A4"]))
    assert (facts["first_columns"], facts["entries"], facts["header_line"]) == (["u", "v"], 3, 2)


def test_two_levels_of_names_as_pandas_saves_them(tmp_path):
    names = pd.MultiIndex.from_product([["north", "south"], ["t", "rh"]])
    times = pd.date_range("2024-05-01", periods=12, name="time")
    pd.DataFrame(1.5, index=times, columns=names).to_excel(tmp_path / "book.xlsx")
    facts = check(tmp_path / "book.xlsx")
    assert (facts["first_columns"], facts["entries"]) == (["north t", "north rh", "south t"], 48)


def test_a_decimal_comma_is_for_typed_cells_alone(book):
    path = book([["id", "a", "b"], ["x", 1.234, "4,5"], ["y", 0.5, "1.234"]])
    facts = check(path, "--decimal=comma")
    assert facts["mean"] == pytest.approx((1.234 + 4.5 + 0.5 + 1234) / 4)


@pytest.mark.parametrize(
    "serial, shown",
    [
        (lambda hour: 45413 + hour * 0.0416666, "yyyy-mm-dd hh:mm:ss"),
        (lambda hour: round(45413 + hour / 24, 4), "m/d/yy h:mm"),
    ],
)
def test_times_that_have_drifted_are_read_as_they_show(book, serial, shown):
    hours = pd.date_range("2024-05-01", periods=48, freq="60min").strftime("%Y-%m-%d %H:%M:%S")
    assert rows_of(book(with_ids(map(serial, range(48))), shown)) == list(hours)


@pytest.mark.parametrize("step", [0.1, 2])
def test_times_that_are_finer_than_they_show_stay_apart(book, step):
    serials = [45413 + i * step / 86400 for i in range(3)]
    assert len(rows_of(book(with_ids(serials), "m/d/yy h:mm"))) == 3


@pytest.mark.parametrize(
    "shown, ids",
    [
        ("00000", ["00501", "123456"]),
        ("000\\-00", ["005-01", "1234-56"]),
        ('"P"0000', ["P0501", "P123456"]),
        ('0" kg"', ["501", "123456"]),
    ],
)
def test_a_code_keeps_the_zeros_that_it_shows(book, shown, ids):
    assert rows_of(book(with_ids([501, 123456]), shown)) == ids


def test_escapes_are_undone(book):
    ids = ["a_x000D_", "caf_x00E9_", "b_x005F_x0041_", "c_x12"]
    assert rows_of(book(with_ids(ids))) == ["a", "café", "b_x0041_", "c_x12"]
