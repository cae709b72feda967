"""A fault category's hazard as a function of the mission's clock."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats
from shared.model.stages import Category, HazardTable, Weibull


@dataclass(frozen=True)
class ConstantHazard:
    value: float
    breaks = ()

    def rate(self, times: Floats) -> Floats:
        return np.full(np.shape(times), self.value)

    def cumulative(self, times: Floats) -> Floats:
        return self.value * times


@dataclass(frozen=True)
class WeibullHazard:
    """Survival exp(-(t / scale)^shape). Below shape 1 the rate is infinite at 0."""

    shape: float
    scale: float
    breaks = ()

    def rate(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return self.shape / self.scale * np.power(times / self.scale, self.shape - 1)

    def cumulative(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.power(times / self.scale, self.shape)


@dataclass(frozen=True)
class TabulatedHazard:
    breaks: tuple[float, ...]
    """The times of the rows."""
    rates: tuple[float, ...]
    stepwise: bool

    def _row(self, times: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For each time: the time since its row, and that row's rate, slope and integral."""
        starts, rates = np.array(self.breaks), np.array(self.rates)
        widths = np.diff(starts)
        slopes = np.append(np.diff(rates) / widths, 0.0) * (not self.stepwise)
        areas = np.append(0.0, np.cumsum((rates[:-1] + slopes[:-1] * widths / 2) * widths))
        row = np.searchsorted(starts, times, side="right") - 1
        return times - starts[row], rates[row], slopes[row], areas[row]

    def rate(self, times: Floats) -> Floats:
        since, rate, slope, _ = self._row(times)
        return np.maximum(rate + slope * since, 0.0)

    def cumulative(self, times: Floats) -> Floats:
        since, rate, slope, area = self._row(times)
        return area + (rate + slope * since / 2) * since


Hazard = ConstantHazard | WeibullHazard | TabulatedHazard


def weibull_hazard(law: Weibull) -> Hazard:
    shape, scale = float(law.shape), float(law.scale)
    return ConstantHazard(1 / scale) if shape == 1 else WeibullHazard(shape, scale)


def tabulated_hazard(law: HazardTable) -> TabulatedHazard:
    times, rates = (tuple(map(float, part)) for part in zip(*law.table, strict=True))
    return TabulatedHazard(times, rates, law.interpolation == "step")


def hazard_of(category: Category) -> Hazard:
    """The hazard of a bound category."""
    if category.weibull is not None:
        return weibull_hazard(category.weibull)
    if category.hazard is not None:
        return tabulated_hazard(category.hazard)
    assert category.rate is not None
    return ConstantHazard(float(category.rate))
