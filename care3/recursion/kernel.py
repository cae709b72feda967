"""The latent-fault terms of the kernel K in Forms 1, 2 and 2R (equations 12 to 14)."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from care3.recursion.faults import Category
from care3.recursion.grid import Grid
from care3.recursion.latency import Condition, Latency
from care3.recursion.patterns import places
from care3.recursion.rules import Block, Product, Rules
from care3.recursion.stage_flows import StageRates
from care3.recursion.tables import DONE, START, Axis
from care3.recursion.terms import Sides, Step, Term, block_steps, pair_name
from care3.recursion.unit_life import ratio
from shared.arrays import Floats
from shared.coverage_functions import CoverageFunctions, PairFunctions
from shared.errors import StoreError
from shared.model.system import Form

CROWD = "a third fault while two are latent"


class Kernel:
    """The terms of one period."""

    def __init__(
        self,
        period: int,
        grid: Grid,
        rules: Rules,
        stages: Sequence[StageRates],
        latencies: Mapping[int, Latency],
        functions: CoverageFunctions,
        form: Form,
    ):
        self._period, self._nodes = period, grid.nodes(period)
        self._rules, self._stages, self._latencies = rules, stages, latencies
        self._functions, self._form = functions, form
        self._categories = {c.index: c for stage in stages for c in stage.categories}
        size = self._nodes.stop - self._nodes.start
        chances = {index: latency.chance[:, self._nodes] for index, latency in latencies.items()}
        self._pattern_chances = {
            stage: rules.patterns(stage).probability(chances, size) for stage in rules.patterned
        }
        self._idle: dict[int, Floats] = {}
        if rules.restricted:
            self._idle = {stage: self._with_latent(stage, 0, 0) for stage in rules.patterned}

    def terms(self) -> Iterator[Term]:
        for block in self._rules.blocks[self._period]:
            yield from self._block_terms(block)
        for product in self._rules.products[self._period]:
            yield from self._product_terms(product)
        if self._idle:
            yield self._crowd_term()

    def _term_kinds(
        self, old: Sequence[int], new: Sequence[int]
    ) -> Iterator[tuple[Condition, list[int], float, PairFunctions | None]]:
        """Each condition of the old fault, with the new faults for which it ends alike.

        An active old fault is fatal at once. A benign one is fatal later, which Form 1 counts now.
        """
        by_model: dict[str | None, list[int]] = {}
        for index in new:
            by_model.setdefault(self._categories[index].digests[self._period], []).append(index)
        for condition in dict.fromkeys(c for index in old for c in self._latencies[index].shares):
            if condition is None:
                yield None, list(new), 1.0, None
                continue
            for digest, alike in by_model.items():
                if digest is None or not self._categories[alike[0]].can_be_latent:
                    continue
                if (condition[0], digest) not in self._functions.pairs:
                    raise StoreError("the coverage functions of a critical pair are missing")
                pair = self._functions.pairs[condition[0], digest][condition[1]]
                if self._form == "1":
                    yield condition, alike, pair.fatal.total, None
                else:
                    yield condition, alike, 1.0, pair

    def _block_terms(self, block: Block) -> Iterator[Term]:
        stage_of = {index: category.stage for index, category in self._categories.items()}
        transients = {index for index in block.old if self._categories[index].transient}
        partners = np.flatnonzero(block.chances).tolist()
        for condition, new, scale, delay in self._term_kinds(block.old, partners):
            old = {
                index: self._mean_latent(self._categories[index], condition) * scale
                for index in block.old
                if condition in self._latencies[index].shares
            }
            arriving, beside = (
                {
                    i: self._covered_arrivals(self._categories[i], fewer) * block.chances[i]
                    for i in new
                }
                if transients or not fewer
                else {}
                for fewer in (False, True)
            )
            sides = Sides(old, arriving, beside)
            steps = block_steps(sides, stage_of, transients)
            if self._idle:
                steps = {
                    stage: [self._alone(stage, s) for s in own] for stage, own in steps.items()
                }
            yield Term(self._period, steps, sides, self._idle, delay)

    def _alone(self, stage: int, step: Step) -> Step:
        """Form 2R: where only the new fault stands in a stage, none there may be latent."""
        only_new = step.new is not None and (step.start, step.end) != (START, DONE)
        if not only_new or stage not in self._idle or step.weight is None:
            return step
        return step._replace(weight=step.weight * self._idle[stage])

    def _mean_latent(self, category: Category, condition: Condition) -> Floats:
        latency = self._latencies[category.index]
        share = latency.shares[condition][:, self._nodes] * ~category.states.final[:, None]
        if not self._rules.restricted:
            return share * latency.chance[:, self._nodes] * places(category)[:, None]
        patterns = self._rules.patterns(category.stage)
        alone = (patterns.count([category.index]) == 1) & (patterns.latent.sum(axis=1) == 1)
        return share * patterns.by_state(self._pattern_chances[category.stage] * alone[:, None])

    def _arrivals(self, category: Category, one_unit_fewer: bool = False) -> Floats:
        """(n - l) lambda, with the dormancy and the transients that take units out of it."""
        states, life = category.states, self._stages[category.stage].life
        sound = np.maximum(states.units - states.failed - one_unit_fewer, 0)
        exposure = states.exposures[self._period][sound] * category.can_arrive
        # Form 2R's terms say themselves which transients there are.
        share = 1.0 if self._rules.restricted else life.sound_share[self._nodes]
        return np.outer(exposure, life.hazards[category.index][self._nodes] * share)

    def _covered_arrivals(self, category: Category, one_unit_fewer: bool) -> Floats:
        preset = self._stages[category.stage].presets[category.index][:, self._nodes]
        return self._arrivals(category, one_unit_fewer) * preset

    def _product_terms(self, product: Product) -> Iterator[Term]:
        new = self._categories[product.new]
        if not product.old:
            steps = self._product_steps(product, None, None, 1.0)
            yield Term(self._period, steps, ("uncovered fault", new.label), self._idle)
        for old in (self._categories[index] for index in product.old):
            for condition, _, scale, delay in self._term_kinds([old.index], [new.index]):
                steps = self._product_steps(product, old, condition, scale)
                name = pair_name(old.label, new.label)
                yield Term(self._period, steps, ("critical pair", name), self._idle, delay)

    def _product_steps(
        self, product: Product, old: Category | None, condition: Condition, scale: float
    ) -> dict[int, list[Step]]:
        steps: dict[int, list[Step]] = {}
        for axis, links in zip(product.axes, product.links, strict=True):
            own_old = old if old is not None and old.stage == axis.stage else None
            arrives = self._categories[product.new].stage == axis.stage
            if axis.stage in product.patterned:
                state = self._rules.patterns(axis.stage).state[axis.rows]
                base = self._by_pattern(product, axis, own_old, condition)
            else:
                state, base = axis.rows, self._by_state(product, axis, own_old, condition)
            steps[axis.stage] = []
            for link in links:
                weight = np.zeros((len(self._stages[axis.stage].states), base.shape[1]))
                used = np.flatnonzero(link.values)
                values = link.values[used, None] * (scale if arrives else 1)
                np.add.at(weight, state[used], values * base[used])
                steps[axis.stage].append(
                    Step(link.start, link.end, weight, product.new if arrives else None)
                )
        return steps

    def _by_state(
        self, product: Product, axis: Axis, old: Category | None, condition: Condition
    ) -> Floats:
        new = self._categories[product.new]
        base = np.ones((len(self._stages[axis.stage].states), self._nodes.stop - self._nodes.start))
        if old is not None:
            base *= self._mean_latent(old, condition)
        if new.stage == axis.stage:
            base *= self._arrivals(new, old is not None and old.transient)
        return base[axis.rows]

    def _by_pattern(
        self, product: Product, axis: Axis, old: Category | None, condition: Condition
    ) -> Floats:
        patterns, new = self._rules.patterns(axis.stage), self._categories[product.new]
        base = self._pattern_chances[axis.stage][axis.rows]
        if old is not None:
            count = 1.0 * patterns.count([old.index])[axis.rows]
            if not product.per_fault:
                count = ratio(count, patterns.count(product.old)[axis.rows])
            share = self._latencies[old.index].shares[condition][:, self._nodes]
            base = base * count[:, None] * share[patterns.state[axis.rows]]
        if new.stage == axis.stage:
            exposure = new.states.exposures[self._period][patterns.sound_units[axis.rows]]
            hazard = self._stages[axis.stage].life.hazards[new.index][self._nodes]
            base = base * np.outer(exposure, hazard)
        return base

    def _with_latent(self, stage: int, least: int, most: float, sound: bool = False) -> Floats:
        """The chance of so many latent faults; if `sound`, times the sound units' exposure."""
        patterns = self._rules.patterns(stage)
        count = patterns.latent.sum(axis=1)
        factor = 1.0 * ((least <= count) & (count <= most))
        if sound:
            factor *= patterns.states.exposures[self._period][patterns.sound_units]
        return patterns.by_state(self._pattern_chances[stage] * factor[:, None])

    def _crowd_term(self) -> Term:
        """Form 2R: any fault that arrives while two or more are latent is fatal."""

        def bond(latent: int, placed: bool) -> int:
            return DONE if (latent, placed) == (2, True) else latent + 3 * placed

        moves = [(had, now) for had in range(3) for now in range(had, 3)]
        steps: dict[int, list[Step]] = {}
        for position, stage in enumerate(self._stages):
            own = steps[position] = []
            for had, now in moves if position in self._idle else [(n, n) for n in range(3)]:
                chance, exposed = self._crowd_weights(position, now - had, now == 2)
                own += [Step(bond(had, p), bond(now, p), chance) for p in (False, True)]
                for category in stage.categories:
                    rate = stage.life.hazards[category.index] * stage.presets[category.index]
                    weight = exposed * rate[:, self._nodes] * category.can_arrive[:, None]
                    own.append(Step(bond(had, False), bond(now, True), weight, category.index))
        return Term(self._period, steps, ("other", CROWD), {})

    def _crowd_weights(self, stage: int, added: int, or_more: bool) -> tuple[Floats | None, Floats]:
        if stage not in self._idle:
            return None, self._stages[stage].exposure[:, self._nodes]
        most = np.inf if or_more else added
        return self._with_latent(stage, added, most), self._with_latent(stage, added, most, True)
