import io
from datetime import datetime, timedelta

import openpyxl
import pytest

from app.errors import InputError
from app.simulator.plant import STATIONS
from app.station import load_station
from app.station.centrifugal.coast_down import read_trace

CLEAN = ([0, 0.5, 1], [9450, 9450, 7560])


@pytest.fixture(scope="module")
def read():
    station = load_station(STATIONS / "prairie.toml")
    return lambda data: read_trace(station.units["C1"], data, "trip.csv", station.basis)


@pytest.mark.parametrize(
    "text",
    [
        "time,speed\n0,9450\n0.5,9450\n1,7560\n",
        "\ufeffTrip of C1\r\n\r\nTime (ms);Speed (rpm)\r\n0;9450\r\n500;9450\r\n1000;7560\r\n",
        "t\tNPT (%)\n1\t80\n0.5\t100\n0\t100\n",
        "Timestamp,RPM\n2026-03-01 10:00:00.0,9450\n2026-03-01 10:00:00.5,9450\n2026-03-01 10:00:01.0,7560\n",
        "time;speed\n0;9450\n0,5;9450\n0,5;9450\n1;7560\n",
    ],
    ids=["plain", "titled, in ms", "percent, newest first", "timestamps", "decimal commas, a row twice"],
)
def test_a_trace_reads_the_same_however_it_was_saved(read, text):
    times_s, speeds_rpm, skipped = read(text.encode())
    assert (times_s, speeds_rpm, skipped) == (pytest.approx(CLEAN[0]), pytest.approx(CLEAN[1]), 0)


def test_a_workbook_with_dates_is_read(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Time", "Speed"])
    for time_s, speed_rpm in zip(*CLEAN, strict=True):
        book.active.append([datetime.fromisoformat("2026-03-01 10:00") + timedelta(seconds=time_s), speed_rpm])
    book.save(file)
    assert read(file.getvalue())[0] == pytest.approx(CLEAN[0], abs=0.002)


def test_rows_without_a_speed_are_counted(read):
    assert read(b"time,speed\n0,9450\n1,Bad\n2,\n3,5000\n") == ([0, 3], [9450, 5000], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,flow\n0,1\n", "no column 'speed'"),
        ("time,speed (bar)\n0,1\n", "speed \\(bar\\)"),
        ("time,speed\n0,9000\n0,8000\n", "line 3.*comes twice"),
        ("time,speed\n0,9000\nsoon,8000\n", "line 3.*not a number"),
        ("time,speed\n0,1e300\n", "too large"),
        ("", "empty"),
    ],
)
def test_a_bad_trace_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text.encode())
