"""What the commands to a reciprocating unit have in common: who gives them, and to which unit."""

from app.operations.commands.actors import Actor, Right
from app.operations.commands.decisions import Signed
from app.operations.commands.execution import Command, Transaction
from app.operations.live.snapshots import unit_subject
from app.operations.runtime.site import Site
from app.station import Station
from app.station.recip.unit import ReciprocatingUnit


class UnitCommandBase:
    def __init__(self, site: Site, station: Station, unit: ReciprocatingUnit, actor: Actor) -> None:
        self._site = site
        self._station = station
        self._unit = unit
        self._actor = actor
        self._subject = unit_subject(unit.id)

    def _signed(self, transaction: Transaction, reason: str) -> Signed:
        return Signed(by=self._actor.name, at=transaction.now, reason=reason)

    def _command(self, right: Right, action: str, summary: str, reason: str, **data: object) -> Command:
        return Command(self._actor, right, action, summary, reason, self._station.id, self._subject, data)
