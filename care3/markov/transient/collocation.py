"""Stiff or time-varying chains: Radau IIA collocation, which is L-stable and of order 15.

Each step is four complex linear systems with the chain's own sparsity. Their solution adds only
flows, so its rounding error is relative to each node's own probability.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from care3.markov.chain import Generator, sum_by
from care3.markov.transient.method import EPSILON, NEGLIGIBLE, Observer
from care3.markov.transient.resolvent import Inflow, Resolvent, Solve, Vectors
from shared.arrays import Floats
from shared.errors import AccuracyError
from shared.hazards import WeibullHazard

_STAGES = 8
_LEAST_STEPS = 4
"""Before any reported time, so that the fast transients of the start are damped out."""
_MOST_SWEEPS = 12
_ROUNDING_PER_STEP = 2e-12
_EARLIEST = 1e-280
_OVERWHELMING = 1e100
_STEEP = 4
_STEEP_STEPS = 24
_SPENT = 1e3
"""The cumulative hazard past which nothing is left for it to take."""


class _Tableau(NamedTuple):
    nodes: Floats
    shifts: Vectors
    """The eigenvalues of the inverse of Butcher's matrix, one of each conjugate pair."""
    into_modes: Vectors
    into_stages: Vectors
    start: Vectors
    """The share of the step's first value in each mode's right-hand side."""


@cache
def _tableau() -> _Tableau:
    from numpy.polynomial import legendre

    radau = np.zeros(_STAGES + 1)
    radau[-2:] = -1, 1
    points = np.sort(legendre.legroots(radau).real)
    points[-1] = 1
    basis = np.linalg.inv(legendre.legvander(points, _STAGES - 1))
    butcher = legendre.legval(points, legendre.legint(basis, lbnd=-1)).T / 2
    values, vectors = np.linalg.eig(np.linalg.inv(butcher))
    upper = values.imag > 0
    into_modes, into_stages = np.linalg.inv(vectors)[upper], 2 * vectors[:, upper]
    start = _residues(values[upper]) / into_stages[-1]
    return _Tableau((points + 1) / 2, values[upper], into_modes, into_stages, start)


def _residues(shifts: Vectors) -> Vectors:
    """The c for which the real part of sum c / (shift - x) has the Taylor series of exp(x).

    The eigenvectors give the same, but with an error that would bias every step.
    """
    terms = shifts ** -np.arange(1, _STAGES + 1)[:, None]
    series = [1 / math.factorial(power) for power in range(_STAGES)]
    sizes = np.abs(terms).max(axis=1)
    parts = np.linalg.solve(np.hstack([terms.real, -terms.imag]) / sizes[:, None], series / sizes)
    return np.asarray(parts[: len(shifts)] + 1j * parts[len(shifts) :])


class Collocation:
    def __init__(self, generator: Generator, rtol: float):
        self._generator, self._tolerance = generator, max(rtol * 1e-3, 1e-12)
        self.resolvent = Resolvent(generator)
        source, target = self.resolvent.source, self.resolvent.target
        self._varying = Inflow(np.flatnonzero(generator.clock), source, target)
        self._exits = np.array(
            [
                sum_by(source, generator.rate * (generator.clock == clock), generator.size)
                for clock in range(len(generator.hazards) + 1)
            ]
        )
        self._factored: tuple[Floats, Solve] | None = None
        self.steps, self.rounding = 0, 0.0

    def advance(
        self, initial: Floats, times: Floats, observe: Observer, refinement: int
    ) -> tuple[Floats, Floats]:
        vector, position = initial[self.resolvent.order], self.resolvent.position
        seen, steps = {times[0]: observe(initial)}, 0
        reported = set(times.tolist())
        for start, end in pairwise(self._mesh(times)):
            count = math.ceil(_LEAST_STEPS * (end - start) / (end - times[0]) - 1e-9)
            if self._is_singular(start):
                count = 1
            elif self._shapes:
                count = math.ceil(count / 2)
            count = max(count, 1) << refinement
            with np.errstate(all="ignore"):
                vector = self._cross(vector, start, end, count)
            steps += count
            if end in reported:
                seen[end] = observe(vector[position])
        self.steps, self.rounding = steps, _ROUNDING_PER_STEP * math.sqrt(steps)
        return np.array([seen[time] for time in times]), vector[position]

    @property
    def _shapes(self) -> list[float]:
        return [h.shape for h in self._generator.hazards if isinstance(h, WeibullHazard)]

    def _is_singular(self, time: float) -> bool:
        return time == 0 and bool(self._shapes)

    def _mesh(self, times: Floats) -> list[float]:
        """The reported times, the rows of hazard tables, and halvings toward a Weibull's origin."""
        start, end = float(times[0]), float(times[-1])
        points = {*times.tolist(), *(t for h in self._generator.hazards for t in h.breaks)}
        if self._shapes and end > start:
            points.update(self._steep_points(times))
            first = start or self._first_step(min(point for point in points if point > 0))
            for low, high in pairwise(sorted({first, *(p for p in points if first < p <= end)})):
                pieces = math.ceil(math.log2(high / low) - 1e-9)
                points.update([low, *np.geomspace(low, high, pieces + 1)[1:-1].tolist()])
        return sorted(point for point in points if start <= point <= end)

    def _steep_points(self, times: Floats) -> Iterator[float]:
        """A high shape does all its work just before a reported time, or before it is spent."""
        for hazard, exits in zip(self._generator.hazards, self._exits[1:], strict=True):
            if isinstance(hazard, WeibullHazard) and hazard.shape > _STEEP and exits.any():
                root = 1 / hazard.shape
                spent = hazard.scale * (_SPENT / exits[exits > 0].min()) ** root
                ends = [*times[times < spent].tolist(), min(spent, times[-1])]
                for low, high in pairwise(ends):
                    points = high * 0.25 ** (root * np.arange(_STEEP_STEPS))
                    yield from points[points > low].tolist()

    def _first_step(self, horizon: float) -> float:
        """So short that the order of two events on different clocks within it cannot matter."""
        hazards, fastest = self._generator.hazards, self._exits.max(axis=1)
        while horizon > _EARLIEST:
            exposure = [horizon, *(h.cumulative(np.array([horizon]))[0] for h in hazards)]
            if all(rate == 0 or rate * e <= 1 for rate, e in zip(fastest, exposure, strict=True)):
                break
            horizon /= 4
        step = float(horizon * self._tolerance ** (1 / sum(sorted([*self._shapes, 1.0])[:2])))
        if step < _EARLIEST:
            raise AccuracyError(f"a Weibull shape of {min(self._shapes):g} is too small to follow")
        return step

    def _cross(self, vector: Floats, start: float, end: float, count: int) -> Floats:
        length, tableau = (end - start) / count, _tableau()
        for index in range(count):
            if self._is_singular(start):
                totals = [h.cumulative(np.array([end]))[0] for h in self._generator.hazards]
                exposure = np.array([end, *totals])[:, None] / count
            else:
                # The last node stays short of a table's next row.
                nodes = np.minimum(start + (index + tableau.nodes) * length, np.nextafter(end, 0))
                exposure = np.minimum(self._generator.factors(nodes) * length, _OVERWHELMING)
            advanced = self._step(vector, exposure)
            # The shifts' terms cancel in part, and their rounding would add up from step to step.
            vector = advanced * (vector.sum() / advanced.sum() if advanced.any() else 1)
        return vector

    def _step(self, vector: Floats, exposure: Floats) -> Floats:
        """`exposure` [clock, stage] is the step's length times each clock's factor."""
        tableau = _tableau()
        frozen = (exposure.max(axis=1) + exposure.min(axis=1)) / 2
        solve, drift = self._solver(frozen), exposure - frozen[:, None]
        right = tableau.start[:, None] * vector
        if not drift.any():
            return np.asarray((tableau.into_stages[-1] @ solve(right)).real)
        # What freezing the rates leaves out is fed back as a source until it settles.
        edges = self._varying.edges
        rates = drift.T[:, self._generator.clock[edges]] * self._generator.rate[edges]
        exits = drift.T @ self._exits
        stages = (tableau.into_stages @ solve(right)).real
        for _ in range(_MOST_SWEEPS):
            flow = -exits * stages
            self._varying.add(flow, stages, rates)
            last = stages[-1]
            stages = (tableau.into_stages @ solve(right + tableau.into_modes @ flow)).real
            if (np.abs(stages[-1] - last) <= self._tolerance * np.abs(last) + NEGLIGIBLE).all():
                break
        return np.array(stages[-1])

    def _solver(self, exposure: Floats) -> Solve:
        if self._factored is not None:
            held, solve = self._factored
            if (np.abs(held - exposure) <= 256 * EPSILON * exposure).all():
                return solve
        self._factored = None
        rates = self._generator.rate * exposure[self._generator.clock]
        self._factored = exposure, self.resolvent.factor(_tableau().shifts, rates)
        return self._factored[1]
