"""How numbers and verdicts are written, wherever a result is shown."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from care3.outcomes import Cell
from care3.result import Result
from care3.studies.findings import Limit
from shared.terminal import printable
from shared.units import format_time


class Verdict(NamedTuple):
    kind: Literal["met", "missed", "open"]
    word: str
    extent: str = ""


def cell_text(cell: Cell, digits: int = 7) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float) and math.isinf(cell):
        return "infinite" if cell > 0 else "-infinite"
    return f"{cell + 0.0:.{digits}g}" if isinstance(cell, float) else printable(str(cell))


def probability_text(value: float) -> str:
    return f"{value:.6e}" if value and math.isfinite(value) else cell_text(float(value))


def share_text(part: float, whole: float) -> str:
    return f"{100 * part / whole:.2f} %" if whole else ""


def trusted_text(value: float, error: float) -> str:
    """Up to six digits, and none that the error could change by more than a little."""
    if math.isnan(value) or not error:
        return cell_text(value, 6)
    if abs(value) < 2 * error:
        return f"0 +- {abs(value) + error:.0e}"
    digits = math.floor(math.log10(abs(value))) - math.ceil(math.log10(error)) + 1
    return cell_text(value, max(min(digits, 6), 1))


def swept_text(result: Result, name: str, value: float) -> str:
    return quantity_text(value, result.sweep_units.get(name, ""))


def quantity_text(value: float, unit: str) -> str:
    if math.isnan(value):
        return cell_text(value)
    return format_time(value) if unit == "h" and value >= 0 else f"{value:.7g} {unit}".rstrip()


def bounds_name(result: Result) -> str:
    return "bounds" if result.confidence is None else f"{100 * result.confidence:g} % interval"


def headline(result: Result) -> tuple[str, str]:
    """What was computed, and its value or its range."""
    quantity = result.quantity.capitalize()
    if result.sweep is None:
        down = " (the chance of being down)" if result.quantity == "unavailability" else ""
        # A tree of fixed probabilities has no mission.
        when = f" at {format_time(float(result.time[-1]))}" if result.time[-1] else ""
        return f"{quantity}{down}{when}", probability_text(result.final)
    ends = np.nanmin(result.unreliability), np.nanmax(result.unreliability)
    count = len(result.time)
    where = f"{quantity} at {count} point{'s' * (count > 1)}"
    return where, " to ".join(dict.fromkeys(map(probability_text, ends)))


def requirement_name(result: Result) -> str:
    varies = (
        result.requirements is not None and np.nanmax(result.requirements) != result.requirement
    )
    return "Requirement" if varies else f"Requirement of {result.requirement:g}"


def verdict(result: Result) -> Verdict | None:
    if result.requirement is None:
        return None
    if result.target is not None:
        found = "; and ".join(_stretches(result))
        return Verdict("met", "met", found) if found else Verdict("missed", "MISSED", "everywhere")
    met = result.points_met
    if met is not None and not met.all():
        missed = int((~met).sum()) - len(result.failures)
        if missed:
            return Verdict("missed", "MISSED", f"at {missed} of {len(met)} points")
        return Verdict("open", "not shown", "at the points that failed")
    if met is None and not result.meets_requirement:
        return Verdict("missed", "MISSED")
    if result.upper is not None:
        allowed = result.requirement if result.requirements is None else result.requirements
        if np.any((result.upper[-1] if met is None else result.upper) > allowed):
            return Verdict("open", "met", "by the estimate, but not by its upper bound")
    return Verdict("met", "met", "" if met is None else "at every point")


def _stretches(result: Result) -> Iterator[str]:
    assert result.target is not None
    name = result.target.name

    def end(limit: Limit, inward: int = 0) -> str:
        if limit.ends_range:
            return f"{swept_text(result, name, limit.value)} (the end of the range)"
        # Rounding for print must not carry a limit over to the side that misses.
        nudge = 0 if limit.value.is_integer() else inward * 5e-6 * abs(limit.value)
        return swept_text(result, name, limit.value + nudge)

    for least, greatest in result.target.intervals:
        if least == greatest:
            yield f"for {printable(name)} = {end(least)}"
        else:
            yield f"for {printable(name)} from {end(least, 1)} to {end(greatest, -1)}"
