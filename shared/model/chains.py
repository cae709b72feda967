"""Markov and semi-Markov chains, generated from rules."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field, StrictInt

from shared.errors import KeyPath, Problem
from shared.model.stages import HazardTable, Weibull
from shared.model.table import Table
from shared.model.values import (
    Factor,
    Formula,
    Integer,
    Probability,
    ProbabilityFormula,
    RateFormula,
    TimeFormula,
    Value,
)

WORKING, LOST = "working", "lost"
"""What a part's status is called where it is in none of its outcomes."""

_LAWS = ("rate", "delay", "weibull", "hazard", "effective")
_CHANCES_SLACK = 1e-9


class FactorFormula(Factor):
    reads_state = True


class Recovery(Table):
    """A delay of which only two moments are known."""

    mean: TimeFormula = Field(description="Its mean, given that it is the delay that ends first.")
    sd: TimeFormula = Field(description="Its standard deviation, given the same.")
    chance: ProbabilityFormula = Field(
        ProbabilityFormula(1), description="That it is the first of a state's delays to end."
    )


class EffectiveRate(Table):
    """The rate at which another part passes from one outcome to another."""

    of: str = Field(description="A chain or a subsystem of stages.")
    origin: str = Field(alias="from", description="An outcome of it, working or lost.")
    to: str = Field(description="Another.")


class Rule(Table):
    when: Formula = Field(Formula(True), description="The states in which the rule applies.")
    rate: RateFormula | None = None
    delay: Recovery | None = None
    weibull: Weibull | None = None
    hazard: HazardTable | None = None
    effective: EffectiveRate | None = None
    factor: FactorFormula = Field(
        FactorFormula(1), description="Multiplies a weibull, a hazard or an effective rate."
    )
    kind: Literal["fault", "recovery", "other"] | None = Field(
        None, description="For trimming and truncation. By default what is fast is a recovery."
    )
    set: dict[str, Formula] = Field({}, description="New values, all computed from the old ones.")
    steps: tuple[tuple[StrictInt, StrictInt], ...] = Field(
        (), description="In place of set: pairs of old and new values of the chain's one variable."
    )

    def formulas(self) -> Iterator[tuple[KeyPath, Value]]:
        yield ("when",), self.when
        yield ("factor",), self.factor
        if self.rate is not None:
            yield ("rate",), self.rate
        if self.delay is not None:
            yield from ((("delay", key), value) for key, value in vars(self.delay).items())
        yield from ((("set", name), value) for name, value in self.set.items())

    def problems(self) -> Iterator[Problem]:
        laws = [key for key in _LAWS if getattr(self, key) is not None]
        if not laws:
            yield Problem("the rule has no rate", hint="add one of " + ", ".join(_LAWS))
        elif len(laws) > 1:
            yield Problem(f"give {laws[0]} or {laws[1]}, not both", (laws[1],))
        elif "factor" in self.model_fields_set and laws[0] in ("rate", "delay"):
            yield Problem(f"factor does not go with {laws[0]}", ("factor",))
        if self.delay is not None and self.kind not in (None, "recovery"):
            yield Problem("a delay is always a recovery", ("kind",))
        if self.set and self.steps:
            yield Problem("give set or steps, not both", ("steps",))
        elif not (self.set or self.steps):
            yield Problem("the rule changes nothing", hint='add set = { variable = "new value" }')
        if any(abs(value) > Integer.most for step in self.steps for value in step):
            yield Problem(f"a value is above the limit of {Integer.most:g}", ("steps",))


class Start(Table):
    """One of several first states."""

    set: dict[str, Integer] = Field({}, description="Where it differs from the chain's start.")
    chance: Probability | tuple[Probability, Probability] = Field(
        description="Its probability, or a lower and an upper bound on it."
    )

    @property
    def interval(self) -> tuple[float, float]:
        low, high = self.chance if isinstance(self.chance, tuple) else (self.chance, self.chance)
        return float(low), float(high)

    def problems(self) -> Iterator[Problem]:
        if self.interval[0] > self.interval[1]:
            yield Problem("the lower bound is above the upper", ("chance",))


class Chain(Table):
    start: dict[str, Integer] = Field(description="The variables and their first values.")
    starts: tuple[Start, ...] = Field((), description="Several first states, with their chances.")
    fails: Formula | None = Field(None, description="The states in which the chain is lost.")
    dead_ends_fail: bool = Field(False, description="It is also lost where no rule applies.")
    absorbing: bool = Field(True, description="Whether it stays as it is once lost.")
    outcomes: dict[str, Formula] = Field({}, description="The first that holds is the outcome.")
    pruned: Formula | None = Field(
        None, description="States whose future is not modelled: lost in the upper bound only."
    )
    bounds: bool = Field(False, description="Report an exact answer less and plus its error too.")
    rules: tuple[Rule, ...] = ()

    @property
    def sources(self) -> tuple[str, ...]:
        """The parts whose effective rates it uses, and which it stands in for."""
        return tuple(dict.fromkeys(r.effective.of for r in self.rules if r.effective is not None))

    @property
    def has_delays(self) -> bool:
        return any(rule.delay is not None for rule in self.rules)

    @property
    def has_uncertain_starts(self) -> bool:
        return any(isinstance(start.chance, tuple) for start in self.starts)

    @property
    def is_exact(self) -> bool:
        """Whether it has one answer, and not only bounds."""
        return not (self.has_delays or self.has_uncertain_starts or self.pruned is not None)

    def formulas(self) -> Iterator[tuple[KeyPath, Value]]:
        """Every value that may read the state, with its key."""
        for name, value in (("fails", self.fails), ("pruned", self.pruned)):
            if value is not None:
                yield (name,), value
        yield from ((("outcomes", name), value) for name, value in self.outcomes.items())
        for index, rule in enumerate(self.rules):
            yield from ((("rules", index, *key), value) for key, value in rule.formulas())

    def state_names(self) -> frozenset[str]:
        return frozenset(self.start)

    def problems(self) -> Iterator[Problem]:
        if not self.start:
            yield Problem("a chain needs at least one variable", ("start",))
        if self.starts:
            low, high = map(sum, zip(*(start.interval for start in self.starts), strict=True))
            # Bounds are usually rounded figures from an earlier run.
            slack = _CHANCES_SLACK if low == high else 1e-5
            if low > 1 + slack or high < 1 - slack:
                total = low if low > 1 else high
                yield Problem(f"the chances of the starts add to {total:.10g}, not 1", ("starts",))
