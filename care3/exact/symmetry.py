"""Stages that are interchangeable, so that states which differ only by their order are one."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cache

import numpy as np

from care3.exact.layout import Column, Layout
from care3.exact.tables import Numbering, distinct_rows
from care3.markov import States
from care3.scope import Regime, Scope
from shared.arrays import Ints
from shared.expressions import Name, Node, Number

_COMMUTATIVE = frozenset({"+", "*", "and", "or", "min", "max", "==", "!=", "atleast"})
_MOST_FAULTS = 500
"""The search takes the cube of their number."""


def like_stages(scope: Scope) -> list[list[str]]:
    """Classes of two or more stages, any two of which can swap without changing anything."""
    if len(scope.regimes[0].faults) > _MOST_FAULTS:
        return []
    regimes = [_Swaps(regime) for regime in scope.regimes]
    tied = {
        member
        for name, stage in scope.regimes[0].stages.items()
        if stage.depends_on is not None
        for member in (name, stage.depends_on)
    }
    classes: dict[Hashable, list[list[str]]] = {}
    for name in (name for name in scope.stages if name not in tied):
        similar = classes.setdefault(tuple(regime.traits(name) for regime in regimes), [])
        for alike in similar[:3]:
            if all(regime.allows(alike[0], name) for regime in regimes):
                alike.append(name)
                break
        else:
            similar.append([name])
    return [alike for similar in classes.values() for alike in similar if len(alike) > 1]


class _Swaps:
    def __init__(self, regime: Regime):
        self._regime = regime
        self._shapes: Numbering[Hashable] = Numbering()
        self._faults_of: dict[str, list[int]] = {name: [] for name in regime.stages}
        for index, fault in enumerate(regime.faults):
            self._faults_of[fault.stage].append(index)
        self._rule_of = np.full((len(regime.faults),) * 2, -1)
        for index, rule in enumerate(regime.pairs):
            self._rule_of[np.ix_(rule.latent, rule.new)] = index
        self._unswapped = self._fingerprint({})

    def traits(self, name: str) -> Hashable:
        stage = self._regime.stages[name]
        faults = [self._regime.faults[index] for index in self._faults_of[name]]
        models = [None if f.model is None else f.model.model_dump_json() for f in faults]
        own = tuple((f.category, f.hazard, f.fatal_after) for f in faults)
        return stage.units, stage.active, stage.dormancy, stage.repair, stage.crews, own, *models

    def allows(self, first: str, second: str) -> bool:
        logic, by_fault, rules = self._fingerprint({first: second, second: first})
        order = np.arange(len(by_fault))
        a, b = self._faults_of[first], self._faults_of[second]
        order[a + b] = b + a
        return (
            logic == self._unswapped[0]
            and np.array_equal(by_fault[order], self._unswapped[1])
            and np.array_equal(rules[np.ix_(order, order)], self._unswapped[2])
        )

    def _fingerprint(self, swap: Mapping[str, str]) -> tuple[list[int], Ints, Ints]:
        """The shapes of the logic, of each fault's expressions, and of each pair's rule."""
        regime, numbered = self._regime, self._shapes.number

        @cache
        def shape(node: Node) -> int:
            if isinstance(node, Number):
                return numbered(node.exact)
            if isinstance(node, Name):
                path, counted = node.path, node.path[0] in ("failed", "latent")
                stage = [swap.get(part, part) if counted else part for part in path[1:2]]
                return numbered((path[0], *stage, *path[2:]))
            parts = [shape(argument) for argument in node.arguments]
            if node.operator in _COMMUTATIVE:
                fixed = int(node.operator == "atleast")
                parts[fixed:] = sorted(parts[fixed:])
            return numbered((node.operator, *parts))

        logic = [
            shape(n) for n in (regime.fails, *regime.outcomes.values(), *regime.measures.values())
        ]
        by_fault = [
            numbered(tuple(map(shape, (f.supercritical, *f.presets)))) for f in regime.faults
        ]
        rules = [numbered((shape(r.value), r.general and len(r.latent))) for r in regime.pairs]
        return logic, np.array(by_fault), np.array([*rules, -1])[self._rule_of]


class Sorter:
    """Puts one class of like stages in a standard order, those with latent faults first."""

    def __init__(self, layout: Layout, alike: Sequence[str]):
        self._patterns = layout.patterns
        self._faults = [layout.faults_of[name,] for name in alike]
        self._place = {f: (s, c) for s, own in enumerate(self._faults) for c, f in enumerate(own)}
        counts = [path[2:] for path in layout.columns if path[:2] == ("failed", alike[0])]
        self._columns = np.array(
            [[layout.columns["failed", name, *count] for name in alike] for count in counts]
        )
        self._marks: Numbering[Hashable] = Numbering(())
        self._marks_of = cache(self._stage_marks)
        self._moved = cache(self._move)

    def sort(self, states: States) -> None:
        distinct, choice = np.unique(states[:, Column.PATTERN], return_inverse=True)
        marks = np.array([self._marks_of(pattern) for pattern in distinct.tolist()])[choice]
        counts = states[:, self._columns]
        order = np.lexsort([*(-counts.swapaxes(0, 1)), -marks])
        states[:, self._columns] = np.take_along_axis(counts, order[:, None], axis=2)
        latent = np.count_nonzero(marks, axis=1)
        leaders = np.where(np.arange(latent.max()) < latent[:, None], order[:, : latent.max()], -1)
        keys, choice = distinct_rows(np.column_stack([states[:, Column.PATTERN], leaders]))
        states[:, Column.PATTERN] = np.array([self._moved(*key) for key in keys])[choice]

    def _stage_marks(self, pattern: int) -> Ints:
        """For each stage, a number for the latent faults in it; 0 for none."""
        patterns = self._patterns
        found: dict[int, list[tuple[int, ...]]] = {}
        for cluster in patterns.patterns[pattern]:
            for kind, links in zip(*patterns.clusters[cluster], strict=True):
                fault, life, state = patterns.kinds[kind]
                if fault in self._place:
                    stage, category = self._place[fault]
                    found.setdefault(stage, []).append((category, life, state, links.bit_count()))
        marks = np.zeros(len(self._faults), dtype=np.int64)
        for stage, faults in found.items():
            marks[stage] = self._marks.number(tuple(sorted(faults)))
        return marks

    def _move(self, pattern: int, *leaders: int) -> int:
        images = {
            fault: image
            for place, stage in enumerate(leaders)
            if stage >= 0
            for fault, image in zip(self._faults[stage], self._faults[place], strict=True)
        }
        return self._patterns.renamed(pattern, images)
