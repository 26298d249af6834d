from datetime import timedelta

from hypothesis import given
from hypothesis import strategies as st

from app.operations.alarms.figures import alarm_figures
from app.store.alarms import AlarmEvent
from tests.support.scans import START


def event(seconds, key="a", **fields):
    fields = {"event": "raised", "priority": "low", "occurrence": f"{key}{seconds}"} | fields
    at = START + timedelta(seconds=seconds)
    return AlarmEvent(at=at, station="s", subject="units/U1", title="U1", key=key, message=key, **fields)


def figures(events, minutes=60):
    return alarm_figures(events, START, START + timedelta(minutes=minutes))


def test_a_flood_starts_above_ten_and_lasts_until_fewer_than_five():
    counts = [10, 11, 5, 4, 9, 12]
    found = figures([event(600 * slot + n, f"k{n}") for slot, count in enumerate(counts) for n in range(count)])
    assert (found.counts, found.per_10_min, found.flood_fraction) == (counts, 8.5, 0.5)
    assert [((flood.since - START).seconds, flood.raised) for flood in found.floods] == [(600, 16), (3000, 12)]


def test_three_raises_within_a_minute_are_chattering_even_when_shelved():
    events = [event(s, "quick", annunciated=False) for s in (50, 80, 110)] + [event(s, "slow") for s in (0, 31, 62, 93)]
    found = figures(events)
    assert [(each.key, each.most_in_a_minute) for each in found.chattering] == [("quick", 3)]
    assert [(each.key, each.raised) for each in found.most_frequent] == [("slow", 4)]


def test_the_time_to_acknowledge_is_the_median_of_those_acknowledged():
    answers = [event(s + wait, event="acknowledged", occurrence=f"a{s}") for s, wait in ((0, 5), (100, 20), (200, 900))]
    assert figures([event(s) for s in (0, 100, 200, 300)] + answers).median_acknowledge_s == 20


@given(st.lists(st.integers(-100, 4000), max_size=120), st.integers(1, 60))
def test_every_alarm_in_the_period_is_counted_once(times, minutes):
    found = figures([event(seconds) for seconds in times], minutes)
    assert sum(found.counts) == sum(found.by_priority.values()) == sum(0 <= s < 60 * minutes for s in times)
    assert 0 <= found.flood_fraction <= 1
