"""Load tables as arrays. Result objects are built only for whoever asks for them."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from app.engines.recip.form import FAILURE, FLOW, POWER, Form, StepSummary, Verdict, form_of
from app.engines.recip.layout import Array
from app.engines.recip.results import Check, LoadTable, StepNotes, StepResult
from app.errors import CrossheadError, NotFoundError

Notes = tuple[StepNotes, ...]  # one for each step


@dataclass(frozen=True, eq=False)
class _Figures:
    """Arrays are [step] for one table and [table, step] for many. They mean what the fields of `StepResult` do, with
    NaN for the numbers of a step that is not solved."""

    form: Form
    figures: Array

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.form.checks

    @property
    def solved(self) -> Array:
        solved: Array = self.figures[..., FAILURE] == 0
        return solved

    @property
    def safe(self) -> Array:
        return np.asarray((self.figures[..., self.form.safety] >= 0).all(axis=-1))

    @property
    def overloaded(self) -> Array:
        overloaded: Array = (self.figures[..., -1] < 0) & self.form.has_power_limit
        return overloaded

    @property
    def power_w(self) -> Array:
        return self.figures[..., POWER]

    @property
    def mass_flow_kg_s(self) -> Array:
        return self.figures[..., FLOW]

    @property
    def margins(self) -> Array:
        """With a last axis for the checks."""
        return self.figures[..., self.form.margins]

    def of_stages(self, field: str) -> Array:
        """A field of `StageResult`, with a last axis for the stages."""
        return self.figures[..., self.form.of_stages[field]]

    def standard_flow_kg_s(self, specific_gravity: float) -> Array:
        delivered = self.figures[..., self.form.delivered_gravity]
        flow_kg_s = self.mass_flow_kg_s
        return np.asarray(np.divide(flow_kg_s * specific_gravity, delivered, out=flow_kg_s.copy(), where=delivered > 0))

    def _scaled(self, power_factors: ArrayLike, flow_factors: ArrayLike, allowed_w: ArrayLike) -> Array:
        """Overload is judged again. Pressures, temperatures and rod loads, and so safety, stay as they were."""
        figures = self.figures.copy()
        figures[..., self.form.powers] *= np.asarray(power_factors)[..., None]
        figures[..., self.form.flows] *= np.asarray(flow_factors)[..., None]
        if self.form.has_power_limit:
            figures[..., -1] = 1 - figures[..., POWER] / allowed_w
        return figures


@dataclass(frozen=True, eq=False)
class CompactTable(_Figures):
    """All that a `LoadTable` says. It needs no machine to become one."""

    allowed_power_w: float | None
    not_checked: tuple[str, ...]
    notes: Notes

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        return self.form.verdicts(self.figures)

    @property
    def no_answer(self) -> str | None:
        """As `LoadTable.no_answer`."""
        return self.table().no_answer if np.count_nonzero(self.figures[:, FAILURE]) else None

    def step(self, number: int) -> StepResult:
        if not 1 <= number <= len(self.notes):
            raise NotFoundError(f"There is no step {number}: the unit's steps run from 1 to {len(self.notes)}.")
        return self.form.steps(self.figures[number - 1 : number], self.notes[number - 1 : number], number)[0]

    def summary(self, number: int) -> StepSummary | None:
        """Far less work than `step`."""
        return self.form.summary(self.figures[number - 1].tolist(), self.notes[number - 1])

    def table(self) -> LoadTable:
        steps = tuple(self.form.steps(self.figures, self.notes))
        return LoadTable(steps, self.allowed_power_w, self.not_checked, self.checks)

    def scaled(self, power_factors: ArrayLike, flow_factors: ArrayLike = 1.0) -> "CompactTable":
        """With one factor, or one for each step."""
        return replace(self, figures=self._scaled(power_factors, flow_factors, self.allowed_power_w or 1.0))

    def warn(self, key: str, warning: str) -> "CompactTable":
        """A copy with one more warning on every step."""
        return replace(self, notes=tuple([notes.with_one_more(key, warning) for notes in self.notes]))

    def also_not_checked(self, label: str) -> "CompactTable":
        return replace(self, not_checked=(*self.not_checked, label))

    def pack(self) -> bytes:
        """Three lines of JSON and then the raw figures, for another process of the same release."""
        allowed = b"null" if self.allowed_power_w is None else b"%r" % float(self.allowed_power_w)
        words = _packed_words(self.not_checked, self.notes)
        return b"\n".join([self.form.text, allowed, words, self.figures.astype("<f8", copy=False).tobytes()])

    @classmethod
    def unpack(cls, packed: bytes) -> "CompactTable":
        """Raises ValueError for a table that another release has laid out otherwise."""
        text, allowed, words, figures = packed.split(b"\n", 3)
        form, (not_checked, notes) = form_of(text), _unpacked_words(words)
        by_step = np.frombuffer(figures, "<f8").reshape(len(notes), -1)
        if by_step.shape[1] != form.width:
            raise ValueError("The table was packed by another release.")
        return cls(form, by_step, json.loads(allowed), not_checked, notes)


@dataclass(frozen=True, eq=False)
class LoadTables(_Figures):
    """One table for each case that was asked for. One with an error has no step that is solved."""

    allowed_power_w: Sequence[float | None]
    not_checked: Sequence[tuple[str, ...]]
    errors: Sequence[CrossheadError | None]  # what `load_table` would raise
    notes: Sequence[Callable[[], Notes]]

    @classmethod
    def gathered(cls, parts: Sequence["LoadTables"], places: Sequence[Sequence[int]]) -> "LoadTables":
        """Of machines with the same stages, throws, steps and limits. Each part's tables go to its places."""
        order = np.argsort(np.concatenate(places)).tolist()

        def in_order(name: str) -> list[Any]:
            joined = [each for part in parts for each in getattr(part, name)]
            return [joined[index] for index in order]

        of_tables = map(in_order, ("allowed_power_w", "not_checked", "errors", "notes"))
        return cls(parts[0].form, np.array(in_order("figures")), *of_tables)

    def raise_first_error(self) -> None:
        if error := next(filter(None, self.errors), None):
            raise error

    def __len__(self) -> int:
        return len(self.errors)

    def __iter__(self) -> Iterator[CompactTable]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> CompactTable:
        """Raises that table's error."""
        if error := self.errors[index]:
            raise error
        # A copy, so that a table which is kept does not keep the whole batch.
        figures = self.figures[index].copy()
        return CompactTable(
            self.form, figures, self.allowed_power_w[index], self.not_checked[index], self.notes[index]()
        )

    def scaled(self, power_factors: ArrayLike, flow_factors: ArrayLike = 1.0) -> "LoadTables":
        """With factors that broadcast to [table, step]."""
        allowed_w = np.array([each or 1.0 for each in self.allowed_power_w])[:, None]
        return replace(self, figures=self._scaled(power_factors, flow_factors, allowed_w))


@lru_cache(maxsize=1024)
def _packed_words(not_checked: tuple[str, ...], notes: Notes) -> bytes:
    """Most steps share their notes, so each is written once."""
    distinct = list(dict.fromkeys(notes))
    return json.dumps([not_checked, distinct, [distinct.index(each) for each in notes]]).encode()


@lru_cache(maxsize=1024)
def _unpacked_words(words: bytes) -> tuple[tuple[str, ...], Notes]:
    not_checked, distinct, places = json.loads(words)
    return tuple(not_checked), tuple(StepNotes(*map(tuple, distinct[place])) for place in places)
