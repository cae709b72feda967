"""The latent faults of a state, and which of them are critical pairs, as one number.

A pattern is a multiset of clusters, and a cluster is a connected graph up to its numbering. So
faults that are alike are counted, and only a pair that is still standing costs more than a count.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from care3.exact.causes import NO_CAUSE, CauseCodes, Way
from care3.exact.graphs import Graph, canonical, components, members, twins
from care3.exact.lives import Kind, Life, Lives
from care3.exact.tables import Numbering
from care3.markov import TooLargeError
from shared.arrays import Floats, Ints
from shared.fault_process import FAILED, VANISHED

NOBODY = -1
Clusters = tuple[int, ...]

_WORK_PER_NODE = 2
"""Numbering a graph costs about so many table entries for each of its nodes."""


class Patterns:
    """Numbers patterns as they are met. Pattern 0 has no latent fault."""

    def __init__(self, lives: Lives, codes: CauseCodes, label: str, most_work: int):
        self.lives, self.codes = lives, codes
        self.kinds: Numbering[Kind] = Numbering()
        self.clusters: Numbering[Graph] = Numbering()
        self.patterns: Numbering[Clusters] = Numbering(())
        self._label, self._work_left = label, most_work
        self.cluster = cache(self._cluster)
        self.census = cache(self._census)
        self.steps = cache(self._steps)
        self.unpaired = cache(self._unpaired)
        self.twins = cache(lambda cluster: twins(self.clusters[cluster]))
        self._steps_within = cache(self._cluster_steps)

    def spend(self, work: int) -> None:
        """Graphs of many latent faults cost more than their states, so they have a limit too."""
        self._work_left -= work
        if self._work_left < 0:
            most = max(len(graph.kinds) for graph in self.clusters.items)
            raise TooLargeError(
                f"{self._label} has too many arrangements of critical pairs to remember: the"
                f" number of latent faults grows, and has reached {most}",
                hint="use --method simulate, or raise --max-states",
            )

    def life(self, kind: int) -> Life:
        return self.lives.lives[self.kinds[kind].life]

    def is_active(self, kind: int) -> bool:
        return self.life(kind).active[self.kinds[kind].state]

    def number(self, clusters: Iterable[int]) -> int:
        return self.patterns.number(tuple(sorted(clusters)))

    def nodes(self, pattern: int) -> list[int]:
        return [kind for c in self.patterns[pattern] for kind in self.clusters[c].kinds]

    def loose(self, kinds: Iterable[int]) -> int:
        """The pattern of these faults once pairs no longer matter."""
        outlives = self.lives.outlives
        kept = (k for k in kinds if self.life(k).transient or outlives[self.kinds[k].fault])
        return self.number(self.clusters.number(Graph((kind,), (0,))) for kind in kept)

    def transients_of(self, pattern: int) -> int:
        return self.loose(kind for kind in self.nodes(pattern) if self.life(kind).transient)

    def renamed(self, pattern: int, faults: Mapping[int, int]) -> int:
        """The pattern with each fault replaced by its image."""
        clusters: list[int] = []
        for cluster in self.patterns[pattern]:
            graph = self.clusters[cluster]
            kinds = (self.kinds[kind] for kind in graph.kinds)
            images = (kind._replace(fault=faults.get(kind.fault, kind.fault)) for kind in kinds)
            clusters += self.cluster(Graph(tuple(map(self.kinds.number, images)), graph.links))
        return self.number(clusters)

    def _cluster(self, graph: Graph) -> Clusters:
        """A connected graph's number; nothing for a lone fault on which nothing depends."""
        if len(graph.kinds) > 1:
            self.spend(_WORK_PER_NODE * len(graph.kinds))
            return (self.clusters.number(canonical(graph)),)
        (kind,) = graph.kinds
        matters = self.lives.matters[self.kinds[kind].fault] or self.life(kind).transient
        return (self.clusters.number(graph),) if matters else ()

    def _unpaired(self, pattern: int) -> int:
        return self.loose(self.nodes(pattern))

    def _census(self, pattern: int) -> Ints:
        """[0 or 1, fault]: how many lasting and how many transient faults are latent."""
        counts = np.zeros((2, len(self.lives.matters)), dtype=np.int64)
        for kind, count in Counter(self.nodes(pattern)).items():
            counts[int(self.life(kind).transient), self.kinds[kind].fault] += count
        return counts

    def _steps(self, pattern: int) -> Floats:
        """Rows of: the next pattern, the rate, the fault that now costs its unit, and the cause."""
        rates: dict[tuple[int, int, int], float] = defaultdict(float)
        for cluster, copies in Counter(self.patterns[pattern]).items():
            others = list(self.patterns[pattern])
            others.remove(cluster)
            for (pieces, lasting, cause), rate in self._steps_within(cluster).items():
                after = [*others, *pieces]
                if cause == NO_CAUSE:
                    target = self.number(after)
                else:
                    target = self.loose(kind for c in after for kind in self.clusters[c].kinds)
                rates[target, lasting, cause] += copies * rate
        self.spend(len(rates))
        return np.array([(t, rate, *rest) for (t, *rest), rate in rates.items()]).reshape(-1, 4)

    def _cluster_steps(self, cluster: int) -> dict[tuple[Clusters, int, int], float]:
        graph = self.clusters[cluster]
        rates: dict[tuple[Clusters, int, int], float] = defaultdict(float)
        for alike in self.twins(cluster):
            kind = graph.kinds[alike[0]]
            for state, rate in self.life(kind).steps[self.kinds[kind].state]:
                if state < 0:
                    results = [self._leave(graph, alike[0], state)]
                else:
                    results = self._change(graph, alike[0], state)
                for result in results:
                    rates[result] += len(alike) * rate / len(results)
        return rates

    def _leave(self, graph: Graph, node: int, way_out: int) -> tuple[Clusters, int, int]:
        kind = graph.kinds[node]
        fault = self.kinds[kind].fault
        pieces = tuple(sorted(c for piece in components(graph, node) for c in self.cluster(piece)))
        costs_unit = self.life(kind).transient and way_out != VANISHED
        cause = self.codes.code(Way.UNCOVERED, fault) if way_out == FAILED else NO_CAUSE
        return pieces, fault if costs_unit else NOBODY, cause

    def _change(self, graph: Graph, node: int, state: int) -> list[tuple[Clusters, int, int]]:
        """One result; or, where it turns active beside several partners, one for each to blame."""
        before = self.kinds[graph.kinds[node]]
        kind = self.kinds.number(before._replace(state=state))
        kinds = (*graph.kinds[:node], kind, *graph.kinds[node + 1 :])
        partners = [kinds[other] for other in members(graph.links[node])]
        active = [self.kinds[partner].fault for partner in partners if self.is_active(partner)]
        if not (active and self.is_active(kind)):
            return [(self.cluster(Graph(kinds, graph.links)), NOBODY, NO_CAUSE)]
        pieces = self.patterns[self.loose(kinds)]
        return [(pieces, NOBODY, self.codes.code(Way.PAIR, before.fault, old)) for old in active]
