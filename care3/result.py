"""The one result type, whatever the method."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from care3.outcomes import Cause, Cell, Detail
from care3.studies.findings import Failure, Sensitivity, Spread, Target
from shared.arrays import Bools, Floats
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
    sweep_units: Mapping[str, str] = field(default_factory=dict)
    """The unit, h or /h, of a varied parameter whose values were written with units."""
    requirements: Floats | None = None
    """In a sweep: the requirement at each point. `requirement` is the strictest."""
    failures: tuple[Failure, ...] = ()
    """The points or samples that could not be solved. Their values are NaN."""
    sensitivity: Sensitivity | None = None
    uncertainty: Spread | None = None
    target: Target | None = None

    @property
    def final(self) -> float:
        """The unreliability at the end of the mission."""
        return float(self.unreliability[-1])

    @property
    def points_met(self) -> Bools | None:
        """In a sweep with a requirement: whether each point is solved and meets it."""
        return None if self.requirements is None else self.unreliability <= self.requirements

    @property
    def meets_requirement(self) -> bool | None:
        """None where there is no requirement, or failed points leave it open.

        A sweep meets it only at every point, and a search wherever it finds a value that does.
        """
        if self.target is not None:
            return bool(self.target.intervals)
        if self.requirements is None:
            return None if self.requirement is None else self.final <= self.requirement
        if (self.unreliability > self.requirements).any():
            return False
        return None if self.failures else True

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
            **self._studies(),
            "version": __version__,
        }

    def _studies(self) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        if self.sensitivity is not None:
            fields["sensitivity"] = vars(self.sensitivity)
        if self.uncertainty is not None:
            fields["uncertainty"] = vars(self.uncertainty)
        if (target := self.target) is not None:
            fields["target"] = {**vars(target), "least": target.least, "greatest": target.greatest}
        if self.sweep is not None or self.uncertainty is not None:
            fields["failures"] = self.failures
        return {name: _plain(value) for name, value in fields.items()}

    def __repr__(self) -> str:
        shown = f"{len(self.time)} points" if self.sweep else f"{self.quantity} {self.final:.7g}"
        return f"<Result: {shown}, by {self.method}>"

    def __str__(self) -> str:
        from care3.report.terminal import result_text

        return result_text(self)

    def _repr_html_(self) -> str:
        from care3.report.notebook import result_html

        return result_html(self)


def _plain(item: Any) -> Any:
    if isinstance(item, Mapping):
        return {str(name): _plain(value) for name, value in item.items()}
    if hasattr(item, "_asdict"):
        return _plain(item._asdict())
    if isinstance(item, np.ndarray):
        return [_json_cell(value) for value in item.tolist()]
    return [_plain(entry) for entry in item] if isinstance(item, tuple | list) else _json_cell(item)


def _lists(curves: Mapping[str, Floats | None]) -> dict[str, list[Cell] | None]:
    return {
        name: None if curve is None else [_json_cell(value) for value in curve.tolist()]
        for name, curve in curves.items()
    }


def _json_cell(cell: Cell) -> Cell:
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else "infinite" if cell > 0 else "-infinite"
    return cell
