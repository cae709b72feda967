"""How a model is to be solved."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from shared.errors import AccuracyError, InputError, Problem
from shared.limits import MAX_CLASSIC_STEPS, MAX_POINTS, MIN_RTOL
from shared.model.system import Form

Method = Literal["rm1", "rm2", "rm3", "rm4", "exact", "simulate"]
Algorithm = Literal["auto", "factored", "recursion"]
Kernel = Literal["perfect", "actual"]
Truncation = Literal["faults", "probability"]
Reduction = Literal["modules", "symmetry", "irrelevant"]

STEPPED_METHODS = ("rm1", "rm2", "rm3")
DEFAULT_STEPS = 50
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
    rates: bool = False
    """Whether to list the effective rates between outcomes."""
    seed: int = 0
    runs: int | None = None
    """Missions to simulate; by default, enough for an interval under 10 % wide."""
    cut_sets: int = 0
    """How many minimal cut sets of each fault tree to list."""
    without: frozenset[Reduction] = frozenset()
    """Fault-tree reductions to switch off."""

    def __post_init__(self) -> None:
        problems = list(self._problems())
        if problems:
            raise InputError(problems)
        if self.rtol < MIN_RTOL:
            raise AccuracyError(
                f"a relative error of {self.rtol:g} is out of reach of double precision",
                ("--rtol",),
                f"the least is {MIN_RTOL:g}",
            )

    def _problems(self) -> Iterator[Problem]:
        for flag, values, kind in (
            ("--method", [self.method], Method),
            ("--form", [self.form or "2"], Form),
            ("--algorithm", [self.algorithm], Algorithm),
            ("--kernel", [self.kernel], Kernel),
            ("--truncate", [self.truncate or "faults"], Truncation),
            ("--without", self.without, Reduction),
        ):
            for value in set(values) - set(get_args(kind)):
                yield Problem(f"{value!r} is not one of {', '.join(get_args(kind))}", (flag,))
        for flag, count, least, most in (
            ("--points", self.points, 1, MAX_POINTS),
            ("--classic", self.classic, 1, MAX_CLASSIC_STEPS),
            ("--max-states", self.max_states, 1, 10**9),
            ("--seed", self.seed, 0, 2**63),
            ("--runs", self.runs, 2, 10**10),
            ("--cut-sets", self.cut_sets, 0, 10**6),
        ):
            if count is not None and not (isinstance(count, Integral) and least <= count <= most):
                yield Problem(f"must be a whole number from {least} to {most:,}", (flag,))
        if not 0 < self.rtol < 1:
            yield Problem(f"must lie between 0 and 1, not {self.rtol:g}", ("--rtol",))
        stepped = self.classic is not None or self.method in STEPPED_METHODS
        if self.classic is not None and self.method in ("exact", "simulate"):
            yield Problem(f"--method {self.method} takes no steps", ("--classic",))
        if stepped and self.points is not None:
            yield Problem("on equal steps the curve holds every step", ("--points",))
        if self.kernel == "actual" and (stepped or self.method != "rm4"):
            yield Problem("P in the kernel goes with error-controlled RM4 only", ("--kernel",))
