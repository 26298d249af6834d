"""What a module in `app/web/pages/` can add to the shell and to other pages; `pages/registry.py` gathers it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeVar

from app.operations.commands.actors import Right
from app.station import Station
from app.web.rendering.page import Context, Page


def _always(_: object) -> bool:
    return True


@dataclass(frozen=True)
class Contribution:
    _: KW_ONLY
    order: int = 50
    """Lower comes first. Where only one is used, the lowest wins."""


@dataclass(frozen=True)
class Asset(Contribution):
    """A style sheet or a script module under `static/` that every signed-in page loads."""

    path: str


@dataclass(frozen=True)
class NavEntry(Contribution):
    """A link in the top bar, or in the menu under the person's name."""

    label: str
    path: str
    right: Right = Right.VIEW
    place: Literal["bar", "menu"] = "bar"
    demo_only: bool = False


@dataclass(frozen=True)
class StationTab(Contribution):
    """`path` follows the station's address."""

    label: str
    path: str
    when: Callable[[Station], bool] = _always
    right: Right = Right.VIEW


@dataclass(frozen=True)
class UnitTab(Contribution):
    """`path` follows the unit's address. With no `unit_type` every kind has it."""

    label: str
    path: str
    unit_type: str | None = None
    when: Callable[[Any], bool] = _always
    right: Right = Right.VIEW


@dataclass(frozen=True)
class UnitPage(Contribution):
    """What a unit's own address shows for this type of machine."""

    unit_type: str
    template: str
    context: Context


@dataclass(frozen=True)
class UnitPanel(Contribution):
    """A further live panel on a unit's page."""

    template: str
    context: Context
    unit_type: str | None = None
    when: Callable[[Any], bool] = _always


@dataclass(frozen=True)
class Card(Contribution):
    """A subject of this kind on its station's page."""

    kind: str
    template: str


@dataclass(frozen=True)
class StationSection(Contribution):
    """A live part of a station's page, below the cards."""

    template: str
    context: Context
    when: Callable[[Station], bool] = _always


@dataclass(frozen=True)
class AlarmSlot(Contribution):
    """The middle of the top bar. Its context runs after each scan of any station, so it must be cheap."""

    template: str
    context: Context


C = TypeVar("C", bound=Contribution)


def contributed(page: Page, kind: type[C]) -> list[C]:
    return [each for each in page.contributions if isinstance(each, kind)]
