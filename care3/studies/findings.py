"""What studies add to a result. NaN stands for a figure that is undefined or cannot be had."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shared.arrays import Floats


class Failure(NamedTuple):
    """A point of a study that could not be solved."""

    point: int
    """Its place in the result's lists, from 0."""
    where: str
    message: str
    status: int
    """The exit status that it would have had by itself."""


class Elasticity(NamedTuple):
    name: str
    """A parameter, or the deck key of a value."""
    value: float
    elasticity: float
    """d ln Q / d ln x"""
    error: float
    """The estimated absolute error of the elasticity."""
    unit: str = ""
    """Of the value: h or /h, where it is known."""


class Step(NamedTuple):
    """The answer where a whole-number parameter is one less, and one more."""

    name: str
    value: int
    one_less: float
    one_more: float


class Importance(NamedTuple):
    name: str
    kind: str
    birnbaum: float
    fussell_vesely: float
    risk_achievement: float
    risk_reduction: float


@dataclass(frozen=True)
class Sensitivity:
    """Each list is ranked, with the weightiest first."""

    elasticities: tuple[Elasticity, ...]
    steps: tuple[Step, ...]
    importance: tuple[Importance, ...]


@dataclass(frozen=True, eq=False)
class Spread:
    """The distribution of the final unreliability, where parameters are uncertain."""

    seed: int
    parameters: Mapping[str, Floats]
    """The value of each at each sample."""
    unreliability: Floats
    """At each sample."""
    mean: float
    mean_error: float
    """The standard error that sampling leaves in the mean."""
    percentiles: Mapping[int, float]
    chance_of_meeting: float | None
    """None without a requirement. A sample that could not be solved counts as a miss."""
    rank_correlations: Mapping[str, float]


class Limit(NamedTuple):
    """One end of a stretch of values that meet the requirement."""

    value: float
    unreliability: float
    ends_range: bool
    """The search went no further, so values beyond it may meet the requirement too."""


@dataclass(frozen=True)
class Target:
    """The values of one parameter that meet the requirement."""

    name: str
    intervals: tuple[tuple[Limit, Limit], ...]

    @property
    def least(self) -> float | None:
        return self.intervals[0][0].value if self.intervals else None

    @property
    def greatest(self) -> float | None:
        return self.intervals[-1][1].value if self.intervals else None
