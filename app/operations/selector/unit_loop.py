"""A guide-vane machine's own scan: whether it runs, and its flow and power for overviews and history."""

from app.operations.live.snapshots import Reading, unit_subject
from app.operations.scan.loop import Loop, Outcome, Scan
from app.station.centrifugal.guide_vane import GuideVaneUnit


class GuideVaneLoop(Loop):
    def __init__(self, unit: GuideVaneUnit) -> None:
        super().__init__(unit_subject(unit.id), unit.type, unit.name, unit.tags)
        self._rated_power_w = unit.rated_power_w

    def scan(self, scan: Scan) -> Outcome:
        if cause := scan.trouble("running"):
            return Outcome(cause=cause, idle=True)
        names = {"mass_flow_kg_s": "flow", "power_w": "power"}
        values = {name: scan.readings[each] for name, each in names.items() if each in scan.readings}
        if self._rated_power_w and (power_w := scan.optional("power")) is not None:
            values["allowed_power_w"] = Reading(value=self._rated_power_w, kind="power")
            values["load_fraction"] = Reading(value=power_w / self._rated_power_w, kind="percent")
        return Outcome(state="running" if scan.value("running") else "stopped", values=values, idle=True)
