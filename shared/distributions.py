"""The distributions of a coverage model's delays, in hours.

COVRGE reads the functions of age; the simulation draws its samples through `outlasted`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats
from shared.model.coverage import Delay
from shared.model.values import Rate

_erfc = np.vectorize(math.erfc, otypes=[float])


class Distribution(ABC):
    @abstractmethod
    def survival(self, ages: Floats) -> Floats:
        """The chance that the delay is longer than each age."""

    @abstractmethod
    def outlasted(self, chances: Floats) -> Floats:
        """The ages that the delay outlasts with these chances, which lie in (0, 1]."""

    def density(self, ages: Floats) -> Floats:
        """Without the point masses."""
        return np.zeros(np.shape(ages))

    def point_masses(self) -> tuple[Floats, Floats]:
        """The ages that have a probability of their own, rising, and those probabilities."""
        return np.zeros(0), np.zeros(0)

    def corners(self) -> Floats:
        """The ages at which the density jumps."""
        return np.zeros(0)

    def landmarks(self) -> Floats:
        """Ages across its whole range, so close together that no feature hides between them."""
        return np.zeros(0)


@dataclass(frozen=True)
class Exponential(Distribution):
    rate: float

    def survival(self, ages: Floats) -> Floats:
        return np.exp(-self.rate * ages)

    def density(self, ages: Floats) -> Floats:
        return self.rate * self.survival(ages)

    def outlasted(self, chances: Floats) -> Floats:
        return -np.log(chances) / self.rate


@dataclass(frozen=True)
class Discrete(Distribution):
    """Equally likely values: a fixed delay, or measured latencies."""

    values: tuple[float, ...]
    """Rising."""

    def survival(self, ages: Floats) -> Floats:
        count = len(self.values)
        return (count - np.searchsorted(self.values, ages, side="right")) / count

    def point_masses(self) -> tuple[Floats, Floats]:
        ages, counts = np.unique(self.values, return_counts=True)
        return ages, counts / len(self.values)

    def outlasted(self, chances: Floats) -> Floats:
        longer = np.ceil(chances * len(self.values)).astype(np.int64)
        return np.array(self.values)[-longer]


@dataclass(frozen=True)
class Uniform(Distribution):
    shortest: float
    longest: float

    def survival(self, ages: Floats) -> Floats:
        return np.clip((self.longest - ages) / (self.longest - self.shortest), 0, 1)

    def density(self, ages: Floats) -> Floats:
        return ((ages >= self.shortest) & (ages < self.longest)) / (self.longest - self.shortest)

    def corners(self) -> Floats:
        return np.array([self.shortest, self.longest])

    def outlasted(self, chances: Floats) -> Floats:
        return self.longest - chances * (self.longest - self.shortest)


@dataclass(frozen=True)
class Weibull(Distribution):
    shape: float
    scale: float

    def _exposure(self, ages: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(np.power(ages / self.scale, self.shape), 1e3)

    def survival(self, ages: Floats) -> Floats:
        return np.exp(-self._exposure(ages))

    def density(self, ages: Floats) -> Floats:
        exposure = self._exposure(ages)
        return self.shape * exposure * np.exp(-exposure) / ages

    def landmarks(self) -> Floats:
        return np.asarray(self.scale * np.power(4.0 ** np.arange(-24, 6), 1 / self.shape))

    def outlasted(self, chances: Floats) -> Floats:
        return self.scale * np.power(np.abs(np.log(chances)), 1 / self.shape)


@dataclass(frozen=True)
class Lognormal(Distribution):
    median: float
    sigma: float

    def _score(self, ages: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(ages / self.median) / self.sigma

    def survival(self, ages: Floats) -> Floats:
        tail: Floats = _erfc(self._score(ages) / math.sqrt(2))
        return tail / 2

    def density(self, ages: Floats) -> Floats:
        return np.exp(-(self._score(ages) ** 2) / 2) / (ages * self.sigma * math.sqrt(math.tau))

    def landmarks(self) -> Floats:
        return self.median * np.exp(self.sigma * np.arange(-10.0, 17.0, 2.0))

    def outlasted(self, chances: Floats) -> Floats:
        from scipy.special import ndtri

        ages: Floats = self.median * np.exp(-self.sigma * ndtri(chances))
        return ages


AT_ONCE = Discrete((0.0,))


def distribution_of(delay: Rate | Delay | None) -> Distribution | None:
    """The distribution of a bound rate or delay, in its simplest form. None means never."""
    if delay is None:
        return None
    if isinstance(delay, Rate):
        return Exponential(float(delay)) if float(delay) else None
    if delay.rate is not None:
        return distribution_of(delay.rate)
    if delay.mean is not None:
        return Exponential(1 / float(delay.mean)) if float(delay.mean) else AT_ONCE
    if delay.uniform is not None:
        shortest, longest = map(float, delay.uniform)
        return Uniform(shortest, longest) if shortest < longest else Discrete((shortest,))
    if delay.weibull is not None:
        shape, scale = float(delay.weibull.shape), float(delay.weibull.scale)
        return Exponential(1 / scale) if shape == 1 else Weibull(shape, scale)
    if delay.lognormal is not None:
        median, sigma = float(delay.lognormal.median), float(delay.lognormal.sigma)
        return Lognormal(median, sigma) if sigma else Discrete((median,))
    values = sorted(map(float, delay.measured or [delay.fixed or 0.0]))
    return Discrete(tuple(values if values[0] < values[-1] else values[:1]))
