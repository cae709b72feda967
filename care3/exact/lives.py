"""What each fault can do while it is latent, and whether anything depends on it."""

from collections.abc import Iterable
from typing import NamedTuple

from care3.exact.tables import Numbering
from care3.scope import Fault, Regime, Scope
from shared.errors import UnsupportedError
from shared.expressions import Node
from shared.fault_process import FAILED, ISOLATED, fault_process

Ways = tuple[tuple[int, float], ...]
"""Where a fault can go, with the chance or rate: a latent state from 0, or a negative exit."""


class Life(NamedTuple):
    """A coverage model whose delays are all exponential."""

    start: Ways
    steps: tuple[Ways, ...] = ()
    active: tuple[bool, ...] = ()
    transient: bool = False


class Kind(NamedTuple):
    """A latent fault. It keeps the life that it began with when the phase changes."""

    fault: int
    life: int
    state: int


class Lives:
    def __init__(self, scope: Scope):
        self.lives = Numbering(Life(((ISOLATED, 1.0),)))
        faults = scope.regimes[0].faults
        read = _latent_names(node for regime in scope.regimes for node in regime.expressions())
        shown = _latent_names(
            node for r in scope.regimes for node in (*r.outcomes.values(), *r.measures.values())
        )
        repaired = {n for r in scope.regimes for n, stage in r.stages.items() if stage.repair}
        rules = [rule for regime in scope.regimes for rule in regime.pairs]
        waiting = {index for rule in rules for index in rule.latent}
        paired = waiting | {index for rule in rules for index in rule.new}
        self.outlives = [_named(fault, shown) or fault.stage in repaired for fault in faults]
        """For each fault: whether its latency still matters after a coverage failure."""
        self.matters = [
            self.outlives[index] or index in waiting or _named(fault, read)
            for index, fault in enumerate(faults)
        ]
        """For each fault: whether its latency matters while it is in no pair."""
        self.life_of = [
            [
                self._life(fault, index, index in paired, regime, scope)
                for index, fault in enumerate(regime.faults)
            ]
            for regime in scope.regimes
        ]
        """[period][fault]"""

    @property
    def any_transient(self) -> bool:
        return any(life.transient for life in self.lives.items)

    def _life(self, fault: Fault, index: int, paired: bool, regime: Regime, scope: Scope) -> int:
        if fault.model is None:
            return 0
        models = scope.timeline.periods[scope.regimes.index(regime)].model.coverage
        key = ("coverage", next(name for name in models if models[name] is fault.model))
        process = fault_process(fault.model, key)
        fails_later = any(step.targets[FAILED] for own in process.steps for step in own)
        self.matters[index] |= fails_later
        if not process.is_markov:
            if self.matters[index] or paired or process.transient or process.start[FAILED]:
                raise UnsupportedError(
                    f"coverage model {key[1]} has a delay that is not exponential, so"
                    f" {scope.label} has no exact chain",
                    key,
                    "use --method simulate",
                )
            return 0

        def ways(weights: Iterable[float]) -> Ways:
            places = [*range(process.size), -3, -2, -1]
            return tuple((p, float(w)) for p, w in zip(places, weights, strict=True) if w > 0)

        steps = tuple(map(ways, process.rates))
        life = Life(ways(process.start), steps, tuple(process.active.tolist()), process.transient)
        return self.lives.number(life)


def _latent_names(nodes: Iterable[Node]) -> set[tuple[str, ...]]:
    return {path[1:] for node in nodes for path in node.names if path[0] == "latent"}


def _named(fault: Fault, names: set[tuple[str, ...]]) -> bool:
    return (fault.stage,) in names or (fault.stage, fault.category) in names
