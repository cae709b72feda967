"""Stages, their fault categories, and the rules that couple them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from pydantic import Field

from shared.errors import KeyPath, Problem
from shared.limits import MAX_RATE, MAX_UNITS
from shared.model.table import Table
from shared.model.values import (
    Count,
    Factor,
    Formula,
    Positive,
    ProbabilityFormula,
    Rate,
    Scale,
    Time,
)
from shared.units import format_time

INLINE_CATEGORY = "fault"
"""The name of a stage's one fault category where it is written inline."""


class Units(Count):
    most = MAX_UNITS


class Dormancy(Factor):
    most = 1e6


class Shape(Positive):
    least = 0.001
    most = 1000


class Life(Scale):
    least = 1 / MAX_RATE


class Coverage(ProbabilityFormula):
    """A coverage model's name, or a preset probability."""


class Weibull(Table):
    shape: Shape
    scale: Life = Field(description="Survival is exp(-(t / scale)^shape).")


class HazardTable(Table):
    table: tuple[tuple[Time, Rate], ...] = Field(description="Rows of time and hazard rate.")
    interpolation: Literal["linear", "step"] = Field(
        "linear",
        description="With step, each rate holds until the next row, and the last for ever.",
    )
    file: str | None = Field(None, description="The CSV file that the rows come from.")

    def shortfalls(self, end: float, key: KeyPath) -> Iterator[Problem]:
        """A linear table is never extrapolated, so it must reach `end`."""
        if self.interpolation == "step" or not all(time.is_bound for time, _ in self.table):
            return
        last = max((float(time) for time, _ in self.table), default=end)
        if last < end * (1 - 1e-12):
            message = f"the hazard table ends at {format_time(last)}, before {format_time(end)}"
            yield Problem(message, key, "add a row at or after the end of the mission")

    def problems(self) -> Iterator[Problem]:
        times = [float(time) for time, _ in self.table]
        if not times or times[0] != 0:
            yield Problem("a hazard table must start at time 0", ("table",))
        for row, (earlier, later) in enumerate(pairwise(times), start=1):
            if later <= earlier:
                yield Problem("the times of a hazard table must rise", ("table", row))


class Category(Table):
    """One kind of fault that a stage's units suffer."""

    rate: Rate | None = Field(None, description="The constant hazard of one unit.")
    weibull: Weibull | None = None
    hazard: HazardTable | None = None
    coverage: Coverage | tuple[ProbabilityFormula, ...] = Field(
        Coverage(1),
        description="A coverage model, a preset probability, or presets by failure order.",
    )
    fatal_after: Units | None = Field(None, description="The k-th such fault is fatal.")

    def problems(self) -> Iterator[Problem]:
        given = [key for key in ("rate", "weibull", "hazard") if getattr(self, key) is not None]
        if not given:
            yield Problem("no failure rate is given", hint="add rate, weibull or hazard")
        elif len(given) > 1:
            yield Problem(f"give {given[0]} or {given[1]}, not both", (given[1],))
        if self.coverage == ():
            yield Problem("the list of coverages is empty", ("coverage",))


class Stage(Category):
    """Identical, interchangeable units."""

    units: Units = Field(description="How many units there are.")
    needed: Units = Field(Units(1), description="How many must work.")
    active: Units | None = Field(None, description="How many are in use; all by default.")
    dormancy: Dormancy = Field(Dormancy(1), description="The hazard factor of units not in use.")
    depends_on: str | None = Field(
        None, description="A stage of as many units: the loss of one strands its partner here."
    )
    repair: Rate | None = Field(None, description="The rate at which a crew restores a unit.")
    crews: Units | None = Field(None, description="Repairs at one time; by default no limit.")
    faults: dict[str, Category] = Field({}, description="Several fault categories, by name.")

    @property
    def categories(self) -> dict[str, Category]:
        return self.faults or {INLINE_CATEGORY: self}

    def problems(self) -> Iterator[Problem]:
        if not self.faults:
            yield from super().problems()
        else:
            for key in Category.model_fields:
                if key in self.model_fields_set:
                    yield Problem(f"with faults tables, {key} belongs in each of them", (key,))
        for key, count in (("needed", self.needed), ("active", self.active)):
            if count is not None and int(count) > int(self.units):
                message = f"{key} is {int(count)}, but there are only {int(self.units)} units"
                yield Problem(message, (key,))
        if self.crews is not None and self.repair is None:
            yield Problem("crews needs a repair rate", ("crews",))


class CriticalPair(Table):
    """When a new fault and a latent one are fatal together. Faults are "stage[.category]"."""

    stages: tuple[str, str] | None = Field(None, description="Two stages, in either order.")
    among: Literal["all"] | tuple[str, ...] | None = Field(
        None, description="Every pair among these stages, each with itself too."
    )
    chance: ProbabilityFormula | None = Field(
        None, description="That one latent fault and a new one are a critical pair; 1 by default."
    )
    group_size: Units | None = Field(None, description="Units vote in groups of this size.")
    latent: str | None = Field(None, description="The earlier fault.")
    new: str | None = Field(None, description="The later fault.")
    b: Formula | None = Field(None, description="That the new fault forms a critical pair.")

    def problems(self) -> Iterator[Problem]:
        ordered = self.latent is not None or self.new is not None
        if (self.stages is not None) + (self.among is not None) + ordered != 1:
            yield Problem("a critical pair takes one of: stages; among; latent and new")
        elif ordered and None in (self.latent, self.new):
            yield Problem("latent and new go together")
        elif self.b is not None and not ordered:
            yield Problem("b needs latent and new", ("b",), "with stages, give chance")
        given = [key for key in ("chance", "group_size", "b") if getattr(self, key) is not None]
        if len(given) > 1:
            yield Problem(f"give {given[0]} or {given[1]}, not both", (given[1],))
        if self.b is not None and self.b.is_constant and not 0 <= float(self.b) <= 1:
            yield Problem(f"a probability must lie between 0 and 1, not {float(self.b):g}", ("b",))


class Supercritical(Table):
    """When a new fault is fatal at once."""

    new: str = Field(description='The fault: "stage" or "stage.category".')
    d: ProbabilityFormula = Field(description="That it is fatal at once.")
