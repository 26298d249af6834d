"""Hickman and Milum's constants for a single stage, fitted and checked, and a check's findings in words."""

from collections.abc import Sequence
from concurrent.futures import Future
from itertools import cycle
from typing import NamedTuple

from app.engines.plc import FallbackConstants, FallbackReport, fit_fallback
from app.engines.plc.verify import POINTS, Lines, verify_in_batches
from app.engines.recip.batch import Case, load_tables
from app.engines.recip.compact import LoadTables
from app.errors import InputError
from app.operations.envelope.ranges import band_of, fallback_range
from app.operations.runtime.pool import Pool
from app.operations.runtime.pool_results import SharedResults
from app.station.measures.display import Display
from app.station.recip.unit import ReciprocatingUnit


class Fallback(NamedTuple):
    constants: FallbackConstants
    report: FallbackReport
    range_is_default: bool
    not_checked: tuple[str, ...]
    specific_gravity: tuple[float, float]


def fitted_fallback(unit: ReciprocatingUnit, points: int = POINTS) -> Fallback:
    """From the station file's model, untuned: the PLC's table must not depend on what is switched on here. Slow."""
    if (stages := unit.compressor.own_stage_count) > 1:
        raise InputError(
            f"{unit.id} has {stages} stages, and the table of constants is for a single stage only. "
            "`crosshead plc-code` writes a PLC program whose fallback takes any number."
        )
    band = band_of(unit)
    gas, *others = band.extremes()
    constants = fit_fallback(unit.compressor, gas, fallback_range(unit), unit.atmospheric_pressure_pa, others)
    gases = cycle(band.samples())

    def full_model(some: Sequence[Lines]) -> LoadTables:
        air_pa = unit.atmospheric_pressure_pa
        return load_tables(unit.compressor, [Case(next(gases), *at, air_pa) for at in some])

    report = verify_in_batches(constants, full_model, points)
    return Fallback(constants, report, unit.operating_range is None, unit.not_checked(), band.specific_gravity)


_fits: SharedResults[Fallback] = SharedResults()


def start_fallback(pool: Pool, unit: ReciprocatingUnit) -> Future[Fallback]:
    key = (repr(unit.compressor), unit.gas, unit.atmospheric_pressure_pa, unit.operating_range)
    return _fits.start(pool, key, fitted_fallback, unit)


def verdict(report: FallbackReport) -> str:
    if report.conservative:
        return f"At {report.points:,} points left out of the fit, it passed no unsafe step and under-predicted no load."
    if not report.passed_cases:
        return "It passes no step anywhere in this range. Check the unit's operating_range and its limits."
    return (
        f"Do not load it: it passed {report.unsafe_passed} unsafe steps and under-predicted "
        f"{report.under_predicted} loads. Narrow the unit's operating_range and fit it again."
    )


def range_facts(fallback: Fallback, display: Display) -> list[tuple[str, str]]:
    labels = ("Suction pressure", "Discharge pressure", "Suction temperature", "Speed")
    kinds = ("pressure", "pressure", "temperature", "speed")
    source = "A default, as the file states no operating_range" if fallback.range_is_default else "The station file"
    return [
        (label, f"{display.number(kind, low)} to {display.text(kind, high)}")
        for label, kind, (low, high) in zip(labels, kinds, fallback.constants.range, strict=True)
    ] + [("Source", source), ("Specific gravity", "{:.3f} to {:.3f}".format(*fallback.specific_gravity))]


def report_facts(report: FallbackReport, not_checked: tuple[str, ...], display: Display) -> list[tuple[str, str]]:
    def share(fraction: float | None) -> str:
        return display.text("percent", fraction)

    excess = f"{share(report.least_excess_power)} to {share(report.most_excess_power)}"
    facts = [
        ("Unsafe steps passed", f"{report.unsafe_passed:,} of {report.unsafe_cases:,}"),
        ("Loads under-predicted", f"{report.under_predicted:,} of {report.passed_cases:,}"),
        ("Load over-predicted by", f"{share(report.mean_excess_power)} on average, from {excess}"),
        ("Safe steps refused", share(report.safe_refused)),
        ("Capacity given away", f"{share(report.mean_capacity_lost)} on average"),
        ("  where it keeps a step", f"{share(report.mean_capacity_lost_running)} on average"),
        ("Left without a step", f"{report.stranded_points:,} of the {report.running_points:,} points that have one"),
    ]
    return facts + ([("Not checked by either", "; ".join(not_checked))] if not_checked else [])
