"""The RM4 kernel as a sum of terms, each a sum of products of per-stage weights.

The factored form pushes a term through the decision diagram, and the recursion evaluates it in
every state. So the two cannot differ in what they take the kernel to be.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from care3.outcomes import CauseKind
from care3.recursion.tables import DONE, START
from shared.arrays import Floats
from shared.coverage_functions import PairFunctions

OLD_PLACED, NEW_PLACED = 1, 2


class Step(NamedTuple):
    """One stage's factor in a product that runs from START to DONE."""

    start: int
    end: int
    weight: Floats | None
    """[state, node of the period], given that state. None where the stage takes no part."""
    new: int | None = None
    """The category of the fault that arrives here."""


@dataclass(frozen=True, eq=False)
class Sides:
    """The weights of a block of constant chances, by category."""

    old: Mapping[int, Floats]
    new: Mapping[int, Floats]
    new_beside_transient: Mapping[int, Floats]
    """Where the old fault is a transient of the same stage, and so takes up a sound unit."""


@dataclass(frozen=True, eq=False)
class Term:
    """A rate of coverage failure, given the state."""

    period: int
    steps: Mapping[int, list[Step]]
    """By stage. Every other stage takes no part."""
    blame: tuple[CauseKind, str] | Sides
    idle: Mapping[int, Floats]
    """The weight of a stage that takes no part, where that is not 1."""
    delay: PairFunctions | None = None
    """Form 2: the term is the rate of entering a critical pair, which fails later or never."""

    def steps_of(self, stage: int, bonds: set[int]) -> list[Step]:
        listed = self.steps.get(stage) or [Step(bond, bond, None) for bond in bonds]
        idle = self.idle.get(stage)
        return [
            step._replace(weight=idle) if step.weight is None else step
            for step in listed
            if step.start in bonds
        ]


def block_steps(
    sides: Sides, stage_of: Mapping[int, int], transients: set[int]
) -> dict[int, list[Step]]:
    """Every way to place one old fault and one new one, in either order of their stages."""
    olds: dict[int, dict[bool, Floats]] = {}
    for index, weight in sides.old.items():
        kinds = olds.setdefault(stage_of[index], {})
        kinds[index in transients] = kinds.get(index in transients, 0) + weight
    steps = {
        stage_of[index]: [Step(bond, bond, None) for bond in (START, OLD_PLACED, NEW_PLACED, DONE)]
        for index in (*sides.old, *sides.new)
    }
    for stage, kinds in olds.items():
        weight = reduce(np.add, kinds.values())
        steps[stage] += [Step(START, OLD_PLACED, weight), Step(NEW_PLACED, DONE, weight)]
    for index, weight in sides.new.items():
        own = steps[stage_of[index]]
        own += [Step(START, NEW_PLACED, weight, index), Step(OLD_PLACED, DONE, weight, index)]
        for transient, old in olds.get(stage_of[index], {}).items():
            new = sides.new_beside_transient[index] if transient else weight
            own.append(Step(START, DONE, old * new, index))
    return steps


def pair_name(first: str, second: str) -> str:
    return " + ".join(sorted((first, second)))
