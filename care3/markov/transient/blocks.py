"""The linear systems of strong components: factored if narrow, solved by iteration if wide."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from care3.markov.chain import sum_by
from care3.markov.transient.iteration import Sweeps
from care3.markov.transient.method import EPSILON, NEGLIGIBLE
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError

Vector = NDArray[Any]
Solve = Callable[[Vector], Vector]

_TINY_COMPONENT = 32
_NARROW = 250
"""The root-mean-square width of the envelope up to which factoring beats iteration."""
_MOST_FACTOR_WORK = 1e11
"""Nodes times that width squared, up to which factoring may stand in for failed iteration."""
_TOLERANCE = 1e-12
_MOST_REFINEMENTS = 12
_BLUR_ALLOWED = 1e-12


class Block:
    """Nodes joined by the transitions `source` to `target`, sorted by their `component`."""

    def __init__(self, source: Ints, target: Ints, component: Ints):
        self._source, self._target, self._size = source, target, len(component)
        runs = np.diff(np.flatnonzero(np.diff(component, prepend=-1, append=-1)))
        self._ordering = "NATURAL" if runs.max() <= _TINY_COMPONENT else "MMD_AT_PLUS_A"
        self._cyclic = component[source] == component[target]
        self._work = self._factor_work() if runs.max() > _NARROW else 0.0
        self.is_direct = self._work <= _NARROW**2 * self._size

    def _factor_work(self) -> float:
        ends = np.append(self._source, self._target), np.append(self._target, self._source)
        graph = csr_array((np.ones(len(ends[0])), ends), shape=(self._size,) * 2)
        position = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
        first = np.arange(self._size)
        np.minimum.at(first, position[ends[0]], position[ends[1]])
        width = np.cumsum(np.bincount(first, minlength=self._size) - 1)
        return float(np.sum(width.astype(float) ** 2))

    def factor(self, diagonals: Vector, rates: Floats) -> Solve:
        """`diagonals` [shift, node] hold each shift plus the rate at which the block is left."""
        whole = diagonals + sum_by(self._source, rates, self._size)
        solve = self._direct(whole, rates) if self.is_direct else self._iterative(whole, rates)
        # Beside a fast loop, the slow way out of it is lost in the rounding of the diagonal.
        blurred = EPSILON * rates > _BLUR_ALLOWED * np.abs(diagonals).min(axis=0)[self._source]
        needed = (blurred & self._cyclic).any()
        return self._refined(solve, diagonals, rates) if needed else solve

    def _direct(self, diagonals: Vector, rates: Floats) -> Solve:
        inner = csc_array((-rates, (self._target, self._source)), shape=(self._size,) * 2)
        solvers = [_factored(inner + diags_array(row), self._ordering) for row in diagonals]
        return lambda right: np.array([s(row) for s, row in zip(solvers, right, strict=True)])

    @cached_property
    def _sweeps(self) -> Sweeps:
        return Sweeps(self._size, self._source, self._target)

    def _iterative(self, diagonals: Vector, rates: Floats) -> Solve:
        attempt = self._sweeps.solver(diagonals, rates)
        direct = cache(lambda: self._direct(diagonals, rates))

        def solve(right: Vector) -> Vector:
            if not self.is_direct and (solution := attempt(right)) is not None:
                return solution
            if self._work > _MOST_FACTOR_WORK:
                raise _unsolvable()
            self.is_direct = True
            return direct()(right)

        return solve

    def _refined(self, solve: Solve, diagonals: Vector, rates: Floats) -> Solve:
        nodes = np.append(self._target, self._source)

        def net_inflow(parts: Floats) -> Floats:
            flows = rates * parts[:, self._source]
            return np.array([_exact_sums(nodes, np.append(f, -f), self._size) for f in flows])

        def refined(right: Vector) -> Vector:
            solution = solve(right)
            for _ in range(_MOST_REFINEMENTS):
                residual = right - diagonals * solution + net_inflow(solution.real)
                if np.iscomplexobj(solution):
                    residual += 1j * net_inflow(solution.imag)
                change = solve(residual)
                solution = solution + change
                # The next change would be smaller by as much again.
                if (np.abs(change) <= _TOLERANCE**0.5 * np.abs(solution) + NEGLIGIBLE).all():
                    return solution
            if np.abs(change).sum() <= _TOLERANCE * np.abs(solution).sum():
                return solution
            raise _unsolvable()

        return refined


def _exact_sums(index: Ints, values: Floats, size: int) -> Floats:
    """Sums in which large terms cancel without error, by Rump's splitting."""
    grid = np.ldexp(4.0, np.frexp(sum_by(index, np.abs(values), size))[1])[index]
    high = (values + grid) - grid
    return sum_by(index, high, size) + sum_by(index, values - high, size)


def _factored(matrix: Any, ordering: Any) -> Solve:
    # The matrix is diagonally dominant, and pivoting would mix large entries into small ones.
    options = {"SymmetricMode": True, "Equil": False}
    # Supernodes only cost memory where there is next to no fill.
    width = 1 if ordering == "NATURAL" else None
    try:
        return splu(csc_array(matrix), ordering, 0, width, width, options).solve
    except RuntimeError:
        raise _unsolvable() from None


def _unsolvable() -> AccuracyError:
    return AccuracyError(
        "the chain's loops are too large or too fast to solve accurately",
        hint="split the model into independent subsystems, or fold its fastest loop into one state",
    )
