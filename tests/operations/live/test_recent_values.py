import time
from types import SimpleNamespace

from pydantic_core import to_json

from app.operations.live.recent_values import RECENT_S, RecentValueBuffer


async def buffer_of(*frames):
    """Each frame is its age in seconds and the numbers of one subject."""
    now_s = time.time()

    async def frames_after(*_):
        return [("1-0", to_json((now_s - age_s, {"U1": numbers}))) for age_s, numbers in frames]

    buffer = RecentValueBuffer(SimpleNamespace(frames_after=frames_after))
    await buffer.refresh()
    return buffer


def values(buffer, name, seconds=3600):
    return [value for _, value in buffer.series("U1", name, seconds)]


async def test_a_bad_value_a_late_name_and_missing_scans_are_gaps():
    buffer = await buffer_of((202, {"a": 1}), (201, {"a": None}), (200, {"a": 3, "b": 0}), (1, {"a": 4}))
    assert values(buffer, "a") == [1, None, 3, None, 4]
    assert values(buffer, "b") == [None, None, 0, None, None]
    assert values(buffer, "a", seconds=150) == [4]
    assert values(buffer, "unknown") == buffer.series("other", "a") == []


async def test_only_the_newest_points_are_kept():
    buffer = await buffer_of(*((age_s, {"age": age_s}) for age_s in range(500, 0, -1)))
    assert values(buffer, "age") == list(range(RECENT_S, 0, -1))
