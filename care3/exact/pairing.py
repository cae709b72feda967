"""What a new fault does to a pattern of latent ones: the pairs that it may form."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import product

import numpy as np

from care3.exact.causes import NO_CAUSE, Way
from care3.exact.graphs import joined
from care3.exact.lives import Kind
from care3.exact.patterns import Patterns
from shared.arrays import Floats
from shared.fault_process import FAILED, VANISHED

Links = tuple[tuple[int, int], ...]
"""For each cluster of a pattern, its number and the mask of the new fault's partners in it."""


class Branch(IntEnum):
    """What first befalls a new fault. Their chances depend on the counts; all else is tabled."""

    UNCOVERED = 0
    N_POINT = 1
    PLAIN = 2
    PARTNER = 3
    """The first general rule picks a partner; the next rule is PARTNER + 1, and so on."""


class Arrival:
    """One fault, with one life, arriving at one pattern."""

    def __init__(self, patterns: Patterns, pattern: int, fault: int, life: int):
        self._patterns, self._pattern = patterns, pattern
        self._fault, self._life = fault, life
        self._start = patterns.lives.lives[life].start
        self._weights: dict[tuple[int, int, bool, int], float] = defaultdict(float)

    def unheeded(self) -> Floats:
        """The table where coverage no longer matters."""
        self._loosely(Branch.PLAIN, 1.0, NO_CAUSE)
        return self._table()

    def table(
        self, ways: Sequence[Way], chances: Mapping[int, float], sides: Sequence[Sequence[int]]
    ) -> Floats:
        """Rows of: the next pattern, the weight, its branch, whether a unit fails, and the cause.

        `ways` are those in which it can be fatal at once, `chances` the short-form chance for each
        latent fault, and `sides` the latent faults of each general rule.
        """
        patterns = self._patterns
        for way in ways:
            self._loosely(Branch[way.name], 1.0, patterns.codes.code(way, self._fault))
        clusters = patterns.patterns[self._pattern]
        self._draw(Branch.PLAIN, 1.0, tuple((cluster, 0) for cluster in clusters), chances)
        for branch, side in enumerate(sides, start=Branch.PARTNER):
            candidates = list(self._candidates(side))
            total = sum(count for *_, count in candidates)
            for cluster, node, count in candidates:
                kind = patterns.clusters[cluster].kinds[node]
                if patterns.is_active(kind):
                    self._loosely(branch, count / total, self._pair(patterns.kinds[kind].fault))
                    continue
                links = [(other, 0) for other in clusters]
                links[clusters.index(cluster)] = (cluster, 1 << node)
                self._draw(branch, count / total, tuple(links), chances)
        return self._table()

    def _table(self) -> Floats:
        self._patterns.spend(len(self._weights))
        return np.array(
            [(after, weight, *rest) for (after, *rest), weight in self._weights.items()]
        )

    def _pair(self, partner: int) -> int:
        return self._patterns.codes.code(Way.PAIR, self._fault, partner)

    def _candidates(self, side: Sequence[int]) -> Iterator[tuple[int, int, int]]:
        """A cluster, a node of it, and how many latent faults that node stands for."""
        patterns = self._patterns
        for cluster, copies in Counter(patterns.patterns[self._pattern]).items():
            for alike in patterns.twins(cluster):
                if patterns.kinds[patterns.clusters[cluster].kinds[alike[0]]].fault in side:
                    yield cluster, alike[0], copies * len(alike)

    def _costs_unit(self, state: int) -> bool:
        transient = self._patterns.lives.lives[self._life].transient
        return state != VANISHED and (state < 0 or not transient)

    def _kind(self, state: int) -> int:
        return self._patterns.kinds.number(Kind(self._fault, self._life, state))

    def _loosely(self, branch: int, weight: float, cause: int) -> None:
        patterns = self._patterns
        for state, chance in self._start:
            after = patterns.unpaired(self._pattern)
            if state >= 0:
                after = patterns.loose([*patterns.nodes(after), self._kind(state)])
            self._weights[after, branch, self._costs_unit(state), cause] += weight * chance

    def _draw(self, branch: int, weight: float, links: Links, chances: Mapping[int, float]) -> None:
        """Draw the short-form pairs. One with an active fault is fatal; the others are kept."""
        patterns = self._patterns
        active = [
            (fault, chance)
            for kind in (patterns.nodes(self._pattern) if chances else ())
            if (chance := chances.get(fault := patterns.kinds[kind].fault))
            and patterns.is_active(kind)
        ]
        escape = sum(math.log1p(-chance) if chance < 1 else -math.inf for _, chance in active)
        whole = sum(chance for _, chance in active)
        for (fault, chance), count in Counter(active).items():
            share = count * chance / whole
            self._loosely(branch, -weight * math.expm1(escape) * share, self._pair(fault))
        weight *= math.exp(escape)
        if weight > 0:
            for drawn, chance in self._benign_partners(links, chances).items():
                self._settle(branch, weight * chance, drawn)

    def _benign_partners(self, links: Links, chances: Mapping[int, float]) -> dict[Links, float]:
        if not chances:
            return {links: 1.0}
        drawn: dict[Links, float] = {(): 1.0}
        for cluster, given in links:
            options = self._masks(cluster, chances)
            self._patterns.spend(len(drawn) * len(options))
            longer: dict[Links, float] = defaultdict(float)
            for (earlier, weight), (mask, chance) in product(drawn.items(), options):
                longer[tuple(sorted((*earlier, (cluster, given | mask))))] += weight * chance
            drawn = longer
        return drawn

    def _masks(self, cluster: int, chances: Mapping[int, float]) -> list[tuple[int, float]]:
        patterns = self._patterns
        options = [(0, 1.0)]
        for alike in patterns.twins(cluster):
            kind = patterns.clusters[cluster].kinds[alike[0]]
            chance, count = chances.get(patterns.kinds[kind].fault, 0.0), len(alike)
            if chance == 0 or patterns.is_active(kind):
                continue
            picks = [
                (
                    sum(1 << node for node in alike[:taken]),
                    math.comb(count, taken) * chance**taken * (1 - chance) ** (count - taken),
                )
                for taken in range(count if chance == 1 else 0, count + 1)
            ]
            patterns.spend(len(options) * len(picks))
            options = [(a | b, p * q) for (a, p), (b, q) in product(options, picks)]
        return options

    def _settle(self, branch: int, weight: float, links: Links) -> None:
        patterns = self._patterns
        apart = [cluster for cluster, mask in links if not mask]
        pieces = [(patterns.clusters[cluster], mask) for cluster, mask in links if mask]
        for state, chance in self._start:
            after, cause = self._pattern, NO_CAUSE
            if state >= 0:
                new = patterns.cluster(joined(self._kind(state), pieces))
                after = patterns.number([*apart, *new])
            elif state == FAILED:
                after = patterns.unpaired(after)
                cause = patterns.codes.code(Way.UNCOVERED, self._fault)
            self._weights[after, branch, self._costs_unit(state), cause] += weight * chance
