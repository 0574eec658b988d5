"""Archives, workbooks and the standard input, and tables that `complete` must give back whole."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import subprocess
import tarfile
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from harness import BIN, fit
from support import fedmc, parse_csv

TEXT = (
    "row,column,value\n" + "".join(f"r{i % 700},c{i // 700},{i}\n" for i in range(20000))
).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "xz": lzma.compress,
    "bzip2": bz2.compress,
    "zstd": lambda data: subprocess.check_output(["zstd", "-c"], input=data),
    "zip": lambda data: zipped({"README": b"!", "Größe/data.csv": data, "__MACOSX/._data": b"\0"}),
}


def check(tmp_path, data, *options, status=0):
    (tmp_path / "input").write_bytes(data)
    done = fedmc("check", tmp_path / "input", "--json", *options, status=status)
    return json.loads(done.stdout) if status == 0 else done.stderr


@pytest.mark.parametrize("name", PACKERS)
def test_a_packed_file_reads_as_the_plain_one_from_a_path_or_a_pipe(tmp_path, name):
    packed = PACKERS[name](TEXT)
    facts = check(tmp_path, packed)
    assert facts == check(tmp_path, TEXT) | {"compression": name, "gzipped": name == "gzip"}
    assert (
        json.loads(subprocess.check_output([BIN / "fedmc", "check", "-", "--json"], input=packed))
        == facts
    )


@pytest.mark.parametrize("name", PACKERS)
def test_a_cut_or_damaged_file_is_refused(tmp_path, name):
    packed = PACKERS[name](TEXT)
    middle = len(packed) // 2
    assert name in check(tmp_path, packed[:middle], status=2)
    assert "error" in check(
        tmp_path, packed[:middle] + b"\x55" * 9 + packed[middle + 9 :], status=2
    )


@pytest.mark.parametrize("name", ["gzip", "xz", "bzip2", "zstd"])
def test_streams_may_follow_each_other_but_text_may_not(tmp_path, name):
    pack, more = PACKERS[name], b"extra,c0,1\n"
    assert check(tmp_path, pack(TEXT) + pack(more))["entries"] == 20001
    assert name in check(tmp_path, pack(TEXT) + more, status=2)


def test_an_archive_of_several_files_asks_which(tmp_path):
    archive = zipped({"set/movies.csv": b"id,title\n1,Up\n", "set/ratings.csv": TEXT})
    assert '"set/ratings.csv"; name one of them with --member' in check(tmp_path, archive, status=2)
    assert check(tmp_path, archive, "--member=ratings.csv")["entries"] == 20000
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:xz") as tar:
        tar.addfile(tarfile.TarInfo("a"))
    assert "tar archive" in check(tmp_path, buffer.getvalue(), status=2)


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_workbook_is_read_as_it_is_shown(tmp_path, from_1904):
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    book.active.title = "Notes"
    book.active.append(["See the next sheet"])
    sheet = book.create_sheet("Readings & <more>")
    sheet["B1"] = "Site readings"
    sheet.append([])
    sheet.append([None, "time", 'north, "top"', "Süd"])
    for hour in range(3000):
        at = datetime.datetime(2024, 2, 28) + datetime.timedelta(hours=hour)
        sheet.append([None, at, hour + 0.1, {1: "#DIV/0!", 2: None}.get(hour, -1e-7)])
    assert "--sheet names another" in check(tmp_path, saved(book), status=2)
    assert "Notes" in check(tmp_path, saved(book), "--sheet=Other", status=2)
    facts = check(tmp_path, saved(book), "--sheet=readings & <more>")
    assert facts == check(tmp_path, saved(book), "--sheet=2")
    assert facts["first_rows"][:2] == ["2024-02-28 00:00:00", "2024-02-28 01:00:00"]
    assert facts["first_columns"] == ['north, "top"', "Süd"]
    assert (facts["entries"], facts["min"], facts["max"]) == (5998, -1e-7, 2999.1)
    assert facts["header_line"] == sheet.max_row - 3000


def test_a_formula_with_no_result_is_not_taken_for_a_gap(tmp_path):
    book = openpyxl.Workbook()
    for line in (["id", "a", "b"], ["x", 1, "=B2*2"], ["y", 2, 4]):
        book.active.append(line)
    assert "formula in the cell C2" in check(tmp_path, saved(book), status=2)


@pytest.mark.parametrize("way", [[], ["--transpose"]], ids=str)
def test_complete_gives_back_ignored_and_id_fields_in_their_places(tmp_path, way):
    lines = [["age", "ward", "note", "bed", "pulse", "sex"]]
    for i in range(30):
        lines.append(
            [
                str(30 + i),
                "AB"[i % 2],
                ['say "hi", ok', "", "Zoë"][i % 3],
                f"{i // 2:02}",
                "" if i == 4 else str(60 + i),
                "MF"[i % 2],
            ]
        )
    text = "".join(
        ",".join('"{}"'.format(cell.replace('"', '""')) for cell in line) + "\n" for line in lines
    )
    options = ["--id-fields=ward,bed", "--ignore=note", "--ignore=sex", *way]
    fedmc("run", "-", "--out", tmp_path, *options, input=text)
    filled = parse_csv(fedmc("complete", tmp_path).stdout)
    assert float(filled[5][4]) == pytest.approx(64, abs=10)
    filled[5][4] = ""
    assert filled == lines
    assert (
        json.loads(fedmc("evaluate", tmp_path, "-", "--json", input=text).stdout)["basis"]["model"]
        == 59
    )


def test_ignored_text_is_guarded_like_an_id(tmp_path):
    (tmp_path / "t.csv").write_text("id,note,a,b\nx,=1+1,1,2\ny,ok,3,\n")
    fit(tmp_path / "t.csv", tmp_path / "out", ignore="note")
    assert "formula" in fedmc("complete", tmp_path / "out").stderr
    assert parse_csv(fedmc("complete", tmp_path / "out", "--spreadsheet").stdout)[1][1] == "'=1+1"
