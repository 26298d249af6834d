"""What a restore does not take back: a restore must not move the plant, or let in whom somebody has shut out."""

import secrets
from datetime import UTC, datetime
from typing import TypeVar

import sqlalchemy as sa
from sqlmodel import Session, SQLModel, col, select

from app.operations.backup.kept_stations import KeptStations
from app.operations.callouts.restoring import KeptCallouts
from app.operations.registry.decisions import DECISIONS
from app.store.decisions import DecisionRow, StationRevision, revisions
from app.store.people import ApiToken, FirstAdminLink, Person, WebSession, installation
from app.store.restores import LastRestore

R = TypeVar("R", bound=SQLModel)


class KeptThroughRestore:
    """Read before the tables are replaced, and applied after, in the same transaction."""

    def __init__(self, session: Session) -> None:
        self._installation = installation(session)
        self._revisions = revisions(session)
        self._models = {model.kind: model for model in DECISIONS}
        moving = [kind for kind, model in self._models.items() if model.moves_plant]
        self._orders = list(session.exec(select(DecisionRow).where(col(DecisionRow.kind).in_(moving))))
        self._sessions = list(session.exec(select(WebSession)))
        self._passwords = dict(session.exec(select(Person.key, Person.password_hash)).all())
        self._revoked = list(session.exec(select(ApiToken).where(col(ApiToken.revoked_at).is_not(None))))
        self._callouts = KeptCallouts(session)
        self._stations = KeptStations(session)
        session.expunge_all()

    def carry_over(self, session: Session) -> None:
        self._keep_the_plant_still(session)
        self._keep_access(session)
        self._callouts.carry_over(session)
        self._stations.carry_over(session)
        # Processes read a station again when its revision differs, and drop what is older than they have seen.
        restored = revisions(session)
        for station in restored.keys() | self._revisions.keys():
            highest = max(restored.get(station, 0), self._revisions.get(station, 0))
            session.merge(StationRevision(station=station, revision=highest + 1))
        session.exec(sa.delete(LastRestore))
        session.add(LastRestore(id=secrets.token_hex(8)))

    def _keep_the_plant_still(self, session: Session) -> None:
        now = datetime.now(UTC)
        for row in session.exec(select(DecisionRow).where(col(DecisionRow.kind).in_(self._models))).all():
            archived = self._models[row.kind].model_validate(row.document)
            if (restored := archived.restored(now)) != archived:
                row.document = restored.model_dump(mode="json")
        for orders in self._orders:
            session.merge(_copy(orders))

    def _keep_access(self, session: Session) -> None:
        # Running web processes sign cookies with these.
        own, before = installation(session), self._installation
        own.id, own.secret = before.id, before.secret
        own.access_revision = max(own.access_revision, before.access_revision) + 1
        for revoked in self._revoked:
            if token := session.get(ApiToken, revoked.id):
                token.revoked_at = revoked.revoked_at
        passwords = dict(session.exec(select(Person.key, Person.password_hash)).all())
        session.exec(sa.delete(FirstAdminLink))  # it may have been used since
        session.exec(sa.delete(WebSession))
        session.add_all(
            _copy(each)
            for each in self._sessions
            if each.person is None or passwords.get(each.person) == self._passwords[each.person]
        )


def _copy(row: R) -> R:
    return type(row)(**row.model_dump())
