"""A deck's stored answer, and how a new answer differs from it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, FiniteFloat, ValidationError

from care3.result import CURVES, Result
from shared.errors import InputError, Problem

Cell = FiniteFloat | Literal["infinite", "-infinite"] | None
SUFFIX = ".json"


class Reference(BaseModel, frozen=True, defer_build=True):
    kind: Literal["care3 reference"]
    format: Literal[1]
    given_time: float | str | None
    """The --time that a deck without a time of its own was run with."""
    method: str
    quantity: str
    meets_requirement: bool | None
    sweep: dict[str, list[Cell]]
    curves: dict[str, list[Cell]]
    """Time, and each of the result's curves that the method has."""
    measures: dict[str, list[Cell]]

    @classmethod
    def of(cls, result: Result, given_time: float | str | None) -> Self:
        fields = result.to_dict()
        return cls(
            kind="care3 reference",
            format=1,
            given_time=given_time,
            method=result.method,
            quantity=result.quantity,
            meets_requirement=result.meets_requirement,
            sweep=fields.get("sweep", {}),
            curves={name: fields[name] for name in ("time", *CURVES) if fields[name] is not None},
            measures=fields["measures"],
        )

    @property
    def series(self) -> dict[str, list[Cell]]:
        return {
            **{f"sweep.{name}": values for name, values in self.sweep.items()},
            **self.curves,
            **{f"measures.{name}": values for name, values in self.measures.items()},
        }


@dataclass(frozen=True)
class Move:
    """A difference from the reference. Of a curve, one value stands for all."""

    name: str
    reference: float | str | None
    value: float | str | None
    change: float | None = None
    """Relative to the reference, where that is a number other than 0."""
    time: float | None = None
    point: int | None = None
    """Of a sweep, counting from 1."""


def read_reference(path: Path) -> Reference | None:
    if not path.exists():
        return None
    try:
        if path.is_file():
            return Reference.model_validate(json.loads(path.read_bytes()))
        message = "this reference is not a file"
    except OSError as error:
        message = f"cannot read this reference: {error.strerror}"
    except (ValidationError, ValueError, RecursionError):
        message = "this reference is damaged, or is from a newer version"
    raise InputError([Problem(message, hint="restore it, or use --update", file=str(path))])


def write_reference(path: Path, reference: Reference) -> None:
    """Whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{path.name}.next")
    try:
        staged.write_bytes(json.dumps(reference.model_dump(), indent=1).encode() + b"\n")
        staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)


def moves(old: Reference, new: Reference, rtol: float) -> Iterator[Move]:
    if old.quantity != new.quantity:
        yield Move("quantity", old.quantity, new.quantity)
    if old.meets_requirement != new.meets_requirement:
        verdicts = {True: "met", False: "missed", None: None}
        yield Move("requirement", verdicts[old.meets_requirement], verdicts[new.meets_requirement])
    before, after = old.series, new.series
    for name in before | after:
        if name not in before or name not in after or len(before[name]) != len(after[name]):
            yield Move(name, _extent(before.get(name)), _extent(after.get(name)))
            continue
        gaps = [_gap(*pair) for pair in zip(before[name], after[name], strict=True)]
        if max(gaps, default=0) > rtol:
            yield _move(name, before[name], after[name], _most_telling(gaps, rtol), new)


def _extent(values: list[Cell] | None) -> str | None:
    return None if values is None else f"{len(values)} values"


def _gap(reference: Cell, value: Cell) -> float:
    """Wholly relative: 1e-40 must keep its digits, and 0 must stay 0."""
    if reference == value:
        return 0.0
    if isinstance(reference, float) and isinstance(value, float) and reference:
        return abs(value - reference) / abs(reference)
    return float("inf")


def _most_telling(gaps: list[float], rtol: float) -> int:
    """The end of the mission, unless some earlier value has moved much more."""
    largest = max(gaps)
    return len(gaps) - 1 if gaps[-1] > max(rtol, largest / 2) else gaps.index(largest)


def _move(name: str, before: list[Cell], after: list[Cell], index: int, new: Reference) -> Move:
    reference, value, change = before[index], after[index], None
    if isinstance(reference, float) and isinstance(value, float) and _gap(reference, value) < 1e300:
        change = (value - reference) / abs(reference)
    if new.sweep:
        return Move(name, reference, value, change, point=index + 1)
    time = new.curves["time"][index]
    return Move(name, reference, value, change, time if isinstance(time, float) else None)
