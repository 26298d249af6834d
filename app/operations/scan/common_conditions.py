"""The abnormal conditions that any subject can have: a lost link, a lost watchdog, a bad sensor."""

from datetime import datetime

from app.links.interface import LinkStatus
from app.operations.live.labels import sentence
from app.operations.live.snapshots import Condition, Snapshot, link_subject
from app.operations.scan.readings import link_down
from app.station.links.link import Link

# A restart or a single missed scan is over within this time, and before the PLC gives up on the table.
_SETTLE_S = 3.0


def link_snapshot(station: str, link: Link, status: LinkStatus, now: datetime) -> Snapshot:
    conditions = []
    if not status.connected:
        conditions.append(
            Condition(
                key="link_lost",
                priority="high",
                message=link_down(status),
                advice="The PLC controls on its own fallback. Check the network and the PLC; Crosshead keeps trying.",
                delay_s=_SETTLE_S,
            )
        )
    if status.stale:
        conditions.append(
            Condition(
                key="link_stale",
                priority="high",
                message=status.stale,
                advice="Every value from this PLC is stale and nothing is written to it. Have the PLC checked.",
                delay_s=1.0,
            )
        )
    if status.write_ban:
        conditions.append(
            Condition(
                key="tags_changed",
                priority="high",
                message=sentence(status.write_ban),
                advice="The PLC controls on its own fallback. Have the station file's nodes corrected, or ask an admin "
                "to accept the change on the station's Tags page.",
            )
        )
    if status.warnings:
        conditions.append(
            Condition(
                key="link_warning",
                priority="low",
                message=f"The link works, but {'; '.join(status.warnings)}.",
                advice="Pass this on to whoever looks after the PLC link.",
            )
        )
    return Snapshot(
        station=station,
        subject=link_subject(link.id),
        kind="link",
        title=link.id,
        state="running" if status.connected else "unknown",
        cause=status.stale if status.connected else link_down(status),
        at=now,
        scan_s=link.scan_s,
        conditions=conditions,
    )


def subject_conditions(snapshot: Snapshot) -> list[Condition]:
    """One alarm for one cause: a bad sensor that stopped the watchdog is named by the watchdog's alarm alone."""
    if snapshot.state in ("stopped", "idling"):
        return []
    return _failures(snapshot) + [
        Condition(
            key=f"marked_input.{role}",
            priority="low",
            message=f"{role.replace('_', ' ').capitalize()} is in use, but may not be the true value. {reading.cause}",
            advice="Have the force removed, or the transmitter's range and the PLC's load checked.",
            delay_s=_SETTLE_S,
        )
        for role, reading in snapshot.readings.items()
        if reading.quality == "good" and reading.cause
    ]


def _failures(snapshot: Snapshot) -> list[Condition]:
    watchdog = snapshot.watchdog
    if watchdog and watchdog.state == "lost" and not watchdog.idle:
        return [
            Condition(
                key="watchdog_lost",
                priority="high",
                message=f"Watchdog lost. {watchdog.cause}",
                advice="The PLC goes to its own fallback after 5 s. Fix the cause; the watchdog resumes by itself.",
                delay_s=_SETTLE_S,
            )
        ]
    return [
        Condition(
            key=f"bad_input.{role}",
            priority="low",
            message=f"{role.replace('_', ' ').capitalize()} is bad. {reading.cause}",
            advice="Have the transmitter and its tag checked.",
            delay_s=_SETTLE_S,
        )
        for role, reading in snapshot.readings.items()
        if reading.quality == "bad"
    ]
