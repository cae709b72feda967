"""The independent random variables that a scope's logic reads, during one period."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from care3.outcomes import Cause, Outcomes
from care3.scope import Regime
from shared.arrays import Bools, Floats
from shared.errors import UnsupportedError
from shared.expressions import Name, Node, Path, apply, number, substitute

MAX_DEPENDENT_UNITS = 7

Reader = Callable[[int, bool, Path], ArrayLike]
"""(period, with perfect coverage, name) to what the name reads there, for each value."""


@dataclass(frozen=True, eq=False)
class Part:
    """A variable whose values are histories up to now."""

    owns: frozenset[Path]
    """The prefixes of its names."""
    read: Reader
    probability: Floats
    """[value, reported time within the period]"""
    best: Floats | None = None
    worst: Floats | None = None
    sound: int = 0
    """The value in which nothing has gone wrong."""
    causes: tuple[Cause, ...] = ()
    """What its share of a loss is put down to, in proportion."""


def child_part(name: str, outcomes: Outcomes, period: int, now: Bools) -> Part:
    """A subsystem, chain or tree."""
    rows = [row for row, history in enumerate(outcomes.histories) if len(history) == period + 1]
    histories = [outcomes.histories[row] for row in rows]

    def read(when: int, perfect: bool, path: Path) -> list[bool]:
        statuses = [history[when] for history in histories]
        if len(path) == 2:
            return [status.outcome == path[1] for status in statuses]
        return [status.exhausted if perfect else status.lost for status in statuses]

    def select(weights: Floats) -> Floats:
        return weights[rows][:, now]

    harm = [sum(2 * s.lost + (s.outcome is not None) for s in history) for history in histories]
    return Part(
        frozenset({(name,)}),
        read,
        select(outcomes.probability),
        None if outcomes.best is None else select(outcomes.best),
        None if outcomes.worst is None else select(outcomes.worst),
        int(np.argmin(harm)),
        outcomes.causes or (Cause("other", name, 1.0),),
    )


def wiring_parts(regime: Regime, time_count: int) -> list[Part]:
    """For each stage with depends_on: which of its units is the partner of which.

    Units are alike, so the order in which a stage's units fail is uniform. Entry i of a wiring
    is the place in that order of the unit whose partner is the i-th to fail.
    """
    parts = []
    for name, stage in regime.stages.items():
        if stage.depends_on is None:
            continue
        if int(stage.units) > MAX_DEPENDENT_UNITS:
            raise UnsupportedError(
                f"RM4 treats depends_on for at most {MAX_DEPENDENT_UNITS} units",
                ("stages", name, "depends_on"),
                "use --method exact",
            )
        wirings = np.array(list(permutations(range(int(stage.units)))))
        chances = np.full((len(wirings), time_count), 1 / len(wirings))
        parts.append(Part(frozenset({("wiring", name)}), _wiring_reader(wirings), chances))
    return parts


def _wiring_reader(wirings: Floats) -> Reader:
    return lambda _when, _perfect, path: wirings[:, int(path[2])]


def with_wiring(node: Node, regime: Regime) -> Node:
    """Rewrite stranded.X in terms of the two stages' counts and their wiring."""
    stranded: Mapping[Path, Node] = {
        path: _stranded(path[1], regime)
        for path in node.names
        if len(path) == 2 and path[0] == "stranded" and path[1] in regime.stages
    }
    return substitute(node, stranded.get) if stranded else node


def _stranded(name: str, regime: Regime) -> Node:
    stage = regime.stages[name]
    own, partners = Name(("failed", name)), Name(("failed", str(stage.depends_on)))
    return apply(
        "+",
        *(
            apply(
                "and",
                apply(">", partners, number(index)),
                apply(">=", Name(("wiring", name, str(index))), own),
            )
            for index in range(int(stage.units))
        ),
    )
