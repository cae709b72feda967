"""Markov and semi-Markov chains, generated from rules."""

from shared.model.table import Table
from shared.model.values import Formula, Integer, RateFormula, TimeFormula


class Recovery(Table):
    mean: TimeFormula
    sd: TimeFormula


class Rule(Table):
    when: Formula = Formula(True)
    rate: RateFormula | None = None
    delay: Recovery | None = None
    set: dict[str, Formula]


class Chain(Table):
    start: dict[str, Integer]
    fails: Formula | None = None
    absorbing: bool = True
    outcomes: dict[str, Formula] = {}
    rules: tuple[Rule, ...] = ()

    def state_names(self) -> frozenset[str]:
        return frozenset(self.start)
