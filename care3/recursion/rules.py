"""The deck's b and d, sorted into the shapes that the kernel is built from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from care3.recursion.faults import Category
from care3.recursion.patterns import Patterns, patterns_of
from care3.recursion.presets import Preset, chance_of_loss, state_axis, without_latent
from care3.recursion.stage_states import StageStates
from care3.recursion.tables import Axis, Link, check_range, is_small, separate, tabulate
from care3.scope import PairRule, Regime
from shared.arrays import Bools, Floats
from shared.errors import KeyPath, Problem
from shared.expressions import Name, Node, Number, apply, complement, number


@dataclass(frozen=True, eq=False)
class Block:
    """Every one of `old` is critical with each category, by the same constant chance."""

    old: tuple[int, ...]
    chances: Floats


@dataclass(frozen=True, eq=False)
class Product:
    """A rule that depends on the state, as a sum of products over the stages that it reads."""

    old: tuple[int, ...]
    """Empty for the part of d that latent faults add."""
    new: int
    axes: tuple[Axis, ...]
    links: list[list[Link]]
    patterned: frozenset[int]
    """The stages whose axis lists latent patterns, and not states."""
    per_fault: bool
    """Whether the value is a chance for each latent fault, and not b itself."""


class Rules:
    """The rules of every period. `order` is the order of the stages in every product."""

    def __init__(
        self,
        regimes: Sequence[Regime],
        stages: Sequence[StageStates],
        categories: Sequence[Category],
        presets: Sequence[Sequence[Preset]],
        order: Sequence[int],
        restricted: bool,
    ):
        self._stages = stages
        self._categories = categories
        self._rank = {stage: rank for rank, stage in enumerate(order)}
        self._position = {states.name: position for position, states in enumerate(stages)}
        self._patterns: dict[int, Patterns] = {}
        self.restricted = restricted
        """Form 2R: b and d count only beside exactly one latent fault."""
        self.warnings: list[str] = []
        self.blocks: list[list[Block]] = []
        self.products: list[list[Product]] = []
        for period, regime in enumerate(regimes):
            self._add_period(period, regime, presets[period])

    @property
    def patterned(self) -> set[int]:
        """The stages for which the mean number of latent faults is not enough."""
        read = {stage for period in self.products for rule in period for stage in rule.patterned}
        return read | {c.stage for c in self._categories if self.restricted and c.can_be_latent}

    def patterns(self, stage: int) -> Patterns:
        if stage not in self._patterns:
            states = self._stages[stage]
            self._patterns[stage] = patterns_of(
                states, [self._categories[i] for i in states.slot_of]
            )
        return self._patterns[stage]

    def _add_period(self, period: int, regime: Regime, presets: Sequence[Preset]) -> None:
        latent = np.array([category.can_be_latent for category in self._categories])
        plain = [not p.coupled and not _reads_latent(p.coverage) for p in presets]
        chances = np.zeros((len(latent), len(latent)))
        products: list[Product] = []
        for rule in regime.pairs:
            irregular = list(rule.new)
            if isinstance(rule.value, Number) and not rule.general:
                irregular = [new for new in rule.new if not plain[new]]
                regular = [new for new in rule.new if plain[new]]
                for old in rule.latent:
                    chances[old, regular] = rule.value.value
            for new in irregular:
                products += self._pair_products(rule, new, period, presets[new])
        for category in self._categories:
            products += self._supercritical_products(category, period, presets[category.index])
        alike: dict[bytes, list[int]] = {}
        for old in np.flatnonzero(latent & chances.any(axis=1)).tolist():
            alike.setdefault(chances[old].tobytes(), []).append(old)
        self.blocks.append([Block(tuple(old), chances[old[0]]) for old in alike.values()])
        self.products.append(products)

    def _pair_products(
        self, rule: PairRule, new: int, period: int, preset: Preset
    ) -> Iterator[Product]:
        survives = preset.coverage
        if not rule.general:
            calm_d = without_latent(self._categories[new].by_period[period].supercritical)
            survives = apply("*", survives, complement(calm_d))
            survives = (
                survives if preset.local_uncovered.any() or preset.coupled else preset.coverage
            )
        sides: dict[int, list[int]] = {}
        for index in rule.latent:
            if self._categories[index].can_be_latent:
                sides.setdefault(self._categories[index].stage, []).append(index)
        for stage, old in sides.items():
            nodes = (rule.value, survives)
            patterned = self._patterned(nodes) | ({stage} if rule.general else set())
            if self.restricted:
                patterned = self._read(nodes) | {stage, self._categories[new].stage}
            axes = self._axes(nodes, self._categories[new], patterned, old)
            if axes:
                self._check(rule.value, axes, 1 if rule.general else math.inf, rule.key)
                value = apply("*", apply("max", rule.value, number(0)), survives)
                if links := separate(self._only_beside_one(value, axes), axes):
                    yield Product(
                        tuple(old), new, axes, links, frozenset(patterned), not rule.general
                    )

    def _supercritical_products(
        self, new: Category, period: int, preset: Preset
    ) -> Iterator[Product]:
        fault = new.by_period[period]
        nodes = (preset.coverage, fault.supercritical)
        if not any(map(_reads_latent, nodes)):
            return
        patterned = self._read(nodes) | {new.stage} if self.restricted else self._patterned(nodes)
        axes = self._axes(nodes, new, patterned, [])
        if axes:
            self._check(preset.coverage, axes, 1, (*fault.key, "coverage"))
            self._check(fault.supercritical, axes, 1, fault.supercritical_key)
            loss = chance_of_loss(*(apply("max", node, number(0)) for node in nodes))
            added = apply("+", loss, apply("neg", without_latent(loss)))
            if links := separate(self._only_beside_one(added, axes), axes):
                if any((link.values < 0).any() for step in links for link in step):
                    self._warn_of_relief(added, axes, fault.supercritical_key)
                yield Product((), new.index, axes, links, frozenset(patterned), per_fault=False)

    def _warn_of_relief(self, added: Node, axes: Sequence[Axis], key: KeyPath) -> None:
        if not is_small(axes) or tabulate(added, axes).min() < -1e-12:
            message = "a fault is less often fatal here beside a latent one, so RM4 may be too low"
            self.warnings.append(str(Problem(message, key, "care3 check shows the gap")))

    def _read(self, nodes: Sequence[Node]) -> set[int]:
        return {self._position[path[1]] for node in nodes for path in node.names}

    def _patterned(self, nodes: Sequence[Node]) -> set[int]:
        return {self._position[p[1]] for node in nodes for p in node.names if p[0] == "latent"}

    def _axes(
        self, nodes: Sequence[Node], new: Category, patterned: set[int], old: list[int]
    ) -> tuple[Axis, ...]:
        """The situations in which the rule matters; none where it never does."""
        old_stage = self._categories[old[0]].stage if old else None
        involved = (
            self._read(nodes) | {new.stage} | ({old_stage} if old_stage is not None else set())
        )
        axes = []
        for stage in sorted(involved, key=self._rank.__getitem__):
            states = self._stages[stage]
            allowed: Bools = new.can_arrive if stage == new.stage else ~states.final
            if stage not in patterned:
                axes.append(state_axis(stage, states, allowed))
                continue
            patterns = self.patterns(stage)
            allowed = allowed[patterns.state]
            if stage == new.stage:
                allowed &= patterns.sound_units > 0
            if stage == old_stage:
                allowed &= patterns.count(old) > 0
            if self.restricted:
                allowed &= patterns.latent.sum(axis=1) <= 1
            rows = np.flatnonzero(allowed)
            axes.append(Axis(stage, rows, {p: v[rows] for p, v in patterns.readings().items()}))
        return tuple(axes) if all(len(axis.rows) for axis in axes) else ()

    def _only_beside_one(self, node: Node, axes: Sequence[Axis]) -> Node:
        if not self.restricted:
            return node
        counts = (Name(("latent", self._stages[axis.stage].name)) for axis in axes)
        return apply("if", apply("==", apply("+", *counts), number(1)), node, number(0))

    def _check(self, node: Node, axes: Sequence[Axis], most: float, key: KeyPath) -> None:
        if check_range(node, axes, most, key):
            message = "this is negative with some two or more latent faults, and counts as 0 there"
            self.warnings.append(str(Problem(message, key)))


def _reads_latent(node: Node) -> bool:
    return any(path[0] == "latent" for path in node.names)
