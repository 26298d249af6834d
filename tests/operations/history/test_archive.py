import itertools
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.operations.history import archive
from app.operations.history.archive import MINUTES, SAMPLES, TEN_MINUTES, HistorySource
from app.operations.history.rollups import GOOD_S, HIGH, LOW, means
from app.operations.history.series import drawn_step_s, read_page
from app.operations.history.value_arrays import decode, encode, samples_of
from app.store.database import Database
from tests.support.history import UNIT, ms, record, settle

EXAMPLES = itertools.count()
SCANS = st.dictionaries(
    st.integers(560, 680) | st.integers(0, 2000) | st.integers(7190, 7210),
    st.none() | st.integers(-1000, 1000),
    min_size=1,
    max_size=60,
)


@pytest.fixture(scope="module")
def database():
    with tempfile.TemporaryDirectory() as folder:
        opened = Database.open(Path(folder))
        yield opened
        opened.close()


def second_by_second(scans, step_s):
    """The roll-up worked out the slow way: what stood in each second."""
    intervals, value, age_s = {}, None, math.inf
    for second in range(max(scans) + 5):
        value, age_s = (scans[second], 0) if second in scans else (value, age_s + 1)
        if age_s < 5 and value is not None:
            intervals.setdefault(second - second % step_s, []).append(value)
    return {start: (min(each), sum(each) / len(each), max(each), len(each)) for start, each in intervals.items()}


@settings(max_examples=25)
@given(SCANS, st.randoms(use_true_random=False))
def test_roll_ups_are_right_however_samples_are_split_repeated_or_delayed(database, scans, random):
    source = HistorySource("small", str(next(EXAMPLES)))
    deliveries = [*scans, *random.sample(sorted(scans), len(scans) // 3)]
    random.shuffle(deliveries)
    for part in range(3):
        if batch := deliveries[part::3]:
            record(database, {second: {"x": scans[second]} for second in batch}, source)
        settle(database, random.choice([0, 600, 10**7]))

    samples = archive.read_samples(database, source, ms(0), ms(9000), ["x"])
    assert samples.times_ms.tolist() == [ms(second) for second in sorted(scans)]
    for step_s in (60, 120, 600, 3600):
        sheet = archive.read_intervals(database, source, ms(0), ms(9000), step_s, ["x"])
        column = sheet.column("x")
        rows = zip(sheet.times_ms, column[LOW], means(column), column[HIGH], column[GOOD_S], strict=True)
        found = {(at_ms - ms(0)) // 1000: tuple(rest) for at_ms, *rest in rows if rest[-1]}
        expected = second_by_second(scans, step_s)
        assert found == {start: pytest.approx(each, abs=1e-3) for start, each in expected.items()}


@given(st.lists(st.none() | st.floats(width=32, allow_infinity=False), min_size=1), st.booleans())
def test_a_stored_sheet_reads_back_exactly(values, packed):
    sheet = samples_of([(ms(second), {"a": value, "°": second}) for second, value in enumerate(values)], 5000)
    back = decode(encode(sheet, packed=packed))
    assert (back.names, back.times_ms.tolist()) == (("a", "°"), [ms(second) for second in range(len(values))])
    np.testing.assert_array_equal(back.column("a")[0], np.array(values, np.float32))


def test_a_one_second_spike_outlives_its_samples(any_database):
    record(any_database, {second: {"x": 900 if second == 700 else 1} for second in range(1200)})
    settle(any_database)
    for tier in (SAMPLES, MINUTES):
        archive.expire(any_database, "small", tier, ms(7200))
    assert not archive.read_samples(any_database, UNIT, ms(0), ms(1200), ["x"])
    assert not archive.read_intervals(any_database, UNIT, ms(0), ms(1200), 60, ["x"])
    day = archive.read_intervals(any_database, UNIT, ms(0), ms(1200), 86_400, ["x"]).column("x")
    assert (day[LOW], day[HIGH], day[GOOD_S]) == (1, 900, 1204)


def test_expiry_spares_a_block_that_reaches_into_the_kept_time(any_database):
    record(any_database, {10: {"x": 1}, 610: {"x": 2}})
    settle(any_database)
    archive.expire(any_database, "small", SAMPLES, ms(700))
    assert archive.read_samples(any_database, UNIT, ms(0), ms(1200), ["x"]).times_ms.tolist() == [ms(610)]


@pytest.mark.parametrize(("step_s", "expected"), [(0, [*range(20), 900_000]), (60, [0, 900_000])])
def test_pages_give_every_row_once_and_skip_long_silences(any_database, step_s, expected):
    tag = record(any_database, {second: {"x": second} for second in (*range(20), 900_000)})["x"]
    settle(any_database, 1000)
    found, since_ms, pages = [], 0, 0
    while since_ms is not None:
        series, since_ms = read_page(any_database, [tag], since_ms, ms(10**8), step_s, 7)
        found, pages = found + series[tag].times_ms.tolist(), pages + 1
    assert found == [ms(second) for second in expected]
    assert pages <= 5


def test_a_plot_falls_back_on_the_finest_tier_that_is_still_kept():
    kept = {SAMPLES: ms(0), MINUTES: ms(-5000), TEN_MINUTES: 0}
    assert [drawn_step_s(ms(since), ms(since + 600), kept) for since in (0, -1000, -9000)] == [0, 60, 600]
    assert drawn_step_s(ms(0), ms(30 * 86_400), kept) == 1800
