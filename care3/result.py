"""The one result type, whatever the method."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from care3.outcomes import Cause, Cell, Detail
from shared.arrays import Floats
from shared.version import __version__

CURVES = ("unreliability", "exhaustion", "coverage_failure", "lower", "upper")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """Arrays line up with `time`, in hours. In a sweep they hold each point's final value."""

    title: str
    time: Floats
    unreliability: Floats
    exhaustion: Floats | None = None
    """The part that perfect coverage would leave, where the method has it."""
    coverage_failure: Floats | None = None
    lower: Floats | None = None
    """Where the method proves bounds, or a simulation gives an interval."""
    upper: Floats | None = None
    confidence: float | None = None
    """The level of `lower` and `upper`, where they are statistical."""
    quantity: Literal["unreliability", "unavailability"] = "unreliability"
    """What `unreliability` holds. Unavailability is the chance of being down at that time."""
    measures: Mapping[str, Floats] = field(default_factory=dict)
    requirement: float | None = None
    method: str
    error: float
    """The estimated relative numerical error."""
    warnings: tuple[str, ...] = ()
    causes: tuple[Cause, ...] = ()
    """Ranked shares of the final value, which add up to it."""
    details: tuple[Detail, ...] = ()
    sweep: Mapping[str, Floats] | None = None
    """The value of each varied parameter at each point."""

    @property
    def final(self) -> float:
        """The unreliability at the end of the mission."""
        return float(self.unreliability[-1])

    @property
    def meets_requirement(self) -> bool | None:
        """None where there is no requirement. A sweep meets it only at every point."""
        if self.requirement is None:
            return None
        judged = self.unreliability if self.sweep is not None else self.unreliability[-1:]
        return bool((judged <= self.requirement).all())

    @classmethod
    def of_points(cls, sweep: Mapping[str, Floats], points: Sequence[Self]) -> Self:
        """A sweep, from the result at each of its points."""

        def finals(curves: Sequence[Floats | None]) -> Floats | None:
            ends = [curve[-1] for curve in curves if curve is not None]
            return np.array(ends) if len(ends) == len(curves) else None

        curves: dict[str, Any] = {
            name: finals([getattr(point, name) for point in points]) for name in ("time", *CURVES)
        }
        names = points[0].measures
        requirements = [point.requirement for point in points if point.requirement is not None]
        return replace(
            points[0],
            **curves,
            measures={name: np.array([p.measures[name][-1] for p in points]) for name in names},
            requirement=min(requirements, default=None),
            method="; ".join(dict.fromkeys(point.method for point in points)),
            error=max(point.error for point in points),
            warnings=tuple(dict.fromkeys(text for point in points for text in point.warnings)),
            causes=(),
            details=(),
            sweep=sweep,
        )

    def to_dict(self) -> dict[str, Any]:
        """The fields of --json. What is not a number is None."""
        swept = {} if self.sweep is None else {"sweep": _lists(self.sweep)}
        return {
            "title": self.title,
            **swept,
            **_lists({name: getattr(self, name) for name in ("time", *CURVES)}),
            "confidence": self.confidence,
            "quantity": self.quantity,
            "measures": _lists(self.measures),
            "requirement": self.requirement,
            "meets_requirement": self.meets_requirement,
            "method": self.method,
            "error": self.error if math.isfinite(self.error) else None,
            "warnings": list(self.warnings),
            "causes": [vars(cause).copy() for cause in self.causes],
            "details": {
                detail.name: [
                    dict(zip(detail.columns, map(_json_cell, row), strict=True))
                    for row in detail.rows
                ]
                for detail in self.details
            },
            "version": __version__,
        }

    def __repr__(self) -> str:
        shown = f"{len(self.time)} points" if self.sweep else f"{self.quantity} {self.final:.7g}"
        return f"<Result: {shown}, by {self.method}>"

    def __str__(self) -> str:
        from care3.report.terminal import result_text

        return result_text(self)


def _lists(curves: Mapping[str, Floats | None]) -> dict[str, list[Cell] | None]:
    return {
        name: None if curve is None else [_json_cell(value) for value in curve.tolist()]
        for name, curve in curves.items()
    }


def _json_cell(cell: Cell) -> Cell:
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else "infinite" if cell > 0 else "-infinite"
    return cell
