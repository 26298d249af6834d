"""The small station's PLC, and shorthands for watching what arrives in it."""

from tests.support.servers.plc import Plc
from tests.support.waiting import wait_until


class SmallPlc(Plc):
    def __init__(self, units=("U1",), **options):
        tags = {"Ps": ("Float", 300), "Pd": ("Float", 500), "Ts": ("Float", 60), "Speed": ("Int16", 300)}
        tags |= {"Step": ("Int16", 2), "Watchdog": ("Int16", 0), "Sequence": ("Byte", 0), "Hold": ("Boolean", False)}
        tags |= {f"Load{step}": ("Float", 0) for step in range(1, 5)} | {"Flows": ("Float", [0] * 4)}
        super().__init__({f"s={unit}.{name}": tag for unit in units for name, tag in tags.items()}, **options)

    def offered(self, unit="U1"):
        return [step for step in range(1, 5) if self.value(f"s={unit}.Load{step}") > 0]

    def beats(self, unit="U1"):
        return len(self.written(f"s={unit}.Watchdog"))

    def wait_beats(self, count, unit="U1"):
        goal = self.beats(unit) + count
        wait_until(lambda: self.beats(unit) >= goal, f"{count} more tables for {unit}", timeout_s=60)
