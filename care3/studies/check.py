"""A second opinion on RM4: the exact chain or, where there can be none, the simulation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from care3.options import Options
from care3.result import Result
from shared.arrays import Bools, Floats
from shared.errors import AccuracyError, InputError, UnsupportedError
from shared.units import format_time

Solve = Callable[[Options], Result]
Verdict = Literal["conservative", "agrees", "optimistic", "not used"]

_WIDEST_BOUNDS = 0.1
"""A simulation gives an interval this narrow, so it replaces a chain whose bounds are wider."""


@dataclass(frozen=True, eq=False)
class Check:
    rm4: Result
    """With P* in the kernel: what `care3 run` gives."""
    rm4_actual: Result | None
    """With P, where that could be had."""
    reference: Result
    rtol: float
    notes: tuple[str, ...] = ()
    """Why a method is missing."""

    @property
    def simulated(self) -> bool:
        return self.reference.confidence is not None

    @property
    def margin(self) -> float:
        """The relative difference that numerical error can explain."""
        reference = 0.0 if self.simulated else min(self.reference.error, self.rtol)
        return max(self.rm4.error, self.rtol) + reference

    def gaps(self, result: Result) -> Floats:
        """How far a result lies above the reference, relatively, at each time."""
        truth = self.reference.unreliability
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(result.unreliability == truth, 0.0, result.unreliability / truth - 1)

    @property
    def too_low(self) -> Bools:
        """At each time. A simulation's interval is made for the end, so only that is judged."""
        low = _upper(self.rm4) * (1 + self.margin) < _lower(self.reference)
        if self.simulated:
            low[:-1] = False
        return low

    @property
    def verdict(self) -> Verdict:
        if not _uses_rm4(self.rm4):
            return "not used"
        if self.too_low.any():
            return "optimistic"
        above = _lower(self.rm4)[-1] > _upper(self.reference)[-1] * (1 + self.margin)
        return "conservative" if above else "agrees"

    @property
    def summary(self) -> str:
        if self.verdict == "not used":
            return "RM4 plays no part in this model's answer, so there is nothing to check."
        other = "the simulation" if self.simulated else "the exact chain"
        gaps = self.gaps(self.rm4)
        if self.verdict == "optimistic":
            at = -1 if self.too_low[-1] else int(np.argmin(np.where(self.too_low, gaps, 0)))
            when = format_time(float(self.rm4.time[at]))
            method = "simulate" if self.simulated else "exact"
            return (
                f"RM4 is NOT safe here: at {when} it is {percent(-gaps[at])} below {other}. It is"
                f" optimistic beyond the stated errors, so use --method {method}."
            )
        if self.verdict == "conservative":
            by = f"{percent(gaps[-1])} above" if math.isfinite(gaps[-1]) else "above"
            return f"RM4 is safe here: it is {by} {other}, so it is conservative."
        width = _upper(self.reference)[-1] - _lower(self.reference)[-1]
        spread = max(self.margin, width / self.reference.final if width else 0.0)
        return (
            f"RM4 is safe here as far as {other} can tell: they agree within the stated errors,"
            f" which come to {percent(spread)}."
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.rm4.warnings, *self.reference.warnings)))

    def to_dict(self) -> dict[str, Any]:
        def opinion(result: Result) -> dict[str, Any]:
            fields = result.to_dict()
            kept = ("method", "unreliability", "lower", "upper", "confidence", "error")
            gap = float(self.gaps(result)[-1])
            return {**{k: fields[k] for k in kept}, "gap": gap if math.isfinite(gap) else None}

        rm4 = opinion(self.rm4)
        return {
            "title": self.rm4.title,
            "time": self.rm4.time.tolist(),
            "rm4": rm4,
            "rm4_actual": None if self.rm4_actual is None else opinion(self.rm4_actual),
            "reference": opinion(self.reference),
            "gap": rm4["gap"],
            "verdict": self.verdict,
            "safe": self.verdict != "optimistic",
            "summary": self.summary,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def check(solve: Solve, options: Options) -> Check:
    """Compare RM4 with `options.method` if that is exact or simulate, or else with the best."""
    if options.method not in ("rm4", "exact", "simulate"):
        raise InputError("RM4 is checked against exact or simulate", ("--method",))
    options = replace(options, causes=False)
    own = replace(options, method="rm4", runs=None)
    rm4 = solve(own)
    if not _uses_rm4(rm4):
        return Check(rm4, None, rm4, options.rtol)
    notes: list[str] = []
    try:
        actual = solve(replace(own, kernel="actual"))
    except (UnsupportedError, AccuracyError) as refusal:
        actual = None
        notes.append(f"RM4 with P is left out: {refusal.problems[0].message}")
    options = replace(options, form=None)
    found = Check(rm4, actual, _reference(solve, options, notes), options.rtol, tuple(notes))
    if found.simulated and found.verdict == "optimistic":
        # One interval in some hundreds misses by chance, and that must not fail a user's build.
        again = solve(replace(options, method="simulate", seed=options.seed ^ 1))
        note = "a first simulation lay above RM4, so this is a second, with other random numbers"
        found = replace(found, reference=again, notes=(*notes, note))
    return found


def _reference(solve: Solve, options: Options, notes: list[str]) -> Result:
    if options.method != "rm4":
        return solve(options)
    try:
        chain = solve(replace(options, method="exact", runs=None))
    except (UnsupportedError, AccuracyError) as refusal:
        notes.append(f"the exact chain is left out: {refusal.problems[0].message}")
    else:
        if chain.error <= max(_WIDEST_BOUNDS, options.rtol):
            return chain
        notes.append(f"the exact chain is left out: its bounds are {percent(chain.error)} apart")
    return solve(replace(options, method="simulate"))


def percent(share: float) -> str:
    """To two digits, and never with an exponent."""
    value = 100 * share
    places = max(1 - int(f"{value:.1e}".partition("e")[2]), 0) if value else 0
    return f"{value:.{places}f} %"


def _uses_rm4(result: Result) -> bool:
    return "RM4" in result.method


def _lower(result: Result) -> Floats:
    return result.unreliability if result.lower is None else result.lower


def _upper(result: Result) -> Floats:
    return result.unreliability if result.upper is None else result.upper
