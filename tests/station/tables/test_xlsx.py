import io
import zipfile
from contextlib import suppress
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import InputError
from app.station.tables import xlsx
from app.station.tables.reading import TableError, TableOptions, read_table

MOMENT = datetime.fromisoformat("2024-01-02T06:30:00")
RUN = [["Analyzer run"], [], ["Time", "Step", "Power"], [None, None, "hp"], [MOMENT, 1, 1.234], [MOMENT, 2, "Bad"]]


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def edited(data, edit, shared_text=None):
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    parts["xl/worksheets/sheet1.xml"] = edit(parts["xl/worksheets/sheet1.xml"])
    if shared_text:
        parts["xl/sharedStrings.xml"] = f"<sst><si><t>{shared_text}</t></si></sst>"
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return out.getvalue()


def test_a_workbook_reads_like_a_csv_file_with_its_own_row_numbers():
    table = read_table(workbook(Cover=[["Exported today"]], Run=RUN), "r.xlsx")
    power, (first, second) = table.column("power"), table.rows
    assert (first.time(0), first.text(1), first.number(power), power.unit) == (MOMENT, "1", 1.234, "hp")
    with pytest.raises(TableError, match=r"r\.xlsx, line 6, column 'Power': 'Bad'"):
        second.number(power)


def test_the_sheet_is_chosen_by_name_or_by_its_columns():
    data = workbook(Nodes=[["id", "height"], ["A", 1]], Run=RUN)
    assert read_table(data).columns[0].name == "id"
    assert read_table(data, expect=["power"]).columns[0].name == "Time"
    assert read_table(data, options=TableOptions(sheet="run")).columns[0].name == "Time"
    with pytest.raises(TableError, match="It has: Nodes, Run"):
        read_table(data, options=TableOptions(sheet="Pipes"))


@pytest.mark.parametrize(
    ("header", "number_format", "number", "unit"),
    [
        ("Vane (%)", "0%", 83, "%"),
        ("Vane", "0.0 %;[Red]-0.0 %", 83, "%"),
        ("Vane (fraction)", "0.00%", 0.83, "fraction"),
        ("Vane (%)", '0.00"%"', 0.83, "%"),
        ("Vane", "0.00\\%", 0.83, ""),
    ],
)
def test_a_percentage_is_read_as_the_sheet_shows_it(header, number_format, number, unit):
    data = workbook(Other=[[], [1, 2]], Run=[["Step", header], [1, 0.83]])
    book, out = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    book["Run"]["B2"].number_format = number_format
    book["Other"]["A2"].number_format = "0%"
    book.save(out)
    table = read_table(out.getvalue(), expect=["vane"])
    assert ([table.rows[0].number(column) for column in table.columns], table.columns[1].unit) == ([1, number], unit)


def test_a_far_corner_is_refused_before_the_sheet_is_built():
    with pytest.raises(TableError, match="5,000,000 cells"):
        read_table(edited(workbook(Run=RUN), lambda xml: xml.replace(b'r="B6"', b'r="XFD1000"')))


def test_a_small_file_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(TableError, match="1 MB once unpacked"):
        read_table(edited(workbook(Run=RUN), lambda xml: xml + b" " * 2_000_000))


def test_one_long_text_in_every_cell_is_refused(monkeypatch):
    data = edited(workbook(Run=[[0]] * 50), lambda xml: xml.replace(b't="n"', b't="s"'), "x" * 30_000)
    assert read_table(data).columns[0].name == "x" * 30_000
    monkeypatch.setattr(xlsx, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(TableError, match="1 MB once unpacked"):
        read_table(data)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (workbook(Run=RUN)[:900], "damaged"),
        (edited(workbook(Run=RUN), lambda xml: b"<!DOCTYPE a>" + xml), "document type"),
        (edited(workbook(Run=[[7]]), lambda xml: xml.replace(b't="n"', b't="s"'), "x"), "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old xls"),
        (workbook(Run=[]), "empty"),
    ],
    ids=["cut", "doctype", "missing text", "xls", "empty"],
)
def test_a_wrong_workbook_is_named(data, words):
    with pytest.raises(TableError, match=words):
        read_table(data)


@given(st.integers(400, 1200), st.sampled_from([b"", b"9", b"-", b"<", b'"', b"99999999999", b"Z"]))
def test_a_damaged_sheet_gives_a_table_or_an_input_error(position, inserted):
    data = edited(workbook(Run=RUN), lambda xml: xml[:position] + inserted + xml[position + 1 :])
    with suppress(InputError):
        assert read_table(data).columns
