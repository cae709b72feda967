"""The elasticity of the answer to one input, by differences whose step adapts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from care3.studies.inputs import Input
from care3.studies.variants import Changes, Variants
from shared.errors import InputError

_WANTED = 1e-7
"""The relative error at which a step is short enough."""
_SHORTEST_STEP, _LONGEST_STEP = 1e-13, 0.02
_SHRINK = 40


class Response(NamedTuple):
    elasticity: float = math.nan
    error: float = math.nan
    neighbours: tuple[float, float] | None = None
    """For a whole number: the answers at one less and at one more."""


class _Slope(NamedTuple):
    value: float
    bending: float
    """The error that comes of the step's length."""
    noise: float
    """And that which comes of the solver's."""

    @property
    def error(self) -> float:
        return self.bending + self.noise


@dataclass(frozen=True, eq=False)
class ResponseJob:
    variants: Variants
    answer: float
    noise: float
    """The relative error of one solution."""

    def __call__(self, given: Input) -> Response:
        is_whole = given.key[0] in ("parameters", "phases") and given.value.is_integer()
        if given.value == 0:
            if self.variants.needs_whole(((given.key, 0.5),)):
                return Response(neighbours=self._neighbours(given))
            return Response(0.0, 0.0) if self.answer else Response()
        slope = self._best_slope(given)
        if slope is None or slope.bending > max(0.05 * abs(slope.value), 10 * slope.noise, 1e-4):
            return Response(neighbours=self._neighbours(given) if is_whole else None)
        return Response(slope.value, slope.error) if self.answer else Response()

    def _best_slope(self, given: Input) -> _Slope | None:
        step = min(float(f"{self.noise ** (1 / 3):.0e}"), _LONGEST_STEP)
        best = self._slope(given, step)
        if best is not None and 0 < abs(best.value) < 1e4 * best.noise:
            # A faint influence needs a long step to show above the noise.
            longer = self._slope(given, _LONGEST_STEP)
            return longer if longer is not None and longer.error < best.error else best
        while best is not None and best.bending > max(best.noise, _WANTED * abs(best.value)):
            step /= _SHRINK
            shorter = self._slope(given, step) if step >= _SHORTEST_STEP else None
            if shorter is None or shorter.error > best.error / 2:
                break
            best = shorter
        return best

    def _slope(self, given: Input, step: float) -> _Slope | None:
        """Central, or to one side at the edge of what is allowed. Both are of second order."""
        up, down = (self._solved(given.scaled(signed)) for signed in (step, -step))
        if up is not None and down is not None:
            three, rise, weight = (down, self.answer, up), (up - down) / 2, 1
        else:
            near, sign = (up, 1) if down is None else (down, -1)
            far = None if near is None else self._solved(given.scaled(2 * sign * step))
            if near is None or far is None:
                return None
            three, weight = (self.answer, near, far), 4
            rise = sign * (2 * (near - self.answer) - (far - self.answer) / 2)
        scale = step * (self.answer or 1)
        bend = abs(three[0] - 2 * three[1] + three[2]) / scale
        value = rise / scale
        # For a power law the third derivative is below the square of the second over the first.
        bending = bend * bend / max(abs(value), bend) if bend else 0.0
        return _Slope(value, bending, weight * self.noise * max(three) / scale)

    def _neighbours(self, given: Input) -> tuple[float, float]:
        less, more = (self._solved(((given.key, int(given.value) + by),)) for by in (-1, 1))
        return math.nan if less is None else less, math.nan if more is None else more

    def _solved(self, changes: Changes) -> float | None:
        """None where the changed deck is refused."""
        try:
            return self.variants.solve(changes).final
        except InputError:
            return None
