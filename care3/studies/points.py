"""The final values at many points of a study, in a few numbers a point."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from care3.result import CURVES, Result
from care3.studies.batches import Unsolved
from care3.studies.findings import Failure
from shared.arrays import Floats
from shared.errors import AccuracyError, InputError, Problem

MOST_WARNINGS = 20
"""A warning that quotes a figure may differ at every point."""
_FAILURES_SHOWN = _METHODS_SHOWN = 5


class Point(NamedTuple):
    """A result's last values."""

    finals: dict[str, float]
    """The time, the requirement, and each curve that the result has."""
    measures: dict[str, float]
    method: str
    error: float
    quantity: str
    confidence: float | None
    warnings: Sequence[str]

    @classmethod
    def of(cls, result: Result) -> Self:
        curves = {name: getattr(result, name) for name in ("time", *CURVES)}
        finals = {name: float(curve[-1]) for name, curve in curves.items() if curve is not None}
        if result.requirement is not None:
            finals["requirement"] = result.requirement
        measures = {name: float(curve[-1]) for name, curve in result.measures.items()}
        about = (result.method, result.error, result.quantity, result.confidence, result.warnings)
        return cls(finals, measures, *about)


class PointTable:
    """Takes points in any order, and gives the same result."""

    def __init__(self, count: int, where: Callable[[int], str]):
        self._count, self._where = count, where
        self._finals: dict[str, Floats] = {}
        self._measures: dict[str, Floats] = {}
        self._methods: dict[str, None] = {}
        self._error, self._confidence, self._recovers = 0.0, math.inf, False
        self._early: dict[int, Point | Unsolved] = {}
        self._next = 0
        self._warnings: dict[str, tuple[int, int]] = {}
        """The first point that has each, and how many do."""
        self._unlisted = 0
        self._failures: list[Failure] = []

    def add(self, index: int, point: Point | Unsolved) -> None:
        self._early[index] = point
        while self._next in self._early:
            self._add_next(self._next, self._early.pop(self._next))
            self._next += 1

    def _add_next(self, index: int, point: Point | Unsolved) -> None:
        if isinstance(point, Unsolved):
            self._failures.append(Failure(index, self._where(index), *point))
            return
        for columns, values in ((self._finals, point.finals), (self._measures, point.measures)):
            for name, value in values.items():
                if name not in columns:
                    columns[name] = np.full(self._count, np.nan)
                columns[name][index] = value
        self._methods[point.method] = None
        self._error = max(self._error, point.error)
        self._confidence = min(self._confidence, point.confidence or math.inf)
        self._recovers |= point.quantity == "unavailability"
        for text in point.warnings:
            if text in self._warnings or len(self._warnings) < MOST_WARNINGS or not index:
                first, count = self._warnings.get(text, (index, 0))
                self._warnings[text] = (first, count + 1)
            else:
                self._unlisted += 1

    def result(self, title: str, sweep: Mapping[str, Floats]) -> Result:
        """Raises an error where no point at all could be solved."""
        if len(self._failures) == self._count:
            raise _all_failed(self._failures)
        curves: dict[str, Any] = {name: self._finals.get(name) for name in ("time", *CURVES)}
        requirements = self._finals.get("requirement")
        return Result(
            title=title,
            **curves,
            confidence=None if math.isinf(self._confidence) else self._confidence,
            quantity="unavailability" if self._recovers else "unreliability",
            measures=self._measures,
            requirement=None if requirements is None else float(np.nanmin(requirements)),
            requirements=requirements,
            method=self._listed_methods(),
            error=self._error,
            warnings=self._listed_warnings(),
            sweep=sweep,
            failures=tuple(self._failures),
        )

    def _listed_methods(self) -> str:
        """A method's name may hold its count of states, which differs from point to point."""
        more = len(self._methods) - _METHODS_SHOWN
        return "; ".join([*self._methods][:_METHODS_SHOWN]) + f"; and {more} more" * (more > 0)

    def _listed_warnings(self) -> tuple[str, ...]:
        listed = []
        for text, (first, count) in self._warnings.items():
            others = f" and {count - 1} more" if count > 1 else ""
            everywhere = count == self._count - len(self._failures)
            listed.append(text if everywhere else f"at {self._where(first)}{others}: {text}")
        if self._unlisted:
            listed.append(
                f"{self._unlisted} more warnings are not listed; run a point to see its own"
            )
        return tuple(listed)


def _all_failed(failures: Sequence[Failure]) -> Exception:
    distinct = {failure.message: failure for failure in reversed(failures)}
    shown = sorted(distinct.values())[:_FAILURES_SHOWN]
    inaccurate = any(failure.status == AccuracyError.exit_status for failure in failures)
    problems = [Problem(f"at {failure.where}: {failure.message}") for failure in shown]
    if len(failures) > 1:
        problems.append(Problem(f"none of the {len(failures)} points could be solved"))
    return (AccuracyError if inaccurate else InputError)(problems)


def where_text(values: Mapping[str, object]) -> str:
    shown = {name: f"{v:.7g}" if isinstance(v, float) else v for name, v in values.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())


def swept_result(sweep: Mapping[str, Floats], points: Sequence[Result]) -> Result:
    """A sweep, from the result at each of its points."""
    table = PointTable(len(points), lambda i: where_text({n: v[i] for n, v in sweep.items()}))
    for index, point in enumerate(points):
        table.add(index, Point.of(point))
    return table.result(points[0].title, sweep)
