"""How a model is to be solved."""

from dataclasses import dataclass
from typing import Literal

from shared.model.system import Form

Method = Literal["rm1", "rm2", "rm3", "rm4", "exact", "simulate"]
Algorithm = Literal["auto", "factored", "recursion"]
Kernel = Literal["perfect", "actual"]
Truncation = Literal["faults", "probability"]
Reduction = Literal["modules", "symmetry", "irrelevant"]

DEFAULT_RTOL = 1e-6
DEFAULT_MAX_STATES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Options:
    method: Method = "rm4"
    form: Form | None = None
    """The form of the RM4 kernel; the deck's by default."""
    rtol: float = DEFAULT_RTOL
    points: int | None = None
    """Equal steps in the reported curve; the deck's by default."""
    classic: int | None = None
    """Integrate by the 1979 rule, on this many steps."""
    algorithm: Algorithm = "auto"
    kernel: Kernel = "perfect"
    """The state probability in the RM4 kernel: P*, an upper bound, or P, the lower estimate."""
    states: bool = False
    """Whether to list each state's probability at the end of the mission."""
    causes: bool = True
    """Whether to split the answer by cause."""
    max_states: int = DEFAULT_MAX_STATES
    truncate: Truncation | None = None
    """Truncate chains even where they are small enough to solve whole."""
    trim: bool = False
    seed: int = 0
    runs: int | None = None
    """Missions to simulate; by default, enough for an interval under 10 % wide."""
    cut_sets: int = 0
    """How many minimal cut sets of each fault tree to list."""
    without: frozenset[Reduction] = frozenset()
    """Fault-tree reductions to switch off."""
