"""Distributions of parameters that are not known exactly."""

from collections.abc import Iterator

from pydantic import Field

from shared.errors import Problem
from shared.model.table import Table
from shared.model.values import Factor, Positive, Value


class Magnitude(Value):
    """Above zero, in any unit."""

    least = 0
    positive = True


class ErrorFactor(Factor):
    least = 1
    most = 1e6


class Lognormal(Table):
    error_factor: ErrorFactor = Field(description="The 95th percentile over the median.")
    median: Magnitude | None = Field(None, description="The parameter's own value by default.")
    mean: Magnitude | None = Field(None, description="In place of the median.")

    def problems(self) -> Iterator[Problem]:
        if self.median is not None and self.mean is not None:
            yield Problem("give median or mean, not both", ("mean",))


class Beta(Table):
    alpha: Positive
    beta: Positive
    range: tuple[Value, Value] = Field((Value(0), Value(1)), description="The least and the most.")

    def problems(self) -> Iterator[Problem]:
        return _range_problems(self.range, "range")


class Uncertainty(Table):
    """A distribution, given by exactly one of these keys."""

    lognormal: Lognormal | None = None
    uniform: tuple[Value, Value] | None = Field(None, description="The least and the most.")
    loguniform: tuple[Magnitude, Magnitude] | None = Field(
        None, description="The least and the most, with every decade between as likely."
    )
    beta: Beta | None = None

    def problems(self) -> Iterator[Problem]:
        given = [key for key, value in vars(self).items() if value is not None]
        if not given:
            yield Problem("no distribution is given", hint="add one of " + ", ".join(vars(self)))
        elif len(given) > 1:
            yield Problem(f"give {given[0]} or {given[1]}, not both", (given[1],))
        for key, ends in (("uniform", self.uniform), ("loguniform", self.loguniform)):
            if ends is not None:
                yield from _range_problems(ends, key)


def _range_problems(ends: tuple[Value, Value], key: str) -> Iterator[Problem]:
    if len({end.node.dimension.power for end in ends} - {0}) > 1:
        yield Problem("the two ends have units of different kinds", (key,))
    elif float(ends[0]) > float(ends[1]):
        yield Problem("the least value must come first", (key,))
