"""What the engine answers: plain floats in SI, never NaN. Tuples keep a table cheap to build at every scan.

Programs unpack these tuples, so they gain no field. What a result says beyond its fields is in its notes, which
pickling, copying and `_replace` keep.
"""

from typing import Any, NamedTuple, Self, cast


class StageNotes(NamedTuple):
    liquid_kg_s: float = 0.0
    water_kg_s: float = 0.0
    sidestream_kg_s: float = 0.0
    specific_gravity: float | None = None
    service: str | None = None


class StepNotes(NamedTuple):
    warnings: tuple[str, ...] = ()
    warned: tuple[str, ...] = ()

    def with_one_more(self, key: str, warning: str) -> "StepNotes":
        return StepNotes((*self.warnings, warning), (*self.warned, key))


class _Noted:
    def _replace(self, /, **changes: Any) -> Self:
        changed = cast(Any, super())._replace(**changes)
        vars(changed).update(vars(self))
        return cast(Self, changed)


class _StageFields(NamedTuple):
    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float
    discharge_temperature_k: float  # of the hottest cylinder, which is what the limit applies to
    power_w: float
    mass_flow_kg_s: float
    mixed_temperature_k: float  # of the gas from all its cylinders together


class StageResult(_Noted, _StageFields):
    """Pressures are at the cylinder flanges. Power includes the mechanical efficiency, but no auxiliaries.

    The next stage passes this one's flow, less this one's liquid, plus its own sidestream.
    """

    notes = StageNotes()

    @property
    def liquid_kg_s(self) -> float:
        """Water and condensate that the scrubber takes out after this stage's cooler. A last stage has none."""
        return self.notes.liquid_kg_s

    @property
    def water_kg_s(self) -> float:
        """The part of the liquid that is water."""
        return self.notes.water_kg_s

    @property
    def sidestream_kg_s(self) -> float:
        """What joins the gas before this stage; negative for what is drawn off."""
        return self.notes.sidestream_kg_s

    @property
    def specific_gravity(self) -> float | None:
        """Of the gas in this stage; None where that is the service's gas as it was given."""
        return self.notes.specific_gravity

    @property
    def service(self) -> str | None:
        """None for the unit's own."""
        return self.notes.service

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | self.notes._asdict()


class ThrowResult(NamedTuple):
    """Peak loads, none negative. Net load is gas plus inertia; it and the reversal are None without a mass."""

    throw: int
    gas_compression_n: float
    gas_tension_n: float
    net_compression_n: float | None
    net_tension_n: float | None
    reversal_deg: float | None
    reversal_fraction: float | None


class _StepFields(NamedTuple):
    step: int
    safe: bool
    overloaded: bool  # an overloaded step has a reason, but stays safe
    reasons: tuple[str, ...]
    power_w: float | None
    mass_flow_kg_s: float | None
    rod_load_fraction: float | None  # the worst rod load over its rating
    stages: tuple[StageResult, ...]
    throws: tuple[ThrowResult, ...]
    failed: tuple[str, ...] = ()  # keys of the checks that failed, one for each reason
    margins: tuple[float, ...] = ()  # one for each of the table's checks; negative where it fails


class StepResult(_Noted, _StepFields):
    """One load step. Its flow is what the last stage of the unit's own service delivers."""

    notes = StepNotes()

    @property
    def solved(self) -> bool:
        """False where the model has no answer. Such a step has a reason and no numbers, and is not `safe`, but nor has
        it been found unsafe."""
        return self.power_w is not None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the step's figures or verdict rest on, and what its limits do not cover. None makes it unsafe."""
        return self.notes.warnings

    @property
    def warned(self) -> tuple[str, ...]:
        """A key for each warning."""
        return self.notes.warned

    @property
    def own_power_w(self) -> float | None:
        """The share of the power that goes with the step's flow: all of it, unless the frame has further services."""
        further_w = sum(stage.power_w for stage in self.stages if stage.service)
        if self.power_w is None or not further_w:
            return self.power_w
        return self.power_w * (1 - further_w / sum(stage.power_w for stage in self.stages))

    def standard_flow_kg_s(self, specific_gravity: float) -> float | None:
        """The mass of a gas of this gravity, the one given at suction, that has the standard volume which the step
        delivers. Drop-out leaves a lighter gas, whose mass alone would read as too little volume."""
        if self.mass_flow_kg_s is None:
            return None
        delivered = next((stage.specific_gravity for stage in reversed(self.stages) if stage.service is None), None)
        return self.mass_flow_kg_s * specific_gravity / delivered if delivered else self.mass_flow_kg_s

    def warn(self, key: str, warning: str) -> "StepResult":
        """A copy with one more warning."""
        warned = self._replace()
        warned.notes = self.notes.with_one_more(key, warning)
        return warned

    def as_dict(self) -> dict[str, Any]:
        stages, throws = [stage.as_dict() for stage in self.stages], [throw._asdict() for throw in self.throws]
        return self._asdict() | {"stages": stages, "throws": throws, "solved": self.solved} | self.notes._asdict()


class Check(NamedTuple):
    """One limit at one place. A step's margin on it is the share of the limit that is left."""

    key: str
    label: str
    stage: int | None
    throw: int | None
    limit: float  # in SI; for "power" it is 1, the whole of the table's allowed power
    is_minimum: bool

    def value(self, margin: float) -> float:
        """The checked quantity, for a step with that margin."""
        return self.limit + (margin if self.is_minimum else -margin) * (self.limit or 1.0)


class LoadTable(NamedTuple):
    """Every step of one unit at one set of conditions."""

    steps: tuple[StepResult, ...]
    allowed_power_w: float | None
    not_checked: tuple[str, ...]  # labels of the checks that lack their data
    checks: tuple[Check, ...] = ()

    @property
    def no_answer(self) -> str | None:
        """Why the table cannot say whether the unit may run: no step is usable, and not all were worked out.

        A PLC must not be given such a table, which it would read as a reason to trip the unit.
        """
        if any(step.safe and not step.overloaded for step in self.steps):
            return None
        unsolved = [step for step in self.steps if not step.solved]
        if not unsolved:
            return None
        which = "any step" if len(unsolved) == len(self.steps) else "some steps, and none of the others is usable"
        reasons = dict.fromkeys(reason for step in unsolved for reason in step.reasons)
        return f"The model cannot work out {which}. {'. '.join(reasons)}."


class TableNotes(NamedTuple):
    """A table's notes as plain data, for formats such as JSON that keep only a tuple's fields."""

    steps: tuple[StepNotes, ...] = ()
    stages: tuple[tuple[StageNotes, ...], ...] = ()

    @classmethod
    def of(cls, table: LoadTable) -> "TableNotes":
        """A part in which nothing is noted is left empty."""
        steps = tuple([step.notes for step in table.steps])
        stages = tuple([tuple([stage.notes for stage in step.stages]) for step in table.steps])
        noted = any(notes != StageResult.notes for of_step in stages for notes in of_step)
        return cls(steps if any(notes.warnings for notes in steps) else (), stages if noted else ())

    def onto(self, table: LoadTable) -> LoadTable:
        """Put them back on the table that they were taken from, in place."""
        for step, notes in zip(table.steps, self.steps, strict=False):
            step.notes = notes
        for step, of_step in zip(table.steps, self.stages, strict=False):
            for stage, of_stage in zip(step.stages, of_step, strict=True):
                stage.notes = of_stage
        return table
