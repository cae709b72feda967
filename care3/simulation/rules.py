"""The chances that a new fault is fatal at once, or forms a critical pair with a latent one."""

from dataclasses import dataclass

import numpy as np

from care3.scope import Fault, PairRule, Regime
from care3.simulation.columns import across
from care3.simulation.lives import EMPTY
from care3.simulation.missions import Counts, Layout, Missions
from shared.arrays import Bools, Floats, Ints
from shared.errors import InputError, KeyPath
from shared.expressions import Name, Node, Number, apply, complement, number

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Risks:
    """For each mission, just before its new fault."""

    missed: Floats
    """1 - c"""
    at_limit: Bools
    supercritical: Floats
    """d"""
    sole: Floats
    """[mission, slot]: that a general b picks this partner. These and d exclude one another."""
    each: Floats
    """[mission, slot]: that a short-form rule pairs the two, drawn for each alone."""


def at_limit(fault: Fault) -> Node:
    """Whether the next such fault is the one that fatal_after names, or a later one."""
    if fault.fatal_after is None:
        return number(0)
    count = Name(("failed", fault.stage, fault.category))
    return apply(">=", count, number(fault.fatal_after - 1))


def missed(fault: Fault) -> Node:
    """The chance that preset coverage fails, by the stage's failure order."""
    misses, order = [complement(preset) for preset in fault.presets], Name(("failed", fault.stage))
    terms = [
        apply("if", apply("==" if rest else ">=", order, number(index)), miss, number(0))
        for index, miss in enumerate(misses)
        for rest in [len(misses) - 1 - index]
    ]
    by_order = misses[0] if len(misses) == 1 else apply("+", *terms)
    return apply("if", at_limit(fault), number(1), by_order)


class Rules:
    """A scope's presets, b and d during one period."""

    def __init__(self, layout: Layout, regime: Regime):
        self._layout, self._faults = layout, regime.faults
        self._missed = [missed(fault) for fault in regime.faults]
        self._limits = [at_limit(fault) for fault in regime.faults]
        self._fixed = np.zeros((len(regime.faults),) * 2)
        self._varying: list[PairRule] = []
        for rule in regime.pairs:
            if isinstance(rule.value, Number) and not rule.general:
                self._fixed[np.ix_(rule.new, rule.latent)] = min(rule.value.value, 1.0)
            else:
                self._varying.append(rule)

    def risks(self, missions: Missions, category: Ints) -> Risks:
        """Once coverage has failed there are none."""
        heeded, faults = ~missions.uncovered, self._faults
        category = np.where(heeded, category, -1)
        keys = [(*fault.key, "coverage") for fault in faults]
        miss = self._by_category(missions, category, self._missed, keys)
        if (outside := np.abs(miss - 0.5) > 0.5 + _ROUNDING).any():
            row = int(np.argmax(outside))
            where = Counts(self._layout, missions).describe(row)
            message = f"the coverage is {1 - miss[row]:g} where {where}: not a chance"
            raise InputError(message, keys[category[row]])
        limit = self._by_category(missions, category, self._limits, keys) > 0
        keys = [fault.supercritical_key for fault in faults]
        fatal = self._by_category(missions, category, [f.supercritical for f in faults], keys)
        fatal = np.maximum(fatal, 0)
        sole, each = self._pairs(missions, category, fatal)
        self._check_total(missions, category, fatal + across(np.add, sole), None)
        return Risks(np.clip(miss, 0, 1), limit, np.minimum(fatal, 1), sole, each)

    def _by_category(
        self, missions: Missions, category: Ints, nodes: list[Node], keys: list[KeyPath]
    ) -> Floats:
        constants = [node.value if isinstance(node, Number) else 0.0 for node in nodes]
        values: Floats = np.array([*constants, 0.0])[category]
        for index, node in enumerate(nodes):
            if node.names and len(rows := np.flatnonzero(category == index)):
                values[rows] = Counts(self._layout, missions.take(rows)).value(node, keys[index])
        return values

    def _pairs(self, missions: Missions, category: Ints, fatal: Floats) -> tuple[Floats, Floats]:
        layout = self._layout
        present = (missions.state != EMPTY) & (category >= 0)[:, None]
        each = self._fixed[category[:, None], layout.lives.category[missions.state]] * present
        sole = np.zeros_like(each)
        for rule in self._varying if present.any() else ():
            side = layout.slots_of(missions, rule.latent)
            rows = np.flatnonzero(np.isin(category, rule.new) & side.any(axis=1))
            if not len(rows):
                continue
            value = Counts(layout, missions.take(rows)).value(rule.value, rule.key)
            if rule.general:
                sole[rows] += side[rows] * (np.maximum(value, 0) / side[rows].sum(axis=1))[:, None]
                self._check_total(missions, category, fatal + across(np.add, sole), rule.key)
            else:
                each[rows] += side[rows] * np.clip(value, 0, 1)[:, None]
        return sole, each

    def _check_total(
        self, missions: Missions, category: Ints, total: Floats, key: KeyPath | None
    ) -> None:
        if (total > 1 + _ROUNDING).any():
            row = int(total.argmax())
            fault, where = self._faults[category[row]], Counts(self._layout, missions).describe(row)
            raise InputError(
                f"b and d add up to {total[row]:.4g} for a new fault in {fault.label} where"
                f" {where}, but they are chances that exclude one another",
                key or fault.supercritical_key,
                "limit them with min(1, ...), or give a chance for each pair in place of b",
            )
