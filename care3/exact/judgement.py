"""How a scope is judged: what its own stages settle, what stays, and what its children add.

The chain holds only the scope's own stages. Logic that also reads children is rewritten to read
the stages as one more independent part, through the values of its sub-expressions.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from care3.logic.monotony import can_recover
from care3.outcomes import Outcomes
from care3.scope import UNCOVERED, Regime, Scope
from shared.errors import InputError, KeyPath, UnsupportedError
from shared.expressions import Call, Name, Node, Path, apply, number, same, substitute
from shared.model.subsystems import Subsystem

OWN = ""
"""The name of that part, which no deck can give."""
LOST: Path = (OWN, "lost")
OUTCOME: Path = (OWN, "outcome")


@dataclass(frozen=True, eq=False)
class PeriodLogic:
    loss: Node
    """What loses the scope whatever its children do, besides a coverage failure."""
    outcome: Node
    """The number of the first outcome that holds, from 1; 0 too where outcomes read children."""
    readings: tuple[Node, ...]
    """Read as (OWN, position): first by the criterion, then by outcomes, then by measures."""
    in_criterion: int
    in_status: int
    regime: Regime
    """With its logic rewritten."""


class Judgement:
    def __init__(self, scope: Scope, children: Mapping[str, Outcomes]):
        self.scope = scope
        group = scope.timeline.model.subsystems.get(scope.name or "", Subsystem())
        self.key: KeyPath = () if scope.name is None else ("subsystems", scope.name)
        self.outcomes = tuple(scope.regimes[0].outcomes)
        self.restarts = group.restart is not None
        self.repairs = any(stage.repair for stage in scope.regimes[0].stages.values())
        self.periods = [_period_logic(regime, set(scope.children)) for regime in scope.regimes]
        self.criterion_is_shared = any(self._reads_children(r.fails) for r in scope.regimes)
        self.outcomes_are_shared = any(
            self._reads_children(node) for r in scope.regimes for node in r.outcomes.values()
        )
        self.rises = group.absorbing is not False and not can_recover(_settled(scope), children)
        """Whether the criterion is monotone in failures, over members that stay lost."""
        self.insists = "absorbing" in group.model_fields_set and group.absorbing is True
        self.holds = group.absorbing is True and (self.rises or self.insists)
        """Whether it stays lost from the first time that its criterion holds."""
        self.freezes = self.holds and not (self.criterion_is_shared or self.outcomes_are_shared)
        """Whether it keeps the outcome in which it was lost."""
        listed = () if isinstance(group.absorbing, bool) else group.absorbing
        self.absorbing_outcomes = [self.outcomes.index(name) + 1 for name in listed]
        self.reads_on = any(len(p.readings) > p.in_criterion for p in self.periods)
        """Whether measures or shared outcomes still read the counts after a loss."""
        self.reads_uncovered = any(
            UNCOVERED in node.names
            for regime in scope.regimes
            for node in (*regime.measures.values(), *regime.outcomes.values())
        )
        self.counts_fall = any(map(self._reads_falling, (r.fails for r in scope.regimes)))
        """Whether the criterion reads a count that can go down."""
        self._refuse_inexact_combination()

    def is_final(self, period: int) -> bool:
        """Whether a loss that is held now lasts to the end: no later phase judges it afresh."""
        later = range(period + 1, len(self.periods))
        return not any(map(self.judges_afresh, later))

    def judges_afresh(self, period: int) -> bool:
        before, now = self.periods[period - 1].loss, self.periods[period].loss
        return self.scope.name is not None and not same(before, now)

    def rewritten(self) -> Scope:
        regimes = tuple(period.regime for period in self.periods)
        return replace(self.scope, stages=(), children=(*self.scope.children, OWN), regimes=regimes)

    def _reads_children(self, node: Node) -> bool:
        return any(_is_child(path, set(self.scope.children)) for path in node.names)

    def _reads_falling(self, node: Node) -> bool:
        stages = self.scope.regimes[0].stages
        return any(
            path[0] == "latent"
            or stages[path[1]].repair is not None
            or (path[0] == "stranded" and stages[stages[path[1]].depends_on or ""].repair)
            for path in node.names
            if len(path) > 1 and path[0] not in self.scope.children
        )

    def _refuse_inexact_combination(self) -> None:
        """Children come with their chances at each time, which do not say what happened first."""
        label, members = self.scope.label, ", ".join(self.scope.children)
        shared = self.criterion_is_shared or self.outcomes_are_shared
        if (self.absorbing_outcomes and shared) or (
            self.insists and self.criterion_is_shared and not self.rises
        ):
            raise UnsupportedError(
                f"{label} cannot absorb: that depends on the order of events in {members}",
                (*self.key, "absorbing"),
                "build it from stages alone, or as one chain",
            )
        read = (node for p in self.periods for node in p.readings[: p.in_criterion])
        if self.holds and any(map(self._reads_falling, read)):
            raise UnsupportedError(
                f"the criterion of {label} joins repaired or latent units with {members}, so the"
                " first time that it holds cannot be found from their separate chances",
                self.scope.regimes[0].fails_key,
                "put those stages in a subsystem of their own, which may have absorbing = false",
            )


def _settled(scope: Scope) -> Scope:
    """The scope with no fault latent."""

    def no_latency(path: Path) -> Node | None:
        return number(0) if path[0] == "latent" and len(path) > 1 else None

    def settled(regime: Regime) -> Regime:
        try:
            return replace(regime, fails=substitute(regime.fails, no_latency))
        except InputError:
            return regime

    return replace(scope, regimes=tuple(map(settled, scope.regimes)))


def _is_child(path: Path, children: set[str]) -> bool:
    return path[0] in children


def _alternatives(node: Node) -> Iterator[Node]:
    if isinstance(node, Call) and node.operator == "or":
        for argument in node.arguments:
            yield from _alternatives(argument)
    else:
        yield node


def _period_logic(regime: Regime, children: set[str]) -> PeriodLogic:
    readings: list[Node] = []
    done: dict[Node, Node] = {}

    def is_own(node: Node) -> bool:
        return not any(_is_child(path, children) for path in node.names)

    def rewrite(node: Node) -> Node:
        if node.names and node not in done:
            if is_own(node):
                done[node] = Name((OWN, str(len(readings))))
                readings.append(node)
            elif isinstance(node, Call):
                done[node] = apply(node.operator, *map(rewrite, node.arguments))
        return done.get(node, node)

    terms = list(_alternatives(substitute(regime.fails, {UNCOVERED: number(0)}.get)))
    loss = apply("or", number(0), *filter(is_own, terms))
    fails = apply("or", Name(LOST), *(rewrite(term) for term in terms if not is_own(term)))
    in_criterion = len(readings)
    done.clear()
    outcome: Node = number(0)
    if all(map(is_own, regime.outcomes.values())):
        numbered = list(enumerate(regime.outcomes, start=1))
        outcomes = {name: apply("==", Name(OUTCOME), number(place)) for place, name in numbered}
        for place, name in reversed(numbered):
            outcome = apply("if", regime.outcomes[name], number(place), outcome)
    else:
        outcomes = {name: rewrite(node) for name, node in regime.outcomes.items()}
    in_status = len(readings)
    measures = {name: rewrite(node) for name, node in regime.measures.items()}
    rewritten = replace(regime, fails=fails, outcomes=outcomes, measures=measures)
    return PeriodLogic(loss, outcome, tuple(readings), in_criterion, in_status, rewritten)
