"""The clearance pockets of a reciprocating machine in a draft."""

from typing import NamedTuple

from app.errors import InputError
from app.operations.machine_setup.actuators import SIDES
from app.operations.machine_setup.grid import forget
from app.operations.machine_setup.machine_edits import cylinders_of
from app.operations.setup.station_text import StationText
from app.station.schema.problems import KeyPath


class WrittenEnd(NamedTuple):
    path: KeyPath
    label: str


class WrittenPocket(NamedTuple):
    path: KeyPath
    name: str
    end: str
    is_table: bool  # `{ volume = ... }`, and not the volume alone


def ends_of(file: StationText, machine: str) -> list[WrittenEnd]:
    return [
        WrittenEnd((*path, side), f"{cylinder.get('name') or f'Throw {throw}'} {words}")
        for path, cylinder in cylinders_of(file, machine)
        for throw in [cylinder.get("throw", "?")]
        for side, words in SIDES.items()
        if isinstance(cylinder.get(side), dict)
    ]


def pockets_of(file: StationText, machine: str) -> list[WrittenPocket]:
    return [
        WrittenPocket((*end.path, "pockets", name), name, end.label, isinstance(pocket, dict))
        for end in ends_of(file, machine)
        if isinstance(pockets := file.get((*end.path, "pockets")), dict)
        for name, pocket in pockets.items()
    ]


def add_pocket(file: StationText, end: WrittenEnd, name: str, volume: str, position: str = "") -> None:
    if file.get(path := (*end.path, "pockets", name)) is not None:
        raise InputError(f"{end.label} has a pocket {name} already. Choose another name.")
    file.set(path, {"volume": volume, "position": position} if position else volume)


def remove_pocket(file: StationText, machine: str, pocket: WrittenPocket) -> None:
    file.remove(pocket.path if len(file.get(pocket.path[:-1])) > 1 else pocket.path[:-1])
    if all(each.name != pocket.name for each in pockets_of(file, machine)):
        forget(file, machine, [("pocket", pocket.name)])
