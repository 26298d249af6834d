"""The compressor selector at run time: its scan, people's decisions about it, and fits from history."""

from app.operations.loop import Loop
from app.operations.selector.loop import SelectorLoop
from app.operations.selector.unit_loop import GuideVaneLoop
from app.station import Station
from app.station.guide_vane import GuideVaneUnit


def build_loops(station: Station) -> list[Loop]:
    loops: list[Loop] = [GuideVaneLoop(unit) for unit in station.units_of(GuideVaneUnit).values()]
    return [*loops, SelectorLoop(station)] if "selector" in station.sections else loops
