"""The names that a running Crosshead gives out, taken from its demo."""

import contextlib
import re

from tests.released.commands import run

_WITH_A_PLC = (
    "check simulator/ridge.toml --connect --data . --json",
    "browse simulator/ridge.toml --find U1 --limit 5 --data . --json",
    "user list --data . --json",
)


def live_names(api):
    """A value's id is also its history tag and its OPC UA node."""
    values = api.get("values", params={"limit": 5000}).json()["values"]
    samples = re.findall(r"^(crosshead_\w+)(?:\{(.*)\})? ", api.get("metrics").text, re.MULTILINE)
    labelled = {(name, label) for name, labels in samples for label in ("", *re.findall(r'(\w+)="[^"]*"', labels))}
    return {
        "values": sorted(f"{each['id']} [{each['unit']}]" for each in values),
        "metrics": sorted(f"{name} {label}".strip() for name, label in labelled),
        "alarm keys": sorted(api.get("stations/ridge/alarms/settings").json()["built_in"]),
    }


def name_losses(old, new):
    return [f"{kind}: {name} is gone" for kind, names in old.items() for name in names if name not in new[kind]]


def run_beside(demo):
    """The commands that need a PLC or a person, on the demo's."""
    person = {"name": "Simulated reader", "role": "viewer", "password": "simulated password", "stations": ["ridge"]}
    demo.api("admin").post("people", json=person)
    with contextlib.chdir(demo.data):
        return {line: run(line) for line in _WITH_A_PLC}
