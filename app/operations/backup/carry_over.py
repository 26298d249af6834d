"""What a restore does not take back: a restore must not move the plant, or let in whom somebody has shut out."""

import secrets
from datetime import UTC, datetime
from typing import TypeVar

import sqlalchemy as sa
from sqlmodel import Session, SQLModel, col, select

from app.operations.dispatch.orders import DispatchOrders
from app.operations.facility.orders import FacilityOrders
from app.operations.recip.holds import LatestLock
from app.operations.selector.stored import FixedLists, Memory, Schedules, Unavailable
from app.store.decisions import DecisionRow, StationRevision, revisions
from app.store.people import ApiToken, Person, WebSession, installation
from app.store.restores import LastRestore

R = TypeVar("R", bound=SQLModel)

# What starts, stops or loads machines, and the selector's count of their starts.
_MOVE_THE_PLANT = [each.kind for each in (FacilityOrders, DispatchOrders, Unavailable, FixedLists, Schedules, Memory)]


class Present:
    """Read before the tables are replaced, and applied after, in the same transaction."""

    def __init__(self, session: Session) -> None:
        self._installation = installation(session)
        self._revisions = revisions(session)
        self._orders = list(session.exec(select(DecisionRow).where(col(DecisionRow.kind).in_(_MOVE_THE_PLANT))))
        self._sessions = list(session.exec(select(WebSession)))
        self._passwords = dict(session.exec(select(Person.key, Person.password_hash)).all())
        self._revoked = list(session.exec(select(ApiToken).where(col(ApiToken.revoked_at).is_not(None))))
        session.expunge_all()

    def carry_over(self, session: Session) -> None:
        self._keep_the_plant_still(session)
        self._keep_access(session)
        # Processes read a station again when its revision differs, and drop what is older than they have seen.
        restored = revisions(session)
        for station in restored.keys() | self._revisions.keys():
            highest = max(restored.get(station, 0), self._revisions.get(station, 0))
            session.merge(StationRevision(station=station, revision=highest + 1))
        session.exec(sa.delete(LastRestore))
        session.add(LastRestore(id=secrets.token_hex(8)))

    def _keep_the_plant_still(self, session: Session) -> None:
        for orders in self._orders:
            session.merge(_copy(orders))
        now = datetime.now(UTC)
        for row in session.exec(select(DecisionRow).where(DecisionRow.kind == LatestLock.kind)).all():
            # The unit may have left that step. The next scan ends the lock and voids its run.
            if lock := LatestLock.model_validate(row.document).holding(now):
                row.document = LatestLock(lock=lock.model_copy(update={"expires_at": now})).model_dump(mode="json")

    def _keep_access(self, session: Session) -> None:
        # Running web processes sign cookies with these.
        own, before = installation(session), self._installation
        own.id, own.secret = before.id, before.secret
        own.access_revision = max(own.access_revision, before.access_revision) + 1
        for revoked in self._revoked:
            if token := session.get(ApiToken, revoked.id):
                token.revoked_at = revoked.revoked_at
        passwords = dict(session.exec(select(Person.key, Person.password_hash)).all())
        session.exec(sa.delete(WebSession))
        session.add_all(
            _copy(each)
            for each in self._sessions
            if each.person is None or passwords.get(each.person) == self._passwords[each.person]
        )


def _copy(row: R) -> R:
    return type(row)(**row.model_dump())
