"""Recorded values for tests of history and reports."""

from app.operations.history import archive
from app.operations.history.archive import HistorySource
from app.operations.history.tags import RecordedTag, store_tags
from app.operations.history.value_arrays import samples_of, to_ms
from tests.support.scans import START

START_MS = to_ms(START)
UNIT = HistorySource("small", "units/U1")
KINDS = {"power_w": "power", "suction_pressure": "pressure"}


def ms(seconds):
    return START_MS + round(1000 * seconds)


def record(database, scans, source=UNIT, title="U1"):
    """`scans` maps seconds after START to values. Returns the tags by name."""
    sheet = samples_of([(ms(seconds), values) for seconds, values in scans.items()], 5000)
    tags = {name: RecordedTag(*source, name, title, KINDS.get(name)) for name in sheet.names}
    store_tags(database, list(tags.values()))
    archive.add_samples(database, {source: sheet})
    return tags


def settle(database, seconds=10**7):
    while sources := archive.unsettled(database, ms(seconds)):
        for source in sources:
            archive.settle(database, source, ms(seconds))
