"""When a basic event occurs, left to itself."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from shared.arrays import Floats
from shared.expressions import Number
from shared.hazards import ConstantHazard, Hazard, weibull_hazard
from shared.model.trees import Event
from shared.model.values import Value

STANDING, FAILED, UNCOVERED = range(3)
"""How an event or a module can stand. An uncovered fault loses the whole tree."""


class Chance(NamedTuple):
    """A probability and its opposite, each with its own digits."""

    yes: float
    no: float


CERTAIN, IMPOSSIBLE = Chance(1.0, 0.0), Chance(0.0, 1.0)


def chance_of(value: Value | None, default: Chance) -> Chance:
    if value is None:
        return default
    assert isinstance(value.node, Number)
    return Chance(float(value), float(Decimal(1) - value.node.exact))


def hazard_of(event: Event) -> Hazard:
    if event.weibull is None:
        return ConstantHazard(float(event.rate or 0))
    return weibull_hazard(event.weibull)


class Law(NamedTuple):
    hazards: tuple[Hazard, ...] = ()
    """By period. Empty for an event that only others can make fail, once under way."""
    at_start: Chance = IMPOSSIBLE
    dormancy: float = 1.0
    coverage: Chance = CERTAIN

    def exposure(self, periods: Sequence[tuple[float, float]], times: Floats) -> Floats:
        """The cumulative hazard."""
        total = np.zeros(len(times))
        for hazard, (start, end) in zip(self.hazards, periods, strict=False):
            total += _exposure(hazard, start, np.clip(times, start, end))
        return total

    def standing(self, periods: Sequence[tuple[float, float]], times: Floats) -> Floats:
        """[STANDING, FAILED or UNCOVERED; time], for an event that nothing acts on."""
        result = np.empty((3, len(times)))
        if self.hazards:
            exposure = self.exposure(periods, times)
            result[STANDING], result[FAILED] = np.exp(-exposure), -np.expm1(-exposure)
        else:
            result[STANDING], result[FAILED] = self.at_start.no, self.at_start.yes
        result[UNCOVERED] = result[FAILED] * self.coverage.no
        result[FAILED] *= self.coverage.yes
        return result


def _exposure(hazard: Hazard, start: float, times: Floats) -> Floats:
    if isinstance(hazard, ConstantHazard):
        return hazard.value * (times - start)
    # Far past certain failure, the cap keeps infinity from being taken from itself.
    before, until = (np.minimum(hazard.cumulative(t), 1e300) for t in (np.array([start]), times))
    return np.where((until == 1e300) & (times > start), until, until - before)
