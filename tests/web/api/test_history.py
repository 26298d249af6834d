import csv
import io
from datetime import timedelta

import pytest

from app.operations.commands.actors import SYSTEM, Right
from app.operations.commands.execution import Command
from app.operations.history.archive import HistorySource
from app.operations.history.value_arrays import samples_of
from app.store.alarms import AlarmEvent
from app.web.figures.trend import Pen, trend_figure
from tests.support.history import ms, record, settle
from tests.support.running.web import Web, problem
from tests.support.scans import START

PRESSURE = "small/units/U1/suction_pressure"
RANGE = {"since": "2026-01-01T00:00:00Z", "until": "2026-01-01T00:10:00Z"}
HOSTILE = "=1+1<b>%{x}"


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("history")) as running:
        values = {0: 790_800.7, 1: None, 2: 1_480_276.4}  # 100 and 200 psig
        record(running.database, {second: {"suction_pressure": pa} for second, pa in values.items()}, title=HOSTILE)
        record(running.database, {1: {"power_w": 745.7}}, HistorySource("other", "units/U1"))
        settle(running.database)
        with running.database.writing() as session:
            where = {"station": "small", "subject": "units/U1"}
            alarm = {"title": "U1", "key": "hot", "event": "raised", "priority": "high", "message": HOSTILE}
            session.add(AlarmEvent(at=START, **where, **alarm))
            lock = Command(SYSTEM, Right.ANALYSE, "lock.start", "Lock step 2", HOSTILE, **where)
            session.add(lock.audit_entry(START + timedelta(seconds=1)))
        yield running


@pytest.fixture(scope="module")
def api(web):
    return web.api("viewer")


def test_history_is_paged_in_si_with_null_for_bad_values(api):
    assert [tag["tag"] for tag in api.get("/api/v1/stations/small/history/tags").json()] == [PRESSURE]
    query = {"tag": PRESSURE, **RANGE, "limit": 2}
    first = api.get("/api/v1/history", params=query).json()
    last = api.get("/api/v1/history", params=query | {"since": first["next_since"]}).json()
    assert [page["series"][0]["value"] for page in (first, last)] == [[790_800.7, None], [1_480_276]]
    assert last["next_since"] is None
    minute = api.get("/api/v1/history", params=query | {"step_s": 60}).json()["series"][0]
    assert (minute["minimum"], minute["maximum"], minute["good_s"]) == ([790_800.7], [1_480_276], [6])


def test_an_export_joins_stations_in_display_units(api):
    query = {"tag": [PRESSURE, "other/units/U1/power_w"], **RANGE, "offset_min": -360}
    header, *rows = csv.reader(io.StringIO(api.get("/api/v1/history.csv", params=query).content.decode("utf-8-sig")))
    assert header[:2] == ["Time (UTC-06:00)", f"Small / {HOSTILE} / Suction pressure (psig)"]
    assert rows[0][0] == "2025-12-31 18:00:00.000"
    assert [[cell and round(float(cell), 3) for cell in row[1:]] for row in rows] == [[100, ""], ["", 1], [200, ""]]


def test_a_trend_and_a_report_show_events_and_peoples_text_as_text(web):
    person = web.person("ann", "viewer")
    answer = person.get("/trends/figure", params={"tag": [PRESSURE, "other/units/U1/power_w"], **RANGE})
    assert "<b>" not in answer.text
    assert "%{x}" not in answer.text
    assert "<b>%" not in person.get("/trends").text
    marks = {trace["name"]: trace["x"] for trace in answer.json()["data"]}
    assert (marks["Alarms"], marks["Locks"]) == (["2026-01-01T00:00:00.000"], ["2026-01-01T00:00:01.000"])
    report = person.get("/stations/small/shift-report", params={"at": "2026-01-01T00:01"}).text
    assert report.count("=1+1&lt;b&gt;%{x}") == 2
    assert "No data for 11 h 59 min between 18:00 and 06:00" in report
    assert "<p>U1: 12 h between 18:00 and 06:00.</p>" in report


def test_a_line_breaks_at_a_bad_value_and_where_scans_are_missing():
    sheet = samples_of([(ms(second), {"x": x}) for second, x in ((0, 1), (1, None), (2, 3), (60, 4))], 5000)
    line = trend_figure([Pen("x", None, None, sheet)], [], (ms(0), ms(90)), 0, -ms(0), "")["data"][0]
    assert line["y"] == [1, 1, None, 3, 3, None, 4, 4, None]
    assert line["x"] == [f"1970-01-01T00:{s // 60:02}:{s % 60:02}.000" for s in (0, 1, 1, 2, 7, 7, 60, 65, 65)]


def test_a_token_reads_no_tag_beyond_its_stations(web):
    scoped = web.api("viewer", name="scoped", stations=["other"])
    for path in ("/api/v1/history", "/api/v1/history.csv"):
        problem(scoped.get(path, params={"tag": ["other/units/U1/power_w", PRESSURE]}), 403)


@pytest.mark.parametrize(
    ("path", "query"),
    [
        ("history", {"tag": "small/units/U1/nothing"}),
        ("history", {"tag": PRESSURE, "step_s": 7}),
        ("history", {"tag": PRESSURE, "until": "0001-01-01T00:00:00Z"}),
        ("history.csv", {"tag": PRESSURE, "since": RANGE["until"], "until": RANGE["since"]}),
        ("stations/small/history/events", {"since": "2999-01-01T00:00:00Z"}),
        ("stations/small/shift-report", {"since": "2999-01-01T00:00:00Z"}),
        ("stations/small/shift-report", {"since": "2020-01-01T00:00:00Z", "until": RANGE["until"]}),
    ],
)
def test_a_bad_question_gets_a_problem_document(api, path, query):
    answer = api.get(f"/api/v1/{path}", params=query)
    assert answer.status_code in (400, 404, 422)
    problem(answer, answer.status_code)


def test_events_and_the_shift_report_are_routes_too(api):
    events = api.get("/api/v1/stations/small/history/events", params=RANGE).json()["events"]
    assert [event["kind"] for event in events] == ["alarm", "lock"]
    report = api.get("/api/v1/stations/small/shift-report", params={"since": RANGE["since"]}).json()
    assert (report["since"], report["until"]) == ("2025-12-31T18:00:00Z", "2026-01-01T06:00:00Z")
    assert sum(gap["missing_s"] for gap in report["gaps"]) == 12 * 3600 - 7


def test_a_retired_stations_history_is_read_as_before_by_those_who_reach_it(web, api):
    tag = "other/units/U1/power_w"
    query = {"tag": tag, **RANGE}
    asked = [("stations/other/history/tags", {}), ("stations/other/history/events", RANGE)]
    asked += [("history", query), ("history.csv", query)]

    def read(client):
        return [client.get(f"/api/v1/{path}", params=params) for path, params in asked]

    before, admin = [answer.text for answer in read(api)], web.person("ada", "admin")
    drawn = admin.get("/trends/figure", params=query).json()
    admin.post("/ui/v1/stations/other/retire", json={"reason": "Sold"}).raise_for_status()
    try:
        assert [answer.raise_for_status().text for answer in read(api)] == before
        assert admin.get("/trends/figure", params=query).json() == drawn
        assert 'href="/trends/retired/other?until=20' in admin.get("/manage-stations").text
        assert tag in admin.get("/trends/retired/other").text
        assert tag not in admin.get("/trends").text
        assert {answer.status_code for answer in read(web.api("viewer", stations=["small"]))} == {403}
        assert web.person("sam", "viewer", ["small"]).get("/trends/retired/other").status_code == 403
        problem(api.get("/api/v1/stations/never/history/tags"), 404)
    finally:
        admin.post("/ui/v1/stations/other/bring-back", json={"reason": "Bought back"}).raise_for_status()
