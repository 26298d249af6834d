import csv
import io
import math
from collections import Counter
from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError
from app.station.tables import delimited
from app.station.tables.reading import MAX_FILE_BYTES, TableError, TableOptions, read_rows, read_table, write_csv
from tests.support.paths import shared


def table(text, expect=(), **options):
    return read_table(text.encode(), "t.csv", expect=expect, options=TableOptions(**options))


def numbers(text, **options):
    return [row.number(1) for row in table(text, **options).rows]


def times(*cells, **options):
    text = "time;value\n" + "".join(f"{cell};1\n" for cell in cells)
    return [row.time(0).isoformat() for row in table(text, **options).rows]


@pytest.mark.parametrize(
    "text",
    [
        "Step,Power (hp)\n1,1234.5\n2,-80\n",
        "STEP\tPOWER [hp]\n-\t-\n1\t1,234.5\n2\t−80",
        "sep=;\nstep;power_hp\n1;1.234,5\n2;(80)\n",
        "Step;Power, hp\n1;1234,5\n2;-80,0\n",
        'Step, "Power / hp" \n1, "1 234,5" \n2, -8e1\n',
        "Analyzer run\nDate:,2024-01-31\n\nStep,Power\n-,hp\n\n1,1234.5\n,\n2,-80\n# end\n",
        "Run 7, Ridge\nStep;Power\n;[hp]\n1;1234,5\nStep;Power\n;[hp]\n2;-80\n",
        ",Step,Power（hp）,\n,1,１２３４.５,\n,2,80-,\n",
        "Step|Power hp\n1|1'234.5\n2|-80\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(text):
    read = table(text)
    step, power = read.column("step"), read.column("brake power", "power")
    assert power.unit == "hp"
    assert [(row.number(step), row.number(power)) for row in read.rows] == [(1, 1234.5), (2, -80)]


@given(
    st.lists(st.lists(st.floats(-1e7, 1e7), min_size=3, max_size=3), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["", "Ridge station\r\n\r\n", "Export of 31 January, by shift\r\n"]),
)
@settings(max_examples=150)
def test_every_dialect_gives_the_same_numbers(values, delimiter, marks, encoding, title):
    out = io.StringIO()
    spelled = [[f"{x:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]}) for x in row] for row in values]
    csv.writer(out, delimiter=delimiter).writerows([["Speed", "T (°C)", "Flow"], *spelled])
    read = read_table((title + out.getvalue()).encode(encoding))
    assert [column.unit for column in read.columns] == ["", "°C", ""]
    assert [[row.number(c) for c in read.columns] for row in read.rows] == [[round(x, 2) for x in r] for r in values]


@given(st.lists(st.sampled_from([*'a1,.;\t"\n (-)[]%/:', "sep=", "1,234", "01/02/03", "Jan", "9999-12-31 24:00"])))
@settings(max_examples=300)
def test_any_text_gives_finite_numbers_or_an_input_error(pieces):
    with suppress(InputError):
        read = table("a,b\n" * (len(pieces) % 2) + "".join(pieces), expect=["a"])
        for row in read.rows:
            for column in read.columns:
                with suppress(TableError):
                    row.time(column)
                assert math.isfinite(row.number_or_none(column) or 0)


def test_expected_names_tell_the_header_from_a_title_like_it():
    read = table("Station,Ridge\nStep,Power\n1,5\n", expect=["power"])
    assert [column.name for column in read.columns] == ["Step", "Power"]


def test_a_row_of_names_is_not_taken_for_units():
    assert [row.texts for row in table("from,to\nA,C\nC,N1\n").rows] == [("A", "C"), ("C", "N1")]
    assert len(table("node,height\nA,-\nB,5\n").rows) == 2
    assert len(table("id,from,height\nP1,A,\nP2,7,5\n").rows) == 2


def test_a_tag_is_not_taken_for_a_name_and_a_unit():
    read = table("TIT_218_C,P-1.1,P-11\n1,2,3\n")
    assert read.find("TIT_218") is None
    assert (read.column("tit_218_c").unit, read.column("P-11").index) == ("", 2)


def test_percent_signs_become_the_unit():
    read = table("flow,efficiency\n1,83.5%\n")
    assert (read.columns[1].unit, read.rows[0].number(read.columns[1])) == ("%", 83.5)


def test_other_cells_settle_a_number_that_reads_two_ways():
    assert numbers("a;b\n1;1,234\n2;1,5\n") == [1.234, 1.5]
    assert numbers("a;b\n1;1.234\n2;1.234,5\n") == [1234, 1234.5]
    assert numbers('a,b\n0.5,"1,234"\n') == [1234]
    assert numbers("a,b\n1,1.234\n") == numbers("a;b\n1;1,234\n") == [1.234]


@pytest.mark.parametrize("text", ['a,b\n1,"1,234"\n', "a\tb\n1\t1,234\n", "a;b\n1;1.234\n"])
def test_a_number_that_nothing_settles_is_named_and_an_option_settles_it(text):
    with pytest.raises(TableError, match=r"line 2.*could be 1\.234 or 1234"):
        numbers(text)
    assert sorted(numbers(text, decimal=".") + numbers(text, decimal=",")) == [1.234, 1234]


@pytest.mark.parametrize("cell", ["Comm Fail", "NaN", "inf", "1e999", "1_000", "#N/A", "1.2.3", "-", "10²"])
def test_text_in_a_number_column_stays_text(cell):
    read = table(f"Title\n\nStep,Power (hp)\n1,{cell}\n")
    row, power = read.rows[0], read.column("power")
    assert (row.number_or_none(power), row.text(power)) == (None, cell)
    with pytest.raises(TableError) as caught:
        row.number(power)
    assert str(caught.value) == f"t.csv, line 4, column 'Power (hp)': {cell!r} is not a number."


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31 18:00",
        "2024/1/31 18:00:00",
        "31.01.2024 18:00",
        "1/31/2024 6:00 PM",
        "31/01/24 18:00:00.000",
        "31-Jan-24 18:00:00",
        "Wednesday, January 31st, 2024 6:00 pm",
        "20240131T180000",
        "45322,75",
    ],
)
def test_date_spellings_give_the_same_time(cell):
    assert times(cell) == ["2024-01-31T18:00:00"]


def test_a_time_keeps_the_zone_that_it_gives():
    assert times("2024-01-31T18:00Z", "31 Jan 2024 18:00 UTC", "1706724000") == ["2024-01-31T18:00:00+00:00"] * 3
    assert times("1/31/2024 12:00 AM -06:00") == ["2024-01-31T00:00:00-06:00"]


def test_day_and_month_are_settled_by_another_row_or_an_option_but_never_guessed():
    assert times("01/02/2024", "13/02/2024")[0] == times("01/02/2024", day_first=True)[0] == "2024-02-01T00:00:00"
    assert times("01/02/2024", "01/13/2024")[0] == times("01/02/2024", day_first=False)[0] == "2024-01-02T00:00:00"
    for cells in (["01/02/2024"], ["01/02/2024", "13/02/2024", "02/13/2024"]):
        with pytest.raises(TableError, match="could be 1 February or 2 January"):
            times(*cells)
    with pytest.raises(TableError, match="month first"):
        times("13/02/2024", day_first=False)
    with pytest.raises(TableError, match="not a date"):
        times("2024-02-30")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" \n,,\n", "t.csv is empty"),
        ("1,2\n3,4\n", "no header"),
        ("step,power\n1,2\n3,4\n5,6,7\n", "line 4, column 3: '7' lies beyond"),
        ('step,power\n1,"2\n3,4\n', "line 2.*quotation mark"),
        ("step,load\n1,2\n", "no column 'power'. It has: step, load"),
        ("Power (hp),Power (kW)\n1,2\n", "could both be 'power'"),
    ],
)
def test_a_wrong_table_is_named(text, words):
    with pytest.raises(TableError, match=words):
        table(text).column("power")


def test_a_missing_or_oversized_file_is_named(tmp_path, monkeypatch):
    with pytest.raises(TableError, match=r"none\.csv cannot be read"):
        read_table(tmp_path / "none.csv")
    with pytest.raises(TableError, match="50 MB"):
        read_table(bytes(MAX_FILE_BYTES + 1))
    monkeypatch.setattr(delimited, "MAX_CELLS", 5)
    with pytest.raises(TableError, match="5 cells"):
        table("a,b\n1,2\n3,4\n")


def test_a_real_historian_export_keeps_its_rows_and_its_bad_cells():
    read = read_table(shared("reference/centrifugal/UTGCA_1231_5units_12h_2019.csv"))
    words = Counter(row.text(c) for row in read.rows for c in read.columns[1:] if row.number_or_none(c) is None)
    assert (len(read.rows), words["Bad"], words["Comm Fail"], words["Configure"]) == (730, 205, 100, 2171)
    assert read.rows[1].time(0).isoformat() == "2019-01-01T12:00:00"
    assert read.rows[0].number(read.column("UTGCA_1231_TIT_218_A")) == 25.075


def test_real_maps_read_as_blocks_and_as_a_table():
    rows = read_rows(shared("reference/centrifugal/p78-main-N2-head.csv"))
    assert [row.number(1) for row in rows if row.text(0) == "x"] == [13588, 12941, 11647, 10353, 9059]
    assert (rows[0].number(2), rows[1].number(0), rows[1].number(1)) == (110, 153.823, 165.362)
    curve = read_table(shared("reference/centrifugal/neqsim-curve.csv"))
    assert curve.rows[2].number(curve.column("head")) == 104.162


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", 'a;"=1', "a\n=1"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_written_text_cannot_become_a_formula(text, delimiter):
    written = b"".join(write_csv([text], [["x", text]])).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(written, newline=""), delimiter=delimiter) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_written_values_read_back():
    moment = datetime.fromisoformat("2024-01-31T18:00:00+00:00")
    data = b"".join(write_csv(["time", "a", "b", "c", "note"], [[moment, -1.234, math.nan, None, 'Süd, "6"\nin']]))
    row = read_table(data).rows[0]
    assert (row.time(0), row.number(1), row.texts[2:]) == (moment, -1.234, ("", "", 'Süd, "6"\nin'))
