"""The linear systems of strong components: factored if narrow, solved by iteration if wide."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, diags_array, tril, triu
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, gmres, splu

from care3.markov.chain import sum_by
from care3.markov.transient.method import EPSILON, NEGLIGIBLE
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError

Vector = NDArray[Any]
Solve = Callable[[Vector], Vector]

_TINY_COMPONENT = 32
_ALWAYS_DIRECT = 500
_MOST_FACTOR_WORK = 2e10
"""The sum of the squared widths of the envelope, which is well above the true work."""
_TOLERANCE = 1e-12
_MOST_REFINEMENTS = 12


class Block:
    """Nodes joined by the transitions `source` to `target`, sorted by their `component`."""

    def __init__(self, source: Ints, target: Ints, component: Ints):
        self._source, self._target, self._size = source, target, len(component)
        runs = np.diff(np.flatnonzero(np.diff(component, prepend=-1, append=-1)))
        self._ordering = "NATURAL" if runs.max() <= _TINY_COMPONENT else "MMD_AT_PLUS_A"
        self._cyclic = component[source] == component[target]
        self.is_direct = runs.max() <= _ALWAYS_DIRECT or self._factor_work() <= _MOST_FACTOR_WORK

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
        inner = csc_array((-rates, (self._target, self._source)), shape=(self._size,) * 2)
        exits = sum_by(self._source, rates, self._size)
        solvers = []
        for diagonal in diagonals:
            matrix = csc_array(inner + diags_array(diagonal + exits))
            solve = _factored(matrix, self._ordering) if self.is_direct else _iterative(matrix)
            # Beside a fast loop, the slow way out of it is lost in the rounding of the diagonal.
            blurred = EPSILON * rates > _TOLERANCE / 10 * np.abs(diagonal[self._source])
            if (blurred & self._cyclic).any() or not self.is_direct:
                solve = self._refined(solve, diagonal, rates)
            solvers.append(solve)
        return lambda right: np.array([s(row) for s, row in zip(solvers, right, strict=True)])

    def _refined(self, solve: Solve, diagonal: Vector, rates: Floats) -> Solve:
        nodes = np.append(self._target, self._source)

        def net_inflow(part: Floats) -> Floats:
            flows = rates * part[self._source]
            return _exact_sums(nodes, np.append(flows, -flows), self._size)

        def refined(right: Vector) -> Vector:
            solution = solve(right)
            for _ in range(_MOST_REFINEMENTS):
                residual = right - diagonal * solution + net_inflow(solution.real)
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


def _factored(matrix: Any, ordering: Any = "NATURAL") -> Solve:
    # The matrix is diagonally dominant, and pivoting would mix large entries into small ones.
    options = {"SymmetricMode": True, "Equil": False}
    try:
        return splu(csc_array(matrix), ordering, diag_pivot_thresh=0, options=options).solve
    except RuntimeError:
        raise _unsolvable() from None


def _iterative(matrix: Any) -> Solve:
    """GMRES on symmetric Gauss-Seidel sweeps, scaled so that every node counts alike."""
    forward, backward = _factored(tril(matrix)), _factored(triu(matrix))
    diagonal, rows = matrix.diagonal(), csr_array(matrix)

    def sweep(right: Vector) -> Vector:
        return backward(diagonal * forward(right))

    def solve(right: Vector) -> Vector:
        scale = np.abs(sweep(np.abs(right).astype(right.dtype))) + NEGLIGIBLE
        operator = LinearOperator(
            matrix.shape, matvec=lambda x: sweep(rows @ (x * scale)) / scale, dtype=matrix.dtype
        )  # type: ignore[call-overload]
        scaled, _ = gmres(operator, sweep(right) / scale, rtol=1e-8, restart=40, maxiter=5)
        return np.asarray(scaled * scale)

    return solve


def _unsolvable() -> AccuracyError:
    return AccuracyError(
        "the chain's loops are too large or too fast to solve accurately",
        hint="split the model into independent subsystems, or fold its fastest loop into one state",
    )
