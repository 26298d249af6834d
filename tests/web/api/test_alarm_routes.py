"""No worker runs here, so the routes answer from what the last one stored."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest

from app.operations.alarms.documents import (
    SUBJECT,
    AlarmHandling,
    AlarmTransition,
    Occurrence,
    OpenAlarms,
    StoredAlarmSettings,
)
from app.operations.alarms.records import store_changes
from app.operations.commands.execution import Transaction
from tests.support.running.web import Web, problem
from tests.support.scans import psig

HERE = "/api/v1/stations/small/alarms"
ALARMS = "/api/v1/alarms"
UNSAFE = {"subject": "units/U1", "key": "step_unsafe", "reason": "Known"}
LIMIT = {"subject": "units/U1", "value": "suction_pressure", "level": "low", "reason": "Review"}
MARKUP = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("web")) as running:
        running.operator, running.engineer = running.api("operator"), running.api("engineer")
        running.reader = running.person("vera", "viewer", ["small"])
        yield running


@pytest.fixture(autouse=True)
def _three_alarms(web):
    web.sql("DELETE FROM alarm_event")
    for station, keys in (("small", ["step_unsafe", "lock_broken"]), ("other", ["surge"])):
        words = {"subject": "units/U1", "title": "U1", "priority": "high", "message": MARKUP, "advice": MARKUP}
        at = datetime.now(UTC) - timedelta(hours=30 if station == "other" else 1)
        alarms = [Occurrence(key=key, occurrence=key, raised_at=at, **words) for key in keys]
        with web.database.writing() as session:
            transaction = Transaction(session, station)
            for blank in (OpenAlarms(), AlarmHandling(), StoredAlarmSettings()):
                transaction.put(SUBJECT, blank)
            state = OpenAlarms(version=1, alarms={alarm.id: alarm for alarm in alarms})
            store_changes(
                state, [AlarmTransition(version=1, alarm=alarm, annunciated=True) for alarm in alarms], transaction
            )


def states(web):
    return {alarm["key"]: alarm["state"] for alarm in web.operator.get(ALARMS).json()["alarms"]}


def acknowledge(client, *occurrences, reason=""):
    return client.post(f"{ALARMS}/acknowledge", json={"occurrences": occurrences, "reason": reason})


def journal(web, **query):
    return web.operator.get(f"{ALARMS}/journal", params=query).raise_for_status().json()


def last_audit(web):
    return web.engineer.get("/api/v1/audit").json()["entries"][0]


def test_only_the_named_occurrences_are_acknowledged_and_only_once(web):
    assert acknowledge(web.operator, "step_unsafe", "surge", "gone", reason="Seen").json() == {"acknowledged": 2}
    assert states(web) == {"lock_broken": "unacknowledged", "step_unsafe": "acknowledged", "surge": "acknowledged"}
    assert (last_audit(web)["action"], last_audit(web)["reason"]) == ("alarm.acknowledge", "Seen")
    problem(acknowledge(web.engineer, "surge"), 409)
    entries = journal(web, event="acknowledged")["entries"]
    assert [(entry["by"], entry["comment"]) for entry in entries] == [("operator-token", "Seen")] * 2


def test_a_token_for_one_station_neither_sees_nor_acknowledges_anothers_alarms(web):
    local = web.api("operator", name="local", stations=["small"])
    for path in ("", "/journal", "/journal.csv", "/figures"):
        assert "surge" not in local.get(ALARMS + path).raise_for_status().text
        problem(local.get(ALARMS + path, params={"station": "other"}), 403)
    problem(acknowledge(local, "surge"), 409)
    assert states(web)["surge"] == "unacknowledged"


def test_an_unshelved_alarm_must_be_acknowledged_again(web):
    acknowledge(web.operator, "step_unsafe")
    web.operator.post(f"{HERE}/shelve", json=UNSAFE | {"duration_s": 900}).raise_for_status()
    assert states(web)["step_unsafe"] == "shelved"
    web.operator.post(f"{HERE}/unshelve", json=UNSAFE).raise_for_status()
    assert states(web)["step_unsafe"] == "unacknowledged"
    problem(web.operator.post(f"{HERE}/unshelve", json=UNSAFE), 409)
    problem(web.operator.post(f"{HERE}/shelve", json=UNSAFE | {"duration_s": 13 * 3600}), 422)


def test_an_operator_can_neither_take_an_alarm_out_of_service_nor_undo_that(web):
    quiet = UNSAFE | {"key": "bad_input.speed"}
    problem(web.operator.post(f"{HERE}/remove-from-service", json=quiet), 403)
    web.engineer.post(f"{HERE}/remove-from-service", json=quiet).raise_for_status()
    problem(web.operator.post(f"{HERE}/unshelve", json=quiet), 409)
    problem(web.operator.post(f"{HERE}/shelve", json=quiet | {"duration_s": 1}), 409)
    assert states(web)["bad_input.speed"] == "out_of_service"
    web.engineer.post(f"{HERE}/return-to-service", json=quiet).raise_for_status()
    assert "bad_input.speed" not in states(web)


def test_a_changed_limit_is_audited_with_what_it_replaced(web):
    for limit in (200, 210):
        web.engineer.put(f"{HERE}/limits", json=LIMIT | {"limit": psig(limit), "advice": "Look"}).raise_for_status()
    entry = last_audit(web)
    assert entry["summary"] == "Set suction_pressure.low of U1 to 210.0 psig"
    assert (entry["data"]["before"]["limit"], entry["data"]["after"]["limit"]) == (psig(200), psig(210))
    left = web.engineer.request("DELETE", f"{HERE}/limits", json=LIMIT).json()["limits"]
    assert [limit["value"] for limit in left] == ["discharge_pressure"]


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"value": "suction"}, 404, "It has: suction_pressure"),
        ({"subject": "U1"}, 404, "units/ID"),
        ({"value": "discharge_pressure", "limit": psig(980)}, 422, "below the high limit of 970.0 psig"),
        ({"deadband": -1}, 422, "deadband"),
    ],
)
def test_a_wrong_limit_is_refused_with_its_cause(web, change, status, words):
    answer = web.engineer.put(f"{HERE}/limits", json=LIMIT | {"limit": 1e6, "advice": "Look"} | change)
    assert words in problem(answer, status)["detail"]


def test_a_built_in_alarm_is_changed_and_put_back(web):
    change = {"key": "watchdog_lost", "reason": "Review"}
    [override] = web.engineer.put(f"{HERE}/overrides", json=change | {"on_delay_s": 0}).json()["overrides"]
    assert (override["on_delay_s"], override["priority"]) == (0, None)
    assert web.engineer.put(f"{HERE}/overrides", json=change).json()["overrides"] == []
    problem(web.engineer.put(f"{HERE}/overrides", json=change | {"key": "watchdog", "priority": "low"}), 404)


def test_the_journal_is_searched_and_paged(web):
    first = journal(web, limit=2)
    second = journal(web, limit=2, before=first["next_before"])
    assert [entry["key"] for entry in first["entries"] + second["entries"]] == ["surge", "lock_broken", "step_unsafe"]
    assert second["next_before"] is None
    assert [len(journal(web, q=words)["entries"]) for words in ("LOCK u1", "%", "img")] == [1, 0, 3]


@pytest.mark.parametrize("comment", ["=1+1", "+1", "-1+2", "@SUM(A1)"])
def test_an_exported_comment_is_never_a_formula(web, comment):
    acknowledge(web.operator, "surge", reason=comment)
    rows = list(csv.DictReader(io.StringIO(web.operator.get(f"{ALARMS}/journal.csv").content.decode("utf-8-sig"))))
    assert (len(rows), rows[0]["comment"], rows[0]["message"]) == (4, f"'{comment}", MARKUP)


def test_the_figures_count_the_period_and_list_what_has_stood_for_a_day(web):
    figures = web.operator.get(f"{ALARMS}/figures").json()
    assert (figures["raised"], [alarm["key"] for alarm in figures["standing"]]) == (2, ["surge"])
    for query in ({"since": "2001-01-01T00:00:00Z"}, {"until": "0001-01-01T00:00:00Z"}):
        problem(web.operator.get(f"{ALARMS}/figures", params=query), 422)


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/alarms",
        "/alarms/journal",
        "/alarms/figures?hours=720",
        "/stations/small/alarms",
        "/stations/small/units/U1/alarms",
        "/stations/small/alarms/settings?value=suction_pressure&level=low",
    ],
)
def test_peoples_text_stays_text_on_every_page(web, path):
    web.operator.post(f"{HERE}/shelve", json=UNSAFE | {"duration_s": 900, "reason": MARKUP}).raise_for_status()
    web.engineer.put(f"{HERE}/limits", json=LIMIT | {"limit": 1e6, "advice": MARKUP}).raise_for_status()
    page = web.reader.get(path).raise_for_status().text
    assert "&lt;img" in page
    assert not any(wrong in page for wrong in ("<img", 'onerror="', "&amp;lt;"))


def test_stopped_scans_and_a_lost_database_are_shown_beside_the_alarms(web):
    assert "Alarms not checked" in web.reader.get("/alarms").text
    states(web)
    web.sql("ALTER TABLE station_revision RENAME TO away")
    try:
        answer = web.operator.get(ALARMS, params={"station": "small"}).json()
    finally:
        web.sql("ALTER TABLE away RENAME TO station_revision")
    assert ([fault["key"] for fault in answer["faults"]], len(answer["alarms"])) == (
        ["scans_stopped", "database_down"],
        2,
    )
