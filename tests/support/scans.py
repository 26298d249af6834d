"""Run a loop's scans by hand, on a clock that the test sets."""

from datetime import UTC, datetime, timedelta

from app.operations.commands.decisions import Decisions
from app.operations.live.snapshots import Reading
from app.operations.scan.loop import Scan

START = datetime(2026, 1, 1, tzinfo=UTC)


def psig(pressure):
    return pressure * 6894.757 + 101325


def scan_at(seconds, readings, decisions=(), *, clock_offset_s=0, results=None, pool=None):
    """`readings` maps roles to SI values or `Reading`s; `decisions` is pairs of subject and `Decision`."""
    results = results or {}
    return Scan(
        now=START + timedelta(seconds=seconds + clock_offset_s),
        monotonic_s=seconds,
        readings={role: r if isinstance(r, Reading) else Reading(value=r) for role, r in readings.items()},
        decisions=Decisions(1, {(subject, d.kind): d.model_dump(mode="json") for subject, d in decisions}),
        pool=pool,
        result_of=results.get,
        subjects=list(results),
    )
