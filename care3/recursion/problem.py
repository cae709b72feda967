"""A scope made ready for RM4: all that does not depend on the grid, and then all that does."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from care3.logic.combination import children_parts
from care3.logic.criteria import Criteria
from care3.logic.layers import Layers
from care3.logic.parts import Part, wiring_parts
from care3.outcomes import Cause, Outcomes
from care3.recursion.convolution import Convolutions
from care3.recursion.faults import categories_of
from care3.recursion.grid import Grid
from care3.recursion.kernel import Kernel
from care3.recursion.latency import latencies
from care3.recursion.presets import preset_of
from care3.recursion.rules import Rules
from care3.recursion.stage_flows import StageFlows, StageRates, side_by_side, stage_rates
from care3.recursion.stage_states import StageStates, stage_states
from care3.recursion.terms import Term
from care3.scope import Scope
from shared.arrays import Floats, Ints
from shared.coverage_functions import CoverageFunctions
from shared.curves import Curve
from shared.expressions import Path
from shared.model.system import Form


@dataclass(frozen=True, eq=False)
class PeriodLogic:
    """The first of `parts` are the scope's own stages, whose probabilities are yet to come."""

    parts: list[Part]
    layers: Layers


@dataclass(frozen=True, eq=False)
class Discretised:
    """A problem on one grid."""

    grid: Grid
    kernels: Convolutions
    stages: list[StageRates]
    flows: StageFlows
    terms: list[Term]


class Problem:
    def __init__(
        self,
        scope: Scope,
        children: Mapping[str, Outcomes],
        functions: CoverageFunctions,
        times: Floats,
        form: Form,
    ):
        self.scope, self.functions, self.form = scope, functions, form
        self.has_split = all(child.has_split for child in children.values())
        self.stages = stage_states(scope)
        self.graph = side_by_side(self.stages)
        self.categories = categories_of(scope, self.stages, functions)
        periods = range(len(scope.regimes))
        self.presets = [[preset_of(c, p, self.stages) for c in self.categories] for p in periods]
        # One order of variables serves every period, since a term may outlive its own.
        order: list[int] | None = None
        self.logic: dict[int, PeriodLogic] = {}
        for period in reversed(periods):
            count = int(np.sum(scope.timeline.period_at(times) == period))
            parts = [_stage_part(states, period) for states in self.stages]
            parts += wiring_parts(scope.regimes[period], count)
            parts += children_parts(scope, children, times, period)
            layers = Criteria(scope, period, parts).histories(self.has_split, order)
            order = [layer.variable for layer in layers.layers]
            self.logic[period] = PeriodLogic(parts, layers)
        self.order = [variable for variable in order or () if variable < len(self.stages)]
        self.rules = Rules(
            scope.regimes, self.stages, self.categories, self.presets, self.order, form == "2R"
        )

    @property
    def is_coupled(self) -> bool:
        return any(preset.coupled for period in self.presets for preset in period)

    @property
    def has_latent_terms(self) -> bool:
        rules = self.rules
        return any(rules.blocks) or any(rules.products) or bool(rules.patterned)

    @property
    def remembers_phases(self) -> bool:
        """Whether those above need to know in which phase a coverage failure came."""
        return self.scope.name is not None and len(self.scope.regimes) > 1

    def curves(self) -> list[Curve]:
        """The coverage functions that shape the integrand."""
        shaping = [c for c in self.categories if c.acts_late or self.has_latent_terms]
        used = {digest: f for category in shaping for digest, f in category.functions.items()}
        curves = [curve for f in used.values() for curve in (f.active, *f.benign, f.failed)]
        for (old, new), pairs in self.functions.pairs.items():
            if self.form != "1" and old in used and new in used:
                curves += [curve for pair in pairs for curve in (pair.persists, pair.fatal)]
        return curves

    def on(self, grid: Grid) -> Discretised:
        kernels = Convolutions(grid)
        stages = [
            stage_rates([self.categories[i] for i in states.slot_of], self.presets, grid, kernels)
            for states in self.stages
        ]
        flows = StageFlows.of(stages, self.graph, grid)
        terms: list[Term] = []
        if self.has_latent_terms:
            latent = {
                index: latency
                for position, stage in enumerate(stages)
                for index, latency in latencies(stage, flows, kernels, position).items()
            }
            for period in range(grid.period_count):
                kernel = Kernel(period, grid, self.rules, stages, latent, self.functions, self.form)
                terms += kernel.terms()
        return Discretised(grid, kernels, stages, flows, terms)


def _stage_part(states: StageStates, period: int) -> Part:
    def read(when: int, _perfect: bool, path: Path) -> Ints:
        return states.readings(None if when == period else when)[path]

    return Part(
        frozenset({("failed", states.name)}),
        read,
        np.zeros((len(states), 0)),
        causes=(Cause("exhaustion", states.name, 1.0),),
    )
