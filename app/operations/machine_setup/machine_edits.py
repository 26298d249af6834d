"""Add, copy, rename and remove a machine in a draft, with all that refers to it."""

import copy
import itertools
from collections.abc import Iterator
from typing import Any

from app.errors import InputError, NotFoundError
from app.operations.setup.drafts import Edit
from app.operations.setup.station_text import StationText
from app.station.schema.fields import check_id
from app.station.schema.problems import KeyPath
from app.station.tables.named import table_key

NOTES = "machines"
"""In a draft's notes, by machine: what its pages remember beside the file."""
_OWN_KEYS = ("name", "tags", "signals", "trip_codes")


def machines_of(file: StationText) -> dict[str, dict[str, Any]]:
    units = file.get(("units",))
    return {key: each for key, each in units.items() if isinstance(each, dict)} if isinstance(units, dict) else {}


def machine_table(file: StationText, machine: str) -> dict[str, Any]:
    if machine not in machines_of(file):
        raise NotFoundError(f'This draft has no machine "{machine[:80]}".')
    return machines_of(file)[machine]


def type_of(table: dict[str, Any]) -> str:
    return str(table.get("type", "")).strip().lower().replace(" ", "_").replace("-", "_")


def notes_of(edit: Edit, machine: str) -> dict[str, Any]:
    notes: dict[str, Any] = edit.notes.setdefault(NOTES, {}).setdefault(machine, {})
    return notes


def free_id(file: StationText, like: str = "U") -> str:
    stem, taken = like.rstrip("0123456789")[:60], {each.lower() for each in machines_of(file)}
    return next(name for number in itertools.count(1) if (name := f"{stem}{number}").lower() not in taken)


def check_free(file: StationText, machine: str) -> str:
    """Ids that differ only in case would share a folder of maps on Windows, and be confused by people."""
    if not machine:
        raise InputError("Give the machine an id, such as U1.")
    if check_id(machine).lower() in {each.lower() for each in machines_of(file)}:
        raise InputError(f"There is a machine {machine} already. Choose another id, such as {free_id(file, machine)}.")
    return machine


def add_machine(edit: Edit, machine: str, kind: str) -> None:
    path = ("units", check_free(edit.file, machine))
    edit.file.set(path, {"type": kind})
    if kind == "reciprocating":
        add_stage(edit.file, machine)


def add_stage(file: StationText, machine: str) -> None:
    path = ("units", machine, "stages")
    file.append(path, {"cylinders": [{"throw": _free_throw(file, machine)}]})


def add_cylinder(file: StationText, machine: str, stage: int) -> None:
    """Like the stage's last one, on the next free throw. Its pockets are left out: a like name would open them too."""
    path = ("units", machine, "stages", stage, "cylinders")
    cylinder: dict[str, Any] = copy.deepcopy(next(reversed(tables_at(file, path)), {}))
    cylinder.pop("name", None)
    for side in ("head_end", "crank_end"):
        if isinstance(cylinder.get(side), dict):
            cylinder[side].pop("pockets", None)
    file.append(path, cylinder | {"throw": _free_throw(file, machine)})


def tables_at(file: StationText, path: KeyPath) -> list[dict[str, Any]]:
    """A list of tables, or none where the file has something else."""
    found = file.get(path)
    return found if isinstance(found, list) and all(isinstance(each, dict) for each in found) else []


def cylinders_of(file: StationText, machine: str) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    stages = ("units", machine, "stages")
    for stage in range(len(tables_at(file, stages))):
        for index, cylinder in enumerate(tables_at(file, (*stages, stage, "cylinders"))):
            yield (*stages, stage, "cylinders", index), cylinder


def _free_throw(file: StationText, machine: str) -> int:
    taken = [cylinder.get("throw") for _, cylinder in cylinders_of(file, machine)]
    return next(number for number in itertools.count(1) if number not in taken)


def copy_machine(edit: Edit, machine: str, new: str) -> None:
    """Without its name and tags: two machines on the same tags would write over each other's tables."""
    machine_table(edit.file, machine)
    other = StationText(edit.file.text)
    for key in _OWN_KEYS:
        other.remove(("units", machine, key))
    other.rename(("units", machine), check_free(edit.file, new))
    edit.file.graft(("units", new), other.text)
    notes_of(edit, new).update(copy.deepcopy(notes_of(edit, machine)))


def rename_machine(edit: Edit, machine: str, new: str) -> None:
    machine_table(edit.file, machine)
    if new == machine:
        return
    edit.file.rename(
        ("units", machine), check_id(new) if new.lower() == machine.lower() else check_free(edit.file, new)
    )
    edit.file.rename(("dispatch", "unit", machine), new)
    for path in _mentions(edit.file, machine):
        edit.file.set(path, new)
    notes_of(edit, new).update(notes_of(edit, machine))
    del edit.notes[NOTES][machine]


def remove_machine(edit: Edit, machine: str) -> None:
    """A list of units that this empties stays, as a mistake: without the key, its section would take every unit."""
    machine_table(edit.file, machine)
    named = tables_named(edit.file.data, edit)
    for path in [*reversed(_mentions(edit.file, machine)), ("dispatch", "unit", machine), ("units", machine)]:
        edit.file.remove(path)
    edit.notes.get(NOTES, {}).pop(machine, None)
    drop_unnamed(edit, named)


def _mentions(file: StationText, machine: str) -> list[KeyPath]:
    lists: list[KeyPath] = [("dispatch", "units"), ("facility", "units")]
    for parent, key in ((("network", "compressors"), "units"), (("selector", "houses"), "fixed_priority")):
        if isinstance(entries := file.get(parent), dict):
            lists += [(*parent, name, key) for name in entries]
    written = [(path, found) for path in lists if isinstance(found := file.get(path), list)]
    return [(*path, index) for path, found in written for index, each in enumerate(found) if each == machine]


def tables_named(data: object, edit: Edit) -> set[str]:
    """The draft's tables whose paths stand anywhere in this part of the file."""
    if isinstance(data, dict | list):
        return {
            name for each in (data.values() if isinstance(data, dict) else data) for name in tables_named(each, edit)
        }
    return {table_key(data)} & edit.tables.keys() if isinstance(data, str) else set()


def drop_unnamed(edit: Edit, named_before: set[str]) -> None:
    for name in named_before - tables_named(edit.file.data, edit):
        del edit.tables[name]
