"""The arrival of one category of fault, over many states at once."""

from functools import cache

import numpy as np

from care3.exact.causes import Way
from care3.exact.layout import Column, Counts, Layout
from care3.exact.pairing import Arrival, Branch
from care3.exact.tables import distinct_rows, expand
from care3.scope import PairRule, Regime
from shared.arrays import Bools, Floats, Ints
from shared.errors import InputError, KeyPath
from shared.expressions import Node, Number, complement

_ROUNDING = 1e-9


class Arrivals:
    """One fault category during one period."""

    def __init__(self, layout: Layout, regime: Regime, index: int, life: int):
        self.fault = regime.faults[index]
        self._layout, self._index, self._life = layout, index, life
        self._stage = regime.stages[self.fault.stage]
        rules = [rule for rule in regime.pairs if index in rule.new]
        self._general = [rule for rule in rules if rule.general]
        short = [rule for rule in rules if not rule.general]
        self._varying = [rule for rule in short if not isinstance(rule.value, Number)]
        self._fixed = {
            latent: min(rule.value.value, 1.0)
            for rule in short
            if isinstance(rule.value, Number)
            for latent in rule.latent
        }
        self._misses = [complement(preset) for preset in self.fault.presets]
        may_miss = any(not _is_zero(node) for node in (*self._misses, self.fault.supercritical))
        self._ways = [Way.UNCOVERED] * may_miss + [Way.N_POINT] * bool(self.fault.fatal_after)
        self._table = cache(self._tabulate)

    def moves(self, counts: Counts, heeded: Bools) -> tuple[Ints, Floats, Floats]:
        """Rows of the states, the factor of the hazard, and the entries of Arrival.table.

        Where a state is not `heeded`, coverage no longer matters in it.
        """
        exposure = self._exposure(counts)
        heeded = heeded & (exposure > 0)
        chances = [self._chance(rule, counts, heeded) for rule in self._varying]
        pattern = counts.states[:, Column.PATTERN].astype(np.int64)
        keys, choice = distinct_rows(np.column_stack([2 * pattern + heeded, *chances]))
        rows, entries = expand([self._table(*key) for key in keys], choice)
        branches = self._branches(counts, heeded)
        factor = exposure[rows] * entries[:, 1] * branches[entries[:, 2].astype(np.int64), rows]
        possible = factor > 0
        return rows[possible], factor[possible], entries[possible]

    def _tabulate(self, key: float, *varying: float) -> Floats:
        pattern, heeded = divmod(int(key), 2)
        arrival = Arrival(self._layout.patterns, pattern, self._index, self._life)
        if not heeded:
            return arrival.unheeded()
        chances = dict(self._fixed)
        for rule, chance in zip(self._varying, varying, strict=True):
            chances.update(dict.fromkeys(rule.latent, chance))
        return arrival.table(self._ways, chances, [rule.latent for rule in self._general])

    def _exposure(self, counts: Counts) -> Floats:
        """The sound units, with those not in use counted at their dormancy."""
        stage, name = self._stage, self.fault.stage
        sound = (int(stage.units) - counts["failed", name]).astype(np.float64)
        if self._layout.patterns.lives.any_transient:
            sound -= counts.latent(self._layout.faults_of[name,], transient=True)
        if stage.active is None:
            return sound
        in_use: Floats = np.minimum(sound, int(stage.active))
        return in_use + float(stage.dormancy) * (sound - in_use)

    def _chance(self, rule: PairRule, counts: Counts, heeded: Bools) -> Floats:
        applies = heeded & (counts.latent(list(rule.latent)) > 0)
        value = _defined(rule.value, counts, applies, rule.key)
        return np.maximum(value, 0) if rule.general else np.clip(value, 0, 1)

    def _branches(self, counts: Counts, heeded: Bools) -> Floats:
        """[branch, state]"""
        branches = np.zeros((Branch.PARTNER + len(self._general), len(heeded)))
        branches[Branch.PLAIN] = 1
        if not (self._ways or self._general):
            return branches
        fault = self.fault
        at_limit = np.zeros(len(heeded), dtype=bool)
        if fault.fatal_after is not None:
            own = ("failed", fault.stage, fault.category)
            before = counts[own if own in self._layout.columns else own[:2]]
            at_limit = heeded & (before + 1 >= fault.fatal_after)
        covered, missed = self._preset(counts, heeded & ~at_limit)
        covered[at_limit] = 0
        fatal = np.maximum(
            _defined(fault.supercritical, counts, heeded, fault.supercritical_key), 0
        )
        partners = [self._chance(rule, counts, heeded) for rule in self._general]
        rest = 1 - fatal - sum(partners)
        if (rest < -_ROUNDING).any():
            row = int(np.argmax(rest < -_ROUNDING))
            keys = [r.key for r, b in zip(self._general, partners, strict=True) if b[row] > 0]
            raise InputError(
                f"b and d add up to {1 - rest[row]:.4g} for a new fault in {fault.label} where"
                f" {counts.describe(row)}, but they are chances that exclude one another",
                [*keys, fault.supercritical_key][0],
                "limit them with min(1, ...), or give a chance for each pair in place of b",
            )
        branches[Branch.UNCOVERED] = missed + covered * np.minimum(fatal, 1)
        branches[Branch.N_POINT] = at_limit
        branches[Branch.PLAIN :] = covered * np.array([np.maximum(rest, 0), *partners])
        return branches

    def _preset(self, counts: Counts, applies: Bools) -> tuple[Floats, Floats]:
        """The chances of being covered and not, each with its own digits."""
        covered, missed = np.ones(len(applies)), np.zeros(len(applies))
        order = np.minimum(counts["failed", self.fault.stage], len(self._misses) - 1)
        key = (*self.fault.key, "coverage")
        for position in np.flatnonzero(np.bincount(order[applies])).tolist():
            here = applies & (order == position)
            covered[here] = _defined(self.fault.presets[position], counts, here, key)[here]
            missed[here] = counts.value(self._misses[position])[here]
        outside = np.minimum(covered, missed) < -_ROUNDING
        if outside.any():
            row = int(np.argmax(outside))
            where = counts.describe(row)
            raise InputError(f"the coverage is {covered[row]:g} where {where}: not a chance", key)
        return np.clip(covered, 0, 1), np.clip(missed, 0, 1)


def _is_zero(node: Node) -> bool:
    return isinstance(node, Number) and not node.exact


def _defined(node: Node, counts: Counts, applies: Bools, key: KeyPath) -> Floats:
    """The value where it applies, and 0 elsewhere."""
    value = np.where(applies, counts.value(node), 0.0)
    require_finite(value, counts, key)
    return value


def require_finite(value: Floats, counts: Counts, key: KeyPath) -> None:
    if not np.isfinite(value).all():
        where = counts.describe(int(np.argmin(np.isfinite(value))))
        raise InputError(f"this is undefined where {where}", key, "guard it: a / b if b > 0 else 0")
