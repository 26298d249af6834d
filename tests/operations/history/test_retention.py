from datetime import timedelta
from types import SimpleNamespace

from app.operations.alarms import journal
from app.operations.history.retention import RetentionClock, expire_all
from app.station import load_station
from app.store.alarms import AlarmEvent
from tests.support.history import START_MS
from tests.support.scans import START
from tests.support.small_station import write_station

HOUR_MS, YEAR_MS = 3_600_000, 365 * 86_400_000


async def test_the_alarm_journal_of_a_served_station_is_kept_as_long_as_its_file_says(
    any_database, tmp_path, monkeypatch
):
    monkeypatch.setattr(journal, "_DELETED_AT_ONCE", 2)
    path = write_station(tmp_path)
    path.write_text(path.read_text() + '\n[history]\nkeep_alarms = "30 d"')
    texts = dict.fromkeys(("subject", "title", "key", "event", "priority", "message"), "x")
    with any_database.writing() as session:
        for station, days in (("small", 29), ("small", 31), ("small", 32), ("small", 33), ("other", 99)):
            session.add(AlarmEvent(at=START - timedelta(days=days), station=station, **texts))
    await expire_all(SimpleNamespace(stations={"small": load_station(path)}, database=any_database), START_MS)
    left, _ = journal.search_journal(any_database, journal.JournalFilter(["small", "other"]), limit=10)
    assert {(event.station, (START - event.at).days) for event in left} == {("small", 29), ("other", 99)}


def test_a_clock_that_jumps_ahead_deletes_nothing_more_for_a_day():
    clock = RetentionClock()
    clock.now_ms(START_MS, 0)
    believed = [clock.now_ms(START_MS + YEAR_MS + hour * HOUR_MS, 3600 * hour) for hour in range(1, 26)]
    assert believed[:-1] == [START_MS + hour * HOUR_MS for hour in range(1, 25)]
    assert believed[-1] == START_MS + YEAR_MS + 25 * HOUR_MS
