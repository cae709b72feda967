"""What each way of advancing a distribution supplies."""

from collections.abc import Callable
from typing import Protocol

from shared.arrays import Floats

Observer = Callable[[Floats], Floats]
"""A linear map from a distribution over nodes to what is reported of it."""

EPSILON = 2.0**-52
NEGLIGIBLE = 1e-290
"""Below this a probability may have lost digits to underflow."""


class Method(Protocol):
    steps: int
    """How many `advance` took, where its error must be found by refining them; otherwise 0."""
    rounding: float
    """Its relative round-off error, after `advance`."""

    def advance(
        self, initial: Floats, times: Floats, observe: Observer, refinement: int
    ) -> tuple[Floats, Floats]:
        """From `initial` at times[0]: the observations [time, ...], and the last distribution."""
        ...
