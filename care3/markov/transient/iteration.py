"""Components too wide to factor: GMRES on symmetric Gauss-Seidel sweeps, for all shifts at once."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, gmres

from care3.markov.transient.method import NEGLIGIBLE
from care3.markov.transient.ordering import levels
from shared.arrays import Floats, Ints

Vectors = NDArray[Any]

_TOLERANCE = 1e-11


class Sweeps:
    """Nodes are put in layers with no transition inside, so that a layer is updated at once."""

    def __init__(self, size: int, source: Ints, target: Ints):
        layer = levels(size, np.minimum(source, target), np.maximum(source, target))[0]
        self._order = np.argsort(layer, kind="stable")
        self._position = np.argsort(self._order)
        self._ends = self._position[target], self._position[source]
        bounds = np.append(0, np.cumsum(np.bincount(layer))).tolist()
        self._layers = [slice(*ends) for ends in pairwise(bounds)]

    def solver(self, diagonals: Vectors, rates: Floats) -> Callable[[Vectors], Vectors | None]:
        """Arrays are [shift, node]. The solver gives None where it does not converge."""
        size = len(self._order)
        matrix = csr_array((rates, self._ends), shape=(size, size))
        inverse = np.ascontiguousarray(1 / diagonals.T[self._order])
        forward = [(layer, matrix[layer], inverse[layer]) for layer in self._layers]
        passes = forward + forward[-2::-1]

        def sweep(values: Vectors, right: Vectors | None = None) -> Vectors:
            for layer, inflow, factor in passes:
                total = (inflow @ values.view(float)).view(values.dtype)
                values[layer] = (total if right is None else total + right[layer]) * factor
            return values

        def solve(given: Vectors) -> Vectors | None:
            right = np.ascontiguousarray(given.T[self._order])
            first = sweep(np.zeros_like(right), right)
            # With each node in units of its own size, the small ones get their digits too.
            scale = np.abs(sweep(np.abs(first).astype(right.dtype), np.abs(right))) + NEGLIGIBLE

            def apply(flat: Vectors) -> Vectors:
                return np.asarray(flat - (sweep(flat.reshape(scale.shape) * scale) / scale).ravel())

            operator = LinearOperator((scale.size,) * 2, matvec=apply, dtype=right.dtype)
            scaled, failed = gmres(
                operator, (first / scale).ravel(), rtol=_TOLERANCE, restart=30, maxiter=20
            )
            return None if failed else (scaled.reshape(scale.shape) * scale)[self._position].T

        return solve
