"""A scope with one of its members perfect, or lost from the start."""

from dataclasses import replace

from care3.scope import COUNTS, Regime, Scope
from shared.expressions import Name, Node, Number, Path, apply, number, substitute
from shared.hazards import ConstantHazard


def without_faults(scope: Scope, member: str) -> Scope:
    """The member has no faults, so it causes no coverage failure either."""
    return replace(scope, regimes=tuple(_spared(regime, member) for regime in scope.regimes))


def _spared(regime: Regime, member: str) -> Regime:
    """Rules lose all mention of the member, since they may be undefined where it is far gone."""
    if member not in regime.stages:
        return regime

    def whole(node: Node) -> Node:
        return _fixed(node, regime, member, lost=False)

    def others(side: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(index for index in side if regime.faults[index].stage != member)

    faults = tuple(
        replace(fault, hazard=ConstantHazard(0.0), presets=(number(1),), supercritical=number(0))
        if fault.stage == member
        else replace(
            fault,
            presets=tuple(map(whole, fault.presets)),
            supercritical=whole(fault.supercritical),
        )
        for fault in regime.faults
    )
    pairs = tuple(
        replace(rule, latent=others(rule.latent), new=others(rule.new), value=whole(rule.value))
        for rule in regime.pairs
        if others(rule.latent) and others(rule.new)
    )
    return replace(regime, faults=faults, pairs=pairs)


def is_always_lost(scope: Scope) -> bool:
    return all(isinstance(regime.fails, Number) and regime.fails.value for regime in scope.regimes)


def judged_as(scope: Scope, member: str, lost: bool) -> Scope:
    """The logic reads the member as whole, or as having lost every unit."""

    def judged(regime: Regime) -> Regime:
        outcomes = {n: _fixed(node, regime, member, lost) for n, node in regime.outcomes.items()}
        return replace(regime, fails=_fixed(regime.fails, regime, member, lost), outcomes=outcomes)

    return replace(scope, regimes=tuple(map(judged, scope.regimes)))


def standing_only_if(scope: Scope, holds: Scope, fails_not: Scope) -> Scope:
    """A scope that stands just where the first criterion is met and the second is not."""
    (regime,), (first,), (second,) = scope.regimes, holds.regimes, fails_not.regimes
    fails = apply("or", apply("not", first.fails), second.fails)
    return replace(scope, regimes=(replace(regime, fails=fails),))


def reads_outcomes(scope: Scope, member: str) -> bool:
    return any(len(path) == 2 and path[0] == member for path in _names_read(scope))


def ignores(scope: Scope, member: str) -> bool:
    """Never so for a stage, whose faults may matter where its loss does not."""
    return member in scope.children and all(path[0] != member for path in _names_read(scope))


def _names_read(scope: Scope) -> set[Path]:
    nodes = [node for regime in scope.regimes for node in (regime.fails, *regime.outcomes.values())]
    return {path for node in nodes for path in node.names}


def _fixed(node: Node, regime: Regime, member: str, lost: bool) -> Node:
    def reading(path: Path) -> Node | None:
        if member not in regime.stages:
            return number(int(lost)) if path == (member,) else None
        if len(path) < 2 or path[0] not in COUNTS or path[1] not in regime.stages:
            return None
        return _count(path, regime, member, lost)

    return substitute(node, reading)


def _count(path: Path, regime: Regime, member: str, lost: bool) -> Node | None:
    count, name = path[:2]
    stage = regime.stages[name]
    units = number(int(stage.units))
    if count == "stranded" and stage.depends_on == member:
        return apply("+", units, apply("neg", Name(("failed", name)))) if lost else number(0)
    if name != member:
        return None
    if count == "stranded" and not lost:
        return Name(("failed", str(stage.depends_on)))
    in_first_category = path[2:] in ((), (next(iter(stage.categories)),))
    return units if lost and count == "failed" and in_first_category else number(0)
