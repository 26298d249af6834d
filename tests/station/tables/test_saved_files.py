"""Every reader gives the same result however its file was saved, and names the cause where a file reads two ways."""

import csv
import io
import re
from datetime import datetime

import openpyxl
import pytest

from app.errors import InputError
from app.simulator.plant import STATIONS
from app.station import parse_station
from app.station.network.gaslib import import_gaslib
from tests.support import station_files
from tests.support.paths import ROOT, shared
from tests.support.readers import READERS

NUMBER = re.compile(r"-?\d+(\.\d+)?")
DATE = re.compile(r"\d{4}-\d\d-\d\d .*")


def text_of(rows, delimiter=",", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, **options).writerows(rows)
    return out.getvalue()


def respelled(rows, pattern, spell):
    return [[spell(cell) if pattern.fullmatch(cell) else cell for cell in row] for row in rows]


def with_commas(rows):
    return respelled(rows, NUMBER, lambda cell: cell.replace(".", ","))


def with_dates(form):
    return lambda rows: text_of(respelled(rows, DATE, lambda cell: datetime.fromisoformat(cell).strftime(form)))


def with_date_and_time_apart(rows):
    if not DATE.fullmatch(rows[1][0]):
        return text_of(rows)
    return text_of([["Date", "Time", *rows[0][1:]], *([*row[0].split(), *row[1:]] for row in rows[1:])])


def split_header(rows):
    parts = [cell.removesuffix(")").partition(" (") for cell in rows[0]]
    return [name for name, _, _ in parts], [unit for _, _, unit in parts]


def with_unit_row(rows):
    return [*split_header(rows), *rows[1:]]


def with_units_in_cells(rows):
    names, units = split_header(rows)
    body = (zip(row, units, strict=True) for row in rows[1:])
    return [names, *([f"{cell} {unit}" if NUMBER.fullmatch(cell) else cell for cell, unit in row] for row in body)]


def with_totals(rows):
    sums = [f"{sum(float(cell) for cell in column if NUMBER.fullmatch(cell)):g}" for column in zip(*rows, strict=True)]
    return [*rows, ["Total", *sums[1:]], ["Average", *sums[1:]], [], ["Page 1 of 1"]]


def workbook(rows):
    """As Excel keeps what is typed: numbers, dates, and 83 % as 0.83 with a format."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Cover page"])
    sheet = book.create_sheet("Data")
    for line, row in enumerate(rows, 1):
        for column, (text, header) in enumerate(zip(row, rows[0], strict=True), 1):
            cell = sheet.cell(line, column, datetime.fromisoformat(text) if DATE.fullmatch(text) else text)
            if NUMBER.fullmatch(text):
                cell.value, cell.number_format = (float(text) / 100, "0.0%") if "%" in header else (float(text), "0.00")
    book.save(out)
    return out.getvalue()


VARIATIONS = {
    "byte-order mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text_of(rows).encode("utf-16-be"),
    "Windows Western": lambda rows: text_of(rows).encode("cp1252"),
    "Windows Central European": lambda rows: text_of([["Tłocznia Łódź"], *rows]).replace("³", "3").encode("cp1250"),
    "Windows Chinese": lambda rows: text_of([["压缩机站"], *rows]).replace("³", "3").replace("µ", "μ").encode("gbk"),
    "carriage returns": lambda rows: text_of(rows, lineterminator="\r"),
    "quoted": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: text_of([[*(f" {cell} " for cell in row), ""] for row in rows]),
    "semicolons": lambda rows: text_of(rows, ";"),
    "semicolons and decimal commas": lambda rows: text_of(with_commas(rows), ";"),
    "decimal commas in quotes": lambda rows: text_of(with_commas(rows)),
    "a line that names the delimiter": lambda rows: "sep=|\n" + text_of(rows, "|"),
    "thousands": lambda rows: text_of(respelled(rows, NUMBER, lambda cell: f"{float(cell):,.2f}")),
    "titles": lambda rows: text_of([["Station report, rev 1.2"], ["Exported:", "2026-03-14"], [], *rows]),
    "unit row": lambda rows: text_of(with_unit_row(rows)),
    "units in the cells": lambda rows: text_of(with_units_in_cells(rows)),
    "blank rows": lambda rows: text_of(each for row in rows for each in ([], row, [""] * len(row))),
    "totals and a page number": lambda rows: text_of(with_totals(rows)),
    "upper case": lambda rows: text_of([[cell.upper() for cell in rows[0]], *rows[1:]]),
    "lower case": lambda rows: text_of([[cell.lower() for cell in rows[0]], *rows[1:]]),
    "day first": with_dates("%d/%m/%Y %H:%M:%S"),
    "month first": with_dates("%m/%d/%y %I:%M:%S %p"),
    "dates with dots": with_dates("%d.%m.%Y %H:%M:%S"),
    "month's name": with_dates("%d-Mar-%y %H:%M:%S"),
    "month's name in German": with_dates("%d. März %Y %H:%M:%S"),
    "date in Chinese": with_dates("%Y年%m月%d日 %H:%M:%S"),
    "date and time apart": with_date_and_time_apart,
    "xlsx": workbook,
    "all at once": lambda rows: text_of(
        [["Übersicht"], [], *with_commas(with_unit_row(with_totals(rows)[:-2]))], ";"
    ).encode("cp1252"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("saved")


@pytest.fixture(scope="module")
def read(folder):
    """As text, in which NaN equals NaN."""
    return lambda name, data: repr(READERS[name].read(folder, data.encode() if isinstance(data, str) else data))


@pytest.mark.parametrize("variation", VARIATIONS)
@pytest.mark.parametrize("name", READERS)
def test_every_table_reads_the_same_however_it_was_saved(read, name, variation):
    clean = READERS[name].clean
    assert read(name, VARIATIONS[variation](list(csv.reader(io.StringIO(clean))))) == read(name, clean)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("pipes", "Drop,Tee,Shaft", "Drop,TEE,shaft"),
        ("schedules", "shaft1,14:30", "SHAFT1,2:30 PM"),
        ("analyzer", "1 CE", "1 ce"),
        ("air historian", "ON,3100.5", "WAHR,3100.5"),
        ("wide map", "rpm\n", "rpm\nm³/h,kJ/kg,kJ/kg\n"),
        ("wide map", "rpm\n4500,88.5,110.5", "rpm,Remarks\n4500,88.5,110.5,surge"),
    ],
)
def test_other_spellings_of_a_readers_own_words(read, name, old, new):
    clean = READERS[name].clean
    assert old in clean
    assert read(name, clean.replace(old, new)) == read(name, clean)


@pytest.mark.parametrize("days", [("03/04/2026", "04/04/2026"), ("04/03/2026", "04/04/2026"), ("", "")])
def test_a_trace_that_passes_midnight_needs_no_order_of_day_and_month(read, days):
    text = READERS["dated trace"].clean.replace("2026-03-13", days[0]).replace("2026-03-14", days[1])
    assert read("dated trace", text) == repr(([0.0, 1.0, 3.0], [9450.0, 9400.5, 7560.25], 0))


def test_a_last_node_that_looks_like_a_note_is_kept_if_a_pipe_ends_there(folder):
    nodes, pipes = READERS["nodes"].read(folder, READERS["nodes"].clean.replace("Tee,,,10.5\n", "").encode() + b"Tee\n")
    assert (list(nodes), len(pipes)) == (["Sudhaus", "Shaft", "Tee"], 3)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("trace", 'time,speed\n0,"9,450"\n', "line 2.*could be 9.45 or 9450"),
        ("trace", "time,speed\n00:01,9450\n", "line 2.*hours and minutes, or minutes and seconds"),
        ("analyzer", 'run,power (hp)\n1,"1,480"\n', "line 2.*could be 1.48 or 1480"),
        ("schedules", "shaft,from,pressure (bar)\nshaft1,06:00,5\n", "gauge or absolute"),
        ("wide map", "flow,9000 rpm,10000 rpm\nm3/h,kJ/kg,m\n4500,88,9000\n", "line 2.*not the other curves' unit"),
        ("wide map", "flow,9000 rpm,1O000 rpm\n4500,88,110\n", "'1O000 rpm' is not a speed"),
    ],
)
def test_what_reads_two_ways_is_named(read, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(name, text)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("utf-8-sig", "Côte"), ("utf-16", "Côte"), ("cp1252", "Côte"), ("cp1250", "Włocławek")),
        *(("cp1251", "Северная"), ("gbk", "站"), ("cp932", "北"), ("cp949", "북")),
    ],
)
@pytest.mark.parametrize("station", ["junction", "mine", "prairie"])
def test_a_station_file_with_each_section_reads_the_same_in_any_encoding(station, encoding, name):
    path = STATIONS / f"{station}.toml"
    text = re.sub(r"(?m)^name = .*", f'name = "{name}"', path.read_text(), count=1).replace(" degC", " °C")
    text = text.replace('"313 K"', '"40 °C"')
    assert "°C" in text
    saved = parse_station(text.replace("\n", "\r\n").encode(encoding), path)
    assert (saved.name, saved.digest) == (name, parse_station(text, path).digest)


def test_a_mistake_in_a_guessed_code_page_names_the_guess():
    data = station_files.edited(('"10 in"', '"10 寸"')).encode("gbk")
    with pytest.raises(InputError, match=r"not Unicode, and was read as cp1252\. .* save it as UTF-8"):
        parse_station(data, "north.toml")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: (text + "<!-- Süd -->").encode("cp1252"),
        lambda text: (text.replace("UTF-8", "GBK") + "<!-- 北 -->").encode("gbk"),
        lambda text: re.sub(r'(value="-?\d+)\.(\d\d?")', r"\1,\2", text).encode(),
        lambda text: re.sub(r'(?<=unit=")\w+', lambda unit: unit[0].upper(), text).encode(),
    ],
    ids=["mark", "UTF-16", "undeclared code page", "declared code page", "decimal commas", "upper case"],
)
def test_gaslib_reads_the_same_however_it_was_saved(tmp_path, save):
    clean = shared("reference/network/gaslib/GasLib-11.net")
    (tmp_path / clean.name).write_bytes(saved := save(clean.read_text(encoding="utf-8")))
    assert saved != clean.read_bytes()
    assert import_gaslib(tmp_path / clean.name).toml() == import_gaslib(clean).toml()


def test_no_other_module_splits_a_table():
    parsers = re.compile(r"csv\.(Dict)?[Rr]eader|import (openpyxl|pandas)|from python_calamine|loadtxt|genfromtxt")
    found = {path.name for path in (ROOT / "app").rglob("*.py") if parsers.search(path.read_text(encoding="utf-8"))}
    assert found == {"delimited.py", "xlsx.py"}
